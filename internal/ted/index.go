package ted

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
)

// An index answers Resolve's questions without a scan. Where elements compete
// for a place, the same one wins each time it is built.
type index struct {
	// routers has every address that a router is known by.
	routers map[netip.Addr]*Node
	// prefixes has those with a SID, without host bits.
	prefixes map[netip.Prefix]*Prefix
	// nodeSIDs has one host prefix with a SID for each router and family.
	nodeSIDs map[routerFamily]*Prefix
	bySID    map[uint32]*Prefix

	byAddresses map[[2]netip.Addr]*Link
	byInterface map[routerNumber]*Link
	byLabel     map[routerNumber]*Link

	// commonSRGB is set if all routers that have an SRGB have the same.
	commonSRGB Optional[Block]
}

type routerFamily struct {
	router uint64
	ipv6   bool
}

type routerNumber struct {
	router uint64
	number uint32
}

func (db *DB) indexed() *index {
	if db.index != nil {
		return db.index
	}
	x := &index{
		routers:     map[netip.Addr]*Node{},
		prefixes:    map[netip.Prefix]*Prefix{},
		nodeSIDs:    map[routerFamily]*Prefix{},
		bySID:       map[uint32]*Prefix{},
		byAddresses: map[[2]netip.Addr]*Link{},
		byInterface: map[routerNumber]*Link{},
		byLabel:     map[routerNumber]*Link{},
	}
	// A later claim to an address wins, so the surest come last.
	for _, key := range slices.SortedFunc(maps.Keys(db.edges), compareLinkKeys) {
		l := db.edges[key].value
		x.addLink(l, db.vertices[l.Router.ID].value)
	}
	for _, key := range slices.SortedFunc(maps.Keys(db.subnets), comparePrefixes) {
		p := db.subnets[key].value
		x.addPrefix(p, db.vertices[p.Router.ID].value)
	}
	blocks := map[Block]struct{}{}
	for _, id := range slices.Sorted(maps.Keys(db.vertices)) {
		n := db.vertices[id].value
		x.routers[n.RouterID], x.routers[n.RouterID6] = n, n
		if n.SRGB.Set {
			blocks[n.SRGB.Value] = struct{}{}
			x.commonSRGB = n.SRGB
		}
	}
	x.commonSRGB.Set = len(blocks) == 1
	delete(x.routers, netip.Addr{})
	db.index = x
	return x
}

func (x *index) addLink(l *Link, owner *Node) {
	x.routers[l.Local], x.routers[l.Local6] = owner, owner
	x.byAddresses[[2]netip.Addr{l.Local, l.Remote}] = l
	x.byAddresses[[2]netip.Addr{l.Local6, l.Remote6}] = l
	if l.LocalID.Set {
		x.byInterface[routerNumber{l.Router.ID, l.LocalID.Value}] = l
	}
	for _, sid := range l.SIDs {
		if label, ok := adjacencyLabel(l, sid, owner); ok {
			x.byLabel[routerNumber{l.Router.ID, uint32(label)}] = l
		}
	}
}

func (x *index) addPrefix(p *Prefix, owner *Node) {
	if p.Prefix.IsSingleIP() {
		x.routers[p.Prefix.Addr()] = owner
	}
	if !p.SID.Set {
		return
	}
	x.prefixes[p.Prefix.Masked()] = p
	if p.SID.Value.Flags&prefixIsLabel == 0 {
		x.bySID[p.SID.Value.Value] = p
	}
	if p.namesOneRouter() {
		x.nodeSIDs[routerFamily{p.Router.ID, p.Prefix.Addr().Is6()}] = p
	}
}

// namesOneRouter tells a node SID from one that may be anycast.
func (p *Prefix) namesOneRouter() bool {
	return p.Prefix.IsSingleIP() && (!p.Router.Origin.ISIS() || p.SID.Value.Flags&prefixIsNodeISIS != 0)
}

// The orders of FRR's show commands.

func compareLinkKeys(a, b linkKey) int {
	return cmp.Or(a.addr.Compare(b.addr), cmp.Compare(a.ids, b.ids))
}

func comparePrefixes(a, b netip.Prefix) int {
	return cmp.Or(
		cmp.Compare(a.Addr().BitLen(), b.Addr().BitLen()),
		cmp.Compare(a.Bits(), b.Bits()),
		a.Addr().Compare(b.Addr()))
}
