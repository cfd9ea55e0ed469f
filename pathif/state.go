package pathif

import (
	"context"

	"example.com/pathd-pcep/internal/model/listing"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/ted"
)

// Policies returns the policy table, ordered by endpoint and color.
func (l *Loop) Policies(ctx context.Context) ([]srte.PolicyState, error) {
	policies, err := l.List(ctx, listing.Filter{}, listing.States)
	if err != nil {
		return nil, err
	}
	states := []srte.PolicyState{}
	for in := range policies.All {
		states = append(states, in.PolicyState)
	}
	return states, policies.Err()
}

func (l *Loop) stateOf(p *policy) srte.PolicyState {
	configured := l.config.Policy(p.key)
	state := srte.PolicyState{
		Key: p.key, Name: l.nameOf(p), Up: p.up,
		BindingSID:  l.bindingOf(p, srte.SetupMPLS).label,
		BindingSRv6: l.bindingOf(p, srte.SetupSRv6).srv6,
		Candidates:  make([]srte.CandidateState, len(p.candidates)),
	}
	state.Warnings = l.unusedWeights(p.key)
	if problem, found := l.steering.problems[p.key]; found {
		state.Warnings = append(state.Warnings, problem)
	}
	if p.unbound != nil {
		state.Warnings = append(state.Warnings, *p.unbound)
	}
	for i, c := range p.candidates {
		state.Candidates[i] = srte.CandidateState{Path: c.share(), Best: c == p.best, Problem: l.problemOf(c), Lists: l.listStates(c)}
		addLiveness(&state.Candidates[i], c)
		state.Candidates[i].Warnings = append(state.Candidates[i].Warnings, l.doubts(c)...)
		l.addComputed(&state.Candidates[i], c)
		if configured != nil && !c.path.Dynamic && c.path.Setup == srte.SetupMPLS {
			if line := configured.Candidate(c.path.Preference); line != nil {
				state.Candidates[i].SegmentList = line.SegmentList
			}
		}
	}
	return state
}

// problemOf says why c does not carry traffic, as far as the loop knows.
func (l *Loop) problemOf(c *candidate) srte.Problem {
	p := c.policy
	switch plane := l.planes[c.path.Setup]; {
	case c == p.best && p.up:
		return srte.Problem{}
	case len(c.path.Segments) == 0:
		return l.whyEmpty(c)
	case c.flaw != nil:
		return *c.flaw
	case plane.problem.Cause != "":
		return plane.problem
	case c.probeProblem().Cause != "":
		return c.probeProblem()
	case c != p.best && c.valid() && srte.Rank(c.path, p.best.path) < 0:
		return srte.Problem{Cause: srte.CauseHeldDown}
	case c != p.best && c.valid():
		return srte.Problem{Cause: srte.CauseOutranked}
	case c != p.best:
	case p.refusal != nil:
		return *p.refusal
	}
	return srte.Problem{Cause: srte.CauseUnresolved}
}

func (l *Loop) whyEmpty(c *candidate) srte.Problem {
	switch {
	case !c.path.Dynamic:
		return srte.Problem{Cause: srte.CauseNoSegments}
	case l.local.paths[c] != nil:
		return l.whyNotComputed(c)
	case len(l.pces) == 0:
		return srte.Problem{Cause: srte.CauseNoPCE}
	case c.computation != nil && c.computation.Cause != "":
		return *c.computation
	case c.computation == nil && !c.path.Initiated():
		return srte.Problem{Cause: srte.CauseComputing}
	}
	return srte.Problem{Cause: srte.CauseNoPath, Detail: "the PCE gave an empty path"}
}

// TED returns a copy of the traffic engineering database, and whether mpls-te
// is on.
func (l *Loop) TED(ctx context.Context) (snapshot *ted.Snapshot, on bool, err error) {
	err = l.do(ctx, func() { snapshot, on = l.ted.Snapshot(), l.edits.te.On })
	return snapshot, on, err
}

// NextPLSPID returns the number at which the search for a free PLSP-ID starts.
func (l *Loop) NextPLSPID(ctx context.Context) (srte.PLSPID, error) {
	return ask(ctx, l, func() srte.PLSPID { return l.lastID%srte.MaxPLSPID + 1 })
}

// Summary counts policies, paths and queued work.
func (l *Loop) Summary(ctx context.Context) (srte.Summary, error) {
	var probed bool
	summary, err := ask(ctx, l, func() srte.Summary {
		counts := &l.index.counts
		s := srte.Summary{
			LocalUp: counts[localUp], LocalDown: counts[localDown], InitiatedUp: counts[initiatedUp], InitiatedDown: counts[initiatedDown],
			Paths: len(l.byID), InitiatedPaths: l.initiated,
			MPLS: l.planes[srte.SetupMPLS].problem, SRv6: l.planes[srte.SetupSRv6].problem,
			ControllerBacklog: l.link.backlog() + len(l.unpublished),
			StoreBacklog:      l.store.Backlog(),
		}
		for _, backend := range l.backends() {
			s.DataplaneBacklog += backend.Backlog()
		}
		probed = len(l.probes.byKey) > 0
		return s
	})
	if probed {
		summary.Probes, err = l.summarizeProbes(ctx)
	}
	return summary, err
}
