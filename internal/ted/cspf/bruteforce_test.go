package cspf

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/ted"
)

// A sketch is a network that can be changed. Router 1 is the headend, and a
// router's number is its ID and its SID index.
type sketch []*ted.Router

func loopback(id uint64) netip.Addr { return netip.AddrFrom4([4]byte{10, 0, byte(id >> 8), byte(id)}) }

// anycast is an address that any routers may have.
var anycast = netip.MustParseAddr("203.0.113.1")

func owns(r *ted.Router, addr netip.Addr) bool {
	return slices.ContainsFunc(r.Prefixes, func(p ted.Reach) bool { return p.Prefix.Addr() == addr })
}

func newSketch(routers int) (s sketch) {
	for id := uint64(1); id <= uint64(routers); id++ {
		s = append(s, &ted.Router{
			Key: ted.RouterKey{Origin: ted.ISISLevel2, ID: id}, Name: fmt.Sprint("r", id), ID: [2]netip.Addr{loopback(id)},
			SRGB:     ted.Block{First: 16000, Size: 8000},
			Prefixes: []ted.Reach{{Prefix: netip.PrefixFrom(loopback(id), 32), SID: ted.Some(ted.SID{Value: uint32(id)}), Node: true}},
		})
	}
	return s
}

// join adds both directions of a link. Each router numbers its labels from 15000.
func (s sketch) join(a, b uint64, metric uint32, attributes ted.Attributes) {
	for _, end := range [][2]uint64{{a, b}, {b, a}} {
		r := s[end[0]-1]
		adjacency := ted.Adjacency{To: end[1], Metric: metric, Carries: [2]bool{true}, Attributes: attributes}
		adjacency.SIDs[ted.IPv4][0] = ted.Some(ted.SID{Value: uint32(15000 + len(r.Adjacencies)), IsLabel: true})
		r.Adjacencies = append(r.Adjacencies, adjacency)
	}
}

func (s sketch) area() (area ted.Area) {
	for _, r := range s {
		c := *r
		c.Adjacencies, c.Prefixes = slices.Clone(r.Adjacencies), slices.Clone(r.Prefixes)
		area.Routers = append(area.Routers, &c)
	}
	return area
}

func (s sketch) network() *ted.Network { return ted.NewNetwork([]ted.Area{s.area()}, 1) }

// Small values make ties, and so equal-cost branches, common.
func randomAttributes(random *rand.Rand) ted.Attributes {
	return ted.Attributes{
		TEMetric:   ted.Optional[uint32]{Value: random.Uint32N(4), Set: random.IntN(6) > 0},
		Delay:      ted.Optional[uint32]{Value: 1 + random.Uint32N(4), Set: random.IntN(12) > 0},
		AdminGroup: random.Uint32N(8) | random.Uint32N(4),
		Bandwidth:  ted.Some(float32(1 + random.IntN(6))),
	}
}

func randomSketch(random *rand.Rand) sketch {
	s := newSketch(4 + random.IntN(4))
	for range len(s) + random.IntN(2*len(s)) {
		if a, b := 1+random.IntN(len(s)), 1+random.IntN(len(s)); a != b {
			s.join(uint64(a), uint64(b), 1+random.Uint32N(2), randomAttributes(random))
		}
	}
	for range random.IntN(8) {
		s.disturb(random)
	}
	return s
}

