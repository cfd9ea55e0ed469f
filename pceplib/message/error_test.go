package message_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	. "example.com/pathd-pcep/pceplib/message" //nolint:revive // tables of literals read better without the prefix
)

func asError(t *testing.T, err error) *Error {
	t.Helper()
	e, ok := errors.AsType[*Error](err)
	if !ok {
		t.Fatalf("got %v, want an *Error", err)
	}
	return e
}

func TestBrokenFramingAsksForClose(t *testing.T) {
	for raw, text := range map[string]string{
		"2002":                       "2 bytes are too few",
		"20020003":                   "length 3",
		"40020004":                   "version 2",
		"20020008":                   "length is 8 but there are 4",
		"20020004 00":                "length is 4 but there are 5",
		"200a0006 0710":              "PCRpt at byte 4: 2 stray bytes",
		"200a0008 07100000":          "object 1 (ERO) at byte 4: length 0",
		"200a000c 07100006 00000000": "length 6",
		"200a000c 07100004 20100008": "object 2 (LSP) at byte 8: length 8",
	} {
		m, err := Decode(unhex(t, raw))
		if e := asError(t, err); m != nil || e.Close != CloseMalformed || !strings.Contains(e.Error(), text) {
			t.Errorf("%s: got %v, %v; want %q", raw, m, err, text)
		}
	}
	_, err := Decode(unhex(t, "20020008"))
	if d := diff(New(TypeClose, &Close{Reason: CloseMalformed}), asError(t, err).Answer()); d != "" {
		t.Error(d)
	}
}

func TestMalformedObjectsAskForPCErr(t *testing.T) {
	const zero16 = " 00000000 00000000 00000000 00000000 "
	for _, c := range []struct {
		object string
		code   ErrorCode
		text   string
	}{
		{"20100004", ErrMalformedObject, "object 2 (LSP) at byte 16: holds 0 bytes, want at least 4"},
		{"0510000c 00000000 00000000", ErrMalformedObject, "holds 8 bytes, want 4"},
		{"0420000c 00000000 00000000", ErrMalformedObject, "want 32"},
		{"28200010 00000000 00060001 00000000", ErrMalformedObject, "want at least 24"},
		{"01100008 40000000", ErrUnsupportedVersion, "version 2"},
		{"2010000c 00000000 00110004", ErrMalformedObject, "(LSP), TLV 1 at byte 24: is longer"},
		{"20100014 00000000 00110000 00430002 00000000", ErrMalformedObject, "TLV 2 (COLOR) at byte 28: holds 2 bytes"},
		{"20100010 00000000 00220004 00000001", ErrMalformedObject, "counts 1 setup types"},
		{"20100014 00000000 00220008 00000000 001a0000", ErrMalformedObject, "TLV 1 (SR-PCE-CAPABILITY) at byte 32"},
		{"20100010 00000000 00230003 00000000", ErrMalformedObject, "an even number"},
		{"20100014 00000000 00370005 00000000 00000000", ErrMalformedObject, "want 4 or 7"},
		{"20100028 00000000 0037001c 03000000" + zero16 + "00000000 40400100", ErrInvalidSIDStructure, "128 bits"},
		{"07100008 24000000", ErrMalformedObject, "sub-object 1 at byte 20: length"},
		{"07100008 24080009", ErrMalformedObject, "4 bytes left"},
		{"0710000c 0108c000 02012100", ErrMalformedObject, "prefix length 33"},
		{"07100010 24080009 00010000 2404000c", ErrEmptySegmentInERO, "sub-object 2 (SR) at byte 28"},
		{"08100008 2404000c", ErrEmptySegmentInRRO, "neither"},
		{"0710000c 24087001 00010000", ErrUnsupportedNAIType, "NAI type 7"},
		{"0710000c 24081001 00010000", ErrMalformedObject, "holds 6 bytes, want 10"},
		{"0710000c 24081009 00010000", ErrMalformedObject, "F flag"},
		{"0710000c 24080001 00010000", ErrMalformedObject, "F flag"},
		{"0710000c 24081005 c0000201", ErrMalformedObject, "without a SID"},
		{"0710000c 2408000a 00010000", ErrMalformedObject, "without M"},
		{"0710000c 28080003 00000000", ErrEmptySRv6SegmentInERO, "neither"},
		{"0810000c 28080003 00000000", ErrEmptySRv6SegmentInRRO, "neither"},
		{"07100010 280c1001 00000000 c0000201", ErrUnsupportedSRv6NAIType, "NAI type 1"},
		{"0710000c 28080002 00000000", ErrMalformedObject, "want 22"},
		{"07100024 28200006 00000000" + zero16 + "40400100 00000000", ErrInvalidSIDStructure, "128 bits"},
	} {
		body := unhex(t, "2110000c 00000000 00000007"+c.object)
		raw := append([]byte{0x20, byte(TypeUpdate), 0, byte(HeaderLen + len(body))}, body...)
		m, err := Decode(raw)
		e := asError(t, err)
		if !errors.Is(err, c.code) || e.Close != 0 || !strings.Contains(e.Error(), c.text) {
			t.Errorf("%s: got %v; want %v and %q", c.object, err, c.code, c.text)
		}
		if d := diff(New(TypeError, &SRP{ID: 7}, &ErrorObject{Code: c.code}), e.Answer()); d != "" {
			t.Errorf("%s: answer: %s", c.object, d)
		}
		if got := encode(t, m); string(got) != string(raw) {
			t.Errorf("%s: encodes back as %x", c.object, got)
		}
		if again := m.Validate(); again == nil || again.Error() != err.Error() {
			t.Errorf("%s: Validate gives %v", c.object, again)
		}
	}
}

