package cspf

import (
	"fmt"
	"slices"

	"example.com/pathd-pcep/internal/model/srte"
)

// doubts returns a warning for each kind of thing that a list depends on, and that the IGP
// does not show. leftOut is the result of leftOutUnknown.
func (q *question) doubts(whole *list, leftOut *edge) (warnings []srte.Problem) {
	if !q.hasUnknownGroups && !q.hasUnknownLevel1 {
		return nil
	}
	if q.goal.reads == 0 && len(q.tracked) == 1 && q.goal.objective == igp && q.goal.bounds[igp] == endless {
		// Whichever way the IGP takes is the one that was asked for.
		return nil
	}
	var group *edge
	var level1 string
	for _, l := range whole.segments() {
		places, _ := q.edgesOf(l)
		for _, place := range places {
			e := &q.edges[place]
			if group == nil && q.goal.excludeAny != 0 && e.adjacency.GroupUnknown {
				group = e
			}
			if level1 == "" && l.sid != nil && q.nodes[e.from].level1Unknown && q.nodes[l.to].level1Unknown {
				level1 = fmt.Sprintf("if %s and %s share a level 1, which this router cannot see, packets take that instead; "+
					"say in `ted.hidden-level-1` whether this area has one", q.router(e.from), q.router(l.to))
			}
		}
	}
	if group == nil {
		group = leftOut
	}
	if group != nil {
		warnings = append(warnings, srte.Problem{Cause: srte.CauseUnsupported, Detail: q.unknownGroupWords(group)})
	}
	if level1 != "" {
		warnings = append(warnings, srte.Problem{Cause: srte.CauseUnsupported, Detail: level1})
	}
	return warnings
}

func (g *graph) unknownGroupWords(e *edge) string {
	words := g.linkWords(e) + " counts as in no group, but the IGP may hide its `affinity`: " +
		"set `affinity-mode both` in its `link-params`, or `admin-grp 0x0` if it has none"
	if !g.net.Self.Key.Origin.ISIS() {
		words += " (ospfd floods neither for a point-to-multipoint interface)"
	}
	return words
}

// leftOutUnknown returns a link that an affinity rules out only since its group is unknown,
// and that would give a better way in some metric that matters. It is nil if there is none.
func (q *question) leftOutUnknown() *edge {
	f := q.goal.filter
	if f.includeAny|f.includeAll == 0 || !q.hasUnknownGroups {
		return nil
	}
	f.anyUnknownGroup = true
	wider := q.graph.view(f)
	for _, m := range q.tracked {
		if wider.leastTo(q.ends, m) < q.leastTo(q.ends, m) {
			return wider.lostOnBestWay(q.ends, m, q.view)
		}
	}
	return nil
}

// lostOnBestWay returns an edge that a stricter view lacks, on one of v's cheapest ways to ends.
func (v *view) lostOnBestWay(ends []node, m metric, stricter *view) *edge {
	least, best := v.leastCosts(m), v.leastTo(ends, m)
	queue := slices.DeleteFunc(slices.Clone(ends), func(end node) bool { return least[end] != best })
	for seen := map[node]bool{}; len(queue) > 0; queue = queue[1:] {
		for _, place := range v.entering(queue[0]) {
			switch e := &v.edges[place]; {
			case !v.usable.has(place) || least[e.from]+uint64(e.cost[m]) != least[e.to]:
			case !stricter.usable.has(place):
				return e
			case !seen[e.from]:
				seen[e.from], queue = true, append(queue, e.from)
			}
		}
	}
	return nil
}
