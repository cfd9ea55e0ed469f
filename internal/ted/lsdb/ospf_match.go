package lsdb

import (
	"net/netip"
	"slices"

	"example.com/pathd-pcep/internal/ted"
)

// This file finds what a router's TE and extended link LSAs say about a link in its router
// LSA. They name the link by its neighbor and its address. For an unnumbered link the router
// LSA has an index instead, so parallel ones cannot be told apart.

func (l *ospfLink) unnumbered() bool { return idOf(l.data) < unnumberedIDsEnd }

func matching(links []*ospfLink, match func(*ospfLink) bool) []*ospfLink {
	var found []*ospfLink
	for _, l := range links {
		if match(l) {
			found = append(found, l)
		}
	}
	return found
}

// A linkTally counts the links of a router LSA.
type linkTally struct {
	// named goes by ID and data, at by data alone, and unnumberedTo by the neighbor.
	named            map[[2]netip.Addr]int
	at, unnumberedTo map[netip.Addr]int
}

func tallyOf(links []ospfLink) linkTally {
	t := linkTally{map[[2]netip.Addr]int{}, map[netip.Addr]int{}, map[netip.Addr]int{}}
	for i := range links {
		l := &links[i]
		t.named[l.name()]++
		if t.at[l.data]++; l.unnumbered() {
			t.unnumberedTo[l.id]++
		}
	}
	return t
}

func (l *ospfLink) name() [2]netip.Addr { return [2]netip.Addr{l.id, l.data} }

// about returns those of links that may be about l, and how many links they are shared among.
func (r *ospfRouter) about(links []*ospfLink, l *ospfLink) (found []*ospfLink, among int) {
	found = matching(links, func(o *ospfLink) bool {
		return o.id == l.id && (o.data == l.data || l.unnumbered() && o.localID == uint32(idOf(l.data)))
	})
	if len(found) > 0 || !l.unnumbered() {
		return found, r.tally.named[l.name()]
	}
	found = matching(links, func(o *ospfLink) bool { return o.id == l.id && o.localID == 0 && r.tally.named[o.name()] == 0 })
	return found, r.tally.unnumberedTo[l.id]
}

// teLink returns the attributes of l, which are unread if it is not clear which are its own.
func (r *ospfRouter) teLink(l *ospfLink) *ospfLink {
	found, among := r.about(r.te, l)
	if len(found) == 0 && !l.unnumbered() {
		// An interface has one TE LSA. That names only one of several neighbors, an earlier
		// designated router or, if it is an inter-AS LSA, nobody.
		found, among = matching(r.te, func(o *ospfLink) bool { return o.data == l.data && r.tally.unnumberedTo[o.id] == 0 }), 1
	}
	switch {
	case len(found) == 0 && !slices.ContainsFunc(r.te, func(o *ospfLink) bool { return r.mayHide(o, l) }):
		return &ospfLink{}
	case len(found) == 1 && among == 1:
		return found[0]
	case len(found) >= among && len(found) > 0 && !slices.ContainsFunc(found, func(o *ospfLink) bool { return o.advertised != found[0].advertised }):
		return &ospfLink{advertised: found[0].advertised}
	}
	return &ospfLink{advertised: advertised{unread: ted.AllAttributes}}
}

// mayHide reports whether a TE LSA that names no link may be about l.
func (r *ospfRouter) mayHide(te, l *ospfLink) bool {
	if te.data.IsValid() {
		return l.unnumbered() && !te.id.IsValid() && r.tally.at[te.data] == 0
	}
	return te.unread != 0 && (!te.id.IsValid() || te.id == l.id)
}

// extendedLink returns the SIDs of l: none, if they may be those of a parallel link.
func (r *ospfRouter) extendedLink(l *ospfLink) *ospfLink {
	found, among := r.about(r.extended, l)
	if len(found) > 0 && among == 1 && (len(found) == 1 || !l.unnumbered()) {
		return found[0]
	}
	none := &ospfLink{}
	for _, o := range found {
		none.unread |= o.unread
	}
	return none
}

// sidsFromTable picks the SIDs of a link from those that ospfd's table has for its address.
// Unnumbered links share an address, so the neighbor's must tell.
func (area *ospfArea) sidsFromTable(sids []ospfSID, from ospfID, l, extended *ospfLink) []ospfSID {
	shared := matching(area.routers[from].extended, func(o *ospfLink) bool { return o.data == extended.data })
	if l.kind != linkPointToPoint || len(shared) == 1 {
		return sids
	}
	theirs := map[netip.Addr]bool{}
	if far := area.routers[idOf(l.id)]; far != nil {
		for _, back := range matching(far.extended, func(o *ospfLink) bool { return o.id == from.addr() }) {
			theirs[back.data] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(sids), func(s ospfSID) bool { return !theirs[s.neighbor] })
}
