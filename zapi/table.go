package zapi

import (
	"slices"

	"example.com/pathd-pcep/internal/base/wake"
	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/dataplane/kernel"
	"example.com/pathd-pcep/internal/model/srte"
)

// An entry is a policy or a probe.
type entry struct {
	// want is what zebra should have and sent what it has; either may be nil.
	want, sent *dataplane.Policy
	// unbound is why the binding SID does not work.
	unbound *srte.Problem
	// echoes counts the reports of "up" that our own writes have yet to cause.
	echoes uint32
	// up is zebra's last word.
	up bool
	// told says that the main loop has ever been given "up" or a problem.
	told   bool
	queued bool
	// refused says that the main loop was told why zebra cannot have the list.
	refused bool
	// moved says that zebra has to work out anew all that follows from the list.
	moved bool
	// unheard says that bgpd has missed zebra's word on the policy.
	unheard bool
	// doubted says that zebra has to be given the policy again as it is.
	doubted bool
	// vanished says that a probe's label has left the kernel, and zebra has yet to say so.
	vanished bool
	// inherited says that sent is the last process's, and stays until Settle.
	inherited bool
}

// dead reports whether the entry has left the table and only waits in the queue.
func (e *entry) dead() bool { return e.want == nil && e.sent == nil }

// A table holds the wanted state and works out what to tell zebra. It does no
// I/O; the Client's lock guards it.
type table struct {
	entries map[srte.PolicyKey]*entry
	// queue holds the entries that need a look, oldest first, and each once.
	queue []*entry
	dead  int
	// strays are policies of an earlier run that zebra still has.
	strays []*dataplane.Policy
	// settled says that every policy of the start-up state has been Set.
	settled bool
	// falseMPLS says that zebra takes policies although the kernel has no MPLS.
	falseMPLS bool

	bindings map[srte.Label]*binding
	firsts   firsts
	pops     ownPops
	colored  colored
	refresh  refresh
	kernel   labelTable
	audit    audit
	cleaners map[srte.Label]*dataplane.Policy
	out      *outbox
}

func newTable(out *outbox) *table {
	return &table{
		entries:  map[srte.PolicyKey]*entry{},
		bindings: map[srte.Label]*binding{},
		firsts:   firsts{labels: map[srte.Label]*first{}},
		kernel:   labelTable{ours: map[srte.Label]*kernel.LabelRoute{}, foreign: map[srte.Label]*kernel.LabelRoute{}},
		pops:     newOwnPops(),
		colored:  colored{wanted: wake.New()},
		audit:    newAudit(),
		cleaners: map[srte.Label]*dataplane.Policy{},
		out:      out,
	}
}

func (t *table) backlog() int { return len(t.queue) - t.dead }

func (t *table) enqueue(e *entry) {
	if !e.queued {
		e.queued = true
		t.queue = append(t.queue, e)
	}
}

func (t *table) set(p *dataplane.Policy) {
	e := t.entries[p.Key]
	// The main loop may yet come to a status of an earlier policy with this key.
	if e == nil && t.out.mayHoldStale() || e != nil && e.want == nil && e.told && !e.up {
		t.report(dataplane.Status{Key: p.Key})
	}
	if e == nil {
		e = &entry{}
		t.entries[p.Key] = e
		t.colored.wanted.Raise()
	}
	t.setWant(e, p)
	e.inherited = false
	t.enqueue(e)
}

func (t *table) delete(key srte.PolicyKey) {
	e := t.entries[key]
	if e == nil || e.want == nil {
		return
	}
	t.setWant(e, nil)
	e.refused, e.unbound = false, nil
	if e.sent != nil {
		t.enqueue(e)
		return
	}
	t.forget(key, e)
	if e.queued {
		// Policies may come and go for ever while zebra reads nothing.
		if t.dead++; t.dead > len(t.queue)/2 {
			t.queue, t.dead = slices.DeleteFunc(t.queue, (*entry).dead), 0
		}
	}
}

func (t *table) forget(key srte.PolicyKey, e *entry) {
	delete(t.entries, key)
	if e.told {
		t.out.noteStale()
	}
}

// settle removes what the last process had and this one does not want.
func (t *table) settle() {
	t.settled, t.pops.dirty = true, true
	for _, e := range t.entries {
		if e.inherited {
			e.inherited = false
			t.enqueue(e)
		}
	}
}

// disconnect notes that zebra has nothing of ours any more.
func (t *table) disconnect() {
	t.queue, t.dead, t.strays = nil, 0, nil
	for key, e := range t.entries {
		t.setSent(e, nil)
		if *e = (entry{want: e.want}); e.want == nil {
			delete(t.entries, key)
		} else {
			t.enqueue(e)
		}
	}
	clear(t.cleaners)
	t.pops.forgetSent()
	t.pops.dropForRefresh()
	t.refresh, t.colored.used = refresh{}, nil
	t.audit = newAudit()
	for label := range t.kernel.ours {
		t.audit.suspect(label)
	}
}

// resend has every policy written again.
func (t *table) resend() {
	t.pops.forgetSent()
	for _, e := range t.entries {
		e.moved = true
		t.enqueue(e)
	}
}

// flush encodes changes until there are none or the buffer has reached limit.
func (t *table) flush(enc *encoder, limit int) {
	for _, p := range t.strays {
		if t.entries[p.Key] == nil {
			enc.deletePolicy(p)
		}
	}
	t.strays = nil
	t.refresh.traits = enc.traits
	t.respell()
	t.addPops(enc)
	for len(t.queue) > 0 && len(enc.buf) < limit {
		e := t.queue[0]
		if t.queue[0] = nil; len(t.queue) == 1 && cap(t.queue) < limit {
			t.queue = t.queue[:0] // spares an allocation for each lone change
		} else {
			t.queue = t.queue[1:]
		}
		if e.queued = false; e.dead() {
			t.dead--
		} else {
			t.reconcile(enc, e)
		}
	}
	t.writeRefreshes(enc, limit)
	t.addPops(enc)
	t.deleteSurplusPops(enc)
}

