package lsdb

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"example.com/pathd-pcep/internal/ted"
)

// assemble makes a network of the LSPs.
func (db *isis) assemble() (*ted.Network, error) {
	ids := map[level][]lspID{}
	var self uint64
	for key, l := range db.lsps {
		ids[key.level] = append(ids[key.level], key.id)
		if l.own {
			self = max(self, key.id.system())
		}
	}
	if len(ids) > ted.MaxAreas {
		return nil, errTooLarge
	}
	var areas []ted.Area
	room := maxElements
	for _, at := range slices.SortedFunc(maps.Keys(ids), func(a, b level) int {
		return cmp.Or(cmp.Compare(a.number, b.number), cmp.Compare(a.area, b.area))
	}) {
		nodes := db.joinFragments(at, ids[at])
		area := ted.Area{Level1: at.number == 1}
		for id, node := range nodes {
			if id.pseudonode() {
				continue
			}
			r := nodes.router(id, node, nodes[lspID(self<<16)], db.showsAllGroups || id.system() == self)
			if room -= len(r.Adjacencies); room < 0 {
				return nil, errTooLarge
			}
			if id.system() == self {
				db.addOwnKnowledge(r)
			}
			area.Routers = append(area.Routers, r)
		}
		areas = append(areas, area)
	}
	n := ted.NewNetwork(areas, self)
	db.markHidden(n)
	return n, nil
}

// isisNodes holds the routers and pseudonodes of one level, each as one LSP.
type isisNodes map[lspID]*lsp

func (db *isis) joinFragments(at level, ids []lspID) isisNodes {
	slices.Sort(ids)
	nodes := make(isisNodes, len(ids))
	for _, id := range ids {
		fragment, whole := db.lsps[lspKey{at, id}], nodes[id.node()]
		switch {
		case id == id.node():
			// Clipped, so that later fragments are not appended in place.
			whole = new(*fragment)
			whole.links, whole.prefixes = slices.Clip(whole.links), slices.Clip(whole.prefixes)
			nodes[id] = whole
		case whole != nil: // Without its first fragment, a node does not count.
			whole.links, whole.prefixes = append(whole.links, fragment.links...), append(whole.prefixes, fragment.prefixes...)
			r, more := &whole.router, &fragment.router
			r.Name, r.MSD = cmp.Or(r.Name, more.Name), cmp.Or(r.MSD, more.MSD)
			r.SRGB, r.SRLB = cmp.Or(r.SRGB, more.SRGB), cmp.Or(r.SRLB, more.SRLB)
			r.ID = either(r.ID, more.ID)
		}
	}
	for _, node := range nodes {
		// With `metric-style transition`, each link is there in both styles.
		narrow := func(l isisLink) bool { return l.narrow }
		if slices.ContainsFunc(node.links, narrow) && slices.ContainsFunc(node.links, func(l isisLink) bool { return !l.narrow }) {
			node.links = slices.DeleteFunc(slices.Clone(node.links), narrow)
		}
	}
	return nodes
}

// either returns a's addresses, and b's for a family that a lacks.
func either(a, b [2]netip.Addr) [2]netip.Addr {
	return [2]netip.Addr{cmp.Or(a[ted.IPv4], b[ted.IPv4]), cmp.Or(a[ted.IPv6], b[ted.IPv6])}
}

// router unfolds a node's links into adjacencies. self may be nil. groupsShown says that a
// link without an admin group is sure to have none.
func (nodes isisNodes) router(id lspID, node, self *lsp, groupsShown bool) *ted.Router {
	r := new(node.router)
	r.Key, r.Prefixes = isisKey(id.system()), slices.Clone(node.prefixes)
	r.Adjacencies = make([]ted.Adjacency, 0, len(node.links))
	for i := range node.links {
		l := &node.links[i]
		a := l.Adjacency
		a.GroupUnknown = !l.hasGroup && !groupsShown
		// isisd's shortest paths go around a router that lacks the family.
		a.Carries = [2]bool{
			ted.IPv4: !l.topology6 && !node.lacks[ted.IPv4],
			ted.IPv6: l.topology6 || (self == nil || !self.ownTopology6) && !node.lacks[ted.IPv6],
		}
		a.NoTransit = l.topology6 && node.overloaded6 || !l.topology6 && node.overloaded
		if l.to.pseudonode() {
			r.Adjacencies = nodes.appendLAN(r.Adjacencies, id, l, a)
			continue
		}
		a.To = l.to.system()
		if back := nodes.reverse(id, l); back != nil {
			a.Local, a.Remote = either(a.Local, back.Remote), either(a.Remote, back.Local)
		}
		r.Adjacencies = append(r.Adjacencies, a)
	}
	markUnrouted(r, node.ownTopology6)
	return r
}

