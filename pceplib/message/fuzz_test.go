package message_test

import (
	"bufio"
	"bytes"
	"errors"
	"testing"

	"example.com/pathd-pcep/pceplib/message"
)

func addSeeds(f *testing.F) {
	for _, raw := range recording(f) {
		f.Add(raw)
	}
	for _, s := range allSamples() {
		f.Add(encode(f, carry(s.element)))
	}
	for _, s := range messageSamples {
		f.Add(encode(f, s.message))
	}
}

// checkAnswer wants every error to carry an answer that can be sent.
func checkAnswer(t *testing.T, err error) {
	t.Helper()
	if err == nil {
		return
	}
	e, ok := errors.AsType[*message.Error](err)
	if !ok || e.Where == "" || e.Code == 0 && e.Close == 0 {
		t.Fatalf("error without a place or an answer: %v", err)
	}
	if err := decode(t, encode(t, e.Answer())).Validate(); err != nil {
		t.Fatalf("the answer to %v is not valid: %v", e, err)
	}
}

func FuzzDecode(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, raw []byte) {
		if len(raw) >= message.HeaderLen {
			// Spare the fuzzer the search for a matching length.
			raw = append([]byte{raw[0], raw[1], byte(len(raw) >> 8), byte(len(raw))}, raw[message.HeaderLen:]...)
		}
		m, err := message.Decode(raw)
		checkAnswer(t, err)
		if m == nil {
			return
		}
		invalid := m.Validate()
		checkAnswer(t, invalid)
		if err != nil && invalid == nil {
			t.Fatalf("valid in spite of %v", err)
		}
		for e := range m.Entries() {
			if e.Err != nil {
				checkAnswer(t, e.Err)
			} else if e.RP == nil && e.LSP == nil {
				t.Fatal("a valid entry has neither RP nor LSP")
			}
		}
		// Reserved bits may be cleared once; after that nothing may change.
		once := encode(t, m)
		again, _ := message.Decode(once)
		if len(once) != len(raw) || again == nil || !bytes.Equal(once, encode(t, again)) {
			t.Fatalf("%x encodes back as %x", raw, once)
		}
	})
}

func FuzzSplit(f *testing.F) {
	f.Add(bytes.Join(recording(f), nil))
	f.Fuzz(func(t *testing.T, stream []byte) {
		scanner := bufio.NewScanner(bytes.NewReader(stream))
		scanner.Split(message.Split)
		var joined []byte
		for scanner.Scan() {
			joined = append(joined, scanner.Bytes()...)
		}
		if !bytes.HasPrefix(stream, joined) || (scanner.Err() == nil) != (len(joined) == len(stream)) {
			t.Fatalf("took %d of %d bytes with error %v", len(joined), len(stream), scanner.Err())
		}
	})
}

func FuzzCiscoPolicy(f *testing.F) {
	f.Add(message.CiscoPolicy{HasColor: true, HasPreference: true}.Vendor().Data)
	f.Fuzz(func(t *testing.T, data []byte) {
		first, _ := (&message.Vendor{Enterprise: message.EnterpriseCisco, Data: data}).CiscoPolicy()
		if second, ok := first.Vendor().CiscoPolicy(); !ok || first != second {
			t.Fatalf("%+v comes back as %+v", first, second)
		}
	})
}
