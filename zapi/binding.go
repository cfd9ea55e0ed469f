package zapi

import (
	"fmt"
	"slices"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
)

// A binding is a label that some policy uses or wants as its binding SID.
//
// It is never reserved with zebra's label manager. That would refuse an IGP any
// block with the label in it, and the block of an IGP that has yet to start can
// be anywhere. So a label is ours while nobody else installs it.
type binding struct {
	// line holds those that want it. The first is its owner.
	line []*entry
	// user has it in zebra.
	user *entry
	// The audit's findings: the kernel lacks the label as zebra was given it, or
	// has another's next hops in it too.
	missing, shared bool
}

// owner returns nil if b is nil.
func (b *binding) owner() *entry {
	if b == nil || len(b.line) == 0 {
		return nil
	}
	return b.line[0]
}

func bindingOf(p *dataplane.Policy) srte.Label {
	if p == nil {
		return 0
	}
	return p.BindingSID
}

func (t *table) bindingFor(label srte.Label) *binding {
	b := t.bindings[label]
	if b == nil {
		b = &binding{}
		t.bindings[label] = b
	}
	return b
}

func (t *table) tidy(label srte.Label, b *binding) {
	if len(b.line) == 0 && b.user == nil {
		delete(t.bindings, label)
	}
}

func (t *table) wakeOwner(b *binding) {
	if e := b.owner(); e != nil {
		t.enqueue(e)
	}
}

// setWant changes what e wants, which may be nil, and its place in line with it.
func (t *table) setWant(e *entry, p *dataplane.Policy) {
	old, label := bindingOf(e.want), bindingOf(p)
	t.useFirst(p, +1)
	t.useFirst(e.want, -1)
	if p != nil && len(t.pops.wanted)+len(t.pops.sent) > 0 && (t.pops.has(label) || t.pops.has(p.Labels[0])) {
		t.firsts.stale = true
	}
	if e.want = p; old == label {
		return
	}
	if b := t.bindings[old]; b != nil {
		b.line = slices.DeleteFunc(b.line, func(o *entry) bool { return o == e })
		t.wakeOwner(b)
		t.tidy(old, b)
	}
	if label != 0 {
		b := t.bindingFor(label)
		b.line = append(b.line, e)
	}
}

// setSent notes what zebra has of e, which may be nil.
func (t *table) setSent(e *entry, p *dataplane.Policy) {
	old, label := bindingOf(e.sent), bindingOf(p)
	if e.sent = p; old == label {
		return
	}
	if b := t.bindings[old]; b != nil {
		b.user, b.missing = nil, false
		t.tidy(old, b)
		if t.kernel.ours[old] != nil {
			t.audit.suspect(old)
		}
	}
	if label != 0 {
		t.bindingFor(label).user = e
	}
}

// claim returns the binding SID to give zebra for e, and why it does not work if
// it does not.
func (t *table) claim(enc *encoder, e *entry) (srte.Label, *srte.Problem) {
	label := e.want.BindingSID
	if label == 0 {
		return 0, nil
	}
	b := t.bindings[label]
	_, isPop := t.pops.sent[label]
	switch holder := t.kernel.holder(label); {
	case holder != "":
		return 0, problemf(srte.CauseBindingTaken, "label %d belongs to %s", label, holder)
	case b.shared:
		return 0, problemf(srte.CauseBindingTaken, "label %d has next hops of another daemon", label)
	case b.owner() != e:
		return 0, problemf(srte.CauseBindingTaken, "label %d is the binding SID of another policy", label)
	case isPop:
		return 0, nil // zebra would merge the two. The pop label is about to go, which wakes e.
	case b.user != nil && b.user != e:
		t.unbind(enc, b.user) // it is about to let go
	}
	switch {
	case t.kernel.MPLS && label >= t.kernel.Size:
		return label, problemf(srte.CauseKernelRefused, "label %d is not below net.mpls.platform_labels, which is %d", label, t.kernel.Size)
	case t.kernel.MPLS && !t.kernel.Input:
		return label, problemf(srte.CauseNoMPLS, "no packet gets to label %d: net.mpls.conf.INTERFACE.input is 0 on every interface", label)
	case b.missing:
		return label, problemf(srte.CauseKernelRefused, "zebra has not brought label %d into the kernel; its log says why", label)
	}
	return label, nil
}

func problemf(cause srte.Cause, format string, args ...any) *srte.Problem {
	return &srte.Problem{Cause: cause, Detail: fmt.Sprintf(format, args...)}
}

// unbind takes e's binding SID out of zebra, and leaves its list there.
func (t *table) unbind(enc *encoder, e *entry) {
	bare := *e.sent
	bare.BindingSID = 0
	t.send(enc, e, &bare)
}
