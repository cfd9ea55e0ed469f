package message_test

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"log"
	"net/netip"

	"example.com/pathd-pcep/pceplib/message"
)

// A PCE asks for an SR Policy, and a PCC reads the request.
func Example() {
	headend, endpoint := netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.4")
	wire, err := message.New(message.TypeInitiate,
		&message.SRP{ID: 1, TLVs: []message.TLV{&message.PathSetupType{Type: message.SetupSR}}},
		&message.LSP{Delegate: true, TLVs: []message.TLV{&message.SymbolicPathName{Name: "gold"}}},
		message.NewLabelERO(16002, 16004),
		&message.Association{Type: message.AssociationSRPolicy, ID: 1, Source: headend, TLVs: []message.TLV{
			&message.PolicyID{Color: 100, Endpoint: endpoint},
			&message.CandidatePathID{Origin: message.OriginPCEP, Discriminator: 1},
		}},
	).Append(nil)
	if err != nil {
		log.Fatal(err)
	}

	m, err := message.Decode(wire)
	if err != nil {
		log.Fatal(err)
	}
	for e := range m.Entries() {
		policy := message.Find[*message.PolicyID](message.Find[*message.Association](e.Objects).TLVs)
		fmt.Println(m.Type, e.LSP.Name(), "color", policy.Color, "to", policy.Endpoint)
		for hop := range message.All[*message.SR](e.ERO.Subobjects) {
			fmt.Println("label", hop.Label)
		}
	}
	// Output:
	// PCInitiate gold color 100 to 192.0.2.4
	// label 16002
	// label 16004
}

// One LSP of a message is refused with its own SRP while the other goes ahead.
func ExampleMessage_Entries() {
	m := message.New(message.TypeUpdate,
		&message.SRP{ID: 1}, &message.LSP{PLSPID: 10}, // the ERO is missing
		&message.SRP{ID: 2}, &message.LSP{PLSPID: 20}, message.NewLabelERO(16002),
	)
	for e := range m.Entries() {
		if e.Err != nil {
			answer := e.Err.Answer()
			fmt.Println(e.Err)
			fmt.Println("send", answer.Type, "for SRP", message.Find[*message.SRP](answer.Objects).ID)
			continue
		}
		fmt.Println("update LSP", e.LSP.PLSPID)
	}
	// Output:
	// pcep: PCUpd, entry 1: has no ERO [PCErr 6/9 ERO missing]
	// send PCErr for SRP 1
	// update LSP 20
}

func ExampleDecode_malformed() {
	_, err := message.Decode([]byte{0x20, 10, 0, 12, 7, 0x10, 0, 8, 36, 4, 0, 0x0c})
	fmt.Println(err)
	fmt.Println(errors.Is(err, message.ErrEmptySegmentInERO))
	// Output:
	// pcep: PCRpt, object 1 (ERO), sub-object 1 (SR) at byte 8: has neither SID nor NAI [PCErr 10/6 SR-ERO sub-object has neither SID nor NAI]
	// true
}

func ExampleSplit() {
	stream := bufio.NewScanner(bytes.NewReader([]byte{0x20, 2, 0, 4, 0x20, 7, 0, 12, 15, 0x10, 0, 8, 0, 0, 0, 1}))
	stream.Split(message.Split)
	for stream.Scan() {
		m, err := message.Decode(stream.Bytes())
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(m.Type)
	}
	// Output:
	// Keepalive
	// Close
}
