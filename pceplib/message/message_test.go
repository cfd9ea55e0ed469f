package message_test

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	. "example.com/pathd-pcep/pceplib/message" //nolint:revive // tables of literals read better without the prefix
)

func diff(want, got *Message) string {
	return cmp.Diff(want, got, cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{}), cmpopts.EquateEmpty())
}

func TestElementsMatchLiteralBytes(t *testing.T) {
	for _, s := range allSamples() {
		t.Run(fmt.Sprintf("%T", s.element), func(t *testing.T) {
			m := carry(s.element)
			got, want := encode(t, m), unhex(t, s.bytes)
			if !bytes.HasSuffix(got, want) {
				t.Fatalf("got %x, want it to end in %x", got, want)
			}
			decoded := decode(t, got)
			clear(got) // the result must not depend on the input any more
			if d := diff(m, decoded); d != "" {
				t.Error(d)
			}
		})
	}
}

func TestMessagesMatchLiteralBytes(t *testing.T) {
	for _, s := range messageSamples {
		want := unhex(t, s.bytes)
		if got, err := s.message.MarshalBinary(); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%v: got %x, %v; want %x", s.message.Type, got, err, want)
		}
		var m Message
		if err := errors.Join(m.UnmarshalBinary(want), m.Validate()); err != nil {
			t.Error(err)
		}
		if d := diff(s.message, &m); d != "" {
			t.Error(d)
		}
	}
}

func TestEveryCodePointHasASample(t *testing.T) {
	seen := map[fmt.Stringer]bool{}
	for _, s := range messageSamples {
		seen[s.message.Type] = true
	}
	for _, s := range objectSamples {
		seen[s.element.Class()] = true
	}
	for _, s := range hopSamples {
		seen[s.element.SubobjectType()] = true
	}
	for _, s := range tlvSamples {
		seen[s.element.TLVType()] = true
	}
	type codePoint interface {
		fmt.Stringer
		Known() bool
	}
	for n := range 1 << 16 {
		points := []codePoint{TLVType(n)}
		if n < 256 {
			points = append(points, Type(n), Class(n), SubobjectType(n))
		}
		for _, p := range points {
			if p.Known() && !seen[p] {
				t.Errorf("no sample of %T %v", p, p)
			}
		}
	}
}

func TestUnknownMessageIsKept(t *testing.T) {
	want := unhex(t, "3fc80007 010203")
	m := decode(t, want)
	if got := encode(t, m); !bytes.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
	if err := m.Validate(); !errors.Is(err, ErrCapabilityNotSupported) {
		t.Errorf("Validate: %v", err)
	}
}

func TestDialectsAreTolerated(t *testing.T) {
	for name, c := range map[string]struct {
		bytes string
		want  Element
	}{
		"type 5 with an NAI type but no NAI": {"200a0010 0710000c 05081009 03e81000", &SR{LegacyType: true, Label: 16001}},
		"type 5 without the F flag":          {"200a0010 0710000c 05080001 03e81000", &SR{LegacyType: true, Label: 16001}},
		"binding that counts its padding":    {"200a0018 20100014 00000000 00370008 00000000 00457000", &Binding{Label: 1111}},
		"setup types that count padding": {"200a0018 20100014 00000000 00220008 00000001 01000000",
			&PathSetupTypeCapability{Types: []SetupType{SetupSR}}},
		"reserved bits": {"200a0014 20100010 00000000 001c0004 ffffff01", &PathSetupType{Type: SetupSR}},
	} {
		if d := diff(carry(c.want), decode(t, unhex(t, c.bytes))); d != "" {
			t.Errorf("%s: %s", name, d)
		}
	}
}

func TestCiscoPolicy(t *testing.T) {
	for name, c := range map[string]struct {
		enterprise uint32
		data       string
		want       CiscoPolicy
		ok         bool
	}{
		"color alone": {9, "00010004 00000005", CiscoPolicy{Color: 5, HasColor: true}, true},
		"among others": {9, "00020001 41000000 00030004 00000007 00010004 00000005",
			CiscoPolicy{Color: 5, HasColor: true, Preference: 7, HasPreference: true}, true},
		"another vendor": {10, "00010004 00000005", CiscoPolicy{}, false},
		"short color":    {9, "00010002 00050000", CiscoPolicy{}, false},
		"cut off":        {9, "00010004 00000005 00030008", CiscoPolicy{}, false},
	} {
		got, ok := (&Vendor{Enterprise: c.enterprise, Data: unhex(t, c.data)}).CiscoPolicy()
		if got != c.want || ok != c.ok {
			t.Errorf("%s: got %+v, %v", name, got, ok)
		}
	}
}