// disturb makes one change of any kind that the IGP can show.
func (s sketch) disturb(random *rand.Rand) {
	r := s[random.IntN(len(s))]
	if len(r.Adjacencies) == 0 {
		return
	}
	i := random.IntN(len(r.Adjacencies))
	switch a := &r.Adjacencies[i]; random.IntN(16) {
	case 0:
		r.SRGB = []ted.Block{{}, {First: 20000, Size: 100}, {First: 30000, Size: 4}}[random.IntN(3)]
	case 1:
		r.Prefixes[0].SID.Set = !r.Prefixes[0].SID.Set
	case 2:
		for i := range r.Adjacencies {
			r.Adjacencies[i].NoTransit = !r.Adjacencies[i].NoTransit
		}
	case 3:
		a.SIDs[ted.IPv4][0].Set = !a.SIDs[ted.IPv4][0].Set
	case 4:
		a.Drained = !a.Drained
	case 5:
		// Toward a router that does not exist, which takes the link down and keeps its label taken.
		a.To ^= 1 << 20
	case 6:
		// A second claim to an index, or the end of one.
		r.Prefixes[0].SID.Value.Value = uint32(1 + random.IntN(len(s)))
	case 14:
		r.HiddenArea = random.Uint32N(2)
	case 15:
		if r.Prefixes = r.Prefixes[:1]; r.Key.ID != 1 && random.IntN(4) > 0 {
			r.Prefixes = append(r.Prefixes, ted.Reach{Prefix: netip.PrefixFrom(anycast, 32)})
		}
	case 7, 8, 9:
		a.Metric = 1 + random.Uint32N(4)
	default:
		a.Attributes = randomAttributes(random)
	}
}

func randomRequest(random *rand.Rand, routers int) Request {
	c := &srte.Constraints{}
	sometimes := func() bool { return random.IntN(5) == 0 }
	objective := metricTypes[random.IntN(len(metricTypes))]
	c.Metrics = []srte.Metric{{Type: objective}}
	for _, t := range metricTypes {
		if sometimes() {
			c.Metrics = append(c.Metrics, srte.Metric{Type: t, Bound: true, Value: float64(2 + random.IntN(6))})
		}
	}
	for _, affinity := range []**uint32{&c.ExcludeAny, &c.IncludeAny, &c.IncludeAll} {
		if sometimes() {
			*affinity = new([]uint32{0, 1, 2, 4, 6}[random.IntN(5)])
		}
	}
	if sometimes() {
		c.Bandwidth = &srte.Bandwidth{Value: float64(1 + random.IntN(3))}
	}
	request := Request{Endpoint: loopback(uint64(2 + random.IntN(routers-1))), Constraints: c, MSD: uint8(1 + random.IntN(4))}
	if random.IntN(10) == 0 {
		request.Endpoint = anycast
	}
	return request
}

// An oracle forwards packets as routers would, and shares no code with the search.
type oracle struct {
	net     *ted.Network
	request Request
	known   map[[2]*ted.Router][]way
}

// A way is the links that one packet takes.
type way []Hop

// shortest tries every way without a loop.
func (o *oracle) shortest(from, to *ted.Router) []way {
	if ways, known := o.known[[2]*ted.Router{from, to}]; known {
		return ways
	}
	var best []way
	var least uint32
	var try func(at *ted.Router, w way, length uint32)
	try = func(at *ted.Router, w way, length uint32) {
		switch {
		case best != nil && length > least, slices.ContainsFunc(w, func(h Hop) bool { return h.From == at }):
		case at == to && length == least:
			best = append(best, slices.Clone(w))
		case at == to:
			best, least = []way{slices.Clone(w)}, length
		default:
			for i := range at.Adjacencies {
				if a := &at.Adjacencies[i]; !a.Down && (!a.NoTransit || at == from) {
					try(o.net.Router(a.To), append(w, Hop{at, a}), length+a.Metric)
				}
			}
		}
	}
	try(from, nil, 0)
	o.known[[2]*ted.Router{from, to}] = best
	return best
}

// forward returns the ways that a label takes from a router; none if a packet can be lost.
func (o *oracle) forward(at *ted.Router, label srte.Label) []way {
	for i := range at.Adjacencies {
		if a := &at.Adjacencies[i]; a.SIDs[ted.IPv4][0] == ted.Some(ted.SID{Value: uint32(label), IsLabel: true}) && !a.Down {
			return []way{{{at, a}}}
		}
	}
	index := uint32(label) - at.SRGB.First
	owners := slices.DeleteFunc(slices.Clone(o.net.Routers), func(r *ted.Router) bool {
		return r.Areas == 0 || r.Prefixes[0].SID != ted.Some(ted.SID{Value: index})
	})
	if len(owners) != 1 || owners[0] == at || index >= owners[0].SRGB.Size {
		return nil
	}
	ways := o.shortest(at, owners[0])
	if slices.ContainsFunc(slices.Concat(ways...), func(h Hop) bool {
		return index >= h.From.SRGB.Size || h.From.HiddenArea != 0 && h.From.HiddenArea == owners[0].HiddenArea
	}) {
		return nil
	}
	return ways
}

