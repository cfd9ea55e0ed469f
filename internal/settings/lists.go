package settings

import (
	"fmt"
	"net/netip"

	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/srte"
)

// A WeightedCandidate gives the explicit candidate that has this preference in
// frr.conf several segment lists, in the place of its one.
type WeightedCandidate struct {
	Preference uint32      `yaml:"preference"`
	Lists      []NamedList `yaml:"lists"`
}

// A NamedList is a segment list of frr.conf with a weight.
type NamedList struct {
	SegmentList string `yaml:"segment-list"`
	Weight      uint32 `yaml:"weight"`
}

// An SRv6List is a list of SIDs with a weight.
type SRv6List struct {
	Segments []netip.Addr `yaml:"segments"`
	Weight   uint32       `yaml:"weight"`
}

func (c *checker) weightedCandidates(at string, color *Color) {
	c.require(len(color.Candidates) == 0 || color.Endpoint.IsValid(), at+".candidates",
		"segment lists lead to one endpoint, so this entry needs one")
	c.candidateCount(at+".candidates", len(color.Candidates))
	preferences := map[uint32]string{}
	for i, cand := range color.Candidates {
		at := fmt.Sprintf("%s.candidates[%d]", at, i)
		c.preference(at, preferences, cand.Preference)
		c.listCount(at, len(cand.Lists))
		names := map[string]string{}
		for j := range cand.Lists {
			list, at := &cand.Lists[j], fmt.Sprintf("%s.lists[%d]", at, j)
			if c.require(list.SegmentList != "", at+".segment-list", "the name of a segment list in frr.conf is needed") {
				c.name(at+".segment-list", list.SegmentList)
				unique(c, names, list.SegmentList, at+".segment-list")
			}
			c.weight(at, &list.Weight)
		}
	}
}

// srv6Route checks that a candidate has either segments or lists.
func (c *checker) srv6Route(at string, cand SRv6Candidate) {
	if len(cand.Lists) == 0 {
		c.sids(at, cand.Segments)
		return
	}
	c.require(len(cand.Segments) == 0, at+".segments", "give either segments or lists")
	c.listCount(at, len(cand.Lists))
	for i := range cand.Lists {
		at := fmt.Sprintf("%s.lists[%d]", at, i)
		c.sids(at, cand.Lists[i].Segments)
		c.weight(at, &cand.Lists[i].Weight)
	}
}

func (c *checker) sids(at string, sids []netip.Addr) {
	for i, sid := range sids {
		c.ipv6(fmt.Sprintf("%s.segments[%d]", at, i), sid)
	}
	n := c.depth(sids)
	c.require(0 < n && n <= srte.MaxSegments, at+".segments", "want 1 to %d SIDs, not %d", srte.MaxSegments, n)
}

func (c *checker) candidateCount(key string, n int) {
	c.require(n <= config.MaxCandidates, key, "at most %d candidates are allowed, not %d", config.MaxCandidates, n)
}

func (c *checker) listCount(at string, n int) {
	c.require(0 < n && n <= srte.MaxLists, at+".lists", "want 1 to %d lists, not %d", srte.MaxLists, n)
}

// weight fills in the default of RFC 9256 section 2.2. A zero that is written
// out stays: it drains the list.
func (c *checker) weight(at string, weight *uint32) {
	if !c.doc.Has(at + ".weight") {
		*weight = 1
	}
}

func (c *checker) preference(at string, seen map[uint32]string, preference uint32) {
	if c.require(c.doc.Has(at+".preference"), at+".preference", "a preference is needed") {
		unique(c, seen, preference, at+".preference")
	}
}
