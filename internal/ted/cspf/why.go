package cspf

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"example.com/pathd-pcep/internal/model/srte"
)

func noPath(format string, args ...any) srte.Problem {
	return srte.Problem{Cause: srte.CauseNoLocalPath, Detail: fmt.Sprintf(format, args...)}
}

// names words the routers that have an endpoint's address.
func (g *graph) names(ends []node) string {
	const most = 3
	var names []string
	for _, v := range ends[:min(len(ends), most)] {
		names = append(names, g.router(v).String())
	}
	if len(ends) > most {
		names = append(names, fmt.Sprint(len(ends)-most, " more"))
	}
	return strings.Join(names, " or ")
}

func (g *graph) linkWords(e *edge) string {
	words := fmt.Sprintf("the link from %s to %s", g.router(e.from), g.router(e.to))
	if addr := e.adjacency.Local[g.family]; addr.IsValid() {
		words += fmt.Sprintf(" (%s)", addr)
	}
	return words
}

// leastTo returns the cost of the cheapest way to any of ends.
func (v *view) leastTo(ends []node, m metric) uint64 {
	least := uint64(endless)
	for _, end := range ends {
		least = min(least, v.leastCosts(m)[end])
	}
	return least
}

// ruledOut names the constraint that leaves no way to ends, if that shows without a search.
func (j *judge) ruledOut(ends []node) srte.Problem {
	if j.leastTo(ends, j.goal.objective) == endless {
		return j.whichFilter(ends)
	}
	for _, m := range j.tracked {
		if least := j.leastTo(ends, m); least > j.goal.bounds[m] {
			return noPath("`%s` cuts the last way to %s: the least is %d", j.goal.boundWords(m), j.names(ends), least)
		}
	}
	if !slices.ContainsFunc(ends, j.hasSID) {
		return j.lackOfSIDs(ends)
	}
	return srte.Problem{}
}

// hasSID reports whether any segment ends at v.
func (j *judge) hasSID(v node) bool {
	return len(j.nodes[v].sids) > 0 || slices.ContainsFunc(j.entering(v), func(place int32) bool { return j.edges[place].label != 0 })
}

func (j *judge) lackOfSIDs(ends []node) srte.Problem {
	return noPath("no way to %s can be written in %d segments: its routers or links lack SIDs", j.names(ends), j.goal.depth)
}

// whichFilter adds the filter's parts one by one, until no way is left.
func (j *judge) whichFilter(ends []node) srte.Problem {
	var f filter
	var before, after *view
	cuts := func() bool {
		before, after = after, j.graph.view(f)
		return after.leastTo(ends, hops) == endless
	}
	want, to := j.goal.filter, j.names(ends)
	if cuts() {
		return noPath("every way to %s crosses an overloaded router or a link of the highest metric, or lacks the address family", to)
	}
	if f.reads = want.reads; cuts() {
		return noPath("every way to %s has a link whose `link-params` cannot be read from the IGP, such as %s",
			to, j.linkWords(before.firstLost(ends, after)))
	}
	if f.excludeAny = want.excludeAny; cuts() {
		return noPath("`affinity exclude-any 0x%08x` cuts the last way to %s", f.excludeAny, to)
	}
	if f.includeAny = want.includeAny; cuts() {
		return noPath("`affinity include-any 0x%08x` cuts the last way to %s", f.includeAny, to)
	}
	if f.includeAll = want.includeAll; cuts() {
		return noPath("`affinity include-all 0x%08x` cuts the last way to %s", f.includeAll, to)
	}
	if f.bandwidth = want.bandwidth; cuts() {
		e := before.narrowestTo(ends)
		has := "advertises no bandwidth: it needs `link-params`"
		if a := e.adjacency; a.Bandwidth.Set {
			has = fmt.Sprintf("has `%s %.0f`", a.BandwidthKind, a.Bandwidth.Value)
		}
		return noPath("`bandwidth %.0f` cuts the last way to %s: on the widest, %s %s", f.bandwidth, to, j.linkWords(e), has)
	}
	return noPath("`metric pd` cuts the last way to %s: each has a link without a `delay` in its `link-params`, such as %s",
		to, j.linkWords(after.firstLost(ends, j.view)))
}

