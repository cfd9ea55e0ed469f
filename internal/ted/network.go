package ted

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"sync"

	"example.com/pathd-pcep/internal/model/srte"
)

// A Network is the topology at one moment. It never changes.
type Network struct {
	// Routers are ordered by their keys.
	Routers []*Router
	// Self is this router, or nil if the IGP does not mention it.
	Self *Router
	// Exact is set if it comes from the IGP's own database. One made from the feed
	// lacks links, and can have wrong metrics and SIDs.
	Exact bool
	// Level1 holds the areas that are IS-IS level 1.
	Level1 AreaSet

	places map[uint64]int
	full   bool
	index  func() *index
}

// An Area is an IS-IS level or an OSPF area, with its routers as they describe
// themselves in it.
type Area struct {
	Level1  bool
	Routers []*Router
}

// An AreaSet has a bit for each area, by its place in the list given to NewNetwork.
type AreaSet uint64

// MaxAreas is the most areas in a Network.
const MaxAreas = 64

// A Family is IPv4 or IPv6, as an array index.
type Family uint8

// The address families.
const (
	IPv4 Family = iota
	IPv6
)

// FamilyOf returns the family of a.
func FamilyOf(a netip.Addr) Family {
	if a.Is6() {
		return IPv6
	}
	return IPv4
}

// A Router is one router with all that it advertises.
type Router struct {
	Key  RouterKey
	Name string
	// ID holds its router IDs, where it has them.
	ID [2]netip.Addr
	// SRGB and SRLB have size zero, and MSD is zero, if not advertised.
	SRGB, SRLB  Block
	MSD         uint8
	Adjacencies []Adjacency
	Prefixes    []Reach
	// Areas are those in which it can be reached from Self. With none it is down,
	// and only its old advertisements linger.
	Areas AreaSet
	// HiddenArea, unless zero, names an IS-IS area whose level 1 this router cannot see.
	// Two routers with the same one may reach each other over it.
	HiddenArea uint32
	// Level1Unknown says that it is taken to have no level 1, although nothing shows that.
	Level1Unknown bool
	// Shortcuts says that it may leave an OSPF backbone route for a way through another
	// area (RFC 2328 section 16.3).
	Shortcuts bool
}

// String gives the name that an operator knows r by. It is safe to print.
func (r *Router) String() string {
	switch {
	case r.Name != "":
		return srte.Printable(r.Name)
	case r.ID[IPv4].IsValid():
		return r.ID[IPv4].String()
	}
	return r.Key.String()
}

// An Adjacency leads to one neighbor. A LAN has one for each pair of routers.
type Adjacency struct {
	// To is the ID in the neighbor's key; zero if that is not known.
	To uint64
	// Area has one bit.
	Area   AreaSet
	Metric uint32
	// Carries says in which families' topologies it is.
	Carries [2]bool
	// Unrouted says for which families its router does not forward over it, although
	// other routers count it in their shortest paths.
	Unrouted      [2]bool
	Local, Remote [2]netip.Addr
	// LocalID and RemoteID are advertised interface IDs. IfIndex is the kernel's,
	// and known only for this router's own links. Zero means none.
	LocalID, RemoteID, IfIndex uint32
	// SIDs holds the primary and the backup SID of each family.
	SIDs [2][2]Optional[SID]
	Attributes
	// GroupUnknown says that it shows no admin group, where the IGP would not show every kind.
	GroupUnknown bool

	LAN bool
	// NoTransit says that its router is overloaded, and Drained that its metric is
	// the one which means "keep away".
	NoTransit, Drained bool
	// Down says that the neighbor does not list it back, or that its router
	// cannot be reached.
	Down bool
}

// Attributes are what traffic engineering adds to a link.
type Attributes struct {
	TEMetric Optional[uint32]
	// Delay is the average, in microseconds.
	Delay      Optional[uint32]
	AdminGroup uint32
	// Bandwidth is how much a path may ask for, in bytes a second: the least of the
	// link's figures, which is the one that BandwidthKind names.
	Bandwidth     Optional[float32]
	BandwidthKind BandwidthKind
	// Unread holds those that the link may have, but that could not be read.
	Unread AttributeSet
}

// An AttributeSet has a bit for each attribute that a constraint can be about.
type AttributeSet uint8

// The members of an AttributeSet.
const (
	AttributeTEMetric AttributeSet = 1 << iota
	AttributeDelay
	AttributeAdminGroup
	AttributeBandwidth
	AllAttributes AttributeSet = 1<<iota - 1
)

// A BandwidthKind is one of a link's figures for bandwidth.
type BandwidthKind uint8

// The kinds that limit a path. Unreserved is at the priority with which PCEs are asked.
const (
	MaxBandwidth BandwidthKind = iota
	MaxReservable
	Unreserved
	Available
)

// String gives the command under `link-params`.
func (k BandwidthKind) String() string {
	return word(k, "max-bw", "max-rsv-bw", "unrsv-bw 4", "ava-bw")
}

// A SID is an index into an SRGB, or a label.
type SID struct {
	Value   uint32
	IsLabel bool
}

// Label returns the label that s is to a router with the given SRGB.
func (s SID) Label(srgb Block) (srte.Label, bool) {
	if s.IsLabel {
		return asLabel(uint64(s.Value))
	}
	return srgb.label(s.Value)
}

// A Reach is a prefix with at most one of its SIDs.
type Reach struct {
	Prefix netip.Prefix
	// Area has one bit.
	Area AreaSet
	// Metric is zero where an advertisement has none, as that of an OSPF prefix SID.
	Metric    uint32
	SID       Optional[SID]
	Algorithm uint8
	// Node says that the SID names this router and no other, and Relayed that the
	// router passes it on from another area.
	Node, Relayed bool
}

