package pathif

import (
	"context"
	"sync"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/base/sibling"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/ted"
	"example.com/pathd-pcep/internal/ted/lsdb"
)

// topology holds what the loop knows of the network beside the feed.
type topology struct {
	dial sibling.Dial
	// igp, the word of `mpls-te import`, and hidden are what follower and stop belong to.
	// They are nil if that IGP's database is not read.
	igp      string
	hidden   lsdb.HiddenLevel1
	follower *lsdb.Follower
	stop     context.CancelFunc
	// exact is the IGP's own database. While it is nil, the feed has to do.
	exact *ted.Network
	// unread is why the last reading failed.
	unread error

	ownLabels []srte.Label
	// checked holds lists of the request at hand, resolved against this network.
	checked []resolution
}

// needsFeed also holds for a database that lacks this router, as that of the
// default VRF does when the IGP runs in another.
func (t *topology) needsFeed() bool { return t.exact == nil || t.exact.Self == nil }

// workers are the goroutines that do the loop's slow work. They come back to it
// through Loop.do.
type workers struct {
	ctx     context.Context
	running sync.WaitGroup
}

// open lets workers start, and returns the function that ends them all.
func (w *workers) open(ctx context.Context) (end func()) {
	ctx, stop := context.WithCancel(ctx)
	w.ctx = ctx
	return func() {
		stop()
		w.running.Wait()
	}
}

// start runs work until the loop stops or the returned function is called.
func (w *workers) start(work func(context.Context)) context.CancelFunc {
	ctx, stop := context.WithCancel(w.ctx)
	w.running.Go(func() {
		defer stop()
		work(ctx)
	})
	return stop
}

// handBack runs f on the loop, unless the worker with that context has been stopped.
func (l *Loop) handBack(ctx context.Context, f func()) {
	// It fails only when ctx has ended.
	_ = l.do(ctx, func() {
		if ctx.Err() == nil {
			f()
		}
	})
}

// network returns the best that is known of the topology.
func (l *Loop) network() *ted.Network {
	if !l.topology.needsFeed() {
		return l.topology.exact
	}
	return l.ted.Network(l.routerIDs()[0])
}

// whyNoTopology says why the network is empty or only that of the feed, if a
// reason is known.
func (l *Loop) whyNoTopology() string {
	switch t := &l.topology; {
	case !l.edits.te.On:
		return "mpls-te is off"
	case !l.edits.importing():
		return "there is no `mpls-te import`"
	case t.exact == nil && t.unread != nil:
		return t.unread.Error()
	}
	return ""
}

// followTED follows a change of the network, or of where it comes from.
func (l *Loop) followTED() {
	if t := &l.topology; t.igp != l.edits.te.Import {
		if t.stop != nil {
			t.stop()
		}
		*t = topology{dial: t.dial, igp: l.edits.te.Import, ownLabels: t.ownLabels}
		l.startFollower()
		for c := range l.local.paths {
			l.askLocally(c)
			l.touch(c.policy)
		}
	}
	l.resolveAgain()
}

func (l *Loop) startFollower() {
	t := &l.topology
	if t.hidden = lsdb.HiddenLevel1(l.settings.TED.HiddenLevel1); t.dial == nil {
		return
	}
	if follower := lsdb.NewFollower(t.dial, t.igp, t.hidden); follower != nil {
		t.follower = follower
		t.stop = l.workers.start(func(ctx context.Context) {
			follower.Run(ctx, func(o lsdb.Outcome) { l.handBack(ctx, func() { l.onReading(o) }) })
		})
	}
}

func (l *Loop) onReading(o lsdb.Outcome) {
	t := &l.topology
	known := t.unread != nil
	t.unread = o.Err
	switch {
	case o.Err == nil:
		if t.exact = o.Network; l.debug.On(logging.TED) {
			l.log.Debugf("TED: read %d routers from the IGP's database", len(o.Network.Routers))
		}
	case o.AfterNews && (t.exact != nil || !known):
		t.exact = nil
		l.limit.Entry(l.log).Warnf("%v; NAIs resolve from what it exports, which has gaps", o.Err)
	case known:
		// While the IGP is away, the network stays as it was.
		return
	}
	l.followTED()
}

// onFeed notes an update of the feed, and reports whether the network has changed.
func (l *Loop) onFeed(u ted.Update, changed bool) bool {
	t := &l.topology
	if t.follower != nil && u.Event != ted.Mark && u.Event != ted.Sweep {
		t.follower.News(u.Router())
	}
	return changed && t.needsFeed()
}

// tendWorkers tells the workers what the turn has changed for them.
func (l *Loop) tendWorkers() {
	if t := &l.topology; t.follower != nil && string(t.hidden) != l.settings.TED.HiddenLevel1 {
		// The network stays until the new follower has read one.
		t.stop()
		l.startFollower()
	}
	if f := l.topology.follower; f != nil {
		f.SetEager(len(l.usingTED)+len(l.local.paths) > 0)
		f.Watch(l.local.crossed)
	}
	l.tendComputation()
	l.followTemplates()
}
