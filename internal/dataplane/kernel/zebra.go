package kernel

import (
	"os"
	"slices"

	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
)

// hiddenProtocol marks our routes with nexthop objects where zebra runs. It is
// the one number that no release of zebra reads. zebra would prefer such a route
// to its own and stop redistributing that, and it resolves next hops over it
// without its SIDs. The object's ID still tells ours from any other.
const hiddenProtocol = unix.RTPROT_REDIRECT

// A notice is what zebra is told of some steered prefixes. It never changes.
type notice struct {
	vrf  uint32
	hops []dataplane.RouteHop
}

func (o Options) protocolOf(r *route) uint8 {
	if r.hidden {
		return hiddenProtocol
	}
	return o.Netlink.Protocol
}

func (o Options) owns(r entry) bool {
	return r.protocol == o.Netlink.Protocol || r.protocol == hiddenProtocol && o.ownsID(r.nexthop)
}

// lookForZebra notices a zebra that starts after us. Before 10.7 that logs an error
// for each of our routes and takes none, since it passes over their objects. A later
// one takes them, and must see them deleted. The hidden routes come first, and IPv6
// lets the two stand side by side only on different objects.
func (e *engine) lookForZebra() {
	if e.besideZebra {
		return
	}
	if _, err := os.Stat(e.ZebraSocket); err != nil && e.MPLS {
		return
	}
	e.besideZebra = true
	for _, n := range e.nexthops {
		if g := n.owner; g != nil {
			e.disown(g)
			e.recheck(g.policy)
		}
	}
}

// vrfOf returns zebra's number for the VRF with a table. No next hop resolves in
// any other table.
func (e *engine) vrfOf(table uint32) (id uint32, found bool) {
	for _, v := range e.vrfs {
		if v.table == table {
			return uint32(v.link), true
		}
	}
	return 0, table == 0
}

// noticeOf returns what zebra should know of g's route for d; nil if nothing.
func (e *engine) noticeOf(g *group, d destination) *notice {
	hops := g.nexthop.hops
	if !e.besideZebra || g.drop || hops[0].behavior != plain {
		return nil
	}
	vrf, found := e.vrfOf(d.table)
	if !found {
		return nil
	}
	if g.notice == nil {
		g.notice = &notice{}
		if !slices.ContainsFunc(hops, func(h hop) bool { return !h.via.IsValid() || len(h.labels) > srte.MaxSegments }) {
			for _, h := range hops {
				g.notice.hops = append(g.notice.hops, dataplane.RouteHop{Link: uint32(h.link), Via: h.via, Labels: h.labels, Weight: h.weight})
			}
		}
	}
	switch {
	case g.notice.hops == nil:
		return nil
	case vrf != 0:
		return &notice{vrf: vrf, hops: g.notice.hops}
	}
	return g.notice
}

// tell has zebra learn n of the route for d, or forget the route if n is nil.
func (e *engine) tell(d destination, s *slot, n *notice) {
	was := s.told
	s.told = n
	switch {
	case n != nil && (was == nil || was.vrf != n.vrf || len(was.hops) == 0 || &was.hops[0] != &n.hops[0]):
		e.notices = append(e.notices, dataplane.Route{RouteKey: dataplane.RouteKey{VRF: n.vrf, Prefix: d.prefix}, Hops: n.hops})
	case n == nil && was != nil:
		e.notices = append(e.notices, dataplane.Route{RouteKey: dataplane.RouteKey{VRF: was.vrf, Prefix: d.prefix}})
	}
}

// suspectNotice notes that zebra may know of an inherited route, as it does when
// the last run has handed its connection over.
func (e *engine) suspectNotice(d destination, s *slot) {
	if vrf, found := e.vrfOf(d.table); found && s.told == nil && s.have.hidden && d.metric == e.destination(d.prefix, 0).metric {
		s.told = &notice{vrf: vrf}
	}
}
