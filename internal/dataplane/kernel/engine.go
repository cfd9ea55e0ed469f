package kernel

import (
	"context"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
)

const (
	// roundSize bounds the writes between two looks at the notifications and
	// wishes, and roundPolicies the policies that turn out to need none.
	roundSize     = 2 * batchRequests
	roundPolicies = 4 * roundSize
	// The kernel announces neither a new module nor a changed sysctl, so what
	// failed is tried again on a timer; the more there is, the less often.
	retryAfter     = 2 * time.Second
	retryPerPolicy = time.Millisecond
	// answerBatches is how many batches we send until the main loop has surely
	// acted on the first: it has when it takes the second, and the third waits for that.
	answerBatches = 3
)

// An engine is the state of Run.
type engine struct {
	Options
	limit   logging.Limiter
	socket  *socket
	monitor *monitor // nil while there is nothing to follow

	// What is wanted.
	policies map[srte.PolicyKey]*policy
	segments segmentIndex
	rules    []settings.Steering
	colors   settings.ColorIndex
	source   netip.Addr
	settled  bool

	// What follows from the rules.
	steered                      []*policy
	ruleSlots                    int
	steers4, dropRules, namesVRF bool

	// What the kernel has.
	health    dataplane.Health
	links     map[int32]bool // whether each interface can carry packets
	vrfs      map[string]vrf
	labels    map[srte.Label][]hop
	slots     slotIndex
	nexthops  map[uint32]*nexthop
	ids       map[uint32]bool // of all our objects, members too
	zebraIDs  map[uint32]bool // those that zebra has taken in
	serial    uint32
	routerIDs [2]netip.Addr
	// idle says that there is no point in reading the kernel's tables.
	idle, noObjects, besideZebra bool
	// epoch counts the looks at the notifications, and attempt the retries.
	epoch, attempt uint32

	// What is left to do.
	mustProbe, mustResync, mustRetryResync              bool
	mustReadAddresses, mustReadNexthops, mustApplyRules bool

	dirtySegments map[*segment]struct{}
	// secondLook has the segments to resolve again at the next retry.
	secondLook    map[*segment]struct{}
	dirtyPolicies []*policy
	unclaimed     []destination
	unowned       []*nexthop
	blocked       map[*policy]struct{}
	undeleted     []destination
	// unanswered counts down answerBatches from the loss of a watched segment.
	// Meanwhile the policies that it takes down are waiting.
	unanswered int
	waiting    []*policy

	// What this round has done.
	batch     batch
	pending   []write
	writes    int
	installed []outcome
	hops      []hop // room for a spread
	notices   []dataplane.Route
	events    []dataplane.Event

	lastDeletion    time.Time
	advised         map[string]bool
	advisedFamilies uint32
}

// Run implements dataplane.Backend. Routes stay in the kernel when it returns.
// Whatever is wrong with the kernel is reported as Health, never as an error.
func (b *Backend) Run(ctx context.Context) error {
	e := &engine{
		Options:       b.options,
		socket:        &socket{},
		policies:      make(map[srte.PolicyKey]*policy),
		labels:        make(map[srte.Label][]hop),
		slots:         newSlotIndex(),
		dirtySegments: make(map[*segment]struct{}),
		secondLook:    make(map[*segment]struct{}),
		blocked:       make(map[*policy]struct{}),
		advised:       make(map[string]bool),
		epoch:         1,
		mustProbe:     true,
	}
	defer e.socket.close()
	defer e.unsubscribe()
	var follower sync.WaitGroup
	defer follower.Wait()
	if e.Siblings != nil {
		follower.Go(func() { b.followZebraStarts(ctx) })
	}

	always := make(chan struct{})
	close(always)
	var retry <-chan time.Time
	var w wishes
	for ctx.Err() == nil {
		w = b.takeWishes(w)
		e.accept(w)
		more := e.round()
		if len(e.nexthops) > 0 {
			b.hasObjects.Raise()
		}
		b.unwritten.Store(int64(len(e.dirtyPolicies) + len(e.waiting) + len(e.unclaimed)))
		if len(e.events) > 0 {
			e.offer(ctx, b.events)
		}
		if retry == nil && e.wantsRetry() {
			retry = time.After(retryAfter + time.Duration(len(e.blocked))*retryPerPolicy)
		}
		work := b.wake
		if more || len(e.dirtyPolicies) > 0 && !e.mustResync {
			work = always
		}
		var telling chan<- []dataplane.Event
		if len(e.events) > 0 || e.unanswered > 0 {
			telling = b.events
		}
		select {
		case <-ctx.Done():
		case <-work:
		case <-e.monitor.readable():
		case telling <- e.events:
			e.delivered()
		case question := <-b.questions:
			question(e)
		case <-retry:
			retry = nil
			e.retry()
		}
	}
	return nil
}

