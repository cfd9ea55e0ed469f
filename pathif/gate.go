package pathif

import (
	"slices"
	"time"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
)

// diskPatience is how long reports and routes wait for a store that neither
// writes nor fails. After that, serving the network counts for more.
const diskPatience = 5 * time.Second

// The gate keeps the effects of a change inside the process until the store has
// its record, so that the next run knows of all that this one has said or done.
// Each turn of the loop is one batch, and the loop never waits for it.
//
// Commands to the controller keep their order. A write to the data plane waits
// only for the records of its own policy, so a slow disk delays no fallback.
type gate struct {
	// unsaved holds the candidates that this turn has changed.
	unsaved []*candidate
	// record is room for one of them, which spares an allocation.
	record srte.Path
	writes []write
	// batches are those that wait, oldest first. They account for all of writes
	// and link.held but what has passed, and what this turn has added.
	batches         []batch
	commands, wrote int
	// committed and passed are the numbers of the last batch to end and to pass.
	committed, passed uint64
	// overdue is set from the end of our patience until the store has caught up.
	overdue bool
}

type batch struct {
	commands, writes int
	at               instant
}

// A write gives a back end a policy or, if that is nil, takes key from it.
type write struct {
	backend dataplane.Backend
	key     srte.PolicyKey
	policy  *dataplane.Policy
}

func (w write) do() {
	if w.policy == nil {
		w.backend.Delete(w.key)
	} else {
		w.backend.Set(w.policy)
	}
}

// A link is the way to the controller, with the gate in it.
type link struct {
	*exchange.LoopPort
	held []exchange.Command
	// passed counts the first of those, which the store no longer holds up.
	passed int
}

// Send queues a command behind the records made so far.
func (k *link) Send(c exchange.Command) { k.held = append(k.held, c) }

// backlog counts the commands that the controller has yet to get.
func (k *link) backlog() int { return len(k.held) + len(k.Pending()) }

// save has c recorded when the turn ends. A part is recorded with its whole.
func (l *Loop) save(c *candidate) {
	if !c.unsaved && c.whole == nil {
		c.unsaved, c.policy.batch = true, l.gate.committed+1
		l.gate.unsaved = append(l.gate.unsaved, c)
	}
}

// saveAll has everything recorded again, for a store that has lost its file.
func (l *Loop) saveAll() {
	for _, c := range l.byID {
		l.save(c)
	}
	for _, path := range l.startup.remembered {
		l.store.Put(path)
	}
}

// forget has the end of c recorded.
func (l *Loop) forget(c *candidate) {
	c.policy.batch = l.gate.committed + 1
	l.store.Delete(c.path.ID)
}

// record returns what the store keeps of c: what was given, not what was derived from it.
func (c *candidate) record() srte.Path {
	path := *c.path
	path.Segments, path.BindingSID = c.givenSegments(), c.binding
	if c.weighted != nil {
		path.Lists = c.givenLists()
	}
	return path
}

// write tells a back end to forward p as f says or, if f is nil, not at all.
func (l *Loop) write(p *policy, backend dataplane.Backend, f *dataplane.Policy) {
	g, w := &l.gate, write{backend, p.key, f}
	switch {
	case l.holds(w):
	case p.batch <= g.passed:
		w.do()
	default:
		// Later writes for p must not overtake this one.
		p.batch = g.committed + 1
		g.writes = append(g.writes, w)
	}
}

// commit ends the turn's batch, and lets pass all that the store has.
func (l *Loop) commit() {
	g := &l.gate
	if l.store.Lost() {
		l.saveAll()
	}
	for _, c := range g.unsaved {
		if c.unsaved && !c.gone {
			g.record = c.record()
			l.store.Put(&g.record)
		}
		c.unsaved = false
	}
	added := batch{commands: len(l.link.held) - g.commands, writes: len(g.writes) - g.wrote}
	if added != (batch{}) || len(g.unsaved) > 0 || l.store.Batched() {
		l.store.Commit()
		g.committed++
		added.at = l.now()
		g.batches, g.commands, g.wrote = append(g.batches, added), len(l.link.held), len(g.writes)
	}
	g.unsaved = emptied(g.unsaved)
	if len(g.batches) > 0 || g.overdue {
		l.pass(l.passable())
	}
	l.sendPassed()
}

// passable returns the last batch that need not wait any longer.
func (l *Loop) passable() uint64 {
	g, progress := &l.gate, l.store.Progress()
	if g.overdue && progress.Written >= g.passed {
		g.overdue = false
		l.log.Infof("the store has caught up")
	}
	if g.overdue || progress.Failing {
		return g.committed
	}
	last := max(progress.Written, g.passed)
	if last == g.committed || !l.due(g.batches[last-g.passed].at.add(diskPatience), l.now()) {
		return last
	}
	g.overdue = true
	l.log.Warnf("the store has written nothing for %s: going on without it, so a crash would lose the changes from now on", diskPatience)
	return g.committed
}

// pass releases the batches up to the one numbered last.
func (l *Loop) pass(last uint64) {
	g, n := &l.gate, int(last-l.gate.passed)
	commands, writes := 0, 0
	for _, b := range g.batches[:n] {
		commands, writes = commands+b.commands, writes+b.writes
	}
	for _, w := range g.writes[:writes] {
		w.do()
	}
	g.batches, g.writes = behead(g.batches, n), behead(g.writes, writes)
	g.wrote, g.passed = len(g.writes), last
	l.link.passed += commands
}

// sendPassed sends the commands that have passed, up to an answer that has to wait.
func (l *Loop) sendPassed() {
	k, n := &l.link, 0
	for n < k.passed && l.mayLeave(k.held[n]) {
		n++
	}
	k.SendAll(k.held[:n])
	k.held, k.passed = behead(k.held, n), k.passed-n
	l.gate.commands = len(k.held)
}

// behead returns s without its first n elements, keeping its memory only if that
// is small or in use.
func behead[T any](s []T, n int) []T {
	if n == len(s) && cap(s) > maxPending {
		return nil
	}
	return slices.Delete(s, 0, n)
}