func TestValidate(t *testing.T) {
	rp, ends := &RP{Header: Process, RequestID: 1}, &Endpoints{Header: Process}
	srp, lsp, ero := &SRP{ID: 1}, &LSP{PLSPID: 1}, &ERO{}
	named := &LSP{TLVs: []TLV{&SymbolicPathName{Name: "a"}}}
	optional, mandatory := &UnknownObject{ObjectClass: 99}, &UnknownObject{Header: Process, ObjectClass: 99}
	reoptimize := &RP{Header: Process, RequestID: 1, Flags: RPReoptimize}
	for i, c := range []struct {
		message *Message
		want    ErrorCode
	}{
		{New(TypeOpen), ErrInvalidOpen},
		{New(TypeOpen, &Open{}, &Open{}), ErrInvalidOpen},
		{New(TypeOpen, mandatory), ErrInvalidOpen},
		{New(TypeRequest), ErrMissingRP},
		{New(TypeRequest, ends), ErrMissingRP},
		{New(TypeRequest, &SVEC{}), ErrMissingRP},
		{New(TypeRequest, rp), ErrMissingEndpoints},
		{New(TypeRequest, &RP{RequestID: 1}, ends), ErrProcessFlagClear},
		{New(TypeRequest, rp, &Endpoints{}), ErrProcessFlagClear},
		{New(TypeRequest, &RP{Header: Process}, ends), ErrUnknownRequest},
		{New(TypeRequest, reoptimize, ends, &Bandwidth{Value: 1}), ErrMissingRRO},
		{New(TypeRequest, reoptimize, ends, &Bandwidth{}), 0},
		{New(TypeRequest, &SVEC{}, &ObjectiveFunction{}, &Metric{}, rp, ends, lsp, rp, ends), 0},
		{New(TypeRequest, &SVEC{}, mandatory, rp, ends), ErrUnknownObjectClass},
		{New(TypeRequest, optional, rp, ends), 0},
		{New(TypeReply, ero), ErrMissingRP},
		{New(TypeReply, rp, lsp, ero, ero), 0},
		{New(TypeReport), ErrMissingLSP},
		{New(TypeReport, srp, ero), ErrMissingLSP},
		{New(TypeReport, lsp), ErrMissingERO},
		{New(TypeReport, lsp, ero, &LSP{}), 0},
		{New(TypeReport, srp, &LSP{PLSPID: 1, Remove: true}), 0},
		{New(TypeReport, optional, srp, lsp, ero), 0},
		{New(TypeReport, lsp, ero, &RRO{Subobjects: []Subobject{&SR{}, &ASN{}}}), ErrMixedRRO},
		{New(TypeReport, lsp, ero, &RRO{Subobjects: []Subobject{&SRv6{}, &ASN{}}}), ErrMixedSRv6RRO},
		{New(TypeUpdate, lsp, ero), ErrMissingSRP},
		{New(TypeUpdate, srp, lsp), ErrMissingERO},
		{New(TypeUpdate, srp, lsp, ero, optional), 0},
		{New(TypeUpdate, srp, lsp, ero, mandatory), ErrUnknownObjectClass},
		{New(TypeUpdate, srp, lsp, ero, &UnknownObject{Header: Process, ObjectClass: ClassMetric, Type: 9}), ErrUnknownObjectType},
		{New(TypeUpdate, srp, lsp, &ERO{Subobjects: []Subobject{&SR{}, &Prefix{}}}), ErrMixedERO},
		{New(TypeUpdate, srp, lsp, &ERO{Subobjects: []Subobject{&SR{}, &SRv6{}}}), ErrMixedSRv6ERO},
		{New(TypeInitiate, srp, named), ErrMissingERO},
		{New(TypeInitiate, srp, &LSP{}, ero), ErrMissingName},
		{New(TypeInitiate, srp, named, ero), 0},
		{New(TypeInitiate, srp, lsp), 0},
	} {
		var got ErrorCode
		if err := c.message.Validate(); err != nil {
			got = asError(t, err).Code
		}
		if got != c.want {
			t.Errorf("case %d: got %v, want %v", i, c.message.Validate(), c.want)
		}
	}
	for _, m := range []*Message{
		New(TypeKeepalive, ero), New(TypeStartTLS, ero), New(TypeClose), New(TypeError, srp), New(TypeNotification, rp),
	} {
		if e := asError(t, m.Validate()); e.Close != CloseMalformed || e.Unwrap() != nil {
			t.Errorf("%v: got %v, want a Close", m.Type, e)
		}
	}
}

