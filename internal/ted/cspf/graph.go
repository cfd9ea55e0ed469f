package cspf

import (
	"slices"

	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/ted"
)

// maxViews bounds the views that a graph keeps. Each takes a bit for each link
// and eight bytes for each router and metric.
const maxViews = 64

// A node is a place in Network.Routers.
type node = int32

// A graph is one family's part of a network, laid out for searching.
type graph struct {
	net    *ted.Network
	family ted.Family
	self   node
	nodes  []nodeInfo
	// edges are the links that are up, by the node that they start at. Those of v
	// start at firstOut[v].
	edges    []edge
	firstOut []int32
	// in has places in edges, by the node that they lead to, from firstIn[v].
	in, firstIn []int32
	// plain says that every router can forward every node SID over the shortest paths.
	plain bool
	// hasUnknownGroups says that some edge's admin group is unknown, and hasUnknownLevel1
	// that some router's level 1 is.
	hasUnknownGroups, hasUnknownLevel1 bool

	views map[filter]*view
	spfs  map[ted.AreaSet]*spf
	// trees is the size of the spfs' trees, in bytes.
	trees int
	// work counts the edges and lists that have been looked at.
	work int
	// What follows is memory that is used again and again.
	queue nodeQueue
	marks []mark
	sweep uint32
}

type nodeInfo struct {
	forwarder
	sids []nodeSID
}

// A forwarder is what decides whether a router forwards a node SID as expected.
type forwarder struct {
	srgb   ted.Block
	areas  ted.AreaSet
	hidden uint32
	// erratic is set if it may leave the shortest paths: for a shortcut, or since a link
	// of metric zero leaves it to the IGP's order of work which paths count as equal.
	erratic bool
	// level1Unknown is the router's Level1Unknown.
	level1Unknown bool
}

// A nodeSID leads to a router over the shortest paths of one area.
type nodeSID struct {
	sid  ted.SID
	area ted.AreaSet
	// rivals are the other areas that have its prefix. A router that is in one of
	// them may go that way instead.
	rivals ted.AreaSet
	// hidden is its owner's.
	hidden uint32
}

// forwards reports whether the router can read the SID, and is sure to send it over the
// shortest paths of the SID's area.
func (f *forwarder) forwards(sid *nodeSID) bool {
	_, fits := sid.sid.Label(f.srgb)
	return fits && !f.erratic && f.areas&sid.rivals == 0 && (f.hidden == 0 || f.hidden != sid.hidden)
}

type edge struct {
	from, to node
	cost     [metrics]uint32
	// label is the adjacency's first; zero if it has none.
	label     srte.Label
	adjacency *ted.Adjacency
}

// newGraph needs a network that has a Self.
func newGraph(n *ted.Network, f ted.Family) *graph {
	size := len(n.Routers)
	g := &graph{
		net: n, family: f, nodes: make([]nodeInfo, size), marks: make([]mark, size),
		firstIn: make([]int32, size+1), firstOut: make([]int32, size+1),
		views: map[filter]*view{}, spfs: map[ted.AreaSet]*spf{},
	}
	g.self = g.nodeOf(n.Self.Key.ID)
	count := 0
	for _, r := range n.Routers {
		count += len(r.Adjacencies)
	}
	g.edges = make([]edge, 0, count)
	for i, r := range n.Routers {
		g.nodes[i] = nodeInfo{forwarder{r.SRGB, r.Areas, r.HiddenArea, r.Shortcuts, r.Level1Unknown}, g.nodeSIDs(r)}
		g.hasUnknownLevel1 = g.hasUnknownLevel1 || r.Level1Unknown
		for j := range r.Adjacencies {
			a := &r.Adjacencies[j]
			if to := g.nodeOf(a.To); to >= 0 && !a.Down && a.Carries[f] {
				labels, _ := r.Labels(a, f)
				g.edges = append(g.edges, edge{node(i), to, costsOf(a), labels[0], a})
				g.firstIn[to+1]++
				g.hasUnknownGroups = g.hasUnknownGroups || a.GroupUnknown
				g.nodes[i].erratic = g.nodes[i].erratic || a.Metric == 0
			}
		}
		g.firstOut[i+1] = int32(len(g.edges))
	}
	for v := range size {
		g.firstIn[v+1] += g.firstIn[v]
	}
	g.in = make([]int32, len(g.edges))
	next := slices.Clone(g.firstIn)
	for place := range g.edges {
		to := g.edges[place].to
		g.in[next[to]] = int32(place)
		next[to]++
	}
	g.plain = g.isPlain()
	return g
}

