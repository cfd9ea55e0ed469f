package pathif

import (
	"context"
	"slices"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/explain"
	"example.com/pathd-pcep/internal/model/listing"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
)

const (
	// maxDiagnoses bounds the questions that one listing asks the data plane.
	maxDiagnoses = 256
	// listWork is the part of pageWork that copying the state of one segment list takes.
	listWork = 80
)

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
	detail := listing.Causes
	if thorough {
		detail = listing.Everything
	}
	policies, err := l.List(ctx, listing.Filter(filter), detail)
	if err != nil {
		return nil, err
	}
	found := []srte.Inspection{}
	for in := range policies.All {
		found = append(found, *in)
	}
	return found, policies.Err()
}

// List is Survey for a caller that needs only one policy at a time. It holds a page of them, however many there are,
// and each is valid only until the next.
func (l *Loop) List(ctx context.Context, filter listing.Filter, detail listing.Detail) (*listing.Policies, error) {
	in := &inspector{walk: walk{loop: l}, filter: filter, detail: detail, diagnoses: map[dataplane.FirstSegment]srte.Problem{}}
	if detail == listing.Everything {
		if err := in.findUsage(ctx); err != nil {
			return nil, err
		}
	}
	return listing.New(func(from srte.PolicyKey, buf []srte.Inspection) (listing.Page, error) {
		return in.fetch(ctx, from, buf)
	})
}

// Settings returns the settings in force.
func (l *Loop) Settings(ctx context.Context) (*settings.Settings, error) {
	return ask(ctx, l, func() *settings.Settings { return l.settings })
}

// An inspector makes the pages of one listing, on the goroutine of its client.
type inspector struct {
	walk
	filter listing.Filter
	detail listing.Detail
	// diagnoses has the data plane's answers so far. It is nil once that has failed to give one.
	diagnoses map[dataplane.FirstSegment]srte.Problem
	// usage is indexed by srte.Setup.
	usage [2]usage
}

// usage says of policies, in the order of their keys, whether routes use them. Only its key is read of each, which
// never changes, and a pointer to that is smaller than a copy.
type usage struct {
	keys []*srte.PolicyKey
	used []bool
	// warnings say why routes that name a policy do not reach it.
	warnings map[srte.PolicyKey]srte.Problem
}

// An unresolved candidate is one whose first segment is at fault.
type unresolved struct {
	problem    *srte.Problem
	forwarding dataplane.Policy
}

// visitChosen is walk.page for the policies that the filter chooses.
func (in *inspector) visitChosen(ctx context.Context, from srte.PolicyKey, visit func(*policy) (work int)) (*srte.PolicyKey, error) {
	l, f := in.loop, in.filter
	named := func(c *candidate) bool { return f.ChoosesName(c.path.Name) }
	visitIfChosen := func(p *policy) int {
		if p == nil || !f.ChoosesKey(p.key) {
			return 0
		}
		if !slices.ContainsFunc(p.candidates, named) && !f.ChoosesName(l.nameOf(p)) {
			return 1 + len(p.candidates)
		}
		return visit(p)
	}
	if f.Color != nil && f.Endpoint.IsValid() {
		return nil, l.do(ctx, func() { visitIfChosen(l.policies[srte.PolicyKey{Color: *f.Color, Endpoint: f.Endpoint}]) })
	}
	return in.page(ctx, from, visitIfChosen)
}

