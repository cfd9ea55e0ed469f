package zapi

import (
	"fmt"
	"slices"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/dataplane/kernel"
	"example.com/pathd-pcep/internal/model/srte"
)

// firsts are the labels that wanted lists start with.
//
// zebra takes a list's next hops from its first label, and pops that label if
// the table says so, but never swaps it. Where the neighbor expects another, as
// with another SRGB, explicit null or a nested policy, zebra is given a label
// that pops toward that neighbor, and then what the neighbor expects.
//
// The same is done for every label of our own. zebra frees a label before it takes
// down the policies that start with it, and crashes if it resolves a route over one
// of them in between. What we write along with the removal has it resolve routes then.
type firsts struct {
	labels map[srte.Label]*first
	// pops has the lowest label that pops toward each neighbor; nil until needed.
	pops map[kernel.Neighbor]srte.Label
	// stale says that the label table has changed.
	stale bool
}

type first struct {
	users int
	spelling
}

// A spelling is how zebra has to be given a first label.
type spelling struct {
	// labels replace it, unless they are nil.
	labels []srte.Label
	// flaw says why it cannot be used.
	flaw string
	// nested says that it is a binding SID in use.
	nested bool
}

func (s spelling) equal(o spelling) bool {
	return s.flaw == o.flaw && s.nested == o.nested && slices.Equal(s.labels, o.labels)
}

// useFirst counts p, which may be nil, in or out.
func (t *table) useFirst(p *dataplane.Policy, users int) {
	if p == nil {
		return
	}
	label := p.Labels[0]
	f := t.firsts.labels[label]
	if f == nil {
		f = &first{spelling: t.spellFirst(label)}
		t.firsts.labels[label] = f
	}
	if f.users += users; f.users == 0 {
		delete(t.firsts.labels, label)
		t.pops.dirty = t.pops.dirty || f.labels != nil
	}
}

func (t *table) spellFirst(label srte.Label) spelling {
	s := spelling{nested: t.kernel.ours[label] != nil}
	r := t.kernel.route(label)
	kind, isPop := t.pops.sent[label]
	if isPop && r == nil {
		r = &kernel.LabelRoute{Hops: []kernel.LabelHop{{Neighbor: kind.Neighbor}}}
	}
	if r == nil {
		return s
	}
	swapping := slices.IndexFunc(r.Hops, func(h kernel.LabelHop) bool {
		return len(h.Labels) > 1 || len(h.Labels) == 1 && h.Labels[0] != label
	})
	if swapping < 0 && !s.nested && !isPop {
		return s
	}
	for _, popToward := range [...]func(kernel.Neighbor) srte.Label{t.popToward, t.ownPopToward} {
		for _, h := range r.Hops {
			if pop := popToward(h.Neighbor); pop != 0 {
				s.labels = append([]srte.Label{pop}, h.Labels...)
				return s
			}
		}
	}
	if swapping < 0 {
		return s
	}
	h := r.Hops[swapping]
	s.flaw = fmt.Sprintf("label %d has to leave as %v, and no label is free to pop toward %s", label, h.Labels, h.Addr)
	if !h.Addr.IsValid() {
		s.flaw = fmt.Sprintf("label %d has to leave as %v, on a next hop without an address", label, h.Labels)
	}
	return s
}

func (t *table) popToward(n kernel.Neighbor) srte.Label {
	f := &t.firsts
	if f.pops == nil {
		f.pops = map[kernel.Neighbor]srte.Label{}
		for label, r := range t.kernel.foreign {
			// zebra knows only the labels of FRR's own daemons.
			if len(r.Hops) != 1 || len(r.Hops[0].Labels) > 0 || holders[r.Protocol] == "" {
				continue
			}
			if lowest := f.pops[r.Hops[0].Neighbor]; lowest == 0 || label < lowest {
				f.pops[r.Hops[0].Neighbor] = label
			}
		}
	}
	return f.pops[n]
}

// respell queues the policies whose first label has to be given otherwise now.
func (t *table) respell() {
	if !t.firsts.stale {
		return
	}
	t.firsts.stale, t.firsts.pops = false, nil
	t.yieldPops()
	changed := map[srte.Label]bool{}
	for label, f := range t.firsts.labels {
		if s := t.spellFirst(label); !s.equal(f.spelling) {
			f.spelling, changed[label] = s, true
		}
	}
	if len(changed) == 0 {
		return
	}
	for _, e := range t.entries {
		if e.want != nil && changed[e.want.Labels[0]] {
			t.enqueue(e)
		}
	}
}

// spell returns the labels to give zebra for what e wants, or why there are none.
func (t *table) spell(e *entry) ([]srte.Label, srte.Problem) {
	labels := e.want.Labels
	switch s := t.firsts.labels[labels[0]]; {
	case t.falseMPLS:
		return nil, kernelLacksMPLS
	case t.leadsBack(e):
		return nil, srte.Problem{Cause: srte.CauseUnresolved,
			Detail: fmt.Sprintf("label %d is a binding SID that leads back into this policy", labels[0])}
	case s.flaw != "":
		return nil, srte.Problem{Cause: srte.CauseLabelSwapped, Detail: s.flaw}
	case s.labels != nil:
		start := s.labels
		if last := start[len(start)-1]; last < srte.MinLabel && len(labels) > 1 {
			start = start[:len(start)-1] // explicit null would announce an IP packet
		}
		if labels = slices.Concat(start, labels[1:]); len(labels) > srte.MaxSegments {
			return nil, srte.Problem{Cause: srte.CauseTooDeep, Detail: fmt.Sprintf(
				"with label %d swapped the path has %d labels, and zebra takes %d", e.want.Labels[0], len(labels), srte.MaxSegments)}
		}
	}
	return labels, srte.Problem{}
}

// leadsBack reports whether e is nested in itself. zebra would keep such
// policies up for ever, on the next hops that they last had.
func (t *table) leadsBack(e *entry) bool {
	for next, depth := e, 0; depth < srte.MaxSegments; depth++ {
		label := next.want.Labels[0]
		if next = t.bindings[label].owner(); next == nil || t.kernel.foreign[label] != nil {
			return false
		}
		if next == e {
			return true
		}
	}
	return false
}
