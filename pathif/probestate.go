package pathif

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/pathd-pcep/internal/dataplane/liveness"
	"example.com/pathd-pcep/internal/model/srte"
)

// maxListedProbes bounds the lists that a Summary has figures for.
const maxListedProbes = 1000

// liveness returns nil for a list without a probe.
func (pr *probe) liveness() *srte.Liveness {
	if pr == nil {
		return nil
	}
	l := pr.session.Figures()
	l.State, l.Since, l.MonitorOnly = pr.State, pr.Since, !pr.acts
	return &l
}

func (pr *probe) loss() srte.Problem {
	return srte.Problem{Cause: srte.CauseProbesLost, Detail: fmt.Sprintf("since %s, when %d in a row had not come back",
		pr.Since.Format(time.DateTime), pr.target.Misses)}
}

func (pr *probe) segments() string {
	if pr.target.SIDs != nil {
		return fmt.Sprint(pr.target.SIDs)
	}
	return fmt.Sprint(pr.target.Labels)
}

// noteVerdict tells operators what has changed for a list of c.
func (l *Loop) noteVerdict(c, list *candidate, old liveness.Verdict) {
	p, preference, pr := c.policy, c.path.Preference, list.probe
	what := func() string { return fmt.Sprintf("policy %s: preference %d, %s,", p.key, preference, pr.segments()) }
	switch same := pr.State == old.State && pr.Problem.Cause == old.Problem.Cause; {
	case same && pr.Lossy != old.Lossy:
		l.note(p, srte.PathMeasured, preference, "")
	case same || pr.State == srte.LivenessPending:
		return
	case pr.State == srte.LivenessAlive:
		l.note(p, srte.PathAlive, preference, "")
		if old.State != srte.LivenessPending {
			l.limit.Infof(l.log, "%s answers its probes", what())
		}
	case pr.State == srte.LivenessFailed:
		l.note(p, srte.PathLost, preference, srte.CauseProbesLost)
		l.limit.Entry(l.log).Warnf("%s has lost %d probes in a row", what(), pr.target.Misses)
	default:
		l.note(p, srte.PathUnprobed, preference, pr.Problem.Cause)
		l.limit.Entry(l.log).Warnf("%s is not probed: %s: %s", what(), pr.Problem.Cause, pr.Problem.Detail)
	}
	noted := &l.journal.ring[(l.journal.last-1)%journalLength]
	noted.liveness, noted.list = pr.liveness(), slices.Index(c.parts(), list)+1
}

// probeProblem says why probes keep traffic off a list or a whole candidate, if they do.
func (c *candidate) probeProblem() srte.Problem {
	switch pr := c.probe; {
	case c.awaited():
		return srte.Problem{Cause: srte.CauseAwaitingProbes}
	case c.weighted != nil && c.lost():
		return c.sharing()[0].probe.loss()
	case c.watch != nil && !c.watch.resolves:
		// The first segment is the nearer cause.
	case pr.failed():
		return pr.loss()
	case c == c.policy.best || !pr.doubted() || pr.HeldDown:
	case c.whole == nil && srte.Rank(c.path, c.policy.best.path) > 0:
	case pr.State == srte.LivenessPending:
		return srte.Problem{Cause: srte.CauseAwaitingProbes}
	default:
		return pr.Problem
	}
	return srte.Problem{}
}

// addLiveness puts what probes have found into the state of c.
func addLiveness(state *srte.CandidateState, c *candidate) {
	state.Liveness = c.probe.liveness()
	for i, part := range c.parts() {
		state.Lists[i].Liveness = part.probe.liveness()
	}
	warn := func(w srte.Problem) {
		if w.Cause != state.Problem.Cause && !slices.Contains(state.Warnings, w) {
			state.Warnings = append(state.Warnings, w)
		}
	}
	if c.bridged() {
		var old []string
		for _, pr := range c.policy.carrier.probes {
			old = append(old, pr.segments())
		}
		warn(srte.Problem{Cause: srte.CauseOldListInUse, Detail: "traffic is on " + strings.Join(old, " and ")})
	}
	for list := range c.eachList {
		switch pr := list.probe; {
		case pr == nil:
		case pr.Problem.Cause == srte.CauseProbeNoNextHop && state.Problem.Cause == srte.CauseUnresolved:
		case pr.State == srte.LivenessUnprobed:
			warn(pr.Problem)
		case pr.State == srte.LivenessFailed && (!pr.acts || c.bridged()):
			warn(pr.loss())
		}
	}
}

// summarizeProbes counts the probed lists by state, and gives the figures of
// some: the failed first, then the alive, each from the oldest.
func (l *Loop) summarizeProbes(ctx context.Context) (srte.ProbeSummary, error) {
	type entry struct {
		list           *candidate
		urgency, place int
		id             srte.PLSPID
	}
	var entries []entry
	summary := srte.ProbeSummary{States: map[srte.LivenessState]int{}}
	urgency := []srte.LivenessState{srte.LivenessFailed, srte.LivenessAlive, srte.LivenessUnprobed, srte.LivenessPending}
	visit := func(p *policy) (work int) {
		for _, c := range p.candidates {
			place := 0
			for list := range c.eachList {
				if place++; list.probe != nil {
					summary.States[list.probe.State]++
					entries = append(entries, entry{list, slices.Index(urgency, list.probe.State), place, c.path.ID})
				}
			}
			work += place
		}
		return work
	}
	// This is little work, and health checks depend on it, so it does not queue behind the clients that format pages.
	for next := new(srte.PolicyKey); next != nil; {
		if err := l.do(ctx, func() { next = l.index.page(*next, visit) }); err != nil {
			return srte.ProbeSummary{}, err
		}
		slices.SortFunc(entries, func(a, b entry) int { return cmp.Or(a.urgency-b.urgency, cmp.Compare(a.id, b.id), a.place-b.place) })
		entries = entries[:min(len(entries), maxListedProbes)]
	}
	err := l.do(ctx, func() {
		for _, e := range entries {
			if path := cmp.Or(e.list.whole, e.list).path; e.list.probe != nil {
				summary.Lists = append(summary.Lists, srte.ProbedList{
					Policy: path.Policy, Preference: path.Preference, ID: e.id, List: e.place, Liveness: *e.list.probe.liveness(),
				})
			}
		}
	})
	return summary, err
}
