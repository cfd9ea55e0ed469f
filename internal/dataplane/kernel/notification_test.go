package kernel

import (
	"net/netip"
	"testing"

	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/settings"
)

func idleEngine() *engine {
	return &engine{
		Options: Options{Netlink: settings.Default().Netlink}, epoch: 1, slots: newSlotIndex(),
		dirtySegments: map[*segment]struct{}{}, secondLook: map[*segment]struct{}{},
	}
}

func (e *engine) announce(prefix string, protocol uint8) destination {
	d := e.destination(netip.MustParsePrefix(prefix), 0)
	e.routeChanged(entry{destination: d, general: true, protocol: protocol, kind: unix.RTN_UNICAST}, unix.NlMsghdr{Type: unix.RTM_NEWROUTE})
	return d
}

func TestSIDIsLookedUpAgainAfterItsRouteIsAnnounced(t *testing.T) {
	e := idleEngine()
	s := e.segment(dataplane.FirstSegment{SID: netip.MustParseAddr("fc00:2::1")})
	if e.announce("fc00:3::/48", unix.RTPROT_ISIS); e.wantsRetry() {
		t.Error("a route to another locator has the SID looked up again")
	}
	e.announce("fc00:2::/48", unix.RTPROT_ISIS)
	clear(e.dirtySegments) // The first lookup may have missed the route.
	if !e.wantsRetry() {
		t.Fatal("nothing is left to do")
	}
	e.retry()
	if _, dirty := e.dirtySegments[s]; !dirty || e.wantsRetry() {
		t.Errorf("looked up again: %t; still more to do: %t", dirty, e.wantsRetry())
	}
}

func TestDeletionThatOvertakesItsRouteIsChecked(t *testing.T) {
	for prefix, doubtful := range map[string]bool{"2001:db8:dead::/48": true, "203.0.113.0/24": false} {
		e := idleEngine()
		d := e.announce(prefix, e.Netlink.Protocol)
		s := e.slots.at(d)
		miss := func() bool {
			e.mustResync = false
			e.refused(write{destination: d, slot: s, had: s.have}, unix.ESRCH)
			e.retry()
			return e.mustResync
		}
		if first, second := miss(), miss(); first != doubtful || second {
			t.Errorf("%s: the tables are read again after the first miss: %t, after the second: %t", prefix, first, second)
		}
	}
}