func TestOneBadEntryLeavesTheOthers(t *testing.T) {
	empty := &ERO{Subobjects: []Subobject{&SR{Kind: SIDAbsent}}}
	m, err := Decode(encode(t, New(TypeUpdate,
		&SRP{ID: 1, TLVs: []TLV{&PathSetupType{Type: SetupSR}}}, &LSP{PLSPID: 1}, NewLabelERO(16), &Metric{},
		&SRP{ID: 2}, &LSP{PLSPID: 2},
		&SRP{ID: 3}, &LSP{PLSPID: 3}, empty,
		&LSP{PLSPID: 4}, &ERO{},
		&SRP{ID: 5}, &LSP{PLSPID: 5}, &ERO{},
	)))
	if e := asError(t, err); e.SRP.ID != 3 || e.LSP.PLSPID != 3 {
		t.Errorf("Decode blames %+v", e.SRP)
	}
	var got []string
	for e := range m.Entries() {
		line := fmt.Sprintf("LSP %d, %d objects, %v", e.LSP.PLSPID, len(e.Objects), e.SetupType())
		if e.Err != nil {
			line += fmt.Sprintf(": %d/%d", e.Err.Code.Type(), e.Err.Code.Value())
			if srp := Find[*SRP](e.Err.Answer().Objects); srp != nil {
				line += fmt.Sprint(" for ", srp.ID)
			}
		}
		got = append(got, line)
	}
	const want = `LSP 1, 4 objects, SR
LSP 2, 2 objects, RSVP-TE: 6/9 for 2
LSP 3, 3 objects, RSVP-TE: 10/6 for 3
LSP 4, 2 objects, RSVP-TE: 6/10
LSP 5, 3 objects, RSVP-TE`
	if text := strings.Join(got, "\n"); text != want {
		t.Errorf("got\n%s\nwant\n%s", text, want)
	}
}

func TestRefusalNamesTheRequest(t *testing.T) {
	update := Entry{SRP: &SRP{ID: 4, TLVs: []TLV{&UnknownTLV{}}}, LSP: &LSP{PLSPID: 9}}
	want := New(TypeError, &SRP{ID: 4}, &ErrorObject{Code: ErrNotDelegated}, &LSP{PLSPID: 9})
	if d := diff(want, update.Refuse(ErrNotDelegated, "").Answer()); d != "" {
		t.Error(d)
	}
	// The P flag of an RP must be clear in a PCErr (RFC 5440 section 7.4.1).
	request := Entry{RP: &RP{Header: Process, RequestID: 3}}
	want = New(TypeError, &RP{RequestID: 3}, &ErrorObject{Code: ErrUnknownRequest})
	if d := diff(want, request.Refuse(ErrUnknownRequest, "").Answer()); d != "" {
		t.Error(d)
	}
}

func TestNames(t *testing.T) {
	for value, want := range map[fmt.Stringer]string{
		ErrUnknownPLSPID:                       "19/3 unknown PLSP-ID",
		NewErrorCode(19, 200):                  "19/200 invalid operation",
		NewErrorCode(200, 1):                   "200/1 unassigned error",
		NotifyOverloaded:                       "2/1 PCE is overloaded",
		StatefulUpdate | StatefulColor | 1<<20: "update|color|0x100000",
		RPLoose | RPSupplyObjective:            "loose|supply-objective",
		SRPolicyStateless:                      "stateless",
		NoPathFlags(0):                         "0x0",
		Type(99):                               "message 99",
		TLVCiscoBinding:                        "CISCO-BINDING-SID",
		LSPFailure(1 << 20):                    "code 1048576",
		NAI{}:                                  "absent",
		NAI{Type: NAIUnnumberedAdjacency, Local: v4a, Remote: v4b, LocalInterface: 1, RemoteInterface: 2}: "unnumbered " +
			"adjacency 192.0.2.1#1 to 192.0.2.2#2",
	} {
		if got := value.String(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
