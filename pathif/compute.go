package pathif

import (
	"context"
	"sync/atomic"
	"time"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
	"example.com/pathd-pcep/internal/ted"
	"example.com/pathd-pcep/internal/ted/cspf"
)

// computeSlice is how long the worker keeps an answer before it hands back what it has.
const computeSlice = 10 * time.Millisecond

// local holds the dynamic candidates that this router computes.
type local struct {
	paths map[*candidate]*localPath
	// asked and dropped are what the table has yet to be told.
	asked, dropped []*localPath
	// table, but for Announce, belongs to the worker while busy is set. unfinished says that it has more to do.
	table            *cspf.Table[*localPath]
	busy, unfinished bool
	// outdated tells the worker that there is another network, or another request.
	outdated *atomic.Bool
	// crossed are the routers on the paths.
	crossed []uint64
	// network and msd are those that the table was last given.
	network *ted.Network
	msd     uint8
}

// A localPath is one request for a candidate; new constraints make a new one.
type localPath struct {
	candidate *candidate
	// request never changes, so the worker may read it.
	request cspf.Request
	// result is nil until the first answer.
	result *cspf.Result
}

func (l *Loop) computationOf(c *candidate) settings.Computation {
	if !c.path.Dynamic || c.path.Initiated() {
		return settings.ComputationPCE
	}
	return l.colors.Of(c.policy.key).Computation
}

// computeLocally starts or stops computing each of p's candidates, as its color asks.
func (l *Loop) computeLocally(p *policy) {
	for _, c := range p.candidates {
		if !c.path.Dynamic || c.path.Initiated() {
			continue
		}
		mode := l.computationOf(c)
		if only := mode == settings.ComputationLocal; only != c.path.Undelegated {
			l.editStatus(c).Undelegated = only
		}
		ours := c.path.Undelegated || mode == settings.ComputationPCEThenLocal && (c.path.ComputedHere || len(c.path.Segments) == 0)
		if c.path.ComputedHere && (!ours || !l.edits.importing()) {
			// Nothing would keep these segments right.
			l.setComputed(c, nil)
		}
		switch known := l.local.paths[c]; {
		case !ours:
			l.stopComputing(c)
		case known == nil || !known.request.Constraints.Equal(l.constraintsOf(c)):
			l.askLocally(c)
		}
	}
}

func (l *Loop) constraintsOf(c *candidate) *srte.Constraints {
	return l.colors.Of(c.policy.key).WithMetric(c.path.Constraints)
}

// askLocally replaces c's request in place, so a caller may be ranging over them.
func (l *Loop) askLocally(c *candidate) {
	if old := l.local.paths[c]; old != nil {
		l.local.dropped = append(l.local.dropped, old)
	}
	path := &localPath{candidate: c, request: cspf.Request{
		Endpoint: c.policy.key.Endpoint, Constraints: l.constraintsOf(c), MSD: l.configuredMSD(),
	}}
	if len(c.path.Segments) > 0 {
		path.request.Current, _ = l.stackOf(c.path.Segments)
	}
	if l.local.paths == nil {
		l.local.paths = map[*candidate]*localPath{}
	}
	l.local.paths[c], l.local.asked = path, append(l.local.asked, path)
}

func (l *Loop) stopComputing(c *candidate) {
	if path := l.local.paths[c]; path != nil {
		delete(l.local.paths, c)
		l.local.dropped = append(l.local.dropped, path)
	}
}

// configuredMSD is zero without an `msd` line. Its default is only for PCEs.
func (l *Loop) configuredMSD() uint8 {
	if l.edits.pcep == nil {
		return 0
	}
	return l.edits.pcep.MSD
}

// yieldOrKeep decides what a PCE's update does to a candidate that this router may
// compute. A path takes its place. No path leaves the segments in use, as ours,
// until they have been computed again.
func (l *Loop) yieldOrKeep(c *candidate, e *exchange.Update) {
	if e.KeepPath {
		return
	}
	e.KeepPath = len(e.Segments) == 0 && len(e.Lists) == 0 && l.computationOf(c) == settings.ComputationPCEThenLocal &&
		(c.path.ComputedHere || l.topology.exact != nil && c.usable())
	l.edit(c).ComputedHere = e.KeepPath
}