// Labels returns the labels for one family of an adjacency of r, the primary first.
func (r *Router) Labels(a *Adjacency, f Family) (labels [2]srte.Label, count int) {
	for _, sid := range a.SIDs[f] {
		if label, ok := sid.Value.Label(r.SRGB); ok && sid.Set {
			labels[count] = label
			count++
		}
	}
	return labels, count
}

// NewNetwork joins at most MaxAreas areas, and takes over their routers. self is
// the ID in this router's key.
func NewNetwork(areas []Area, self uint64) *Network {
	var level1 AreaSet
	joined := map[uint64]*Router{}
	for i, area := range areas {
		bit := AreaSet(1) << i
		if area.Level1 {
			level1 |= bit
		}
		area.settle(bit, self)
		for _, r := range area.Routers {
			joined[r.Key.ID] = join(joined[r.Key.ID], r)
		}
	}
	n := networkOf(joined)
	n.Self, n.Exact, n.Level1 = n.Router(self), true, level1
	return n
}

func networkOf(routers map[uint64]*Router) *Network {
	n := &Network{places: make(map[uint64]int, len(routers))}
	n.Routers = slices.SortedFunc(maps.Values(routers), func(a, b *Router) int { return cmp.Compare(a.Key.ID, b.Key.ID) })
	for i, r := range n.Routers {
		n.places[r.Key.ID] = i
	}
	n.index = sync.OnceValue(n.buildIndex)
	return n
}

// settle finds what is alive in the area. An advertisement outlives its router by
// up to an hour, so only what can be reached over two-way links counts.
func (area Area) settle(bit AreaSet, self uint64) {
	routers := make(map[uint64]*Router, len(area.Routers))
	for _, r := range area.Routers {
		routers[r.Key.ID] = r
		slices.SortStableFunc(r.Adjacencies, func(a, b Adjacency) int { return cmp.Compare(a.To, b.To) })
		for i := range r.Adjacencies {
			r.Adjacencies[i].Area, r.Adjacencies[i].Down = bit, true
		}
		for i := range r.Prefixes {
			r.Prefixes[i].Area = bit
		}
	}
	if routers[self] == nil {
		return
	}
	routers[self].Areas = bit
	for queue := []*Router{routers[self]}; len(queue) > 0; queue = queue[1:] {
		r := queue[0]
		for i := range r.Adjacencies {
			a := &r.Adjacencies[i]
			neighbor := routers[a.To]
			if a.Down = neighbor == nil || !neighbor.lists(r); !a.Down && neighbor.Areas == 0 {
				neighbor.Areas = bit
				queue = append(queue, neighbor)
			}
		}
	}
}

// lists reports whether r, whose adjacencies are sorted, has one to neighbor.
func (r *Router) lists(neighbor *Router) bool {
	_, found := slices.BinarySearchFunc(r.Adjacencies, neighbor.Key.ID, func(a Adjacency, id uint64) int { return cmp.Compare(a.To, id) })
	return found
}

// join makes one router of what it says in two areas. r may be nil.
func join(r, o *Router) *Router {
	if r == nil {
		return o
	}
	if r.Areas == 0 {
		r, o = o, r
	}
	r.Adjacencies, r.Prefixes = append(r.Adjacencies, o.Adjacencies...), append(r.Prefixes, o.Prefixes...)
	if r.Areas |= o.Areas; o.Areas != 0 {
		r.HiddenArea, r.Shortcuts = cmp.Or(r.HiddenArea, o.HiddenArea), r.Shortcuts || o.Shortcuts
		r.Name, r.MSD = cmp.Or(r.Name, o.Name), cmp.Or(r.MSD, o.MSD)
		r.SRGB, r.SRLB = cmp.Or(r.SRGB, o.SRGB), cmp.Or(r.SRLB, o.SRLB)
		r.ID = [2]netip.Addr{cmp.Or(r.ID[IPv4], o.ID[IPv4]), cmp.Or(r.ID[IPv6], o.ID[IPv6])}
	}
	return r
}

// Place returns where in Routers the router with that ID in its key is.
func (n *Network) Place(id uint64) (int, bool) {
	i, found := n.places[id]
	return i, found
}

// Router returns the router with that ID in its key, or nil.
func (n *Network) Router(id uint64) *Router {
	if i, found := n.places[id]; found {
		return n.Routers[i]
	}
	return nil
}

// Owner returns the router that is up and has an address, or nil.
func (n *Network) Owner(addr netip.Addr) *Router { return n.index().routers[addr] }

// Prepare does now what the first look-up would have to.
func (n *Network) Prepare() { n.index() }

// OwnLabels returns the labels of this router's own prefix SIDs, in order.
func (n *Network) OwnLabels() []srte.Label {
	if n.Self == nil {
		return nil
	}
	var labels []srte.Label
	for _, p := range n.Self.Prefixes {
		if label, ok := p.SID.Value.Label(n.Self.SRGB); ok && p.SID.Set && !p.Relayed {
			labels = append(labels, label)
		}
	}
	slices.Sort(labels)
	return slices.Compact(labels)
}

func (b Block) label(index uint32) (srte.Label, bool) {
	label, ok := asLabel(uint64(b.First) + uint64(index))
	return label, ok && index < b.Size
}

func asLabel(n uint64) (srte.Label, bool) {
	return srte.Label(n), n >= uint64(srte.MinLabel) && n <= uint64(srte.MaxLabel)
}