// firstLost returns an edge that a stricter view lacks, on one of v's shortest ways to ends.
// The stricter view must have no way there.
func (v *view) firstLost(ends []node, stricter *view) (lost *edge) {
	least := v.leastCosts(hops)
	at := ends[slices.IndexFunc(ends, func(end node) bool { return least[end] != endless })]
	for at != v.self {
		entering := v.entering(at)
		place := entering[slices.IndexFunc(entering, func(place int32) bool {
			return v.usable.has(place) && least[v.edges[place].from]+1 == least[at]
		})]
		if at = v.edges[place].from; !stricter.usable.has(place) {
			lost = &v.edges[place]
		}
	}
	return lost
}

// narrowestTo returns the edge of least bandwidth on the widest way to ends. There must be a way.
func (v *view) narrowestTo(ends []node) (found *edge) {
	if v.narrowest == nil {
		v.narrowest = v.narrowestLinks()
	}
	for _, end := range ends {
		if e := v.narrowest[end]; e != nil && (found == nil || narrowness(e) < narrowness(found)) {
			found = e
		}
	}
	return found
}

// narrowness grows as the bandwidth falls. The bits of floats from zero up are in their order.
func narrowness(e *edge) uint64 {
	return math.MaxUint32 - uint64(math.Float32bits(max(e.adjacency.Bandwidth.Value, 0)))
}

// narrowestLinks returns, for each node, the edge of least bandwidth on the widest way there.
func (v *view) narrowestLinks() []*edge {
	found := make([]*edge, len(v.nodes))
	v.queue.reset()
	for v.queue.push(0, v.self); !v.queue.empty(); {
		q := v.queue.pop()
		for place := v.firstOut[q.node]; place < v.firstOut[q.node+1]; place++ {
			narrowest, to := &v.edges[place], v.edges[place].to
			if so := found[q.node]; so != nil && narrowness(so) >= narrowness(narrowest) {
				narrowest = so
			}
			if v.usable.has(place) && (found[to] == nil || narrowness(narrowest) < narrowness(found[to])) {
				found[to] = narrowest
				v.queue.push(narrowness(narrowest), to)
			}
		}
	}
	return found
}

// whyNone tells, by searching with less, why s found nothing to targets although there are ways.
func (s *search) whyNone(targets []*target, tell func(*target, srte.Problem)) {
	if s.gaveUp() {
		for _, t := range targets {
			tell(t, srte.Problem{Cause: srte.CauseSearchCut, Detail: fmt.Sprintf("no way to %s was found until then", s.names(t.ends))})
		}
		return
	}
	looser := s.goal
	// tryLooser blames what was loosened for each target that now has a list. A search that
	// gives up has at least shown that there is much to choose from.
	tryLooser := func(blame func(*target) srte.Problem) {
		next := newSearch(s.graph.judge(looser), len(targets), s.interrupt)
		found := func(t *target) { tell(t, blame(t)) }
		if targets = next.solve(targets, found); next.interrupted {
			targets = nil
		} else if next.gaveUp() {
			for _, t := range targets {
				found(t)
			}
			targets = nil
		}
	}
	if looser.depth = srte.MaxSegments; s.goal.depth < looser.depth {
		tryLooser(func(t *target) srte.Problem {
			if !t.done {
				return noPath("`msd %d` cuts the last way to %s", s.goal.depth, s.names(t.ends))
			}
			return noPath("`msd %d` cuts the last way to %s: the best takes %d segments", s.goal.depth, s.names(t.ends), t.best.depth)
		})
	}
	var bounds []string
	for m, bound := range looser.bounds {
		if bound != endless {
			bounds, looser.bounds[m] = append(bounds, s.goal.boundWords(metric(m))), endless
		}
	}
	if len(bounds) > 0 {
		tryLooser(func(t *target) srte.Problem {
			return noPath("no list of at most %d segments to %s keeps %s", s.goal.depth, s.names(t.ends), quoted(bounds))
		})
	}
	for _, t := range targets {
		tell(t, s.lackOfSIDs(t.ends))
	}
}