// offer hands the events to the main loop. That may be busy with a fallback, which
// must not wait for it, so they may gather until there is one for each policy.
// Past that, wishes merge and notifications queue or overrun: nothing grows.
func (e *engine) offer(ctx context.Context, to chan<- []dataplane.Event) {
	if len(to) == cap(to) && len(e.events) <= len(e.policies) && e.unanswered < answerBatches {
		return
	}
	select {
	case to <- e.events:
		e.delivered()
	case <-ctx.Done():
	}
}

// delivered notes that a batch of events is on its way.
func (e *engine) delivered() {
	e.events = nil
	if e.unanswered = max(e.unanswered-1, 0); e.unanswered > 0 {
		return
	}
	for _, p := range e.waiting {
		if p.waiting {
			p.waiting = false
			e.touch(p)
		}
	}
	e.waiting = nil
}

func (e *engine) accept(w wishes) {
	if w.settings != nil {
		e.configure(w.settings)
	}
	for _, p := range w.policies {
		e.setPolicy(p.key, p.spec)
	}
	for first, on := range w.watches {
		e.watch(first, on)
	}
	if w.settle && !e.settled {
		e.settle()
	}
}

// round catches up with the kernel, then does a bounded part of the work, and
// reports whether another should follow at once.
func (e *engine) round() (more bool) {
	if !e.follow() {
		return false
	}
	for s := range e.dirtySegments {
		e.refresh(s)
	}
	if len(e.dirtySegments) > 0 {
		e.dirtySegments = make(map[*segment]struct{})
	}
	if e.unanswered == answerBatches {
		return true // The main loop hears of it first.
	}

	e.writes = 0
	for n := 0; n < roundPolicies && e.writes < roundSize && len(e.dirtyPolicies) > 0; n++ {
		e.install(pop(&e.dirtyPolicies))
	}
	// Old routes go after the new ones are in, and objects after their routes.
	for len(e.dirtyPolicies) == 0 && e.writes < roundSize && len(e.unclaimed) > 0 {
		e.sweep(pop(&e.unclaimed))
	}
	e.flush()
	for e.settled && len(e.dirtyPolicies)+len(e.waiting)+len(e.unclaimed) == 0 && e.writes < roundSize && len(e.unowned) > 0 {
		e.collect(pop(&e.unowned))
	}
	e.flush()

	e.events = slices.Grow(e.events, len(e.installed))
	for _, o := range e.installed {
		e.report(o.policy, o.status)
	}
	clear(e.installed)
	e.installed = e.installed[:0]
	if len(e.notices) > 0 && e.Tell != nil {
		e.Tell(e.notices)
	}
	e.notices = nil
	// A look right after a write keeps short the time in which its order with
	// another's is unknown.
	return e.writes > 0 || len(e.unclaimed) > 0 || e.wantedGroups() != e.monitor.groups()
}

func (e *engine) wantsRetry() bool {
	return e.mustResync || e.mustRetryResync || len(e.blocked) > 0 || len(e.undeleted) > 0 || len(e.secondLook) > 0 ||
		e.MPLS && (e.health.MPLS.Cause != "" || e.health.Labels < srte.MaxLabel) ||
		e.segments.sids > 0 && e.health.SRv6.Cause != "" ||
		!e.besideZebra && e.ZebraSocket != "" && len(e.nexthops) > 0
}

func (e *engine) retry() {
	e.attempt++
	e.mustProbe = true
	e.mustResync, e.mustRetryResync = e.mustResync || e.mustRetryResync, false
	for p := range e.blocked {
		e.recheck(p)
	}
	e.unclaimed = append(e.unclaimed, e.undeleted...)
	e.undeleted = nil
	maps.Copy(e.dirtySegments, e.secondLook)
	clear(e.secondLook)
}

// pop takes the head of a queue, and lets go of the memory of an empty one.
func pop[T any](queue *[]T) T {
	head := (*queue)[0]
	if *queue = (*queue)[1:]; len(*queue) == 0 {
		*queue = nil
	}
	return head
}
