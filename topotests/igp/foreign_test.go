package igp

import (
	"fmt"
	"slices"
	"testing"

	"example.com/pathd-pcep/internal/ted"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
)

// Other makers' routers flood what isisd prints, but cannot be configured to send.
func TestWhatOnlyOtherRoutersFlood(t *testing.T) {
	t.Parallel()
	l := labtest.New(t)
	s, r, _ := newSpeaker(t, l)
	group := func(bits int) []byte { return tlv(3, be32(bits)) }
	anomalous := tlv(33, be32(1<<31|1200))
	// forApplications makes application-specific attributes (RFC 9479 section 4.2).
	forApplications := func(mask []byte, attributes ...[]byte) []byte { return tlv(16, mask, slices.Concat(attributes...)) }
	srPolicy, flexAlgo, legacy := []byte{1, 0, 0x40}, []byte{1, 0, 0x10}, []byte{0x81, 0, 0x40}
	cases := []struct {
		subTLVs [][]byte
		want    ted.Attributes
	}{
		{[][]byte{anomalous}, ted.Attributes{Delay: ted.Some[uint32](1200)}},
		{[][]byte{tlv(14, be32(6), be32(0), be32(1), be32(2), be32(3), be32(4))}, ted.Attributes{AdminGroup: 6}},
		{[][]byte{group(1), forApplications(srPolicy, group(2), anomalous)}, ted.Attributes{AdminGroup: 2, Delay: ted.Some[uint32](1200)}},
		{[][]byte{group(1), forApplications(flexAlgo, group(2))}, ted.Attributes{AdminGroup: 1}},
		{[][]byte{group(1), forApplications(legacy)}, ted.Attributes{AdminGroup: 1}},
		{[][]byte{forApplications([]byte{0, 0}, group(4))}, ted.Attributes{AdminGroup: 4}},
		{[][]byte{group(1), forApplications([]byte{0, 0}, group(4)), forApplications(legacy)}, ted.Attributes{AdminGroup: 1}},
		{[][]byte{group(1), forApplications(legacy), forApplications([]byte{0, 0}, group(4))}, ted.Attributes{AdminGroup: 1}},
		{[][]byte{forApplications([]byte{0, 0}, anomalous), forApplications(srPolicy, group(2))}, ted.Attributes{AdminGroup: 2}},
	}
	if !l.FRR().AtLeast(9, 0) {
		// Older releases print neither extended groups nor application-specific attributes.
		cases = cases[:1]
	}
	links := [][]byte{link(1)}
	for i, c := range cases {
		links = append(links, link(3+i, c.subTLVs...))
	}
	s.flood(2, false, links...)
	reader := follow(t, r, "isis")
	l.Eventually("the attributes", func() error {
		n, err := reader.network()
		if err != nil || n.Router(2) == nil {
			return fmt.Errorf("no router 2: %w", err)
		}
		for i, c := range cases {
			if got := n.Router(2).Adjacencies[1+i].Attributes; got != c.want {
				return fmt.Errorf("link %d has %+v, want %+v, in:\n%s", i, got, c.want, r.VTY("isisd", "show isis database detail router-2"))
			}
		}
		return nil
	})
}
