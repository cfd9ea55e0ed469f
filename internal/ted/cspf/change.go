package cspf

import (
	"slices"

	"example.com/pathd-pcep/internal/ted"
)

// maxOpenings is the most new or changed links whose effect is worked out. Each
// costs a few searches, so beyond that it is as quick to look at every path.
const maxOpenings = 16

// A change is how one family's graph differs from that of an earlier network.
type change struct {
	*graph
	// total is set if any path may be affected.
	total bool
	// routers and links have changed or gone.
	routers map[uint64]bool
	links   map[link]bool
	// openings are the edges that are new or in some way better, and so may offer a better way.
	openings []*opening
	// reshaped says that there may be new segments that take no opening: SIDs have changed,
	// or the IGP's shortest paths have lost an edge.
	reshaped bool
	// fromSelf has the distances over all edges, for each metric that was asked for.
	fromSelf [metrics][]uint64
}

type opening struct {
	*edge
	// toStart has the IGP's distances to the edge, and fromEnd those from it.
	toStart []uint64
	fromEnd [metrics][]uint64
}

func (g *graph) changeFrom(old *graph) *change {
	c := &change{graph: g, routers: map[uint64]bool{}, links: map[link]bool{}}
	for v, was := range old.net.Routers {
		if g.nodeOf(was.Key.ID) < 0 {
			c.routers[was.Key.ID] = true
			c.reshaped = c.reshaped || len(old.leaving(node(v))) > 0
		}
	}
	for v, r := range g.net.Routers {
		if was := old.nodeOf(r.Key.ID); was >= 0 {
			c.compareRouters(old, was, node(v))
			c.compareLinks(old, was, node(v))
			continue
		}
		for place := g.firstOut[v]; place < g.firstOut[v+1]; place++ {
			c.openings = append(c.openings, &opening{edge: &g.edges[place]})
		}
	}
	was, is := old.net, g.net
	c.total = was.Self.Key != is.Self.Key || was.Self.MSD != is.Self.MSD || was.Level1 != is.Level1 || len(c.openings) > maxOpenings
	g.inherit(old)
	return c
}

func (c *change) compareRouters(old *graph, was, is node) {
	a, b := &old.nodes[was], &c.nodes[is]
	same := a.forwarder == b.forwarder && slices.Equal(a.sids, b.sids)
	if r := c.router(is); !same || old.router(was).Name != r.Name || old.router(was).ID != r.ID {
		c.routers[r.Key.ID] = true
	}
	c.reshaped = c.reshaped || !same
}

func (c *change) compareLinks(old *graph, was, is node) {
	before, after := old.leaving(was), c.leaving(is)
	if slices.EqualFunc(before, after, sameEdge) {
		return
	}
	had, has := byNeighbor(before), byNeighbor(after)
	for i, e := range before {
		then, now := had[e.adjacency.To], has[e.adjacency.To]
		if count(now, e, sameEdge) == 0 {
			c.links[old.linkOf(was, e.to)] = true
		}
		c.reshaped = c.reshaped || count(now, e, asShort) < count(then, e, asShort) && old.isShortest(old.firstOut[was]+int32(i))
	}
	for i, e := range after {
		then, now := had[e.adjacency.To], has[e.adjacency.To]
		if count(then, e, asGood) == 0 || count(then, e, asShort) < count(now, e, asShort) {
			c.openings = append(c.openings, &opening{edge: &after[i]})
		}
	}
}

func byNeighbor(edges []edge) map[uint64][]edge {
	parallel := map[uint64][]edge{}
	for _, e := range edges {
		parallel[e.adjacency.To] = append(parallel[e.adjacency.To], e)
	}
	return parallel
}

func sameEdge(a, b edge) bool { return a.label == b.label && *a.adjacency == *b.adjacency }

// count returns how many of edges are in a relation to e.
func count(edges []edge, e edge, related func(o, e edge) bool) (n int) {
	for _, o := range edges {
		if related(o, e) {
			n++
		}
	}
	return n
}

// asShort reports whether the IGP takes o wherever it takes the parallel edge e.
func asShort(o, e edge) bool {
	a, b := o.adjacency, e.adjacency
	return a.Area == b.Area && a.Metric <= b.Metric && (!a.NoTransit || b.NoTransit)
}

// asGood reports whether o is the link e, and in no respect worse.
func asGood(o, e edge) bool {
	a := *o.adjacency
	b := e.adjacency
	a.Metric, a.TEMetric, a.Delay.Value, a.Bandwidth, a.BandwidthKind = b.Metric, b.TEMetric, b.Delay.Value, b.Bandwidth, b.BandwidthKind
	return a == *b && o.label == e.label && o.adjacency.Bandwidth.Value >= b.Bandwidth.Value &&
		o.cost[igp] <= e.cost[igp] && o.cost[te] <= e.cost[te] && o.cost[delay] <= e.cost[delay]
}

// isShortest reports whether an edge is a shortest path between its own ends. If not, it is part of none.
func (g *graph) isShortest(place int32) bool {
	e := &g.edges[place]
	places, _ := g.spf(e.adjacency.Area).branches(e.from, e.to)
	return slices.Contains(places, place)
}

// hits reports whether a path may have broken, or take other ways or cost more than it did.
func (c *change) hits(r *Result, owners []*ted.Router) bool {
	if r.Computed == nil {
		return false
	}
	return !slices.Equal(idsOf(owners), r.owners) ||
		slices.ContainsFunc(r.links, func(l link) bool { return c.links[l] || c.routers[l.from] || c.routers[l.to] }) ||
		!c.total && slices.ContainsFunc(c.openings, func(o *opening) bool { return c.diverts(o, r) })
}

// helps reports whether there may be a better answer than one that the change does not hit.
func (c *change) helps(r *Result, owners []*ted.Router) bool {
	switch {
	case c.total:
		return true
	case r.Computed == nil:
		// A refusal that took no search is quickly made again, with the figures of today.
		return !r.searched || c.reshaped || len(c.openings) > 0 || !slices.Equal(idsOf(owners), r.owners)
	case r.doubtful:
		// The link that its warning names need not be on it.
		return len(c.links) > 0 || len(c.openings) > 0 || c.reshaped
	case c.reshaped && !r.unbeatable:
		// Even the loss of a far link can let fewer segments express a better way.
		return true
	}
	return slices.ContainsFunc(c.openings, func(o *opening) bool { return r.shallowest || c.undercuts(o, r) })
}

// undercuts reports whether some way over an opening costs less than the path.
func (c *change) undercuts(o *opening, r *Result) bool {
	m := r.objective
	if c.fromSelf[m] == nil {
		c.fromSelf[m] = c.distances(c.self, m, nil, false)
	}
	return slices.ContainsFunc(r.owners, func(id uint64) bool {
		return c.fromSelf[m][o.from]+uint64(o.cost[m])+c.fromEnd(o, m)[c.nodeOf(id)] < r.Computed.Cost
	})
}

// diverts reports whether the IGP may now send one of the path's node SIDs over an opening.
func (c *change) diverts(o *opening, r *Result) bool {
	if o.toStart == nil {
		o.toStart = c.distances(o.from, igp, nil, true)
	}
	return slices.ContainsFunc(r.spans, func(s span) bool {
		return o.toStart[c.nodeOf(s.from)]+uint64(o.cost[igp])+c.fromEnd(o, igp)[c.nodeOf(s.to)] <= s.length
	})
}

func (c *change) fromEnd(o *opening, m metric) []uint64 {
	if o.fromEnd[m] == nil {
		o.fromEnd[m] = c.distances(o.to, m, nil, false)
	}
	return o.fromEnd[m]
}
