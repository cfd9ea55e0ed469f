package picture

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/ted"
)

func loopback(id int) netip.Addr { return netip.AddrFrom4([4]byte{192, 0, 2, byte(id)}) }

// sketch holds routers r1 to rN, of which r1 is this one. rN has the label 16000+N.
type sketch []*ted.Router

func newSketch(routers int) (s sketch) {
	for id := 1; id <= routers; id++ {
		s = append(s, &ted.Router{
			Key: ted.RouterKey{ID: uint64(id)}, Name: fmt.Sprint("r", id), ID: [2]netip.Addr{loopback(id)}, SRGB: ted.Block{First: 16000, Size: 8000},
			Prefixes: []ted.Reach{{Prefix: netip.PrefixFrom(loopback(id), 32), SID: ted.Some(ted.SID{Value: uint32(id)}), Node: true}},
		})
	}
	return s
}

// lists adds one direction of a link, with the label 15000+to.
func (s sketch) lists(from, to int) *ted.Adjacency {
	r := s[from-1]
	r.Adjacencies = append(r.Adjacencies, ted.Adjacency{
		To: uint64(to), Metric: 10, Carries: [2]bool{true}, SIDs: [2][2]ted.Optional[ted.SID]{{ted.Some(ted.SID{Value: uint32(15000 + to), IsLabel: true})}},
	})
	return &r.Adjacencies[len(r.Adjacencies)-1]
}

func (s sketch) join(a, b int) {
	s.lists(a, b)
	s.lists(b, a)
}

func (s sketch) draw(t *testing.T, policies ...srte.Inspection) string {
	var text strings.Builder
	if err := Write(&text, ted.NewNetwork([]ted.Area{{Routers: s}}, 1), policies, false); err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(text.String(), "0.0.0.", "r")
}

func policy(color uint32, endpoint int, cause srte.Cause, labels ...srte.Label) srte.Inspection {
	path := &srte.Path{}
	for _, label := range labels {
		path.Segments = append(path.Segments, srte.LabelSegment(label))
	}
	return srte.Inspection{PolicyState: srte.PolicyState{
		Key: srte.PolicyKey{Color: color, Endpoint: loopback(endpoint)}, Up: cause == "",
		Candidates: []srte.CandidateState{{Path: path, Best: true, Problem: srte.Problem{Cause: cause}}},
	}}
}

func wantCounts(t *testing.T, text string, counts map[string]int) {
	t.Helper()
	for part, want := range counts {
		if got := strings.Count(text, part); got != want {
			t.Errorf("%d times `%s`, want %d, in:\n%s", got, part, want, text)
			return
		}
	}
}

func TestPoliciesAreDrawnHopByHop(t *testing.T) {
	s := newSketch(5)
	for _, pair := range [][2]int{{1, 2}, {1, 3}, {2, 4}, {3, 4}, {4, 5}} {
		s.join(pair[0], pair[1])
	}
	wantCounts(t, s.draw(t, policy(1, 5, "", 16004, 15005), policy(2, 9, srte.CauseUnresolved, 16002, 999)), map[string]int{
		`dir=none`: 5,
		`"r1" -> "r2" [color="#0072b2", style=solid, penwidth=2.2, fontcolor="#0072b2", label=<<b> 16004 </b>>]`: 1,
		`"r1" -> "r3" [color="#0072b2", style=solid`:                                                             1,
		`"r2" -> "r4" [color="#0072b2", style=solid, penwidth=2.2]`:                                              1,
		`"r3" -> "r4" [color="#0072b2", style=solid, penwidth=2.2]`:                                              1,
		`"r4" -> "r5" [color="#0072b2"`:                                                                          1,
		`"r1" -> "r2" [color="#009e73", style=dashed`:                                                            1,
		`"r2" -> "endpoint 192.0.2.9" [color="#009e73", style=dotted`:                                            1,
		`Inactive: first-segment-unresolved`:                                                                     1,
	})
}

func TestWhatIsDownIsMarked(t *testing.T) {
	s := newSketch(7)
	s.join(1, 2)
	s.join(1, 2)
	s.lists(3, 2)
	for _, from := range []int{1, 4, 5} {
		for _, to := range []int{1, 4, 5} {
			if from != to {
				s.lists(from, to).LAN = true
			}
		}
	}
	wantCounts(t, s.draw(t, policy(1, 3, srte.CauseNoLocalPath)), map[string]int{
		`"r1" -> "r3" [color="#0072b2", style=dotted`: 1, "no path": 1,
		`"r1" -> "r2"`: 2, `"r2" -> "r1"`: 0, `-> "LAN`: 3, `shape=point`: 1,
		`"r3" -> "r2" [dir=none, color="` + red: 1, `>down</font>`: 3,
	})
}

func TestNamesStayTextAndTheLegendStaysShort(t *testing.T) {
	s := newSketch(2)
	s.join(1, 2)
	s[1].Name = "<img src=\"x\"/>\\N\x1b"
	var policies []srte.Inspection
	for color := range uint32(len(inks) + 5) {
		policies = append(policies, policy(color, 2, "", 16002))
	}
	policies[len(inks)+4].Up, policies[len(inks)+4].Name = false, "</table>"
	wantCounts(t, s.draw(t, policies...), map[string]int{
		`&lt;img src=&#34;x&#34;/&gt;\\N\\x1b`: 1, `(&lt;/table&gt;)`: 1, `bgcolor="#`: len(inks), `and 5 more`: 1,
	})
}

func TestOfALargeNetworkOnlyThePoliciesNeighborhoodIsDrawn(t *testing.T) {
	ring := func() sketch {
		s := newSketch(200)
		for id := 1; id <= len(s); id++ {
			s.join(id, id%len(s)+1)
		}
		s.lists(100, 3)
		return s
	}
	wantCounts(t, ring().draw(t, policy(1, 4, "", 16004)), map[string]int{
		"<b>r4</b>": 1, "<b>r5</b>": 1, "<b>r200</b>": 1, "<b>r100</b>": 1, "<b>r6</b>": 0, "dir=none": 6, "7 of 200 routers": 1,
	})
	wantCounts(t, ring().draw(t), map[string]int{fmt.Sprint(nearby, " of 200 routers"): 1, "<b>r2</b>": 1})

	var text strings.Builder
	if err := Write(&text, ted.NewNetwork([]ted.Area{{Routers: ring()}}, 1), nil, true); err != nil {
		t.Fatal(err)
	}
	wantCounts(t, text.String(), map[string]int{"[label=<<b>": 200, "of 200": 0})
}