func (g *graph) nodeSIDs(r *ted.Router) (sids []nodeSID) {
	for _, p := range g.net.NodeSIDs(r, g.family) {
		if _, fits := p.SID.Value.Label(r.SRGB); fits {
			sids = append(sids, nodeSID{p.SID.Value, p.Area, g.net.RivalAreas(p), r.HiddenArea})
		}
	}
	return sids
}

func (g *graph) isPlain() bool {
	return !slices.ContainsFunc(g.nodes, func(v nodeInfo) bool {
		return v.areas != 0 && (v.erratic || v.hidden != 0 || v.srgb != g.net.Self.SRGB ||
			slices.ContainsFunc(v.sids, func(sid nodeSID) bool { return sid.rivals != 0 }))
	})
}

// costsOf takes the IGP's metric for a TE metric that is not advertised (RFC 5305 section 3.7).
func costsOf(a *ted.Adjacency) [metrics]uint32 {
	cost := [metrics]uint32{igp: a.Metric, te: a.Metric, hops: 1, delay: a.Delay.Value}
	if a.TEMetric.Set {
		cost[te] = a.TEMetric.Value
	}
	return cost
}

// nodeOf is negative for a router that the network lacks.
func (g *graph) nodeOf(id uint64) node {
	if i, found := g.net.Place(id); found {
		return node(i)
	}
	return -1
}

func (g *graph) router(v node) *ted.Router { return g.net.Routers[v] }

// leaving returns the edges that start at v.
func (g *graph) leaving(v node) []edge { return g.edges[g.firstOut[v]:g.firstOut[v+1]] }

// entering returns the places of the edges that lead to v.
func (g *graph) entering(v node) []int32 { return g.in[g.firstIn[v]:g.firstIn[v+1]] }

// A view is a graph without the links that a filter rules out.
type view struct {
	*graph
	usable bitset
	// least has, for each metric that was asked for, the least cost from self to each node.
	least [metrics][]uint64
	// narrowest is the result of narrowestLinks, once that was asked for.
	narrowest []*edge
}

func (g *graph) view(f filter) *view {
	if v := g.views[f]; v != nil {
		return v
	}
	if len(g.views) == maxViews {
		clear(g.views)
	}
	v := &view{graph: g, usable: newBitset(len(g.edges))}
	for place := range g.edges {
		e := &g.edges[place]
		a := e.adjacency
		if f.admitsLink(a) && !a.Drained && !a.Unrouted[g.family] && e.to != g.self && (!a.NoTransit || e.from == g.self) {
			v.usable.add(int32(place))
		}
	}
	g.views[f] = v
	return v
}

func (v *view) leastCosts(m metric) []uint64 {
	if v.least[m] == nil {
		v.least[m] = v.distances(v.self, m, v.usable, false)
	}
	return v.least[m]
}

// distances returns the least cost from root to each node or, if toward is set, from
// each to root. Where usable is nil, all edges are.
func (g *graph) distances(root node, m metric, usable bitset, toward bool) []uint64 {
	dist := slices.Repeat([]uint64{endless}, len(g.nodes))
	dist[root] = 0
	relax := func(place int32, next node, from uint64) {
		if d := from + uint64(g.edges[place].cost[m]); d < dist[next] && (usable == nil || usable.has(place)) {
			dist[next] = d
			g.queue.push(d, next)
		}
	}
	g.queue.reset()
	for g.queue.push(0, root); !g.queue.empty(); {
		switch q := g.queue.pop(); {
		case q.dist > dist[q.node]:
		case toward:
			for _, place := range g.entering(q.node) {
				relax(place, g.edges[place].from, q.dist)
			}
		default:
			for place := g.firstOut[q.node]; place < g.firstOut[q.node+1]; place++ {
				relax(place, g.edges[place].to, q.dist)
			}
		}
	}
	return dist
}