// follow returns every way that a list takes, or none.
func (o *oracle) follow(labels []srte.Label) (ways []way, end *ted.Router) {
	ways, end = []way{nil}, o.net.Self
	for _, label := range labels {
		var longer []way
		for _, more := range o.forward(end, label) {
			for _, w := range ways {
				longer = append(longer, slices.Concat(w, more))
			}
		}
		if ways = longer; ways == nil {
			return nil, nil
		}
		end = o.net.Router(ways[0][len(ways[0])-1].Over.To)
	}
	return ways, end
}

// judge returns the objective's worst value, and whether all ways keep all constraints.
func (o *oracle) judge(ways []way) (worst uint64, ok bool) {
	c := o.request.Constraints
	for _, w := range ways {
		sums := map[string]uint64{}
		for _, h := range w {
			a, group := h.Over, h.Over.AdminGroup
			if a.Drained || a.NoTransit && h.From != o.net.Self || a.To == o.net.Self.Key.ID ||
				c.ExcludeAny != nil && group&*c.ExcludeAny != 0 ||
				c.IncludeAny != nil && *c.IncludeAny != 0 && group&*c.IncludeAny == 0 ||
				c.IncludeAll != nil && ^group&*c.IncludeAll != 0 ||
				c.Bandwidth != nil && float64(a.Bandwidth.Value) < c.Bandwidth.Value ||
				!a.Delay.Set && slices.ContainsFunc(c.Metrics, func(m srte.Metric) bool { return m.Type.String() == "pd" }) {
				return 0, false
			}
			sums["igp"] += uint64(a.Metric)
			sums["hc"]++
			sums["pd"] += uint64(a.Delay.Value)
			if a.TEMetric.Set {
				sums["te"] += uint64(a.TEMetric.Value)
			} else {
				sums["te"] += uint64(a.Metric)
			}
		}
		for _, bound := range c.Metrics[1:] {
			if float64(sums[bound.Type.String()]) > bound.Value {
				return 0, false
			}
		}
		worst = max(worst, sums[c.Metrics[0].Type.String()])
	}
	return worst, ways != nil
}

// best tries every list. Its score is the cost, the segments and the adjacency SIDs.
func (o *oracle) best() (score []uint64) {
	var try func(labels []srte.Label)
	try = func(labels []srte.Label) {
		ways, at := o.follow(labels)
		cost, ok := o.judge(ways)
		if !ok || score != nil && cost > score[0] {
			return
		}
		if owns(at, o.request.Endpoint) && (score == nil || slices.Compare(scoreOf(cost, labels), score) < 0) {
			score = scoreOf(cost, labels)
		}
		if len(labels) == int(o.request.MSD) {
			return
		}
		for i := range at.Adjacencies {
			try(append(labels, srte.Label(15000+i)))
		}
		for i := range o.net.Routers {
			try(append(labels, srte.Label(at.SRGB.First)+srte.Label(1+i)))
		}
	}
	try(nil)
	return score
}

func scoreOf(cost uint64, labels []srte.Label) []uint64 {
	adjacencies := slices.DeleteFunc(slices.Clone(labels), func(l srte.Label) bool { return l >= 16000 })
	return []uint64{cost, uint64(len(labels)), uint64(len(adjacencies))}
}

