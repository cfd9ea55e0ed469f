package cspf

import (
	"fmt"
	"slices"
	"testing"

	"example.com/pathd-pcep/internal/ted"
)

// star has r2 and r3 beside r1, and each further router beside both. Its best way for TE
// is over r2 for the last router, and over r3 for the others. One segment is allowed, and the
// IGP goes over r3 only to the last, so no path is the cheapest way.
func star(routers int) (sketch, *Table[int]) {
	s, table := newSketch(routers), &Table[int]{}
	s.join(1, 2, 10, ted.Attributes{})
	s.join(1, 3, 10, ted.Attributes{})
	for id := uint64(4); id <= uint64(routers); id++ {
		near, far := uint64(2), uint64(3)
		if id == uint64(routers) {
			near, far = far, near
		}
		s.join(near, id, 10, ted.Attributes{TEMetric: ted.Some[uint32](50)})
		s.join(far, id, 15, ted.Attributes{})
		table.Ask(int(id), Request{Endpoint: loopback(id), Constraints: with("te"), MSD: 1})
	}
	table.Follow(s.network())
	drain(table, func(int, *Result) {})
	return s, table
}

func TestABrokenPathIsMendedFirst(t *testing.T) {
	s, table := star(40)
	table.Ask(2, Request{Endpoint: loopback(2)})
	// A new SID breaks one path, and calls all others into question.
	s[39].Prefixes[0].SID.Value.Value = 99
	table.Follow(s.network())
	var answers []string
	drain(table, func(id int, r *Result) { answers = append(answers, fmt.Sprint(id, r.Labels)) })
	if answers[0] != "40 [16099]" || !slices.Contains(answers, "2 [16002]") || !slices.Contains(answers, "4 [16004]") {
		t.Errorf("answers: %v", answers)
	}
}

func TestAChangeThatCannotHelpCostsNoSearch(t *testing.T) {
	s, table := star(8)
	table.Ask(0, Request{Endpoint: loopback(4), Constraints: with("te<30"), MSD: 1})
	drain(table, func(int, *Result) {})
	for what, change := range map[string]func(){
		"a higher TE metric on an unused link": func() { s[3].Adjacencies[0].TEMetric.Value++ },
		"a prefix without a SID":               func() { s[1].Prefixes = append(s[1].Prefixes, ted.Reach{}) },
	} {
		change()
		table.Follow(s.network())
		drain(table, func(id int, _ *Result) { t.Errorf("%s made request %d due", what, id) })
	}
}

func TestAnInterruptedSearchIsTakenUpAndEndsAtLast(t *testing.T) {
	s := triangle()
	var table Table[int]
	table.Ask(1, Request{Endpoint: loopback(3), Constraints: with("te")})
	var labels string
	searches := 0
	for labels == "" && searches < 100 {
		table.Follow(s.network())
		interrupted := false
		interrupt := func() bool {
			interrupted = true
			return true
		}
		for more := true; more && !interrupted; {
			more = table.Step(t.Context(), interrupt, func(_ int, r *Result) { labels = fmt.Sprint(r.Labels) })
		}
		searches++
	}
	if labels != "[16002 16003]" || searches != maxSetbacks+1 {
		t.Errorf("%s after %d searches", labels, searches)
	}
}

func TestATableKnowsTheRoutersOnItsPaths(t *testing.T) {
	s, table := star(6)
	s[1].Adjacencies[1].Metric = 100
	table.Follow(s.network())
	drain(table, func(int, *Result) {})
	table.Drop(5)
	if got := fmt.Sprint(table.Crossed()); got != "[3 4 6]" {
		t.Errorf("routers %s", got)
	}
}

func TestAnOverdueSearchYieldsOnlyToAHitPath(t *testing.T) {
	for _, hit := range []bool{false, true} {
		s, table := star(8)
		table.Ask(0, Request{Endpoint: loopback(5), Constraints: with("te")})
		table.entries[0].setbacks = maxSetbacks
		var answers []int
		step := func() {
			table.Step(t.Context(), func() bool { return true }, func(id int, _ *Result) { answers = append(answers, id) })
		}
		step()

		if s[3].Adjacencies[0].TEMetric.Value++; hit {
			s[7].Prefixes[0].SID.Value.Value = 99
		}
		n := s.network()
		table.Announce(n)
		if step(); (len(answers) == 0) != hit {
			t.Errorf("hit is %t, and the search gave %v", hit, answers)
		}
		table.Follow(n)
		drain(table, func(id int, _ *Result) { answers = append(answers, id) })
		if first := map[bool]int{false: 0, true: 8}[hit]; answers[0] != first || !slices.Contains(answers, 0) {
			t.Errorf("hit is %t, and the answers are %v", hit, answers)
		}
	}
}
