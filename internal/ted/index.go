package ted

import (
	"cmp"
	"net/netip"
	"slices"
)

// An index finds routers and prefixes without a scan. It leaves out what is down.
// Where elements compete for a place, the same one wins each time it is built.
type index struct {
	// routers has every address that a router is known by.
	routers map[netip.Addr]*Router
	// prefixes has those with a SID, without host bits; bySID has them by index.
	prefixes map[netip.Prefix][]claim
	bySID    map[uint32][]claim
	// hosts has the prefixes of one address, with or without a SID.
	hosts map[netip.Addr][]claim
	// commonSRGB is set if all routers that have an SRGB have the same.
	commonSRGB Block
}

// A claim is a prefix with the router that advertises it.
type claim struct {
	*Reach
	router *Router
}

func (n *Network) buildIndex() *index {
	x := &index{
		routers:  make(map[netip.Addr]*Router, len(n.Routers)),
		prefixes: make(map[netip.Prefix][]claim, len(n.Routers)),
		bySID:    make(map[uint32][]claim, len(n.Routers)),
		hosts:    make(map[netip.Addr][]claim, len(n.Routers)),
	}
	// A later claim to an address wins, so the surest come last.
	for _, r := range n.Routers {
		for i := range r.Adjacencies {
			for _, addr := range &r.Adjacencies[i].Local {
				if addr.IsValid() && r.Adjacencies[i].Area&r.Areas != 0 {
					x.routers[addr] = r
				}
			}
		}
	}
	for _, r := range n.Routers {
		for i := range r.Prefixes {
			if p := &r.Prefixes[i]; p.Area&r.Areas != 0 {
				x.addPrefix(claim{p, r})
			}
		}
	}
	blocks := map[Block]struct{}{}
	for _, r := range n.Routers {
		if r.Areas == 0 {
			continue
		}
		x.routers[r.ID[IPv4]], x.routers[r.ID[IPv6]] = r, r
		if r.SRGB.Size > 0 {
			blocks[r.SRGB] = struct{}{}
			x.commonSRGB = r.SRGB
		}
	}
	if len(blocks) > 1 {
		x.commonSRGB = Block{}
	}
	delete(x.routers, netip.Addr{})
	return x
}

func (x *index) addPrefix(c claim) {
	if addr := c.Prefix.Addr(); c.Prefix.IsSingleIP() {
		x.hosts[addr] = append(x.hosts[addr], c)
		if !c.Relayed && !c.router.hasNeighborAt(addr) {
			x.routers[addr] = c.router
		}
	}
	if !c.SID.Set {
		return
	}
	x.prefixes[c.Prefix.Masked()] = append(x.prefixes[c.Prefix.Masked()], c)
	if sid := c.SID.Value; !sid.IsLabel {
		x.bySID[sid.Value] = append(x.bySID[sid.Value], c)
	}
}

// destination returns where the SID that some routers claim leads.
func destination(claims []claim) (at place) {
	for _, c := range claims {
		switch {
		case c.Relayed:
		case at.router == nil:
			at = place{c.router, c.Node}
		case at.router != c.router:
			at.certain = false
		}
	}
	return at
}

// hasNeighborAt tells the host route that a router has to its neighbor from one of its own.
func (r *Router) hasNeighborAt(addr netip.Addr) bool {
	for i := range r.Adjacencies {
		if r.Adjacencies[i].Remote[FamilyOf(addr)] == addr {
			return true
		}
	}
	return false
}

// Owners returns the routers that are up and have an address, in the order of their
// keys. An anycast address has several.
func (n *Network) Owners(addr netip.Addr) []*Router {
	x := n.index()
	surest := x.routers[addr]
	if surest == nil {
		return nil
	}
	owners, f := []*Router{surest}, FamilyOf(addr)
	for _, c := range x.hosts[addr] {
		// Whoever advertises another's router ID with no SID and at another metric only has a
		// route there: one from level 1, for example, which need not be marked as such.
		alike := func(o claim) bool { return o.router.ID[f] == addr && o.Metric == c.Metric }
		passesOn := surest.ID[f] == addr && !c.SID.Set && !slices.ContainsFunc(x.hosts[addr], alike)
		if !c.Relayed && !passesOn && !c.router.hasNeighborAt(addr) {
			owners = append(owners, c.router)
		}
	}
	slices.SortFunc(owners, func(a, b *Router) int { return cmp.Compare(a.Key.ID, b.Key.ID) })
	return slices.Compact(owners)
}

// NodeSIDs returns the SIDs of one family by which the IGP's shortest paths lead
// to r and to no other router: one entry for each SID and area.
func (n *Network) NodeSIDs(r *Router, f Family) []*Reach {
	var found []*Reach
	for i := range r.Prefixes {
		p := &r.Prefixes[i]
		if !p.Node || p.Relayed || !p.SID.Set || p.SID.Value.IsLabel || p.Algorithm != 0 ||
			p.Area&r.Areas == 0 || FamilyOf(p.Prefix.Addr()) != f {
			continue
		}
		rival := func(c claim) bool { return c.Prefix != p.Prefix || c.router != r && !c.Relayed }
		// A route goes to the nearest advertiser, whether or not that has a SID.
		attracts := func(c claim) bool { return c.router != r && c.Area == p.Area && c.competes() }
		if x := n.index(); !slices.ContainsFunc(x.bySID[p.SID.Value.Value], rival) && !slices.ContainsFunc(x.prefixes[p.Prefix], rival) &&
			!slices.ContainsFunc(x.hosts[p.Prefix.Addr()], attracts) {
			found = append(found, p)
		}
	}
	return found
}

// competes reports whether a route to c's router can win over one within an area. In
// OSPF a relayed one never does; isisd goes by the metric alone.
func (c claim) competes() bool { return !c.Relayed || c.router.Key.Origin.ISIS() }

// RivalAreas returns the other areas in which some router advertises the prefix of a node
// SID. A router that is in one of them may take that area's route instead.
func (n *Network) RivalAreas(sid *Reach) (rivals AreaSet) {
	for _, c := range n.index().hosts[sid.Prefix.Addr()] {
		if c.Area != sid.Area && c.competes() {
			rivals |= c.Area
		}
	}
	if sid.Area&n.Level1 != 0 {
		// A route of level 1 wins over one of level 2.
		rivals &= n.Level1
	}
	return rivals
}