func (t *table) reconcile(enc *encoder, e *entry) {
	if e.want == nil {
		if key := e.sent.Key; !e.inherited {
			t.withdraw(enc, e)
			t.forget(key, e)
		}
		return
	}
	p := e.want
	labels, problem := t.spell(e)
	if problem.Cause != "" {
		t.withdraw(enc, e)
		e.refused, e.told, e.unbound = true, true, nil
		t.report(dataplane.Status{Key: p.Key, Problem: problem})
		return
	}
	label, unbound := t.claim(enc, e)
	if label != p.BindingSID || !slices.Equal(labels, p.Labels) {
		p = &dataplane.Policy{Key: p.Key, Name: p.Name, Labels: labels, BindingSID: label}
	}
	wrote := t.install(enc, e, p)
	// No word will come from zebra if nothing was written, or the policy stays down.
	news := e.refused || !wrote && e.up || unbound != nil || e.unbound != nil
	if e.refused, e.unbound = false, unbound; news {
		t.tell(e)
	}
}

func (t *table) tell(e *entry) {
	e.told = e.told || e.up || e.unbound != nil
	t.report(dataplane.Status{Key: e.want.Key, Up: e.up && !e.vanished, Unbound: e.unbound})
}

func (t *table) withdraw(enc *encoder, e *entry) {
	if e.sent != nil {
		enc.deletePolicy(e.sent)
		t.noteChange(e.sent.Key)
		t.setSent(e, nil)
		e.up, e.echoes = false, 0
	}
}

// install makes p what zebra has of e, and reports whether that took a write.
func (t *table) install(enc *encoder, e *entry, p *dataplane.Policy) bool {
	old := e.sent
	moved, doubted := t.stopCleaner(enc, p.BindingSID) || e.moved, e.doubted
	if moved {
		t.noteNewHops(p.Key)
	}
	moved = moved || e.unheard
	e.moved, e.unheard, e.doubted = false, false, false
	if old == nil {
		// If zebra still has this very policy, it would see no change: it would leave
		// the binding SID out, and routes on the next hops that they had.
		if enc.has(keepsPolicies) && p.BindingSID != 0 {
			enc.deletePolicy(p)
		} else if enc.has(keepsPolicies) {
			e.moved = !t.settled && !isProbe(p.Key)
		}
		t.send(enc, e, p)
		return true
	}
	sameList := slices.Equal(old.Labels, p.Labels)
	if sameList && !moved && !doubted && old.BindingSID == p.BindingSID && old.Name == p.Name {
		e.sent = p
		return false
	}
	if old.BindingSID != 0 && old.BindingSID != p.BindingSID && old.Labels[0] != p.Labels[0] {
		// zebra leaves a binding SID behind when a policy changes it and goes down in one step.
		t.unbind(enc, e)
	}
	if !sameList {
		t.noteChange(p.Key)
	}
	if sameList && moved {
		t.send(enc, e, twin(p))
	}
	t.send(enc, e, p)
	return true
}

func (t *table) send(enc *encoder, e *entry, p *dataplane.Policy) {
	enc.setPolicy(p, p.BindingSID)
	e.echoes++
	t.setSent(e, p)
}

// twin returns a policy that forwards as p does, but has another list to zebra.
// Only a changed list makes zebra move the binding SID to the first label's new
// next hops, and tell staticd and bgpd to do so with their routes.
func twin(p *dataplane.Policy) *dataplane.Policy {
	other := *p
	if len(p.Labels) < srte.MaxSegments {
		other.Labels = append(slices.Clip(p.Labels), implicitNull) // which zebra never pushes
	} else {
		other.Labels = slices.Clone(p.Labels)
		other.Labels[len(p.Labels)-1] += srte.MaxLabel + 1 // the kernel gets the low 20 bits
	}
	return &other
}

// status takes zebra's word on a policy.
func (t *table) status(key srte.PolicyKey, up bool) {
	e := t.entries[key]
	if t.refresh.hold(key, up) || e == nil || e.sent == nil || t.falseMPLS {
		return
	}
	if e.up && !up {
		t.noteChange(key)
	} else if up && !e.up {
		t.noteNewHops(key)
	}
	switch {
	case !up || !e.up:
		e.echoes, e.vanished = 0, false
	case e.echoes > 0:
		e.echoes--
	case !isProbe(key):
		// Unasked, zebra repeats "up" only when the first label has changed.
		e.moved = true
	}
	t.audit.busy = true
	label := e.sent.BindingSID
	if label != 0 && t.kernel.MPLS {
		t.audit.suspect(label)
	}
	if up && (e.moved || t.cleaners[label] != nil) {
		t.enqueue(e)
	}
	if e.up = up; e.want != nil {
		t.tell(e)
	}
}

// stray removes a policy that zebra reports as up, if it is none of ours.
func (t *table) stray(key srte.PolicyKey) {
	const most = 1024 // zebra names it again at the next change of its label
	cleaning := isCleaner(key) && t.cleaners[srte.Label(key.Color-cleanerColors)] != nil
	if t.entries[key] == nil && !cleaning && len(t.strays) < most {
		t.strays = append(t.strays, &dataplane.Policy{Key: key})
	}
}
