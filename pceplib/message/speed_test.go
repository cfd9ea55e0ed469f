package message_test

import (
	"testing"

	"example.com/pathd-pcep/pceplib/message"
)

// typicalReport is what a PCC says of one SR path with three labels.
func typicalReport() *message.Message {
	return message.New(message.TypeReport,
		&message.SRP{ID: 7, TLVs: []message.TLV{&message.PathSetupType{Type: message.SetupSR}}},
		&message.LSP{PLSPID: 42, Delegate: true, Administrative: true, Operational: message.OperationalUp, TLVs: []message.TLV{
			&message.LSPIdentifiers{Sender: v4a, ExtendedTunnelID: v4a, Endpoint: v4b},
			&message.SymbolicPathName{Name: "gold-to-r4"},
		}},
		message.NewLabelERO(16002, 16003, 16004),
	)
}

// policyReport adds the SR Policy association and a binding label.
func policyReport() *message.Message {
	m := typicalReport()
	lsp := message.Find[*message.LSP](m.Objects)
	lsp.TLVs = append(lsp.TLVs, &message.Binding{Label: 1111})
	association := &message.Association{Type: message.AssociationSRPolicy, ID: 1, Source: v4a, TLVs: []message.TLV{
		&message.PolicyID{Color: 1, Endpoint: v4b},
		&message.CandidatePathID{Origin: message.OriginPCEP, Originator: v4b, Discriminator: 1},
		&message.Preference{Preference: 100},
	}}
	return message.New(m.Type, m.Objects[0], lsp, association, m.Objects[2])
}

func TestEncodingAllocatesNothing(t *testing.T) {
	messages := []*message.Message{policyReport()}
	for _, s := range allSamples() {
		messages = append(messages, carry(s.element))
	}
	buffer := make([]byte, 0, 1024)
	for _, m := range messages {
		if n := testing.AllocsPerRun(10, func() { _, _ = m.Append(buffer) }); n != 0 {
			t.Errorf("%v allocations for %x", n, encode(t, m))
		}
	}
}

func TestReceivingAllocatesLittle(t *testing.T) {
	m := typicalReport()
	raw := encode(t, m)
	if n := testing.AllocsPerRun(10, func() { _, _ = message.Decode(raw) }); n > 3 {
		t.Errorf("Decode allocates %v times", n)
	}
	if n := testing.AllocsPerRun(10, func() { _ = m.Validate() }); n != 0 {
		t.Errorf("Validate allocates %v times", n)
	}
}

func benchmark(b *testing.B, step func(m *message.Message, raw []byte) error) {
	for _, c := range []struct {
		name    string
		message *message.Message
	}{{"typical", typicalReport()}, {"policy", policyReport()}} {
		b.Run(c.name, func(b *testing.B) {
			raw := encode(b, c.message)
			b.ReportAllocs()
			for b.Loop() {
				if err := step(c.message, raw); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "messages/s")
		})
	}
}

func BenchmarkDecode(b *testing.B) {
	benchmark(b, func(_ *message.Message, raw []byte) error {
		_, err := message.Decode(raw)
		return err
	})
}

func BenchmarkAppend(b *testing.B) {
	benchmark(b, func(m *message.Message, raw []byte) error {
		_, err := m.Append(raw[:0])
		return err
	})
}

func BenchmarkValidate(b *testing.B) {
	benchmark(b, func(m *message.Message, _ []byte) error { return m.Validate() })
}
