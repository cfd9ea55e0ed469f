package cspf

import (
	"slices"

	"example.com/pathd-pcep/internal/model/srte"
)

// A list is segments that lead from this router to some other.
type list struct {
	// worst is the most that a packet's way can cost, whichever branches it takes, in the
	// order of the search's metrics: the objective first.
	worst costs
	// before is the list without its last segment; nil for the empty list.
	before *list
	// The last segment leads to the node to. It is sid or, if that is nil, the
	// adjacency SID of the edge at place.
	sid                *nodeSID
	to                 node
	place              int32
	depth, adjacencies uint8
}

func (l *list) cost() uint64 { return l.worst[0] }

// then returns l with one more segment.
func (l *list) then(to node, sid *nodeSID, place int32, cost *costs) list {
	next := list{worst: l.worst.plus(cost), before: l, sid: sid, to: to, place: place, depth: l.depth + 1, adjacencies: l.adjacencies}
	if sid == nil {
		next.adjacencies++
	}
	return next
}

// rank orders lists that cost the same. Of those that are as short, that with more node
// SIDs wins, since those survive the loss of one link of several.
func (l *list) rank() int { return int(l.depth)<<8 | int(l.adjacencies) }

// betterThan compares two lists that both keep the bounds. o may be nil.
func (l *list) betterThan(o *list) bool {
	return o == nil || l.cost() < o.cost() || l.cost() == o.cost() && l.rank() < o.rank()
}

// beats reports whether whatever can follow a list like o, at the cost worst, does as well after l.
func (l *list) beats(o *list, worst *costs) bool {
	return l.worst.within(worst) && l.depth <= o.depth && (l.cost() < worst[0] || l.rank() <= o.rank())
}

func (c *costs) plus(o *costs) costs {
	return costs{c[0] + o[0], c[1] + o[1], c[2] + o[2], c[3] + o[3]}
}

func (c *costs) within(o *costs) bool {
	return c[0] <= o[0] && c[1] <= o[1] && c[2] <= o[2] && c[3] <= o[3]
}

func (c *costs) raiseTo(o *costs) {
	for i := range c {
		c[i] = max(c[i], o[i])
	}
}

// segments returns the lists that end in each of l's segments, the first one first.
func (l *list) segments() (all []*list) {
	for ; l.before != nil; l = l.before {
		all = append(all, l)
	}
	slices.Reverse(all)
	return all
}

// edgesOf returns the places of the edges that l's last segment takes and, for a node SID,
// the IGP's metric of its ways.
func (g *graph) edgesOf(l *list) (places []int32, length uint64) {
	if l.sid == nil {
		return []int32{l.place}, 0
	}
	return g.spf(l.sid.area).branches(l.before.to, l.to)
}

// allForward reports whether the routers on some edges all forward a SID.
func (g *graph) allForward(sid *nodeSID, places []int32) bool {
	return !slices.ContainsFunc(places, func(place int32) bool { return !g.nodes[g.edges[place].from].forwards(sid) })
}

// A judge measures lists by one goal.
type judge struct {
	*view
	goal goal
	// tracked are the metrics that matter, the objective first.
	tracked []metric
}

func (g *graph) judge(goal goal) *judge { return &judge{g.view(goal.filter), goal, goal.tracked()} }

// costOf returns an edge's costs in the order of tracked.
func (j *judge) costOf(e *edge) (cost costs) {
	for i, m := range j.tracked {
		cost[i] = uint64(e.cost[m])
	}
	return cost
}

// check returns the list that labels stand for, if it leads to one of the ends and keeps
// the constraints.
func (j *judge) check(labels []srte.Label, ends []node) *list {
	if len(labels) == 0 || len(labels) > j.goal.depth {
		return nil
	}
	given := make([]srte.Segment, len(labels))
	for i, label := range labels {
		given[i] = srte.LabelSegment(label)
	}
	l := &list{to: j.self}
	for i, step := range j.net.Follow(given) {
		if step.To == nil {
			return nil
		}
		if l = j.checkOne(l, labels[i], j.nodeOf(step.To.Key.ID)); l == nil {
			return nil
		}
	}
	for i, m := range j.tracked {
		if l.worst[i] > j.goal.bounds[m] {
			return nil
		}
	}
	if !slices.Contains(ends, l.to) {
		return nil
	}
	return l
}

// checkOne returns l with the segment that a label stands for at its end. Where two areas
// have that segment, it takes the cheaper.
func (j *judge) checkOne(l *list, label srte.Label, to node) (best *list) {
	consider := func(sid *nodeSID, places []int32) {
		worst := map[node]costs{}
		for _, place := range places {
			if !j.usable.has(place) {
				return
			}
			e := &j.edges[place]
			before, cost := worst[e.from], j.costOf(e)
			cost = cost.plus(&before)
			cost.raiseTo(new(worst[e.to]))
			worst[e.to] = cost
		}
		if next := l.then(to, sid, places[0], new(worst[to])); next.betterThan(best) {
			best = &next
		}
	}
	for i, e := range j.leaving(l.to) {
		if e.to == to && e.label == label {
			consider(nil, []int32{j.firstOut[l.to] + int32(i)})
		}
	}
	for i := range j.nodes[to].sids {
		sid := &j.nodes[to].sids[i]
		if own, _ := sid.sid.Label(j.nodes[l.to].srgb); own == label {
			if places, _ := j.spf(sid.area).branches(l.to, to); len(places) > 0 && j.allForward(sid, places) {
				consider(sid, places)
			}
		}
	}
	return best
}

// tidy returns the best list for the links that l takes. A list made while SIDs were
// still arriving would otherwise stay clumsy for ever.
func (j *judge) tidy(l *list) *list {
	if l.depth == 1 && l.sid != nil {
		return l
	}
	only := &view{graph: j.graph, usable: newBitset(len(j.edges))}
	for _, m := range j.tracked {
		only.least[m] = j.leastCosts(m)
	}
	for _, segment := range l.segments() {
		places, _ := j.edgesOf(segment)
		for _, place := range places {
			only.usable.add(place)
		}
	}
	t := &target{ends: []node{l.to}, limit: l.cost()}
	s := newSearch(&judge{only, j.goal, j.tracked}, 1, nil)
	s.goal.depth = int(l.depth)
	if s.round([]*target{t}); t.best != nil && t.best.rank() < l.rank() {
		return t.best
	}
	return l
}

// describe fills in a result from a complete list.
func (j *judge) describe(r *Result, whole *list) {
	c := &srte.Computed{Metric: metricTypes[j.goal.objective], Cost: whole.cost(), Routers: []string{j.net.Self.String()}}
	for _, l := range whole.segments() {
		places, length := j.edgesOf(l)
		label := j.edges[places[0]].label
		if l.sid != nil {
			label, _ = l.sid.sid.Label(j.nodes[l.before.to].srgb)
			r.spans = append(r.spans, span{j.linkOf(l.before.to, l.to), length})
		}
		r.Labels = append(r.Labels, label)
		var passed []node
		for _, place := range places {
			e := &j.edges[place]
			if r.links = append(r.links, j.linkOf(e.from, e.to)); !slices.Contains(passed, e.to) {
				passed, c.Routers = append(passed, e.to), append(c.Routers, j.router(e.to).String())
			}
		}
		c.Branches = c.Branches || len(places) > len(passed)
	}
	r.Computed = c
}

func (g *graph) linkOf(from, to node) link { return link{g.router(from).Key.ID, g.router(to).Key.ID} }
