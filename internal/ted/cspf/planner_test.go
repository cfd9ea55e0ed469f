package cspf

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/ted"
)

// triangle has a direct link from r1 to r3 that is best for the IGP and for delay,
// and a way over r2 that is best for TE.
func triangle() sketch {
	s := newSketch(3)
	way := ted.Attributes{Delay: ted.Some[uint32](50), AdminGroup: 1, Bandwidth: ted.Some[float32](1000)}
	s.join(1, 2, 10, way)
	s.join(2, 3, 10, way)
	s.join(1, 3, 10, ted.Attributes{TEMetric: ted.Some[uint32](100), Delay: ted.Some[uint32](5), AdminGroup: 2, Bandwidth: ted.Some[float32](10)})
	return s
}

// with reads metrics such as "te", "te<20" and "pl!"; the mark means required.
func with(metrics ...string) *srte.Constraints {
	c := &srte.Constraints{}
	for _, text := range metrics {
		var m srte.Metric
		text, m.Required = strings.CutSuffix(text, "!")
		word, bound, isBound := strings.Cut(text, "<")
		m.Type, _ = srte.ParseMetricType(word)
		if m.Bound = isBound; isBound {
			_, _ = fmt.Sscan(bound, &m.Value)
		}
		c.Metrics = append(c.Metrics, m)
	}
	return c
}

func wantResult(t *testing.T, n *ted.Network, request Request, want string) {
	t.Helper()
	r := NewPlanner(n).Compute(request)
	if got := fmt.Sprint(r.Labels, valueOf(r.Computed), r.Problem, r.Warnings); !strings.Contains(got, want) {
		t.Errorf("%+v: got %s, want %s", request.Constraints, got, want)
	}
}

func TestResultsAndTheirReasons(t *testing.T) {
	n := triangle().network()
	for want, c := range map[string]*srte.Constraints{
		"[16003] {[r1 r3] false igp 10}":          nil,
		"[16002 16003] {[r1 r2 r3] false te 20}":  with("te"),
		"[16003] {[r1 r3] false te 100}":          with("te", "pd<99"),
		"[16003] {[r1 r3] false te 100} { }":      with("te", "msd"),
		"[16003] {[r1 r3] false te 100} { } []":   with("te", "msd<1"),
		"[16003] {[r1 r3] false pd 5}":            with("te", "pd!"),
		"[16002 16003] {[r1 r2 r3] false igp 20}": {Bandwidth: &srte.Bandwidth{Value: 11}},

		"{constraint-unsupported `metric bound pl 0.5`}":                   with("te", "pl<0.5!"),
		"{constraint-unsupported `metric hc beside metric te`}":            with("te!", "hc!"),
		"{constraint-unsupported `objective-function mlp`}":                {Objective: &srte.Objective{Type: 2, Required: true}},
		"te 20} { } [{constraint-unsupported left out, since not `require": with("te", "pl<1"),

		"`metric bound te 19` cuts the last way to r3: the least is 20": with("te<19"),
		"`msd 1` cuts the last way to r3: the best takes 2 segments":    with("te<20", "msd<1"),
		"keeps `metric bound te 50`, `metric bound pd 50`":              with("te<50", "pd<50"),
		"`affinity exclude-any 0x00000003` cuts the last way to r3":     {ExcludeAny: new(uint32(3))},
		"`affinity include-any 0x00000002` cuts the last way to r3":     {ExcludeAny: new(uint32(2)), IncludeAny: new(uint32(2))},
		"`affinity include-all 0x00000003` cuts the last way to r3":     {IncludeAll: new(uint32(3))},
		"r3: on the widest, the link from r1 to r3 has `max-bw 10`":     {IncludeAny: new(uint32(2)), Bandwidth: &srte.Bandwidth{Value: 100}},
	} {
		wantResult(t, n, Request{Endpoint: loopback(3), Constraints: c}, want)
	}
	wantResult(t, n, Request{Endpoint: loopback(9)}, "has the address 10.0.0.9")
	wantResult(t, n, Request{Endpoint: loopback(1)}, "own address")
	wantResult(t, ted.NewNetwork(nil, 1), Request{Endpoint: loopback(3)}, "no-topology")

	s := triangle()
	s[0].MSD = 1
	wantResult(t, s.network(), Request{Endpoint: loopback(3), Constraints: with("te")}, "[16003]")
	s[0].MSD, s[1].SRGB.First = 0, 30000
	wantResult(t, s.network(), Request{Endpoint: loopback(3), Constraints: with("te")}, "[16002 30003]")
}

