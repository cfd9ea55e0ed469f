package cspf

import (
	"slices"
)

// A search gives up once it has looked at maxWork edges and lists, and workPerTarget more
// for each target, or holds maxLists.
const (
	maxWork       = 200_000_000
	workPerTarget = 2_000_000
	maxLists      = 1_000_000
)

// slacks say by how many sixteenths of the least conceivable cost the rounds of a search
// let a list exceed that. A last round has no such limit.
var slacks = []uint64{0, 2, 4, 8, 16, 32}

// A target is an endpoint to which a search looks for the best list.
type target struct {
	// ends are the routers that have its address.
	ends []node
	// cheapest is the cost of the best way there, even without bounds and SIDs.
	cheapest uint64
	// kept is the list in use, if that keeps the constraints. It stays unless another is better.
	kept *list
	// best is the best list found so far, and limit the most that one may cost in this round.
	best  *list
	limit uint64
	// done says that no list is better than the winner.
	done bool
}

// winner is nil if there is no list.
func (t *target) winner(goal *goal) *list {
	if t.kept != nil && (t.best == nil || t.kept.cost() <= t.best.cost() && (!goal.shallowest || t.kept.depth <= t.best.depth)) {
		return t.kept
	}
	return t.best
}

// A search finds the best lists to any number of targets at once. It makes all lists of one
// segment, from those all of two, and so on, and keeps at each router those that no other
// beats in every respect. Searching among lists, and not among paths that are encoded
// afterwards, is what makes it exact under a limit on the depth.
//
// It stays small by dropping each list that cannot reach any target within that target's
// limit. The limits start at the least conceivable cost, and rise from round to round.
type search struct {
	*judge
	// stopAt is the work at which the search gives up. interrupt, unless nil, is asked
	// whether to end sooner.
	stopAt      int
	interrupt   func() bool
	interrupted bool

	// room has, for each of tracked, what a list that ends at a node must cost less than.
	room [metrics][]uint64
	// lists are those of this round, by where they end, and held is their number.
	lists [][]list
	held  int
	// fresh are the nodes that have lists of the greatest depth so far.
	fresh []node
	// hopeful is memory for sweep.
	hopeful []node
}

func newSearch(j *judge, targets int, interrupt func() bool) *search {
	return &search{judge: j, stopAt: j.work + maxWork + targets*workPerTarget, interrupt: interrupt}
}

func (s *search) gaveUp() bool { return s.work >= s.stopAt || s.held > maxLists }

func (s *search) ended() bool {
	s.interrupted = s.interrupted || s.interrupt != nil && s.interrupt()
	return s.interrupted || s.gaveUp()
}

// solve finds the cheapest list to each target, and of those one with the fewest segments.
// It calls found for each as soon as it is known to have that one, and returns the others.
func (s *search) solve(targets []*target, found func(*target)) (left []*target) {
	left = slices.Clone(targets)
	depth := s.goal.depth
	if s.goal.shallowest {
		s.goal.depth = min(1, depth)
	}
	for ; s.goal.depth <= depth && len(left) > 0 && !s.ended(); s.goal.depth++ {
		left = s.solveAtDepth(left, found)
	}
	s.goal.depth = depth
	return left
}

func (s *search) solveAtDepth(targets []*target, found func(*target)) []*target {
	for i := 0; i <= len(slacks) && len(targets) > 0; i++ {
		for _, t := range targets {
			t.limit = s.ceiling(t)
			if i < len(slacks) {
				t.limit = min(t.limit, t.cheapest+(t.cheapest*slacks[i]+15)/16)
			}
		}
		if s.round(targets); s.ended() {
			break
		}
		open := false
		targets = slices.DeleteFunc(targets, func(t *target) bool {
			complete := t.limit >= s.ceiling(t)
			if t.done = complete && (t.best != nil || t.kept != nil && int(t.kept.depth) <= s.goal.depth); t.done {
				found(t)
			}
			open = open || !complete
			return t.done
		})
		if !open {
			break
		}
	}
	return targets
}

// ceiling returns the most that a list can cost and still be of use.
func (s *search) ceiling(t *target) uint64 {
	most := s.goal.bounds[s.goal.objective]
	if t.best != nil {
		most = min(most, t.best.cost())
	}
	if t.kept != nil && !s.goal.shallowest {
		// One that costs the least there can be is never searched for.
		most = min(most, t.kept.cost()-1)
	}
	return most
}

// round finds the best list to each target that has one within its limit.
func (s *search) round(targets []*target) {
	if s.lists == nil {
		s.lists = make([][]list, len(s.nodes))
	}
	for v := range s.lists {
		s.lists[v] = s.lists[v][:0]
	}
	s.lists[s.self], s.fresh, s.held = []list{{to: s.self}}, []node{s.self}, 0
	for depth, narrowed := 0, true; depth < s.goal.depth && len(s.fresh) > 0 && !s.ended(); depth++ {
		if narrowed {
			s.measureRoom(targets)
		}
		s.deepen(uint8(depth))
		narrowed = false
		for _, t := range targets {
			narrowed = s.collect(t) || narrowed
		}
	}
}

// collect notes the best list to t, and reports whether that has lowered its limit.
func (s *search) collect(t *target) bool {
	for _, v := range t.ends {
		for i := range s.lists[v] {
			if l := &s.lists[v][i]; l.betterThan(t.best) {
				t.best = new(*l)
			}
		}
	}
	if t.best == nil || t.best.cost() >= t.limit {
		return false
	}
	t.limit = t.best.cost()
	return true
}

// measureRoom works out, backward from all targets at once, what a list may cost at each
// node if it is to reach one of them within the limits.
func (s *search) measureRoom(targets []*target) {
	const top = endless + 1
	for i, m := range s.tracked {
		if s.room[i] == nil {
			s.room[i] = make([]uint64, len(s.nodes))
		}
		room, least := s.room[i], s.leastCosts(m)
		clear(room)
		widen := func(v node, to uint64) {
			if to > room[v] && to > least[v] && least[v] != endless && (i == 0 || s.room[0][v] > 0) {
				room[v] = to
				s.queue.push(top-to, v)
			}
		}
		s.queue.reset()
		for _, t := range targets {
			for _, v := range t.ends {
				if i == 0 {
					widen(v, t.limit+1)
				} else {
					widen(v, s.goal.bounds[m]+1)
				}
			}
		}
		for !s.queue.empty() {
			q := s.queue.pop()
			if top-q.dist < room[q.node] {
				continue
			}
			s.work += len(s.entering(q.node))
			for _, place := range s.entering(q.node) {
				if e := &s.edges[place]; s.usable.has(place) && uint64(e.cost[m]) < room[q.node] {
					widen(e.from, room[q.node]-uint64(e.cost[m]))
				}
			}
		}
	}
}

func (s *search) fits(v node, worst *costs) bool {
	for i := range s.tracked {
		if worst[i] >= s.room[i][v] {
			return false
		}
	}
	return true
}
