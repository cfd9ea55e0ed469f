package cspf

import (
	"cmp"
	"math/bits"
	"slices"

	"example.com/pathd-pcep/internal/ted"
)

// maxTreeBytes bounds the trees that a graph keeps. It has room for those of all
// routers in a network of 5,000 with 20,000 links.
const maxTreeBytes = 32 << 20

// An spf works out the IGP's shortest paths in one area, as far as they are asked for.
// They do not depend on constraints, so all searches share them.
type spf struct {
	*graph
	area ted.AreaSet
	// ahead and behind are the area's edges, by the nodes that they start at and lead to.
	ahead, behind arcs
	// overloaded routers carry only their own traffic.
	overloaded bitset
	// hasZero says that some metric is zero.
	hasZero bool
	// byRoot has nil for a node whose tree was not needed.
	byRoot []*tree

	// outward grows from the root of the tree growing, and inward from a node of it.
	outward, inward ball
	growing         *tree
	// via has, for each node of inward, a bit for each of the last edges of its shortest paths.
	via []uint64
	// settled is memory for grow.
	settled []node
}

// arcs are edges in a compact form. Those of v start at first[v].
type arcs struct {
	all   []arc
	first []int32
}

type arc struct {
	far    node
	metric uint32
	place  int32
}

func (a *arcs) of(v node) []arc { return a.all[a.first[v]:a.first[v+1]] }

// A tree is what is known of the shortest paths from one root. With equal costs, a node
// has several edges in it.
type tree struct {
	root node
	// For each node in known, edges tells which of those that lead to it are in the tree.
	known, edges bitset
	// spent is the work that it has taken.
	spent int
}

// A ball is Dijkstra's algorithm, halted at some distance.
type ball struct {
	// dist is endless, but for the nodes in reached.
	dist    []uint64
	reached []node
	queue   nodeQueue
	work    int
}

func (b *ball) start(center node, size int) {
	if b.dist == nil {
		b.dist = slices.Repeat([]uint64{endless}, size)
	}
	for _, v := range b.reached {
		b.dist[v] = endless
	}
	b.reached, b.work = b.reached[:0], 0
	b.queue.reset()
	b.reach(center, 0)
}

func (b *ball) reach(v node, dist uint64) {
	if b.dist[v] == endless {
		b.reached = append(b.reached, v)
	}
	b.dist[v] = dist
	b.queue.push(dist, v)
}

func (g *graph) spf(area ted.AreaSet) *spf {
	if s := g.spfs[area]; s != nil {
		return s
	}
	size := len(g.nodes)
	s := &spf{graph: g, area: area, overloaded: newBitset(size), byRoot: make([]*tree, size), via: make([]uint64, size)}
	inArea := newBitset(len(g.edges))
	s.ahead = arcs{make([]arc, 0, len(g.edges)), make([]int32, size+1)}
	for v := range node(size) {
		for place := g.firstOut[v]; place < g.firstOut[v+1]; place++ {
			if e := &g.edges[place]; e.adjacency.Area&area != 0 {
				inArea.add(place)
				s.ahead.all, s.hasZero = append(s.ahead.all, arc{e.to, e.cost[igp], place}), s.hasZero || e.cost[igp] == 0
				if e.adjacency.NoTransit {
					s.overloaded.add(v)
				}
			}
		}
		s.ahead.first[v+1] = int32(len(s.ahead.all))
	}
	s.behind = arcs{make([]arc, 0, len(s.ahead.all)), make([]int32, size+1)}
	for v := range node(size) {
		for _, place := range g.entering(v) {
			if e := &g.edges[place]; inArea.has(place) {
				s.behind.all = append(s.behind.all, arc{e.from, e.cost[igp], place})
			}
		}
		s.behind.first[v+1] = int32(len(s.behind.all))
	}
	g.spfs[area] = s
	return s
}

// tree returns what is known so far from root. It is valid until the next call.
func (s *spf) tree(root node) *tree {
	if t := s.byRoot[root]; t != nil {
		return t
	}
	if s.trees += s.treeBytes(); s.trees > maxTreeBytes {
		for _, other := range s.spfs {
			clear(other.byRoot)
		}
		s.trees = s.treeBytes()
	}
	t := &tree{root: root, known: newBitset(len(s.nodes)), edges: newBitset(len(s.edges))}
	t.known.add(root)
	s.byRoot[root] = t
	return t
}

func (g *graph) treeBytes() int { return (len(g.nodes) + len(g.edges)) / 8 }

// learn makes v known in t. Some path to it is no longer than most.
//
// It searches from both ends, which in a dense network takes a small part of the work of
// a whole tree. The search from the root gets as much work as all else that the tree has
// taken, so a root that is asked much soon has its whole tree.
func (s *spf) learn(t *tree, v node, most uint64) {
	if s.growing != t {
		s.growing = t
		s.outward.start(t.root, len(s.nodes))
	}
	for !t.known.has(v) {
		if s.grow(t, max(t.spent-s.outward.work, 64)); t.known.has(v) {
			return
		}
		if s.outward.queue.empty() || s.meet(t, v, most) {
			t.known.add(v)
		}
	}
}