// fetch returns a page. Where the filter chooses few policies, that takes several questions to the loop.
func (in *inspector) fetch(ctx context.Context, from srte.PolicyKey, buf []srte.Inspection) (listing.Page, error) {
	var (
		page    = listing.Page{Policies: buf, Next: &from}
		history []srte.Change
		doubts  []unresolved
		held    int
		err     error
	)
	l := in.loop
	visit := func(p *policy) int {
		state := l.stateOf(p)
		state.Warnings = append(state.Warnings, l.steering.deletionWarning(p)...)
		work := listWork * max(len(p.candidates), 1)
		for i, c := range p.candidates {
			work += listWork * len(c.parts())
			if problem := &state.Candidates[i].Problem; problem.Cause == srte.CauseUnresolved && in.detail >= listing.Causes {
				doubts = append(doubts, unresolved{problem, l.forwardingOf(c)})
			}
		}
		if in.detail == listing.Everything && in.filter.Names() && len(page.Policies) == 0 {
			for _, r := range p.history {
				history = append(history, l.changeOf(r, p.key))
			}
		}
		dropping := !p.up && l.colors.Of(p.key).OnInvalid == settings.OnInvalidDrop
		page.Policies = append(page.Policies, srte.Inspection{PolicyState: state, Dropping: dropping})
		held += work
		return work
	}
	// Only the rest of the table can tell whether a first policy is the only one.
	for page.Next != nil && (held < pageWork/2 || len(history) > 0 && len(page.Policies) == 1) {
		if page.Next, err = in.visitChosen(ctx, *page.Next, visit); err != nil {
			return listing.Page{}, err
		}
	}
	if from == (srte.PolicyKey{}) && page.Next == nil && len(page.Policies) == 1 {
		page.Policies[0].History = history
	}
	for _, d := range doubts {
		in.diagnose(ctx, d)
	}
	for i := range page.Policies {
		in.addUsage(&page.Policies[i])
	}
	return page, nil
}

// diagnose sharpens a CauseUnresolved. Where the data plane cannot say more,
// the loop's own cause stands.
func (in *inspector) diagnose(ctx context.Context, u unresolved) {
	f := &u.forwarding
	problem, asked := in.diagnoses[f.First()]
	if !asked && in.diagnoses != nil && len(in.diagnoses) < maxDiagnoses {
		// Without its binding SID, the answer holds for all who share the segment.
		f.BindingSID = 0
		diagnosis, err := in.loop.planeOf(f).backend.Diagnose(ctx, f)
		if err != nil {
			in.diagnoses = nil
			return
		}
		problem = diagnosis.Problem
		in.diagnoses[f.First()] = problem
	}
	if problem.Cause != "" {
		*u.problem = problem
	}
}

// findUsage asks each back end about all its policies at once, as one question can make zebra list its routes.
func (in *inspector) findUsage(ctx context.Context) (err error) {
	visit := func(p *policy) int {
		if p.up && p.best != nil {
			u := &in.usage[p.best.path.Setup]
			u.keys = append(u.keys, &p.key)
		}
		return 1
	}
	for next := new(srte.PolicyKey); next != nil; {
		if next, err = in.visitChosen(ctx, *next, visit); err != nil {
			return err
		}
	}
	// The question and its answer are many times larger than what is kept of them.
	select {
	case in.loop.index.askingUsage <- struct{}{}:
		defer func() { <-in.loop.index.askingUsage }()
	case <-ctx.Done():
		return ctx.Err()
	}
	for setup := range in.usage {
		in.usage[setup].ask(ctx, in.loop.planes[setup].backend)
	}
	return nil
}

// ask leaves out of u the policies of which the back end cannot tell.
func (u *usage) ask(ctx context.Context, backend dataplane.Backend) {
	if len(u.keys) == 0 {
		return
	}
	keys := make([]srte.PolicyKey, len(u.keys))
	for i, key := range u.keys {
		keys[i] = *key
	}
	if warner, is := backend.(dataplane.RouteWarner); is {
		u.warnings = warner.RouteWarnings(ctx)
	}
	used, err := backend.Usage(ctx, keys)
	if err != nil {
		u.keys = slices.DeleteFunc(u.keys, func(key *srte.PolicyKey) bool { return !used[*key] })
	}
	u.used = make([]bool, len(u.keys))
	for i, key := range u.keys {
		u.used[i] = used[*key]
	}
}

func (in *inspector) addUsage(p *srte.Inspection) {
	if !p.Up || p.Best() == nil {
		return
	}
	u := &in.usage[p.Best().Path.Setup]
	if warning, has := u.warnings[p.Key]; has {
		p.Warnings = append(p.Warnings, warning)
	}
	if i, found := slices.BinarySearchFunc(u.keys, &p.Key, func(a, b *srte.PolicyKey) int { return a.Compare(*b) }); found {
		p.Used = new(u.used[i])
	}
}
