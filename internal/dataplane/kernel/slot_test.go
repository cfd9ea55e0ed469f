package kernel

import (
	"net/netip"
	"testing"

	"golang.org/x/sys/unix"
)

func TestRouteOnAnObjectThatHasGoneIsWrittenAgain(t *testing.T) {
	e := &engine{slots: newSlotIndex()}
	d := e.destination(netip.MustParsePrefix("203.0.113.0/24"), 0)
	s := e.slot(d)
	for i, step := range []struct {
		object  uint32
		refused bool
	}{{7, false}, {8, false}, {8, true}} {
		e.mustReadNexthops = false
		e.refused(write{destination: d, slot: s, want: &route{nexthop: step.object}}, unix.EINVAL)
		if (s.refusal != nil) != step.refused || e.mustReadNexthops == step.refused {
			t.Errorf("step %d: the refusal is %v, and reading the objects again is %t", i, s.refusal, e.mustReadNexthops)
		}
	}
}