// grow widens the ball around the root until that has taken the given work in all.
func (s *spf) grow(t *tree, work int) {
	b := &s.outward
	before, settled := b.work, s.settled[:0]
	// It stops only between two distances, so that ties are complete.
	for !b.queue.empty() && (b.work < work || len(settled) > 0 && b.queue.filled&1 != 0) {
		q := b.queue.pop()
		if q.dist > b.dist[q.node] {
			continue
		}
		settled = append(settled, q.node)
		if !s.passes(t, q.node) {
			continue
		}
		ahead := s.ahead.of(q.node)
		b.work += 1 + len(ahead)
		for _, a := range ahead {
			if d := q.dist + uint64(a.metric); d < b.dist[a.far] {
				b.reach(a.far, d)
			}
		}
	}
	for _, v := range settled {
		if t.known.has(v) {
			continue
		}
		t.known.add(v)
		for _, a := range s.behind.of(v) {
			if b.dist[a.far]+uint64(a.metric) == b.dist[v] && s.passes(t, a.far) && (a.metric > 0 || !s.loops(t, a.far, v)) {
				t.edges.add(a.place)
			}
		}
	}
	s.settled = settled
	s.spend(t, b.work-before)
}

// loops reports whether all shortest paths to a node come straight from v, so that its
// edge of metric zero to v only leads back.
func (s *spf) loops(t *tree, from, v node) bool {
	dist := s.outward.dist
	return from != t.root && !slices.ContainsFunc(s.behind.of(from), func(a arc) bool {
		return a.far != v && dist[a.far]+uint64(a.metric) == dist[from]
	})
}

func (s *spf) passes(t *tree, v node) bool { return v == t.root || !s.overloaded.has(v) }

func (s *spf) spend(t *tree, work int) {
	t.spent += work
	s.work += work
}

// meet searches from v toward the ball around the root, and notes v's edges in t. It
// gives up once it has taken more work than that ball.
func (s *spf) meet(t *tree, v node, most uint64) bool {
	last := s.behind.of(v)
	if s.hasZero || len(last) > 64 {
		s.spend(t, s.outward.work+1)
		return false
	}
	// On each shortest path, the first node outside the ball already has its distance.
	b, radius := &s.inward, s.outward.queue.nearest()
	most = min(most, s.outward.dist[v])
	b.start(v, len(s.nodes))
	var found uint64
	for b.queue.nearest()+radius <= most && !b.queue.empty() {
		q := b.queue.pop()
		if q.dist > b.dist[q.node] {
			continue
		}
		if b.work > s.outward.work {
			s.spend(t, b.work)
			return false
		}
		behind := s.behind.of(q.node)
		b.work += 1 + len(behind)
		for i, a := range behind {
			via, d := s.via[q.node], q.dist+uint64(a.metric)
			if q.node == v {
				via = 1 << i
			}
			whole := d + s.outward.dist[a.far]
			if whole > most && d+radius > most || !s.passes(t, a.far) {
				continue
			}
			if whole < most {
				most, found = whole, 0
			}
			if whole == most {
				found |= via
			}
			if d+radius <= most && d < b.dist[a.far] {
				s.via[a.far] = via
				b.reach(a.far, d)
			} else if d == b.dist[a.far] {
				s.via[a.far] |= via
			}
		}
	}
	for ; found != 0; found &= found - 1 {
		t.edges.add(last[bits.TrailingZeros64(found)].place)
	}
	s.spend(t, b.work)
	return true
}

// branches returns the places of the edges of all shortest paths between two nodes, by
// the distance of their far ends from the first, and the paths' length.
func (s *spf) branches(from, to node) (places []int32, length uint64) {
	t, dist := s.tree(from), map[node]uint64{from: 0}
	var visit func(v node) uint64
	visit = func(v node) uint64 {
		if d, seen := dist[v]; seen {
			return d
		}
		dist[v] = 0
		s.learn(t, v, endless-1)
		for _, a := range s.behind.of(v) {
			if s.work++; t.edges.has(a.place) {
				dist[v] = visit(a.far) + uint64(a.metric)
				places = append(places, a.place)
			}
		}
		return dist[v]
	}
	length = visit(to)
	slices.SortFunc(places, func(a, b int32) int {
		return cmp.Or(cmp.Compare(dist[s.edges[a].to], dist[s.edges[b].to]), cmp.Compare(a, b))
	})
	return places, length
}

// inherit takes over the trees of an earlier graph, if that has the same edges, except
// those that a changed metric can alter.
func (g *graph) inherit(old *graph) {
	if len(old.nodes) != len(g.nodes) || len(old.edges) != len(g.edges) || old.trees == 0 {
		return
	}
	var changed []int32
	for place := range g.edges {
		was, is := &old.edges[place], &g.edges[place]
		if was.from != is.from || was.to != is.to || was.adjacency.Area != is.adjacency.Area || was.adjacency.NoTransit != is.adjacency.NoTransit {
			return
		}
		if was.cost[igp] != is.cost[igp] {
			changed = append(changed, int32(place))
		}
	}
	if len(changed) > maxOpenings {
		return
	}
	for area, was := range old.spfs {
		is := g.spf(area)
		copy(is.byRoot, was.byRoot)
		for _, place := range changed {
			was.rootsOver(place, func(root node) { is.byRoot[root] = nil })
			is.rootsOver(place, func(root node) { is.byRoot[root] = nil })
		}
		for _, t := range is.byRoot {
			if t != nil {
				g.trees += g.treeBytes()
			}
		}
	}
}

// rootsOver yields the nodes that have a shortest path over an edge.
func (s *spf) rootsOver(place int32, yield func(node)) {
	e := &s.edges[place]
	if e.adjacency.Area&s.area == 0 {
		return
	}
	transit := newBitset(len(s.edges))
	for v := range node(len(s.nodes)) {
		for _, a := range s.ahead.of(v) {
			if !s.overloaded.has(v) {
				transit.add(a.place)
			}
		}
	}
	toStart, toEnd := s.distances(e.from, igp, transit, true), s.distances(e.to, igp, transit, true)
	for v := range node(len(s.nodes)) {
		if s.overloaded.has(v) || toStart[v]+uint64(e.cost[igp]) == toEnd[v] {
			yield(v)
		}
	}
}
