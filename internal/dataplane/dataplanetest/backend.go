// Package dataplanetest has a data plane that lives in memory, for tests that
// run the main loop on a fake clock. Its methods are safe from any goroutine.
package dataplanetest

import (
	"context"
	"maps"
	"sync"

	"example.com/pathd-pcep/internal/base/wake"
	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
)

// A Backend behaves like zebra: it answers when a policy comes up or goes down,
// and says nothing of one that stays down. At first it does MPLS and SRv6, and
// every segment resolves.
type Backend struct {
	events chan []dataplane.Event
	wake   wake.Signal

	mu        sync.Mutex
	queue     []dataplane.Event
	health    dataplane.Health
	policies  map[srte.PolicyKey]*dataplane.Policy
	up        map[srte.PolicyKey]bool
	watched   map[dataplane.FirstSegment]bool
	broken    map[dataplane.FirstSegment]srte.Cause
	used      map[srte.PolicyKey]bool
	writes    int
	importing bool
	settled   bool
}

// New returns an empty Backend.
func New() *Backend {
	b := &Backend{
		events: make(chan []dataplane.Event), wake: wake.New(),
		policies: map[srte.PolicyKey]*dataplane.Policy{}, up: map[srte.PolicyKey]bool{},
		watched: map[dataplane.FirstSegment]bool{}, broken: map[dataplane.FirstSegment]srte.Cause{},
		used: map[srte.PolicyKey]bool{},
	}
	b.Emit(dataplane.Health{})
	return b
}

// Run delivers events until ctx ends.
func (b *Backend) Run(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-b.wake:
		}
		b.mu.Lock()
		batch := b.queue
		b.queue = nil
		b.mu.Unlock()
		select {
		case <-ctx.Done():
			return nil
		case b.events <- batch:
		}
	}
}

// Events implements dataplane.Backend.
func (b *Backend) Events() <-chan []dataplane.Event { return b.events }

// change runs f under the lock and delivers what it queued.
func (b *Backend) change(f func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	f()
	if len(b.queue) > 0 {
		b.wake.Raise()
	}
}

func (b *Backend) resolves(s dataplane.FirstSegment) bool {
	problem := b.health.MPLS
	if s.SID.IsValid() {
		problem = b.health.SRv6
	}
	return problem.Cause == "" && b.broken[s] == ""
}

// reportShares answers for a policy with weighted lists.
func (b *Backend) reportShares(p *dataplane.Policy) {
	shares, total := make([]float64, len(p.Lists)), 0.0
	for i, list := range p.Lists {
		if b.resolves(list.First(p.Key)) {
			shares[i] = float64(list.Weight)
			total += shares[i]
		}
	}
	for i := range shares {
		shares[i] /= max(total, 1)
	}
	b.up[p.Key] = total > 0
	b.queue = append(b.queue, dataplane.Status{Key: p.Key, Up: total > 0, Shares: shares})
}

func (b *Backend) report(p *dataplane.Policy, replaced bool) {
	if b.health.Weights && p.Lists != nil {
		b.reportShares(p)
		return
	}
	if up := b.resolves(p.First()); up != b.up[p.Key] || up && replaced {
		b.up[p.Key] = up
		b.queue = append(b.queue, dataplane.Status{Key: p.Key, Up: up})
	}
}

func (b *Backend) reportWatch(s dataplane.FirstSegment) {
	if resolves := b.resolves(s); resolves != b.watched[s] {
		b.watched[s] = resolves
		b.queue = append(b.queue, dataplane.Reachability{Segment: s, Resolves: resolves})
	}
}

func (b *Backend) reportAll() {
	for s := range b.watched {
		b.reportWatch(s)
	}
	for _, p := range b.policies {
		b.report(p, false)
	}
}

// Set implements dataplane.Backend.
func (b *Backend) Set(p *dataplane.Policy) {
	b.change(func() {
		b.policies[p.Key] = p
		b.writes++
		b.report(p, true)
	})
}

// Delete implements dataplane.Backend.
func (b *Backend) Delete(key srte.PolicyKey) {
	b.change(func() {
		delete(b.policies, key)
		delete(b.up, key)
		b.writes++
	})
}

// Watch implements dataplane.Backend.
func (b *Backend) Watch(s dataplane.FirstSegment) {
	b.change(func() {
		b.watched[s] = false
		b.reportWatch(s)
	})
}

// Unwatch implements dataplane.Backend.
func (b *Backend) Unwatch(s dataplane.FirstSegment) { b.change(func() { delete(b.watched, s) }) }

// ImportTED implements dataplane.Backend.
func (b *Backend) ImportTED(on bool) { b.change(func() { b.importing = on }) }

// Settle implements dataplane.Backend.
func (b *Backend) Settle() { b.change(func() { b.settled = true }) }

// Backlog implements dataplane.Backend.
func (b *Backend) Backlog() int { return 0 }

// Diagnose implements dataplane.Backend.
func (b *Backend) Diagnose(_ context.Context, p *dataplane.Policy) (d dataplane.Diagnosis, _ error) {
	b.change(func() { d.Problem.Cause = b.broken[p.First()] })
	return d, nil
}

// Usage implements dataplane.Backend.
func (b *Backend) Usage(context.Context, []srte.PolicyKey) (used map[srte.PolicyKey]bool, _ error) {
	b.change(func() { used = maps.Clone(b.used) })
	return used, nil
}

// Emit sends events of the test's own, such as a router ID or link state.
func (b *Backend) Emit(events ...dataplane.Event) {
	b.change(func() { b.queue = append(b.queue, events...) })
}

// SetHealth changes what the back end can do.
func (b *Backend) SetHealth(h dataplane.Health) {
	b.change(func() {
		b.health = h
		b.queue = append(b.queue, h)
		b.reportAll()
	})
}

// SetResolves makes segments start or stop resolving.
func (b *Backend) SetResolves(resolves bool, segments ...dataplane.FirstSegment) {
	cause := srte.CauseUnresolved
	if resolves {
		cause = ""
	}
	b.Break(cause, segments...)
}

// Break makes segments stop resolving, for the cause that Diagnose will give.
// The empty cause mends them.
func (b *Backend) Break(cause srte.Cause, segments ...dataplane.FirstSegment) {
	b.change(func() {
		for _, s := range segments {
			b.broken[s] = cause
		}
		b.reportAll()
	})
}

// Steer makes a route use a policy.
func (b *Backend) Steer(key srte.PolicyKey) { b.change(func() { b.used[key] = true }) }

// State is what a Backend has been told.
type State struct {
	Policies map[srte.PolicyKey]*dataplane.Policy
	// Writes counts the calls of Set and Delete.
	Writes, Watches    int
	Importing, Settled bool
}

// State returns a copy of what the back end has been told.
func (b *Backend) State() (s State) {
	b.change(func() {
		s = State{maps.Clone(b.policies), b.writes, len(b.watched), b.importing, b.settled}
	})
	return s
}
