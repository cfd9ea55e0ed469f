// Package cspf computes paths under constraints, as lists of segments.
//
// A list is judged by the worst of all the ways that its packets can take, since a
// node SID spreads them over every one of the IGP's shortest paths.
//
// A Planner or a Table serves one goroutine at a time, never the main loop's.
// Requests and Results never change.
package cspf

import (
	"cmp"
	"net/netip"
	"slices"

	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/ted"
)

// A Request asks for a path from this router.
type Request struct {
	Endpoint    netip.Addr
	Constraints *srte.Constraints
	// MSD is the configured limit on segments, or zero.
	MSD uint8
	// Current is the list in use, whose path is kept unless another is cheaper.
	Current []srte.Label
}

// A Result is a path, or the reason why there is none.
type Result struct {
	Labels   []srte.Label
	Computed *srte.Computed
	Problem  srte.Problem
	// Warnings name the optional constraints that were not judged, and what the path takes on trust.
	Warnings []srte.Problem

	// What follows tells which changes can affect it. Routers go by their IDs.
	objective metric
	// unbeatable says that no way costs less, even without bounds and SIDs.
	unbeatable bool
	// searched says that it took a search to find that there is no path.
	searched   bool
	shallowest bool
	// doubtful says that there may be a better way over a link whose admin group is unknown.
	doubtful bool
	owners   []uint64
	links    []link
	spans    []span
}

type link struct{ from, to uint64 }

// A span is a node SID's part of a path, with its IGP metric.
type span struct {
	link
	length uint64
}

// A Planner computes paths in one network.
type Planner struct {
	net    *ted.Network
	graphs [2]*graph
}

// NewPlanner returns a Planner for n.
func NewPlanner(n *ted.Network) *Planner { return &Planner{net: n} }

func (p *Planner) graph(f ted.Family) *graph {
	if p.graphs[f] == nil {
		p.graphs[f] = newGraph(p.net, f)
	}
	return p.graphs[f]
}

// Compute answers a request.
func (p *Planner) Compute(req Request) *Result {
	q, result := p.examine(req)
	if q != nil {
		solve([]*question{q}, nil, func(_ *question, r *Result) { result = r })
	}
	return result
}

// A question is a request that takes a search.
type question struct {
	target
	*judge
	// blank is what each result for it starts from.
	blank Result
}

// examine answers a request as far as that takes no search. The question is nil if the
// result is final. Otherwise the result is nil, unless the list in use keeps the constraints.
func (p *Planner) examine(req Request) (*question, *Result) {
	r := &Result{}
	self, owners := p.net.Self, p.net.Owners(req.Endpoint)
	depth := min(srte.MaxSegments, cmp.Or(req.MSD, srte.MaxSegments), cmp.Or(valueOf(self).MSD, srte.MaxSegments))
	goal, required, optional := goalOf(req.Constraints, int(depth))
	if len(optional) > 0 {
		r.Warnings = []srte.Problem{{Cause: srte.CauseUnsupported, Detail: "left out, since not `required`: " + quoted(optional)}}
	}
	switch {
	case len(required) > 0:
		r.Problem = srte.Problem{Cause: srte.CauseUnsupported, Detail: quoted(required)}
	case self == nil:
		r.Problem = srte.Problem{Cause: srte.CauseNoTopology, Detail: "the IGP's database does not have this router"}
	case len(owners) == 0:
		r.Problem = noPath("no router that is up in this router's levels or areas has the address %s", req.Endpoint)
	case slices.Contains(owners, self):
		r.Problem = noPath("%s is this router's own address", req.Endpoint)
	default:
		r.objective, r.shallowest, r.owners = goal.objective, goal.shallowest, idsOf(owners)
		q := &question{judge: p.graph(ted.FamilyOf(req.Endpoint)).judge(goal), blank: *r}
		return q.examine(req.Current)
	}
	return nil, r
}

func idsOf(routers []*ted.Router) (ids []uint64) {
	for _, r := range routers {
		ids = append(ids, r.Key.ID)
	}
	return ids
}

func (q *question) examine(current []srte.Label) (*question, *Result) {
	for _, id := range q.blank.owners {
		q.ends = append(q.ends, q.nodeOf(id))
	}
	if problem := q.ruledOut(q.ends); problem.Cause != "" {
		return nil, q.refusal(problem)
	}
	q.cheapest = q.leastTo(q.ends, q.goal.objective)
	if q.kept = q.check(current, q.ends); q.kept == nil {
		return q, nil
	}
	q.kept = q.tidy(q.kept)
	r := q.result(q.kept)
	if r.unbeatable {
		return nil, r
	}
	return q, r
}

func (q *question) result(l *list) *Result {
	r := new(q.blank)
	r.unbeatable = l.cost() == q.cheapest && !q.goal.shallowest
	q.describe(r, l)
	leftOut := q.leftOutUnknown()
	r.Warnings, r.doubtful = slices.Concat(r.Warnings, q.doubts(l, leftOut)), leftOut != nil
	return r
}

func (q *question) refusal(problem srte.Problem) *Result {
	r := new(q.blank)
	if r.Problem = problem; problem.Cause == srte.CauseNoLocalPath {
		if e := q.leftOutUnknown(); e != nil {
			r.Problem.Detail += "; " + q.unknownGroupWords(e)
		}
	}
	return r
}

// solve answers questions that have the same goal and graph, with one search. If interrupt
// ends that, some go without an answer.
func solve(questions []*question, interrupt func() bool, answer func(*question, *Result)) {
	asked := make(map[*target]*question, len(questions))
	targets := make([]*target, len(questions))
	for i, q := range questions {
		q.best = nil
		targets[i], asked[&q.target] = &q.target, q
	}
	s := newSearch(new(*questions[0].judge), len(targets), interrupt)
	left := s.solve(targets, func(t *target) { answer(asked[t], asked[t].result(t.winner(&s.goal))) })
	if s.interrupted {
		return
	}
	left = slices.DeleteFunc(left, func(t *target) bool {
		l := t.winner(&s.goal)
		if l != nil {
			r := asked[t].result(l)
			r.Warnings = append(slices.Clip(r.Warnings), srte.Problem{Cause: srte.CauseSearchCut})
			answer(asked[t], r)
		}
		return l != nil
	})
	s.whyNone(left, func(t *target, problem srte.Problem) {
		r := asked[t].refusal(problem)
		if slices.ContainsFunc(t.ends, func(v node) bool { return s.nodes[v].hidden != 0 }) {
			r.Problem.Detail += "; its area takes adjacency SIDs, as it may have a level 1 that this router cannot see (`ted.hidden-level-1`)"
		}
		r.searched = true
		answer(asked[t], r)
	})
}

// A Hop is one direction of a link.
type Hop struct {
	From *ted.Router
	Over *ted.Adjacency
}

// Shortest returns the links of all of the IGP's shortest paths between two routers,
// in an area that has both if there is one.
func (p *Planner) Shortest(from, to *ted.Router, f ted.Family) []Hop {
	if p.net.Self == nil {
		return nil
	}
	// The lowest bit is that of level 1, or of the backbone.
	shared := from.Areas & to.Areas
	g := p.graph(f)
	places, _ := g.spf(cmp.Or(shared&-shared, ^ted.AreaSet(0))).branches(g.nodeOf(from.Key.ID), g.nodeOf(to.Key.ID))
	var found []Hop
	for _, place := range places {
		found = append(found, Hop{g.router(g.edges[place].from), g.edges[place].adjacency})
	}
	return found
}
