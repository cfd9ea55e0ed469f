package kernel

import (
	"fmt"
	"maps"
	"time"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/dataplane"
)

// notified takes in a change that another program, or the kernel itself, has made.
func (e *engine) notified(header unix.NlMsghdr, body []byte) {
	switch header.Type {
	case unix.RTM_NEWROUTE, unix.RTM_DELROUTE:
		if r, ok := parseRoute(body); ok {
			e.routeChanged(r, header)
		}
	case unix.RTM_NEWNEXTHOP, unix.RTM_DELNEXTHOP:
		id := objectID(body)
		e.mustReadNexthops = e.mustReadNexthops || e.ownsID(id)
		if e.ids[id] && !e.zebraIDs[id] && header.Type == unix.RTM_DELNEXTHOP {
			e.noteDeletion(header, fmt.Sprint("nexthop object ", id))
		}
	case unix.RTM_NEWLINK, unix.RTM_DELLINK:
		if l, ok := parseLink(body); ok {
			e.linkChanged(l, header.Type == unix.RTM_DELLINK)
		}
	case unix.RTM_NEWADDR, unix.RTM_DELADDR:
		e.mustReadAddresses = e.MPLS
	}
}

func (e *engine) routeChanged(r entry, header unix.NlMsghdr) {
	added := header.Type == unix.RTM_NEWROUTE
	ours := e.owns(r) && (e.MPLS || r.family() != nl.FAMILY_MPLS)
	e.touchSegmentsAt(r.destination)
	// Linux announces a new IPv6 route just before a lookup or a deletion can find it. Lookups
	// take no lock, nor do deletions in recent releases, so we can be quicker than that.
	early := added && r.family() == nl.FAMILY_V6
	if early {
		for s := range e.segments.at(r.destination) {
			e.secondLook[s] = struct{}{}
		}
	}
	if r.family() == nl.FAMILY_MPLS {
		if added && !ours {
			e.setLabel(r.label, r.hops)
		} else if _, known := e.labels[r.label]; known {
			e.dropLabel(r.label)
			// That is also how a label table of size 0 shows.
			e.mustProbe = e.mustProbe || len(e.labels) == 0
		}
	}
	s := e.slots.at(r.destination)
	if !r.general || s == nil && (!ours || !added) {
		return
	}
	if ours && !added && s.have != nil && r.family() != nl.FAMILY_MPLS {
		e.noteDeletion(header, fmt.Sprint("the route for ", r.destination))
	}
	if s == nil {
		s = e.slot(r.destination)
	}
	s.announced = s.announced || early && ours
	switch {
	case s.written == e.epoch:
		// We have written there since we last looked, before this change or after it.
		e.mustResync = true
	case ours && added && r.nexthop != 0:
		s.have = r.route()
	case added && r.family() == nl.FAMILY_V6 && header.Flags&unix.NLM_F_REPLACE == 0 && s.have != nil:
		// IPv6 joins it to ours, and may announce the two under our protocol number.
		s.shared = true
	case ours && added:
		s.have = r.route()
	case ours && r.family() == nl.FAMILY_V6:
		// IPv6 deletes the hops of a route one by one.
		s.have = s.have.without(r.route())
	case ours, added && r.family() == nl.FAMILY_MPLS:
		s.have = nil
	case added:
		// If it replaced ours, our deletion finds nothing, and that does no harm.
		s.shared = s.have != nil
	}
	e.review(r.destination, s)
}

// noteDeletion warns that something of ours is gone, unless the kernel itself took it.
func (e *engine) noteDeletion(header unix.NlMsghdr, what string) {
	if header.Pid == 0 || time.Since(e.lastDeletion) < time.Second {
		return
	}
	e.lastDeletion = time.Now()
	e.events = append(e.events, dataplane.RoutesDeleted{What: what, At: e.lastDeletion})
	e.limit.Entry(e.Log).Warnf("another program has deleted %s, which is put back; "+
		`if that was systemd-networkd, "pcepctl explain" names the settings that stop it`, what)
}

func (e *engine) linkChanged(l link, deleted bool) {
	if l.vrfName != "" && (deleted || e.vrfs[l.vrfName] != vrf{l.index, l.table}) {
		maps.DeleteFunc(e.vrfs, func(_ string, v vrf) bool { return v.link == l.index }) // It may have a new name.
		if !deleted {
			e.vrfs[l.vrfName] = vrf{l.index, l.table}
		}
		e.mustApplyRules = true
	}
	usable := l.usable && !deleted
	// The link may be back before we look, and still have taken our objects.
	e.mustReadNexthops = e.mustReadNexthops || !usable && e.objectsUse(l.index)
	if e.links[l.index] == usable {
		return
	}
	if usable {
		e.links[l.index] = true
	} else {
		delete(e.links, l.index)
	}
	e.touchAllSegments()
}
