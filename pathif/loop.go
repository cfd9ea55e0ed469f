// Package pathif is the main loop: the one owner of the configuration, the
// policy table and the TED. It chooses each policy's best candidate, tells a
// data plane back end what to forward, and publishes every candidate to the
// controller.
//
// All state belongs to the goroutine that calls [Loop.Run]. The other exported
// methods may be called from any goroutine: they run on the loop and return
// copies, so that a caller formats even a huge table in its own time.
package pathif

import (
	"context"
	"errors"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"example.com/pathd-pcep/internal/base/crash"
	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/base/sibling"
	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
	"example.com/pathd-pcep/internal/store"
	"example.com/pathd-pcep/internal/ted"
)

var errStopped = errors.New("the daemon is stopping")

// Options are the parts that a Loop works with. The caller runs each of them.
type Options struct {
	Log   *logrus.Entry
	Debug *logging.Debug
	// Settings defaults to settings.Default.
	Settings *settings.Settings
	Link     *exchange.LoopPort
	// MPLS and SRv6 may be the same back end. SRv6 defaults to MPLS.
	MPLS, SRv6 dataplane.Backend
	// Store defaults to one that keeps nothing.
	Store *store.Store
	// Siblings, if set, reaches the IGP and bgpd.
	Siblings sibling.Dial
	// Installed, if set, is told on the loop how long a PCE's request took to
	// reach the data plane.
	Installed func(time.Duration)
}

// A Loop is the main loop.
type Loop struct {
	log       *logrus.Entry
	limit     logging.Limiter
	debug     *logging.Debug
	link      link
	store     *store.Store
	installed func(time.Duration)

	calls        chan call
	stopped      chan struct{}
	zebraRelease atomic.Pointer[string]
	epoch        time.Time
	alarm        alarm

	settings *settings.Settings
	srv6     map[srte.PolicyKey]*settings.SRv6Policy
	colors   colors
	steering steering
	config   *config.Config
	edits    edits
	startup  startup
	warned   unmatched
	gate     gate
	ted      *ted.DB
	topology topology
	local    local
	demands  demands
	workers  workers
	// planes is indexed by srte.Setup.
	planes [2]plane

	table
	bindings bindings
	watches  watches
	probes   probes
	journal  journal

	routerID4, routerID6 netip.Addr
	pces                 map[string]exchange.PCEChanged
	// reconfigure is set while the controller's Configure is out of date.
	reconfigure bool
}

type call struct {
	run  func()
	done chan struct{}
}

// New returns a Loop that installs and publishes nothing until Start.
func New(o Options) *Loop {
	if o.Settings == nil {
		o.Settings = settings.Default()
	}
	if o.SRv6 == nil {
		o.SRv6 = o.MPLS
	}
	if o.Store == nil {
		o.Store = store.None()
	}
	l := &Loop{
		log: o.Log, debug: o.Debug, link: link{LoopPort: o.Link}, store: o.Store, installed: o.Installed,
		calls:   make(chan call),
		stopped: make(chan struct{}),
		epoch:   time.Now(),
		config:  config.New(),
		ted:     ted.New(),
		planes:  [2]plane{srte.SetupMPLS: {backend: o.MPLS}, srte.SetupSRv6: {backend: o.SRv6}},
		table:   newTable(),
		probes:  newProbes(),
		pces:    map[string]exchange.PCEChanged{},

		topology: topology{dial: o.Siblings},
		edits:    edits{stale: map[srte.PolicyKey]struct{}{}},
		bindings: bindings{claims: newClaims()},
		watches:  watches{all: map[dataplane.FirstSegment]*watch{}, held: map[*watch]struct{}{}},
	}
	l.adoptSettings(o.Settings)
	return l
}

// Run is the loop. It returns when ctx ends, and leaves the data plane as it is.
func (l *Loop) Run(ctx context.Context) error {
	defer close(l.stopped)
	defer l.alarm.stop()
	defer l.probes.run(ctx)()
	defer l.workers.open(ctx)()
	defer crash.OnPanic()
	mpls, srv6 := l.planes[srte.SetupMPLS].backend, l.planes[srte.SetupSRv6].backend
	mplsEvents, srv6Events := mpls.Events(), srv6.Events()
	if mpls == srv6 {
		srv6Events = nil
	}
	for {
		var done chan struct{}
		select {
		case <-ctx.Done():
			return nil
		case c := <-l.calls:
			c.run()
			done = c.done
		case batch := <-l.link.In():
			l.fromController(batch)
		case l.link.Out() <- l.link.Pending():
			l.link.Sent()
		case batch := <-mplsEvents:
			l.fromBackend(mpls, batch)
		case batch := <-srv6Events:
			l.fromBackend(srv6, batch)
		case <-l.store.Moved():
		case batch := <-l.probes.prober.Events():
			l.fromProber(batch)
		case <-l.alarm.rings():
			l.wake()
		}
		l.finishTurn()
		if done != nil {
			close(done)
		}
	}
}

// finishTurn works off whatever the last input made dirty.
func (l *Loop) finishTurn() {
	if l.startup.started {
		l.reconcileDirty()
		l.configureProber()
		l.warnOfUnmatched()
		l.tendWorkers()
	}
	l.deliver()
	l.journal.notify()
}

// do runs f on the loop, and returns once its effects have been worked off.
func (l *Loop) do(ctx context.Context, f func()) error {
	c := call{run: f, done: make(chan struct{})}
	select {
	case l.calls <- c:
		<-c.done
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-l.stopped:
		return errStopped
	}
}

// ask is do for a function with a result.
func ask[T any](ctx context.Context, l *Loop, f func() T) (T, error) {
	var v T
	err := l.do(ctx, func() { v = f() })
	return v, err
}
