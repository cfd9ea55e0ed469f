package pathif

import (
	"net/netip"
	"testing"
)

func TestClaimsGoInTheOrderOfTheLine(t *testing.T) {
	for _, b := range []bindingSID{{label: 1001}, {srv6: netip.MustParseAddr("fc00:1::b")}} {
		s, line := newClaims(), []*policy{{}, {}, {}, {}}
		for _, p := range line {
			s.join(b, p)
		}
		for _, step := range []struct{ leaves, holds *policy }{{line[2], line[0]}, {line[0], line[1]}, {line[1], line[3]}, {line[3], nil}} {
			if s.leave(b, step.leaves) != step.holds || s.holder(b) != step.holds {
				t.Errorf("%s is with the wrong policy", b)
			}
		}
		equal(t, "left over", len(s.labels)+len(s.sids)+len(s.waiting), 0)
	}
}