// r2 and r3 are also in level 1, where their way to each other is over r4. Since
// that wins, r3's node SID does not take the level-2 link from r2.
func TestANodeSIDFollowsLevel1First(t *testing.T) {
	level1, level2 := newSketch(4), newSketch(3)
	avoid := ted.Attributes{AdminGroup: 1}
	level2.join(1, 2, 10, ted.Attributes{})
	level2.join(2, 3, 10, ted.Attributes{})
	for _, pair := range [][2]uint64{{1, 2}, {2, 4}, {4, 3}} {
		level1.join(pair[0], pair[1], 10, map[bool]ted.Attributes{true: avoid}[pair[0] != 1])
	}
	level2[1].Adjacencies[1].SIDs[ted.IPv4][0].Value.Value = 15023
	first := level1.area()
	first.Level1 = true
	n := ted.NewNetwork([]ted.Area{first, level2.area()}, 1)
	wantResult(t, n, Request{Endpoint: loopback(3), Constraints: &srte.Constraints{ExcludeAny: &avoid.AdminGroup}}, "[16002 15023]")
}

// With a metric of zero, r2 may or may not count the way over r4 as equal.
func TestNoNodeSIDCrossesALinkOfMetricZero(t *testing.T) {
	s, avoid := newSketch(4), ted.Attributes{AdminGroup: 1}
	s.join(1, 2, 10, ted.Attributes{})
	s.join(2, 3, 10, ted.Attributes{})
	s.join(2, 4, 0, avoid)
	s.join(4, 3, 10, avoid)
	wantResult(t, s.network(), Request{Endpoint: loopback(3), Constraints: &srte.Constraints{ExcludeAny: &avoid.AdminGroup}}, "[16002 15001]")
}

func TestIPv6HasItsOwnTopologyAndSIDs(t *testing.T) {
	s := triangle()
	for i, r := range s {
		r.Prefixes = append(r.Prefixes, ted.Reach{
			Prefix: netip.MustParsePrefix(fmt.Sprintf("2001:db8::%d/128", i+1)), SID: ted.Some(ted.SID{Value: uint32(101 + i)}), Node: true,
		})
		for j := range r.Adjacencies {
			r.Adjacencies[j].Carries[ted.IPv6] = r.Key.ID+r.Adjacencies[j].To != 1+3
		}
	}
	wantResult(t, s.network(), Request{Endpoint: netip.MustParseAddr("2001:db8::3")}, "[16103] {[r1 r2 r3] false igp 20}")
}

func TestATieKeepsThePathButNotAClumsyList(t *testing.T) {
	s := triangle()
	s[0].Adjacencies[1].TEMetric.Value = 20
	request := Request{Endpoint: loopback(3), Constraints: with("te")}
	wantResult(t, s.network(), request, "[16003]")
	request.Current = []srte.Label{15000, 15001}
	wantResult(t, s.network(), request, "[16002 16003]")
}

func TestAnAnycastEndpointIsItsBestOwner(t *testing.T) {
	s := newSketch(3)
	s.join(1, 2, 10, ted.Attributes{AdminGroup: 1})
	s.join(1, 3, 1000, ted.Attributes{AdminGroup: 2})
	for _, r := range s[1:] {
		r.Prefixes = append(r.Prefixes, ted.Reach{Prefix: netip.PrefixFrom(anycast, 32), SID: ted.Some(ted.SID{Value: 50})})
	}
	for excluded, want := range []string{"[16002] {[r1 r2]", "[16003] {[r1 r3]", "[16002]", "cuts the last way to r2 or r3"} {
		wantResult(t, s.network(), Request{Endpoint: anycast, Constraints: &srte.Constraints{ExcludeAny: new(uint32(excluded))}}, want)
	}
	s[0].Prefixes = append(s[0].Prefixes, s[1].Prefixes[1])
	wantResult(t, s.network(), Request{Endpoint: anycast}, "own address")
}

