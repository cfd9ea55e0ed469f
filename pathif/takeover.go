package pathif

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"slices"
	"time"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/store"
)

// takeoverWait is the longest that a policy forwards as the last program left it
// although this one would choose otherwise.
const takeoverWait = 10 * time.Second

// A takeover keeps traffic where it is while a program that was started in place
// learns the network again. Until watches, the TED and probes have answered, its
// choices may be wrong, so any that differs from the inherited one is held back.
type takeover struct {
	policies map[srte.PolicyKey]*inheritance
	// Until earliest, a choice that agrees may still change its mind.
	earliest, latest instant
	// done is closed at the end. It is nil after an ordinary start.
	done chan struct{}
}

// An inheritance follows the writes for one policy that was up. A steered MPLS
// policy has two back ends: zebra installs it, and netlink writes its prefixes.
type inheritance struct {
	digest uint64
	// told are the back ends that have been given the inherited state again.
	told []dataplane.Backend
	// held has the latest write for each back end, if that would change something.
	held []write
}

// hold takes the latest write for a back end, and reports whether it has to wait.
func (in *inheritance) hold(w write) bool {
	in.held = slices.DeleteFunc(in.held, func(old write) bool { return old.backend == w.backend })
	told := slices.Contains(in.told, w.backend)
	switch {
	case w.policy != nil && digestOf(w.policy) == in.digest:
		if !told {
			in.told = append(in.told, w.backend)
		}
		return false
	case w.policy != nil || told:
		// Any other back end removes what it inherited when it is told to settle.
		in.held = append(in.held, w)
	}
	return true
}

// agrees reports whether the latest choice is the inherited one.
func (in *inheritance) agrees() bool { return len(in.told) > 0 && len(in.held) == 0 }

// digestOf sums up where f sends packets. Were a later release to sum up
// otherwise, its takeover would only last longer.
func digestOf(f *dataplane.Policy) uint64 {
	h := fnv.New64a()
	fmt.Fprint(h, f.Labels, f.BindingSID)
	if f.SRv6 != nil {
		fmt.Fprint(h, f.SRv6.SIDs, f.SRv6.BindingSID)
	}
	for _, list := range f.Lists {
		fmt.Fprint(h, list.Weight, list.Labels, list.SIDs)
	}
	return h.Sum64()
}

// HandOver returns what the next program needs in order to go on in this one's
// place. It also works once Run has returned, and the state is then final.
func (l *Loop) HandOver(ctx context.Context) (h *store.Handover, running config.Snapshot, err error) {
	stuck := false
	collect := func() { h, running = l.handover(), l.config.Snapshot() }
	err = l.do(ctx, func() { collect(); stuck = l.gate.overdue })
	if errors.Is(err, errStopped) {
		collect()
		err = nil
	}
	if stuck {
		err = errors.New("a write to the store does not return, and would hold up the process")
	}
	return h, running, err
}

func (l *Loop) handover() *store.Handover {
	h := &store.Handover{LastID: l.lastID, Configured: l.startup.settleAfter != 0 || l.startup.settleAt == 0}
	h.FailedLists = l.probes.failures()
	for _, path := range l.startup.remembered {
		h.Add(path)
	}
	for _, p := range l.policies {
		for _, c := range p.candidates {
			record := c.record()
			h.Add(&record)
		}
		if p.up && p.forwarding != nil {
			h.Forwarding = append(h.Forwarding, store.Forwarding{PolicyKey: p.key, Digest: digestOf(p.forwarding)})
		}
	}
	return h
}

// AwaitTakeover returns once this program alone decides how policies forward.
func (l *Loop) AwaitTakeover(ctx context.Context) error {
	done, err := ask(ctx, l, func() chan struct{} { return l.startup.takeover.done })
	if done == nil {
		return err
	}
	select {
	case <-done:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-l.stopped:
		return errStopped
	}
}

func (l *Loop) beginTakeover(h *store.Handover) {
	t, now := &l.startup.takeover, l.now()
	*t = takeover{
		policies: make(map[srte.PolicyKey]*inheritance, len(h.Forwarding)),
		earliest: l.wakeAt(now.add(settleDelay)), latest: now.add(takeoverWait), done: make(chan struct{}),
	}
	for _, f := range h.Forwarding {
		t.policies[f.PolicyKey] = &inheritance{digest: f.Digest}
	}
	l.lastID, l.probes.inherited = h.LastID, h.FailedLists
}

// holds reports whether a write has to wait for the end of the takeover.
func (l *Loop) holds(w write) bool {
	t := &l.startup.takeover
	in := t.policies[w.key]
	if in == nil {
		return false
	}
	held := in.hold(w)
	if in.agrees() && t.earliest == 0 {
		if delete(t.policies, w.key); len(t.policies) == 0 {
			l.wakeAt(l.now())
		}
	}
	return held
}

func (l *Loop) expireTakeover(now instant) {
	t := &l.startup.takeover
	if t.policies == nil || t.earliest != 0 && !l.due(t.earliest, now) {
		return
	}
	if t.earliest != 0 {
		t.earliest = 0
		for key, in := range t.policies {
			if in.agrees() {
				delete(t.policies, key)
			}
		}
	}
	if len(t.policies) > 0 && !l.due(t.latest, now) {
		return
	}
	left := t.policies
	for key := range left {
		// Its back end has yet to hear of it, so silence does not mean that it is down.
		if p := l.policies[key]; p != nil && p.forwarding != nil && !p.up && l.planeOf(p.forwarding).problem.Cause == "" {
			p.sent = now
			l.awaiting = append(l.awaiting, question{p, now})
			l.wakeAt(now.add(answerWait))
			l.lend(p)
			l.touch(p)
		}
	}
	t.policies = nil
	for key, in := range left {
		p := l.policies[key]
		if p == nil {
			p = &policy{key: key, batch: l.gate.committed + 1}
		}
		for _, w := range in.held {
			l.write(p, w.backend, w.policy)
		}
	}
	if len(left) > 0 {
		l.log.Infof("%d policies forward otherwise than before the restart", len(left))
	}
	if s := &l.startup; s.settleAfter != 0 {
		s.settleAfter = l.gate.committed + 1
	}
	close(t.done)
}