// tendComputation starts the worker if it is idle and has something to do.
func (l *Loop) tendComputation() {
	s := &l.local
	if msd := l.configuredMSD(); msd != s.msd {
		s.msd = msd
		for c := range s.paths {
			l.askLocally(c)
		}
	}
	network := l.topology.exact
	switch {
	case s.busy:
		if network != s.network || len(s.asked)+len(s.dropped) > 0 {
			s.table.Announce(network)
			s.outdated.Store(true)
		}
		return
	case len(s.paths) == 0:
		*s = local{msd: s.msd}
		return
	case network == nil:
		// Requests wait for a network, but those that were replaced need not.
		if len(s.dropped) > len(s.paths) {
			s.asked, s.dropped, s.table = nil, nil, nil
			for _, path := range s.paths {
				s.asked = append(s.asked, path)
			}
		}
		return
	case network == s.network && !s.unfinished && len(s.asked)+len(s.dropped) == 0:
		return
	case s.table == nil:
		s.table = &cspf.Table[*localPath]{}
	}
	table, asked, dropped, outdated := s.table, s.asked, s.dropped, new(atomic.Bool)
	s.busy, s.network, s.asked, s.dropped, s.outdated = true, network, nil, nil, outdated
	table.Announce(network)
	l.workers.start(func(ctx context.Context) {
		for _, path := range asked {
			table.Ask(path, path.request)
		}
		for _, path := range dropped {
			table.Drop(path)
		}
		table.Follow(network)
		finished := computeUntil(ctx, outdated, table, func(answers []localAnswer) {
			l.handBack(ctx, func() {
				for _, a := range answers {
					l.onComputed(a.path, a.result)
				}
			})
		})
		crossed := table.Crossed()
		l.handBack(ctx, func() { s.busy, s.unfinished, s.crossed = false, !finished, crossed })
	})
}

type localAnswer struct {
	path   *localPath
	result *cspf.Result
}

// computeUntil works on a table until that is finished or outdated, and delivers its
// answers as they come. It always does a slice's worth, so that news cannot starve it.
func computeUntil(ctx context.Context, outdated *atomic.Bool, table *cspf.Table[*localPath], deliver func([]localAnswer)) (finished bool) {
	var answers []localAnswer
	start := time.Now()
	delivered := start
	interrupt := func() bool {
		if len(answers) > 0 && time.Since(delivered) >= computeSlice {
			deliver(answers)
			answers, delivered = nil, time.Now()
		}
		return outdated.Load() && time.Since(start) >= computeSlice
	}
	for !finished && ctx.Err() == nil && !interrupt() {
		finished = !table.Step(ctx, interrupt, func(path *localPath, result *cspf.Result) {
			answers = append(answers, localAnswer{path, result})
		})
	}
	if len(answers) > 0 {
		deliver(answers)
	}
	return finished
}

func (l *Loop) onComputed(path *localPath, result *cspf.Result) {
	if c := path.candidate; l.local.paths[c] == path && l.edits.importing() {
		path.result = result
		l.setComputed(c, result.Labels)
	}
}

// setComputed gives c the labels that this router has computed, or none.
func (l *Loop) setComputed(c *candidate, labels []srte.Label) {
	var segments []srte.Segment
	for _, label := range labels {
		segments = append(segments, srte.LabelSegment(label))
	}
	if c.path.ComputedHere != (segments != nil) || c.path.Outdated {
		path := l.edit(c)
		path.ComputedHere, path.Outdated, path.Attributes = segments != nil, false, nil
	}
	if c.weighted != nil || !srte.EqualSegments(segments, c.path.Segments) {
		l.setRoute(c, segments, nil)
		l.note(c.policy, srte.CandidateUpdated, c.path.Preference, "")
		if l.debug.On(logging.TED) {
			l.log.Debugf("policy %s: preference %d is computed as %v", c.policy.key, c.path.Preference, labels)
		}
	}
}

// noTopology is the problem of whatever is to be computed without an exact network.
func (l *Loop) noTopology() srte.Problem {
	problem := srte.Problem{Cause: srte.CauseNoTopology, Detail: l.whyNoTopology()}
	switch {
	case problem.Detail != "":
	case l.topology.follower == nil:
		problem.Detail = "the database of " + l.edits.te.Import + " cannot be read"
	default:
		problem.Detail = "the IGP's database is being read"
	}
	return problem
}

// whyNotComputed says why a candidate in local.paths has no segments.
func (l *Loop) whyNotComputed(c *candidate) srte.Problem {
	switch result := l.local.paths[c].result; {
	case l.topology.exact == nil:
		return l.noTopology()
	case result == nil || result.Computed != nil:
		return srte.Problem{Cause: srte.CauseComputing, Detail: "this router is computing it"}
	default:
		return result.Problem
	}
}

// addComputed puts what is known of a computation into a candidate's state.
func (l *Loop) addComputed(state *srte.CandidateState, c *candidate) {
	switch path := l.local.paths[c]; {
	case path == nil || len(c.path.Segments) == 0:
	case l.topology.exact == nil:
		state.Warnings = append(state.Warnings, l.noTopology())
	case path.result != nil:
		state.Computed, state.Warnings = path.result.Computed, append(state.Warnings, path.result.Warnings...)
	}
}
