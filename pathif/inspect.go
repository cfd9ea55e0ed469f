package pathif

import (
	"context"
	"slices"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/explain"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
)

// maxDiagnoses bounds the questions that one inspection asks the data plane.
const maxDiagnoses = 256

// An inspection in the making: what the loop knew, and what is left to ask.
type inspection struct {
	srte.Inspection
	// unresolved holds, by candidate index, those whose first segment is at fault.
	unresolved map[int]*dataplane.Policy
}

// Inspect returns one policy with its history or, if only is nil, all policies.
// Unlike Policies, it also asks the data plane why a segment does not resolve
// and whether routes use a policy, which takes I/O on the caller's goroutine.
func (l *Loop) Inspect(ctx context.Context, only *srte.PolicyKey) ([]srte.Inspection, error) {
	if only == nil {
		return l.Survey(ctx, explain.Filter{}, true)
	}
	return l.Survey(ctx, explain.Filter{Color: &only.Color, Endpoint: only.Endpoint}, true)
}

// Survey is Inspect for the policies whose key and name filter chooses. Unless
// it is thorough, it leaves out the history and the use by routes.
func (l *Loop) Survey(ctx context.Context, filter explain.Filter, thorough bool) ([]srte.Inspection, error) {
	found, err := ask(ctx, l, func() []inspection {
		chosen := l.chosenBy(filter)
		found := make([]inspection, len(chosen))
		for i, p := range chosen {
			found[i] = l.inspect(p)
		}
		if thorough && filter.Names() && len(chosen) == 1 {
			for _, r := range chosen[0].history {
				found[0].History = append(found[0].History, l.changeOf(r, chosen[0].key))
			}
		}
		return found
	})
	if err != nil {
		return nil, err
	}
	slices.SortFunc(found, func(a, b inspection) int { return a.Key.Compare(b.Key) })
	l.diagnose(ctx, found)
	if thorough {
		for setup := range l.planes {
			l.findUsage(ctx, srte.Setup(setup), found)
		}
	}
	result := make([]srte.Inspection, len(found))
	for i := range found {
		result[i] = found[i].Inspection
	}
	return result, nil
}

func (l *Loop) chosenBy(filter explain.Filter) []*policy {
	among := l.policies
	if filter.Color != nil && filter.Endpoint.IsValid() {
		key := srte.PolicyKey{Color: *filter.Color, Endpoint: filter.Endpoint}
		among = map[srte.PolicyKey]*policy{key: l.policies[key]}
	}
	named := func(c *candidate) bool { return filter.ChoosesName(c.path.Name) }
	var chosen []*policy
	for key, p := range among {
		if p != nil && filter.ChoosesKey(key) && (slices.ContainsFunc(p.candidates, named) || filter.ChoosesName(l.nameOf(p))) {
			chosen = append(chosen, p)
		}
	}
	return chosen
}

// Settings returns the settings in force.
func (l *Loop) Settings(ctx context.Context) (*settings.Settings, error) {
	return ask(ctx, l, func() *settings.Settings { return l.settings })
}

func (l *Loop) inspect(p *policy) inspection {
	in := inspection{Inspection: srte.Inspection{PolicyState: l.stateOf(p)}}
	for i, c := range p.candidates {
		if in.Candidates[i].Problem.Cause == srte.CauseUnresolved {
			if in.unresolved == nil {
				in.unresolved = map[int]*dataplane.Policy{}
			}
			in.unresolved[i] = new(l.forwardingOf(c))
		}
	}
	return in
}

// diagnose sharpens each CauseUnresolved. Where the data plane cannot say more,
// the loop's own cause stands.
func (l *Loop) diagnose(ctx context.Context, found []inspection) {
	answers := map[dataplane.FirstSegment]srte.Problem{}
	for _, in := range found {
		for i, f := range in.unresolved {
			problem, asked := answers[f.First()]
			if !asked && len(answers) < maxDiagnoses {
				// Without its binding SID, the answer holds for all who share the segment.
				f.BindingSID = 0
				diagnosis, err := l.planeOf(f).backend.Diagnose(ctx, f)
				if err != nil {
					return
				}
				problem = diagnosis.Problem
				answers[f.First()] = problem
			}
			if problem.Cause != "" {
				in.Candidates[i].Problem = problem
			}
		}
	}
}

func (l *Loop) findUsage(ctx context.Context, setup srte.Setup, found []inspection) {
	mine := func(in *inspection) bool { return in.Up && in.Best().Path.Setup == setup }
	var keys []srte.PolicyKey
	for i := range found {
		if mine(&found[i]) {
			keys = append(keys, found[i].Key)
		}
	}
	if len(keys) == 0 {
		return
	}
	used, err := l.planes[setup].backend.Usage(ctx, keys)
	if err != nil {
		return
	}
	for i := range found {
		if mine(&found[i]) {
			found[i].Used = new(used[found[i].Key])
		}
	}
}