func TestNoNodeSIDWhereTheIGPMayGoAnotherWay(t *testing.T) {
	for what, c := range map[string]struct {
		change func(sketch)
		want   string
	}{
		"nothing":                  {func(sketch) {}, "[16003]"},
		"two hidden areas":         {func(s sketch) { s[1].HiddenArea, s[2].HiddenArea = 1, 2 }, "[16003]"},
		"one hidden area":          {func(s sketch) { s[1].HiddenArea, s[2].HiddenArea = 1, 1 }, "[16002 15001]"},
		"shortcuts":                {func(s sketch) { s[1].Shortcuts = true }, "[16002 15001]"},
		"a second advertiser":      {func(s sketch) { s[3].Prefixes = append(s[3].Prefixes, route(3, 20)) }, "[16002 15001]"},
		"a link without that kind": {func(s sketch) { s[1].Adjacencies[1].Unrouted[ted.IPv4] = true }, "lacks the address family"},
	} {
		t.Run(what, func(t *testing.T) {
			s := newSketch(4)
			s.join(1, 2, 10, ted.Attributes{})
			s.join(2, 3, 10, ted.Attributes{})
			s.join(2, 4, 5, ted.Attributes{})
			c.change(s)
			wantResult(t, s.network(), Request{Endpoint: loopback(3)}, c.want)
		})
	}
}

func TestARefusalNamesTheLink(t *testing.T) {
	s := newSketch(4)
	s.join(1, 2, 10, ted.Attributes{Bandwidth: ted.Some[float32](1.23456e6), BandwidthKind: ted.Unreserved, Delay: ted.Some[uint32](1)})
	s.join(2, 3, 10, ted.Attributes{})
	s.join(2, 4, 10, ted.Attributes{Unread: ted.AttributeAdminGroup, Bandwidth: ted.Some[float32](1e9)})
	bandwidth := func(value float64) *srte.Constraints {
		return &srte.Constraints{Bandwidth: &srte.Bandwidth{Value: value}}
	}
	for _, c := range []struct {
		to          uint64
		constraints *srte.Constraints
		want        string
	}{
		{4, bandwidth(2e6), "the link from r1 to r2 has `unrsv-bw 4 1234560`"},
		{4, bandwidth(1234564), "[16004]"},
		{3, bandwidth(2e6), "the link from r2 to r3 advertises no bandwidth"},
		{3, with("pd"), "such as the link from r2 to r3"},
		{4, &srte.Constraints{ExcludeAny: new(uint32(1))}, "cannot be read from the IGP, such as the link from r2 to r4"},
		{4, with("te"), "[16004]"},
	} {
		wantResult(t, s.network(), Request{Endpoint: loopback(c.to), Constraints: c.constraints}, c.want)
	}
}

// route is a router's loopback as another advertises it.
func route(id uint64, metric uint32) ted.Reach {
	return ted.Reach{Prefix: netip.PrefixFrom(loopback(id), 32), Metric: metric}
}

func TestAnAnycastAddressCanBeARouterID(t *testing.T) {
	s := newSketch(3)
	s.join(1, 2, 10, ted.Attributes{})
	s.join(1, 3, 1000, ted.Attributes{AdminGroup: 4})
	s[1].Prefixes = append(s[1].Prefixes, route(3, 0))
	for _, c := range []*srte.Constraints{nil, {ExcludeAny: new(uint32(4))}} {
		wantResult(t, s.network(), Request{Endpoint: loopback(3), Constraints: c}, "[16002] {[r1 r2]")
	}
	s[1].Prefixes[1] = route(3, 30)
	wantResult(t, s.network(), Request{Endpoint: loopback(3)}, "{[r1 r3]")
}