// markUnrouted finds the links that are in the topology of both families, but forward only
// one. A link has an adjacency SID for each family that both its ends have, unless its
// router gives none at all for that family.
func markUnrouted(r *ted.Router, ownTopology6 bool) {
	var given [2]bool
	has := func(a *ted.Adjacency) [2]bool { return [2]bool{a.SIDs[ted.IPv4][0].Set, a.SIDs[ted.IPv6][0].Set} }
	for i := range r.Adjacencies {
		sids := has(&r.Adjacencies[i])
		given = [2]bool{given[ted.IPv4] || sids[ted.IPv4], given[ted.IPv6] || sids[ted.IPv6]}
	}
	for i := range r.Adjacencies {
		a := &r.Adjacencies[i]
		if sids := has(a); a.Carries == [2]bool{true, true} {
			a.Unrouted[ted.IPv4] = given[ted.IPv4] && !sids[ted.IPv4] && sids[ted.IPv6]
			// With a topology of its own for IPv6, it takes other routes than this router expects.
			a.Unrouted[ted.IPv6] = given[ted.IPv6] && !sids[ted.IPv6] && sids[ted.IPv4] || ownTopology6
		}
	}
}

// linksTo returns the links of one node to another, in the topology of like.
func (nodes isisNodes) linksTo(from, to lspID, like *isisLink) []*isisLink {
	var links []*isisLink
	if node := nodes[from]; node != nil {
		for i := range node.links {
			if l := &node.links[i]; l.to == to && l.topology6 == like.topology6 {
				links = append(links, l)
			}
		}
	}
	return links
}

// reverse returns the other direction of a point-to-point link that lacks
// addresses, or nil. Parallel links are told apart by their subnets.
func (nodes isisNodes) reverse(from lspID, l *isisLink) *isisLink {
	if l.Local[ted.IPv4].IsValid() && l.Remote[ted.IPv4].IsValid() {
		return nil
	}
	back := nodes.linksTo(l.to, from, l)
	if len(back) != 1 || len(nodes.linksTo(from, l.to, l)) != 1 {
		back = slices.DeleteFunc(back, func(b *isisLink) bool {
			subnets := nodes[from].prefixes
			return !sameSubnet(subnets, l.Remote[ted.IPv4], b.Remote[ted.IPv4]) && !sameSubnet(subnets, l.Remote[ted.IPv6], b.Remote[ted.IPv6])
		})
	}
	if len(back) != 1 {
		return nil
	}
	return back[0]
}

// sameSubnet reports whether the longest of the subnets that holds a also holds b.
func sameSubnet(subnets []ted.Reach, a, b netip.Addr) bool {
	var longest netip.Prefix
	for _, p := range subnets {
		if p.Prefix.Contains(a) && !p.Prefix.IsSingleIP() && p.Prefix.Bits() > longest.Bits() {
			longest = p.Prefix
		}
	}
	return longest.Contains(b)
}

// appendLAN adds an adjacency, otherwise like a, to each other router on l's LAN.
func (nodes isisNodes) appendLAN(to []ted.Adjacency, from lspID, l *isisLink, a ted.Adjacency) []ted.Adjacency {
	lan := nodes[l.to]
	if lan == nil {
		return to
	}
	members := map[lspID]*isisLink{}
	for _, entry := range lan.links {
		if links := nodes.linksTo(entry.to, l.to, l); len(links) > 0 {
			members[entry.to] = links[0]
		}
	}
	if members[from] == nil {
		return to
	}
	addrs := lanAddresses(members)
	a.LAN, a.Local, a.RemoteID = true, either(a.Local, addrs[from]), 0
	for member := range members {
		if member == from {
			continue
		}
		a.To, a.Remote, a.SIDs = member.system(), addrs[member], [2][2]ted.Optional[ted.SID]{}
		for _, s := range l.lanSIDs {
			if s.neighbor == a.To {
				s.addTo(&a)
			}
		}
		to = append(to, a)
	}
	return to
}

// lanAddresses returns each router's addresses on a LAN. Without link-params, isisd
// gives none of its own, and that of just some neighbor. That helps if the routers
// are two, or if all others have given theirs.
func lanAddresses(members map[lspID]*isisLink) map[lspID][2]netip.Addr {
	addrs := make(map[lspID][2]netip.Addr, len(members))
	for _, f := range [...]ted.Family{ted.IPv4, ted.IPv6} {
		given := map[netip.Addr]bool{{}: true}
		silent := 0
		for _, l := range members {
			if given[l.Local[f]] = true; !l.Local[f].IsValid() {
				silent++
			}
		}
		for id, l := range members {
			own := addrs[id]
			if own[f] = l.Local[f]; !own[f].IsValid() && (silent == 1 || len(members) == 2) {
				own[f] = soleStranger(members, id, f, given)
			}
			addrs[id] = own
		}
	}
	return addrs
}

// soleStranger returns the one address that the others see and nobody has given.
func soleStranger(members map[lspID]*isisLink, but lspID, f ted.Family, given map[netip.Addr]bool) (found netip.Addr) {
	for id, l := range members {
		switch seen := l.Remote[f]; {
		case id == but || given[seen]:
		case found.IsValid() && seen != found:
			return netip.Addr{}
		default:
			found = seen
		}
	}
	return found
}

// addOwnKnowledge gives this router's adjacencies their interfaces, and their
// neighbors' addresses where those are not advertised.
func (db *isis) addOwnKnowledge(self *ted.Router) {
	for i := range self.Adjacencies {
		a := &self.Adjacencies[i]
		for _, sids := range a.SIDs {
			if own, known := db.own[cmp.Or(sids[0], sids[1]).Value.Value]; known {
				a.IfIndex, a.Remote = own.ifIndex, either(a.Remote, own.remote)
			}
		}
	}
}