// verify returns the score of a result and the best one, after checking all else
// that the result says.
func verify(t *testing.T, seed uint64, n *ted.Network, request Request, r *Result) (got, want []uint64) {
	t.Helper()
	o := &oracle{n, request, map[[2]*ted.Router][]way{}}
	want = o.best()
	if r.Computed == nil {
		if want != nil || r.Problem.Cause != srte.CauseNoLocalPath {
			t.Fatalf("seed %d: %v, but there is a list that scores %v", seed, r.Problem, want)
		}
		return nil, nil
	}
	ways, end := o.follow(r.Labels)
	cost, ok := o.judge(ways)
	if !ok || !owns(end, request.Endpoint) || cost != r.Computed.Cost || len(r.Labels) > int(request.MSD) {
		t.Fatalf("seed %d: %v with %+v ends at %v, costs %d, keeps the constraints: %t", seed, r.Labels, r.Computed, end, cost, ok)
	}
	passed := []string{end.Name}
	for _, h := range slices.Concat(ways...) {
		passed = append(passed, h.From.Name)
	}
	set := func(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }
	if !slices.Equal(set(passed), set(r.Computed.Routers)) || r.Computed.Branches != (len(ways) > 1) {
		t.Fatalf("seed %d: %v takes %d ways over %v, but is described as %+v", seed, r.Labels, len(ways), set(passed), r.Computed)
	}
	return scoreOf(cost, r.Labels), want
}

func TestNoListIsBetterThanTheComputedOne(t *testing.T) {
	seen := map[string]int{}
	for seed := range uint64(1500) {
		random := rand.New(rand.NewPCG(seed, 0))
		n := randomSketch(random).network()
		planner := NewPlanner(n)
		for range 4 {
			request := randomRequest(random, len(n.Routers))
			r := planner.Compute(request)
			got, want := verify(t, seed, n, request, r)
			switch {
			case !slices.Equal(got, want):
				t.Fatalf("seed %d: %v scores %v, but the best list %v", seed, r.Labels, got, want)
			case got == nil:
				seen["no path"]++
				continue
			}
			for what, is := range map[string]bool{
				"three segments": got[1] >= 3, "adjacency SID": got[2] > 0, "branches": r.Computed.Branches, "detour": !r.unbeatable,
			} {
				if is {
					seen[what]++
				}
			}
		}
	}
	for _, what := range []string{"no path", "three segments", "adjacency SID", "branches", "detour"} {
		if seen[what] < 50 {
			t.Errorf("only %d cases of %q: the networks are too tame", seen[what], what)
		}
	}
}

func drain(t *Table[int], answer func(int, *Result)) {
	for t.Step(context.Background(), func() bool { return false }, answer) {
	}
}

// Whatever a Table does not compute again must still be right, and a path that is
// still among the cheapest must stay, though its list may get shorter.
func TestTableFollowsChanges(t *testing.T) {
	var computed, spared int
	for seed := range uint64(250) {
		random := rand.New(rand.NewPCG(seed, 1))
		s := randomSketch(random)
		var table Table[int]
		requests, results := make([]Request, 4), make([]*Result, 4)
		for i := range requests {
			requests[i] = randomRequest(random, len(s))
			table.Ask(i, requests[i])
		}
		for range 10 {
			for range 1 + random.IntN(2) {
				s.disturb(random)
			}
			n, before := s.network(), slices.Clone(results)
			table.Follow(n)
			drain(&table, func(i int, r *Result) { results[i] = r })
			for i, r := range results {
				got, want := verify(t, seed, n, requests[i], r)
				if got != nil && got[0] != want[0] {
					t.Fatalf("seed %d: %v costs %d, but the best list %d", seed, r.Labels, got[0], want[0])
				}
				if r == before[i] {
					spared++
					continue
				}
				computed++
				if old := valueOf(before[i]).Labels; old != nil && got != nil && !slices.Equal(old, r.Labels) {
					o := &oracle{n, requests[i], map[[2]*ted.Router][]way{}}
					ways, end := o.follow(old)
					newWays, _ := o.follow(r.Labels)
					moved := slices.ContainsFunc(slices.Concat(newWays...), func(h Hop) bool { return !slices.Contains(slices.Concat(ways...), h) })
					if cost, ok := o.judge(ways); ok && cost == got[0] && owns(end, requests[i].Endpoint) &&
						(moved || slices.Compare(got, scoreOf(cost, old)) >= 0) {
						t.Fatalf("seed %d: %v gave way to %v on a tie", seed, old, r.Labels)
					}
				}
			}
		}
	}
	if spared < computed/10 {
		t.Errorf("only %d results were spared, and %d computed", spared, computed)
	}
}
