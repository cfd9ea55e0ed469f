// Package kernel is the netlink back end: it installs SR-MPLS and SRv6 policies
// straight into Linux's label and routing tables.
//
// The goroutine that calls Run owns all state and both netlink sockets, which
// belong to that goroutine's network namespace. Other goroutines only leave
// wishes for it and ask it questions.
//
// The socket and its questions are vishvananda/netlink's. Changes are encoded
// here, since it has neither batches nor nexthop objects. Notifications are read
// here too: its subscription leaves out the label table and ends at an overrun.
package kernel

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/sirupsen/logrus"

	"example.com/pathd-pcep/internal/base/sibling"
	"example.com/pathd-pcep/internal/base/wake"
	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
)

// Options are fixed for the life of a Backend.
type Options struct {
	Log *logrus.Entry
	// MPLS makes this the only back end: it takes MPLS policies too, and reports
	// router IDs. Without it zebra installs those. One that is Set here then gets
	// only its steered prefixes, and no Status.
	MPLS bool
	// NoSRv6 turns SRv6 off.
	NoSRv6 bool
	// Netlink says how our routes are marked and ranked.
	Netlink settings.Netlink
	// ZebraSocket shows, by being there, that zebra runs although MPLS is set.
	ZebraSocket string
	// Siblings, if set, reaches the VTY socket of that zebra.
	Siblings sibling.Dial
	// Tell, if set, is given the changes of the steered routes that zebra should
	// know of. It must not wait.
	Tell func([]dataplane.Route)
}

// Backend implements dataplane.Backend.
type Backend struct {
	options   Options
	events    chan []dataplane.Event
	questions chan func(*engine)
	wake      wake.Signal
	// hasObjects is raised while there are nexthop objects of ours.
	hasObjects wake.Signal
	// unwritten counts the policies that Run has taken over and not yet written.
	unwritten atomic.Int64

	mu     sync.Mutex
	wishes wishes
	// places finds each key in wishes.policies.
	places map[srte.PolicyKey]int
}

// wishes holds the latest of what was asked since Run last looked.
type wishes struct {
	// policies has each key once, first asked for first.
	policies []policyWish
	watches  map[dataplane.FirstSegment]bool
	settings *settings.Settings
	settle   bool
}

type policyWish struct {
	key srte.PolicyKey
	// spec is nil for a deletion.
	spec *dataplane.Policy
}

var _ dataplane.Backend = (*Backend)(nil)

// New returns a back end that touches nothing until Run.
func New(options Options) *Backend {
	return &Backend{
		options:    options,
		events:     make(chan []dataplane.Event, 1),
		questions:  make(chan func(*engine)),
		wake:       wake.New(),
		places:     make(map[srte.PolicyKey]int),
		hasObjects: wake.New(),
	}
}

// Events implements dataplane.Backend.
func (b *Backend) Events() <-chan []dataplane.Event { return b.events }

// Set implements dataplane.Backend. An SRv6 policy without SIDs is down and gets
// no Status; it keeps its binding SID for on-invalid.
func (b *Backend) Set(p *dataplane.Policy) { b.wishPolicy(p.Key, p) }

// Delete implements dataplane.Backend.
func (b *Backend) Delete(key srte.PolicyKey) { b.wishPolicy(key, nil) }

// Watch implements dataplane.Backend.
func (b *Backend) Watch(s dataplane.FirstSegment) { b.wishWatch(s, true) }

// Unwatch implements dataplane.Backend.
func (b *Backend) Unwatch(s dataplane.FirstSegment) { b.wishWatch(s, false) }

// ImportTED does nothing: the kernel has no link-state database.
func (b *Backend) ImportTED(bool) {}

// Settle implements dataplane.Backend. The steering rules are part of the
// start-up state, so Configure comes first.
func (b *Backend) Settle() { b.wish(func(w *wishes) { w.settle = true }) }

// Configure replaces the steering rules, the options of colors and the SRv6
// source address, and has the kernel's abilities checked again. Any goroutine may
// call it.
func (b *Backend) Configure(s *settings.Settings) { b.wish(func(w *wishes) { w.settings = s }) }

// Backlog implements dataplane.Backend.
func (b *Backend) Backlog() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return len(b.wishes.policies) + int(b.unwritten.Load())
}

// Diagnose implements dataplane.Backend.
func (b *Backend) Diagnose(ctx context.Context, p *dataplane.Policy) (dataplane.Diagnosis, error) {
	return ask(ctx, b, func(e *engine) dataplane.Diagnosis {
		return dataplane.Diagnosis{Problem: e.diagnose(p)}
	})
}

// Usage implements dataplane.Backend.
func (b *Backend) Usage(ctx context.Context, keys []srte.PolicyKey) (map[srte.PolicyKey]bool, error) {
	return ask(ctx, b, func(e *engine) map[srte.PolicyKey]bool {
		used := make(map[srte.PolicyKey]bool)
		for _, key := range keys {
			if e.used(key) {
				used[key] = true
			}
		}
		return used
	})
}

// ask has Run's goroutine answer a question.
func ask[T any](ctx context.Context, b *Backend, question func(*engine) T) (T, error) {
	answer := make(chan T, 1)
	select {
	case b.questions <- func(e *engine) { answer <- question(e) }:
		return <-answer, nil
	case <-ctx.Done():
		var none T
		return none, ctx.Err()
	}
}

func (b *Backend) wishPolicy(key srte.PolicyKey, p *dataplane.Policy) {
	b.wish(func(w *wishes) {
		if place, again := b.places[key]; again {
			w.policies[place].spec = p
			return
		}
		b.places[key] = len(w.policies)
		w.policies = append(w.policies, policyWish{key, p})
	})
}

func (b *Backend) wishWatch(s dataplane.FirstSegment, on bool) {
	b.wish(func(w *wishes) {
		if w.watches == nil {
			w.watches = make(map[dataplane.FirstSegment]bool)
		}
		w.watches[s] = on
	})
}

func (b *Backend) wish(note func(*wishes)) {
	b.mu.Lock()
	note(&b.wishes)
	b.mu.Unlock()
	b.wake.Raise()
}

// takeWishes trades the last wishes, whose memory it reuses if that is small, for the next.
func (b *Backend) takeWishes(last wishes) wishes {
	if clear(last.policies); cap(last.policies) > roundPolicies {
		last.policies = nil
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	w := b.wishes
	b.wishes = wishes{policies: last.policies[:0]}
	if clear(b.places); len(w.policies) > roundPolicies {
		b.places = make(map[srte.PolicyKey]int)
	}
	b.unwritten.Add(int64(len(w.policies)))
	return w
}
