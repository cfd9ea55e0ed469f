package kernel

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
)

// otherProgram is all that we know of who has a label that is not ours.
const otherProgram = "another program"

// A vrf is an interface that stands for a table.
type vrf struct {
	link  int32
	table uint32
}

// wantedGroups returns the notifications worth reading. A router can have a
// million routes in motion, so a table is only followed when it matters.
func (e *engine) wantedGroups() groups {
	busy := e.MPLS || len(e.segments.all) > 0 || len(e.nexthops) > 0 || e.slots.len() > e.ruleSlots || e.dropRules || e.namesVRF
	if e.idle || !busy {
		return 0
	}
	wanted := multicast(unix.RTNLGRP_LINK) | multicast(unix.RTNLGRP_IPV6_ROUTE) | multicast(unix.RTNLGRP_NEXTHOP)
	if e.MPLS {
		wanted |= multicast(unix.RTNLGRP_IPV4_IFADDR) | multicast(unix.RTNLGRP_IPV6_IFADDR)
	}
	if e.followsLabels() {
		wanted |= multicast(unix.RTNLGRP_MPLS_ROUTE)
	}
	if e.steers4 {
		wanted |= multicast(unix.RTNLGRP_IPV4_ROUTE)
	}
	return wanted
}

func (e *engine) followsLabels() bool { return e.MPLS || len(e.segments.all) > e.segments.sids }

// follow brings our picture of the kernel up to date, and reports whether it
// is: nothing may be written on the strength of an old one.
func (e *engine) follow() bool {
	if e.mustProbe {
		e.probe()
	}
	if !e.mustResync && e.monitor != nil {
		if err := e.monitor.drain(e.notified); errors.Is(err, unix.ENOBUFS) {
			e.limit.Infof(e.Log, "the kernel's notifications overran; reading its tables again")
			e.mustResync = true
		} else if err != nil {
			e.limit.Entry(e.Log).Warnf("cannot read the kernel's notifications: %v", err)
			e.mustResync = true
		}
	}
	e.epoch++
	if e.mustProbe {
		e.probe()
	}
	// A reading may find routes of an earlier run or a VRF, and so more to follow.
	for {
		if e.mustApplyRules {
			e.applyRules()
		}
		wanted := e.wantedGroups()
		if wanted == 0 {
			e.unsubscribe()
			e.vrfs = nil
		}
		var err error
		switch {
		case e.mustResync || wanted != e.monitor.groups():
			err = e.resync()
		case e.mustReadNexthops:
			err = e.readNexthops()
		default:
			if e.mustReadAddresses {
				e.chooseRouterIDs()
			}
			return true
		}
		if e.mustResync = err != nil; e.mustResync {
			e.limit.Entry(e.Log).Warnf("cannot read the kernel's tables: %v", err)
			e.unsubscribe()
			return false
		}
	}
}

func (e *engine) unsubscribe() {
	if e.monitor != nil {
		e.monitor.close()
		e.monitor = nil
	}
}

// resync forgets what we knew of the kernel and reads it all again. It
// subscribes first, so that no change falls between the two.
func (e *engine) resync() (err error) {
	e.unsubscribe()
	e.touchAllSegments()
	if e.idle {
		e.mustReadNexthops = false
		return nil
	}
	if wanted := e.wantedGroups(); wanted != 0 {
		if e.monitor, err = subscribe(wanted, e.socket.port); err != nil {
			return fmt.Errorf("subscribe: %w", err)
		}
		if err = e.readLinks(); err != nil {
			return fmt.Errorf("links: %w", err)
		}
	}
	if err = e.readNexthops(); err != nil {
		return fmt.Errorf("nexthop objects: %w", err)
	}
	ours, shared := make(map[destination]*route), make(map[destination]bool)
	if err = e.readLabels(ours); err != nil {
		return fmt.Errorf("labels: %w", err)
	}
	for _, family := range []uint8{nl.FAMILY_V4, nl.FAMILY_V6} {
		if err = e.readRoutes(family, ours, shared); err != nil {
			return fmt.Errorf("routes: %w", err)
		}
	}
	for d, r := range ours {
		s := e.slot(d)
		if s.have == nil {
			s.have, s.inherited = r, true
			s.joined = d.family() == nl.FAMILY_V6 && len(r.hops) > 1
		}
		if s.inherited {
			e.suspectNotice(d, s)
		}
	}
	for d, s := range e.slots.all {
		if !ours[d].equal(s.have) {
			s.have = ours[d]
		}
		s.shared = shared[d]
		e.review(d, s)
	}
	e.mustReadAddresses = e.MPLS
	return nil
}

func (e *engine) readLinks() error {
	links, vrfs := make(map[int32]bool), make(map[string]vrf)
	err := e.socket.links(func(l link) {
		if l.usable {
			links[l.index] = true
		}
		if l.vrfName != "" {
			vrfs[l.vrfName] = vrf{l.index, l.table}
		}
	})
	if err == nil {
		e.links, e.vrfs, e.mustApplyRules = links, vrfs, e.mustApplyRules || e.namesVRF
	}
	return err
}

// readLabels fills e.labels with the labels of others, and adds ours to ours.
func (e *engine) readLabels(ours map[destination]*route) error {
	labels := make(map[srte.Label][]hop)
	if e.followsLabels() {
		err := e.socket.routes(nl.FAMILY_MPLS, 0, unix.RT_TABLE_UNSPEC, func(r entry) {
			if e.MPLS && e.owns(r) {
				ours[r.destination] = r.route()
			} else {
				labels[r.label] = r.hops
			}
		})
		if err != nil {
			return err
		}
	}
	for label := range e.labels {
		if _, stays := labels[label]; !stays {
			e.dropLabel(label)
		}
	}
	for label, hops := range labels {
		e.setLabel(label, hops)
	}
	return nil
}

func (e *engine) setLabel(label srte.Label, hops []hop) {
	if _, known := e.labels[label]; !known && e.MPLS {
		e.events = append(e.events, dataplane.LabelUse{Label: label, Holder: otherProgram})
	}
	e.labels[label] = hops
}

func (e *engine) dropLabel(label srte.Label) {
	if delete(e.labels, label); e.MPLS {
		e.events = append(e.events, dataplane.LabelUse{Label: label})
	}
}

// readRoutes adds our routes of a family to ours, and to shared the destinations
// where another's stands beside them.
func (e *engine) readRoutes(family uint8, ours map[destination]*route, shared map[destination]bool) error {
	protocols, tables := []uint8{e.Netlink.Protocol}, make(map[uint32]bool)
	if len(e.nexthops) > 0 {
		protocols = append(protocols, hiddenProtocol)
	}
	for _, protocol := range protocols {
		err := e.socket.routes(family, protocol, unix.RT_TABLE_UNSPEC, func(r entry) {
			if e.owns(r) {
				ours[r.destination], tables[r.table] = r.route(), true
			}
		})
		if err != nil {
			return err
		}
	}
	for table := range tables {
		err := e.socket.routes(family, 0, cmp.Or(table, unix.RT_TABLE_MAIN), func(r entry) {
			if !e.owns(r) && ours[r.destination] != nil {
				shared[r.destination] = true
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}
