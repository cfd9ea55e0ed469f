package lsdb

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"example.com/pathd-pcep/internal/ted"
)

// An ospfArea holds an area's LSAs by what they describe.
type ospfArea struct {
	routers map[ospfID]*ospfRouter
	// lans has the routers on each LAN, by its designated router's address.
	lans map[netip.Addr][]ospfID
	// virtual says that it has a virtual link, which only the backbone can.
	virtual bool
}

type ospfRouter struct {
	// main is the router LSA; nil if there is none.
	main  *lsa
	tally linkTally
	info  routerInfo
	// te and extended say more about main's links.
	te, extended []*ospfLink
	sids         []ted.Reach
}

// assemble makes a network of the LSAs.
func (db *ospf) assemble() (*ted.Network, error) {
	sorted := map[ospfID]*ospfArea{}
	// In order, so that of two LSAs about one thing the same always wins.
	for _, key := range slices.SortedFunc(maps.Keys(db.lsas), func(a, b lsaKey) int {
		return cmp.Or(cmp.Compare(a.id, b.id), cmp.Compare(a.router, b.router))
	}) {
		if sorted[key.area] == nil {
			sorted[key.area] = &ospfArea{routers: map[ospfID]*ospfRouter{}, lans: map[netip.Addr][]ospfID{}}
		}
		sorted[key.area].add(key, db.lsas[key])
	}
	if len(sorted) > ted.MaxAreas {
		return nil, errTooLarge
	}
	var areas []ted.Area
	room := maxElements
	for _, id := range slices.Sorted(maps.Keys(sorted)) {
		var area ted.Area
		for routerID, own := range sorted[id].routers {
			if own.main == nil {
				continue
			}
			r := db.router(sorted[id], routerID)
			if room -= len(r.Adjacencies); room < 0 {
				return nil, errTooLarge
			}
			area.Routers = append(area.Routers, r)
		}
		areas = append(areas, area)
	}
	return ted.NewNetwork(areas, uint64(db.self)), nil
}

func (area *ospfArea) add(key lsaKey, l *lsa) {
	r := area.routers[key.router]
	if r == nil {
		r = &ospfRouter{}
		area.routers[key.router] = r
	}
	switch {
	case key.kind == routerLSA:
		r.main, r.tally = l, tallyOf(l.links)
		area.virtual = area.virtual || slices.ContainsFunc(l.links, func(l ospfLink) bool { return l.kind == linkVirtual })
	case key.kind == networkLSA:
		area.lans[key.id.addr()] = l.attached
	case l.info != nil && r.info.srgb.Size == 0:
		r.info = *l.info
	case key.opaqueType() == opaqueExtendedPrefix:
		r.sids = append(r.sids, l.prefixes...)
	case key.opaqueType() == opaqueTE && len(l.links) > 0:
		r.te = append(r.te, &l.links[0])
	case key.opaqueType() == opaqueExtendedLink && len(l.links) > 0:
		r.extended = append(r.extended, &l.links[0])
	}
}

func (db *ospf) router(area *ospfArea, id ospfID) *ted.Router {
	own := area.routers[id]
	r := &ted.Router{
		Key: ted.RouterKey{Origin: ted.OSPFv2, ID: uint64(id)}, ID: [2]netip.Addr{id.addr()},
		SRGB: own.info.srgb, SRLB: own.info.srlb, MSD: own.info.msd,
		Prefixes: slices.Clone(own.main.prefixes),
		// Any border router of a virtual link's area takes what is shorter through that area.
		Shortcuts: area.virtual && own.main.flags&routerIsBorder != 0 || own.main.flags&routerShortcuts != 0,
	}
	for _, p := range own.sids {
		// A SID's LSA can outlive its prefix. That of a LAN is in no router LSA.
		listed := func(stub ted.Reach) bool { return stub.Prefix == p.Prefix }
		if p.Relayed || !p.Prefix.IsSingleIP() || slices.ContainsFunc(own.main.prefixes, listed) {
			r.Prefixes = append(r.Prefixes, p)
		}
	}
	for i := range own.main.links {
		l := &own.main.links[i]
		te, extended := own.teLink(l), own.extendedLink(l)
		a := ted.Adjacency{
			Metric: l.metric, Carries: [2]bool{ted.IPv4: true}, Attributes: te.attributes(), LAN: l.kind == linkTransit,
			// A virtual link stands for a path of which nothing is known here.
			Drained: l.metric == drainedCostOSPF || l.kind == linkVirtual,
			// ospfd floods no extended group, and nothing for a point-to-multipoint interface.
			GroupUnknown: !te.hasGroup(),
		}
		if a.Unread |= extended.unread; l.unnumbered() {
			a.LocalID = uint32(idOf(l.data))
		} else if a.Local[ted.IPv4] = l.data; id == db.self {
			a.IfIndex = db.kernel.byAddr[l.data]
		}
		sids := extended.sids
		if len(sids) == 0 && extended.data.IsValid() {
			sids = area.sidsFromTable(db.sids[id][extended.data], id, l, extended)
		}
		for neighbor, remote := range area.neighbors(id, l) {
			a.To, a.SIDs = uint64(neighbor), [2][2]ted.Optional[ted.SID]{}
			if a.Remote[ted.IPv4] = remote; !a.LAN {
				a.Remote[ted.IPv4] = cmp.Or(remote, extended.remote)
				if te.id == l.id {
					a.Remote[ted.IPv4] = cmp.Or(a.Remote[ted.IPv4], te.remote)
				}
			}
			for _, s := range sids {
				if named := cmp.Or(s.neighbor, l.id); !a.LAN || named == remote || named == neighbor.addr() {
					s.addTo(&a)
				}
			}
			r.Adjacencies = append(r.Adjacencies, a)
		}
	}
	return r
}

// neighbors yields the routers that a link of from leads to, each with its address
// there if the router LSAs tell.
func (area *ospfArea) neighbors(from ospfID, l *ospfLink) func(yield func(ospfID, netip.Addr) bool) {
	return func(yield func(ospfID, netip.Addr) bool) {
		if l.kind == linkPointToPoint || l.kind == linkVirtual {
			yield(idOf(l.id), area.farAddress(from, l))
			return
		}
		if l.kind != linkTransit || !slices.Contains(area.lans[l.id], from) {
			return
		}
		for _, member := range area.lans[l.id] {
			if on := area.linksOf(member, linkTransit, l.id); member != from && len(on) > 0 && !yield(member, on[0].data) {
				return
			}
		}
	}
}

func (area *ospfArea) linksOf(router ospfID, kind linkType, id netip.Addr) []*ospfLink {
	var links []*ospfLink
	if r := area.routers[router]; r != nil && r.main != nil {
		for i := range r.main.links {
			if l := &r.main.links[i]; l.kind == kind && l.id == id {
				links = append(links, l)
			}
		}
	}
	return links
}

// farAddress returns the address at the other end of a point-to-point link.
// Parallel links are told apart by their subnets.
func (area *ospfArea) farAddress(from ospfID, l *ospfLink) netip.Addr {
	back := area.linksOf(idOf(l.id), l.kind, from.addr())
	if len(back) != 1 || len(area.linksOf(from, l.kind, l.id)) != 1 {
		back = slices.DeleteFunc(back, func(b *ospfLink) bool { return !sameSubnet(area.routers[from].main.prefixes, l.data, b.data) })
	}
	if len(back) != 1 || back[0].unnumbered() {
		return netip.Addr{}
	}
	return back[0].data
}
