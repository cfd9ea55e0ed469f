package cspf

import (
	"fmt"
	"strings"
	"testing"

	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/ted"
)

func TestAnAffinityNamesALinkWhoseGroupIsUnknown(t *testing.T) {
	const named = "the link from r1 to r3 counts as in no group, but the IGP may hide its `affinity`: set `affinity-mode both`"
	const warned = "} { } [{constraint-unsupported " + named
	one, two := new(uint32(1)), new(uint32(2))
	s := triangle()
	s[0].Adjacencies[1].AdminGroup, s[0].Adjacencies[1].GroupUnknown = 0, true
	for _, c := range []struct {
		constraints srte.Constraints
		want        string
	}{
		{srte.Constraints{ExcludeAny: two}, "igp 10" + warned},
		{srte.Constraints{IncludeAny: one}, "igp 20" + warned},
		{srte.Constraints{IncludeAny: two}, "cuts the last way to r3; " + named},
		{srte.Constraints{IncludeAll: two}, "cuts the last way to r3; " + named},
		{srte.Constraints{IncludeAll: one, Metrics: with("te", "pd<50").Metrics}, "the least is 100; " + named},
		// The link is neither on these paths nor better.
		{srte.Constraints{ExcludeAny: two, Metrics: with("te").Metrics}, "te 20} { } []"},
		{srte.Constraints{IncludeAny: one, Metrics: with("te").Metrics}, "te 20} { } []"},
		{*with("pd"), "pd 5} { } []"},
	} {
		wantResult(t, s.network(), Request{Endpoint: loopback(3), Constraints: &c.constraints}, c.want)
	}

	var table Table[int]
	table.Ask(1, Request{Endpoint: loopback(3), Constraints: &srte.Constraints{IncludeAny: one}})
	var warnings []srte.Problem
	for _, unknown := range []bool{true, false, true} {
		s[0].Adjacencies[1].GroupUnknown = unknown
		table.Follow(s.network())
		drain(&table, func(_ int, r *Result) { warnings = r.Warnings })
		if strings.Contains(fmt.Sprint(warnings), named) != unknown {
			t.Errorf("unknown is %t, and the warnings are %v", unknown, warnings)
		}
	}
}

func TestAPathSaysWhatItAssumesOfLevel1(t *testing.T) {
	s := newSketch(3)
	s.join(1, 2, 10, ted.Attributes{})
	s.join(2, 3, 10, ted.Attributes{})
	s[1].Level1Unknown, s[2].Level1Unknown = true, true
	for _, c := range []*srte.Constraints{with("te"), with("igp<20"), with("hc<2"), {ExcludeAny: new(uint32(1))}} {
		wantResult(t, s.network(), Request{Endpoint: loopback(3), Constraints: c}, "{constraint-unsupported if r2 and r3 share a level 1")
		wantResult(t, s.network(), Request{Endpoint: loopback(2), Constraints: c}, "10} { } []")
	}
	wantResult(t, s.network(), Request{Endpoint: loopback(3)}, "20} { } []")

	s[1].HiddenArea, s[2].HiddenArea = 1, 1
	wantResult(t, s.network(), Request{Endpoint: loopback(3), MSD: 1}, "takes 2 segments; its area takes adjacency SIDs")
}
