package cspf

import (
	"math/bits"
	"slices"
)

// deepen tries each segment that can follow a list of the given depth.
func (s *search) deepen(depth uint8) {
	starts := s.fresh
	s.fresh = nil
	for _, from := range starts {
		// A copy, since longer lists point to these.
		var lists []list
		for _, l := range s.lists[from] {
			if l.depth == depth && s.fits(from, &l.worst) {
				lists = append(lists, l)
			}
		}
		for some := range slices.Chunk(lists, 64) {
			if s.ended() {
				return
			}
			for areas := s.nodes[from].areas; areas != 0; areas &= areas - 1 {
				s.addNodeSIDs(some, s.spf(areas&-areas))
			}
			s.addAdjacencySIDs(some)
		}
	}
}

func (s *search) addAdjacencySIDs(lists []list) {
	from := lists[0].to
	for place := s.firstOut[from]; place < s.firstOut[from+1]; place++ {
		e := &s.edges[place]
		if e.label == 0 || !s.usable.has(place) {
			continue
		}
		cost := s.costOf(e)
		for i := range lists {
			if next := lists[i].then(e.to, nil, place, &cost); s.fits(e.to, &next.worst) && !s.beaten(&next, e.to, &next.worst) {
				s.keep(next)
			}
		}
	}
}

// A mark is what one call of addNodeSIDs knows of a node.
type mark struct {
	sweep uint32
	// missing counts the edges of the tree that lead to it and have not been taken yet.
	missing int32
	// alive has a bit for each list that is worth taking this far.
	alive uint64
	// dist is the IGP's distance, and worst the most that its shortest paths cost.
	dist  uint64
	worst costs
}

// addNodeSIDs follows the IGP's shortest paths outward from where at most 64 lists end. It
// goes on from a node only once all shortest paths to that have proved acceptable.
func (s *search) addNodeSIDs(lists []list, paths *spf) {
	from := lists[0].to
	if s.nodes[from].erratic || s.nodes[from].srgb.Size == 0 {
		return
	}
	t := paths.tree(from)
	s.sweep++
	s.marks[from] = mark{sweep: s.sweep, alive: 1<<len(lists) - 1}
	s.hopeful = append(s.hopeful[:0], from)
	for i := 0; i < len(s.hopeful); i++ {
		at := &s.marks[s.hopeful[i]]
		ahead := paths.ahead.of(s.hopeful[i])
		s.work += len(ahead)
		for _, a := range ahead {
			if s.room[0][a.far] == 0 || !t.edges.has(a.place) && t.known.has(a.far) || !s.usable.has(a.place) {
				continue
			}
			cost := s.costOf(&s.edges[a.place])
			next := mark{sweep: s.sweep, dist: at.dist + uint64(a.metric), worst: at.worst.plus(&cost)}
			if next.alive = s.worthwhile(lists, at.alive, a.far, &next.worst); next.alive == 0 {
				continue
			}
			if paths.learn(t, a.far, next.dist); t.edges.has(a.place) && s.arrive(a.far, &next, paths, t) {
				s.offerNodeSIDs(lists, a.far, paths)
				if info := &s.nodes[a.far]; !info.erratic && info.srgb.Size > 0 && !paths.overloaded.has(a.far) {
					s.hopeful = append(s.hopeful, a.far)
				}
			}
		}
	}
}

// arrive adds one edge's ways to v's mark, and reports whether that was the last.
func (s *search) arrive(v node, over *mark, paths *spf, t *tree) bool {
	m := &s.marks[v]
	if m.sweep != s.sweep {
		*m = *over
		for _, a := range paths.behind.of(v) {
			if t.edges.has(a.place) {
				m.missing++
			}
		}
	}
	m.alive &= over.alive
	m.worst.raiseTo(&over.worst)
	m.missing--
	return m.missing == 0 && m.alive != 0
}

// worthwhile returns those of the alive lists for which a node SID may lead to v or beyond.
// It may not if a list that is no longer ends at v for less: the same SID does better from there.
func (s *search) worthwhile(lists []list, alive uint64, v node, cost *costs) uint64 {
	for left := alive; left != 0; left &= left - 1 {
		l := &lists[bits.TrailingZeros64(left)]
		if worst := l.worst.plus(cost); !s.fits(v, &worst) || s.beaten(l, v, &worst) {
			alive &^= left & -left
		}
	}
	return alive
}

// someSID stands in until a list has proved worth the look for a usable one.
var someSID = &nodeSID{}

func (s *search) offerNodeSIDs(lists []list, v node, paths *spf) {
	m := &s.marks[v]
	var sid *nodeSID
	for left := m.alive; left != 0; left &= left - 1 {
		next := lists[bits.TrailingZeros64(left)].then(v, someSID, 0, &m.worst)
		if !s.fits(v, &next.worst) || s.beaten(&next, v, &next.worst) {
			continue
		}
		if sid == nil {
			if sid = s.usableSID(lists[0].to, v, paths); sid == nil {
				return
			}
		}
		next.sid = sid
		s.keep(next)
	}
}

// usableSID returns a SID of to that follows the area's shortest paths from a node, or nil.
func (s *search) usableSID(from, to node, paths *spf) *nodeSID {
	for i := range s.nodes[to].sids {
		sid := &s.nodes[to].sids[i]
		if sid.area != paths.area || !s.nodes[from].forwards(sid) {
			continue
		}
		if s.plain {
			return sid
		}
		if places, _ := paths.branches(from, to); s.allForward(sid, places) {
			return sid
		}
	}
	return nil
}

// beaten reports whether a list that ends at v beats one like l at the cost worst.
func (s *search) beaten(l *list, v node, worst *costs) bool {
	rivals := s.lists[v]
	s.work += len(rivals)
	for i := range rivals {
		if rivals[i].beats(l, worst) {
			return true
		}
	}
	return false
}

// keep adds a list that none beats, and drops those that it beats.
func (s *search) keep(l list) {
	rivals, kept := s.lists[l.to], 0
	if len(rivals) == 0 || rivals[len(rivals)-1].depth < l.depth {
		s.fresh = append(s.fresh, l.to)
	}
	for i := range rivals {
		if o := &rivals[i]; !l.beats(o, &o.worst) {
			rivals[kept] = *o
			kept++
		}
	}
	s.lists[l.to], s.held = append(rivals[:kept], l), s.held+1+kept-len(rivals)
}