func TestEncodingRefusesWhatDoesNotFit(t *testing.T) {
	long := strings.Repeat("x", 40000)
	for _, c := range []struct {
		message *Message
		kind    error
		text    string
	}{
		{carry(&LSP{PLSPID: 1 << 20}), ErrDoesNotFit, "PCRpt: object 1: LSP: PLSP-ID 1048576"},
		{carry(&SR{Label: 1 << 20}), ErrDoesNotFit, "ERO: sub-object 1 (SR): label 1048576"},
		{carry(&Binding{Label: 1 << 20}), ErrDoesNotFit, "TLV 1 (TE-PATH-BINDING): label"},
		{carry(&Binding{SID: v6a}), ErrDoesNotFit, "binding type 0"},
		{carry(&Open{Keepalive: 256 * time.Second}), ErrDoesNotFit, "keepalive 4m16s"},
		{carry(&Open{DeadTimer: 120}), ErrDoesNotFit, "dead timer 120ns"},
		{carry(&Endpoints{Source: v4a, Destination: v6b}), ErrDoesNotFit, "destination 2001:db8::2"},
		{carry(&Endpoints{Source: v6a.WithZone("eth0"), Destination: v6b}), ErrDoesNotFit, "source"},
		{carry(&Vendor{Data: []byte{1}}), ErrDoesNotFit, "unaligned"},
		{carry(&RRO{Subobjects: []Subobject{&SR{Loose: true}}}), ErrDoesNotFit, "loose"},
		{carry(&UnknownSubobject{Type: 99, Body: make([]byte, 254)}), ErrTooLong, "256 bytes"},
		{carry(&SymbolicPathName{Name: long + long}), ErrTooLong, "SYMBOLIC-PATH-NAME"},
		{carry(&LSP{TLVs: []TLV{&PolicyName{Name: long}, &PolicyName{Name: long}}}), ErrTooLong, "LSP: too long"},
		{New(TypeReport, &Vendor{Data: []byte(long)}, &Vendor{Data: []byte(long)}), ErrTooLong, "PCRpt: too long"},
		{New(TypeReport, nil), ErrDoesNotFit, "nil"},
		{&Message{Type: TypeKeepalive, Flags: 0x20}, ErrDoesNotFit, "flags"},
	} {
		got, err := c.message.Append([]byte("kept"))
		if !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.text) || string(got) != "kept" {
			t.Errorf("got %d bytes and %v; want 4 and %q", len(got), err, c.text)
		}
	}
}

func TestSplit(t *testing.T) {
	messages := recording(t)
	whole := bytes.Join(messages, nil)
	for name, c := range map[string]struct {
		stream io.Reader
		count  int
		err    error
	}{
		"joined":           {bytes.NewReader(whole), len(messages), nil},
		"a byte at a time": {iotest.OneByteReader(bytes.NewReader(whole)), len(messages), nil},
		"cut off":          {bytes.NewReader(whole[:len(whole)-1]), len(messages) - 1, io.ErrUnexpectedEOF},
		"not PCEP":         {strings.NewReader("GET / HTTP/1.1\r\n"), 0, ErrUnsupportedVersion},
	} {
		scanner := bufio.NewScanner(c.stream)
		scanner.Split(Split)
		count := 0
		for ; scanner.Scan(); count++ {
			if !bytes.Equal(scanner.Bytes(), messages[count]) {
				t.Errorf("%s: message %d is %x", name, count+1, scanner.Bytes())
			}
		}
		if count != c.count || !errors.Is(scanner.Err(), c.err) {
			t.Errorf("%s: %d messages and %v, want %d and %v", name, count, scanner.Err(), c.count, c.err)
		}
	}
}

// Decoded lists are cut from shared arrays, which must not show.
func TestAppendingToDecodedListsIsSafe(t *testing.T) {
	m := decode(t, encode(t, typicalReport()))
	for e := range m.Entries() {
		_ = append(e.SRP.TLVs, &Color{})
		_ = append(e.Objects, &Metric{})
	}
	if d := diff(typicalReport(), m); d != "" {
		t.Error(d)
	}
}
