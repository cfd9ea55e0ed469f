// Package lsdb reads the link-state database of isisd or ospfd from its VTY
// socket, because the feed that they export through zebra has gaps and errors.
//
// It asks for the list of advertisements, and then for each one that has changed,
// so the IGP never has to print more than one router's at a time. It parses the
// text form: the JSON of FRR 8.4 leaves out repeated fields.
//
// A Follower runs in a goroutine of its own, and hands over Networks that never
// change.
package lsdb

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"example.com/pathd-pcep/internal/base/sibling"
	"example.com/pathd-pcep/internal/base/wake"
	"example.com/pathd-pcep/internal/ted"
)

const (
	// Some changes, such as a new SID index, are in no feed. They are looked for
	// every eagerPoll while a path depends on the network, and else every lazyPoll.
	eagerPoll = 2 * time.Second
	lazyPoll  = 10 * time.Second
	// shortestRest lets a burst of news end in one reading.
	shortestRest = 50 * time.Millisecond
	// Polls take at most one part in pollShare of the IGP's time, and readings
	// after news one in newsShare.
	pollShare = 20
	newsShare = 4

	// maxElements bounds the advertisements, links and prefixes that are held, and
	// also the adjacencies that LANs unfold into.
	maxElements = 400_000
)

var (
	errTooLarge = fmt.Errorf("it has more than %d advertisements, links and prefixes, or more than %d areas", maxElements, ted.MaxAreas)
	errNotShown = errors.New("it lists an advertisement that it does not show")
)

// twice allows for an advertisement that is withdrawn just after it was listed.
func twice(update func(sibling.Ask) error, ask sibling.Ask) error {
	if err := update(ask); !errors.Is(err, errNotShown) {
		return err
	}
	return update(ask)
}

// A database keeps what has been read from one IGP.
type database interface {
	// read returns the network, or nil if that has not changed since it last did.
	read(ask sibling.Ask) (*ted.Network, error)
}

// An Outcome is a changed network, or a failure to read it.
type Outcome struct {
	Network *ted.Network
	Err     error
	// AfterNews says that the feed had just spoken, so the IGP is not merely away.
	AfterNews bool
}

// A Follower follows the database of one IGP.
type Follower struct {
	dial   sibling.Dial
	daemon string
	db     database

	news, hurry wake.Signal
	eager       atomic.Bool
	// next is closed when the reading that has yet to begin has been delivered.
	next atomic.Pointer[chan struct{}]
}

// NewFollower returns a Follower for a word of the `mpls-te import` command, or nil
// if that IGP cannot be read.
func NewFollower(dial sibling.Dial, igp string) *Follower {
	f := &Follower{dial: dial, news: wake.New(), hurry: wake.New()}
	f.next.Store(new(make(chan struct{})))
	switch igp {
	case "isis":
		f.daemon, f.db = "isisd", &isis{interfaces: kernelInterfaces}
	case "ospfv2":
		f.daemon, f.db = "ospfd", &ospf{interfaces: kernelInterfaces}
	default:
		return nil
	}
	return f
}

// News says that the feed has shown a change. Any goroutine may call it.
func (f *Follower) News() { f.news.Raise() }

// SetEager says whether a path depends on the network. Any goroutine may call it.
func (f *Follower) SetEager(eager bool) {
	if f.eager.Load() != eager && !f.eager.Swap(eager) {
		f.hurry.Raise()
	}
}

// Refresh asks for a reading, and returns a channel that is closed once that has been
// delivered or has found nothing new. Any goroutine may call it.
func (f *Follower) Refresh() <-chan struct{} {
	defer f.hurry.Raise()
	return *f.next.Load()
}

// Run reads until ctx ends. After a failure, the next success is delivered even if
// nothing has changed.
func (f *Follower) Run(ctx context.Context, deliver func(Outcome)) {
	var latest *ted.Network
	var failed, afterNews bool
	for {
		done := *f.next.Swap(new(make(chan struct{})))
		var changed *ted.Network
		slowest, err := f.dial.Visit(ctx, f.daemon, func(ask sibling.Ask) (err error) {
			changed, err = f.db.read(ask)
			return err
		})
		switch {
		case ctx.Err() != nil:
			return
		case err != nil:
			deliver(Outcome{Err: fmt.Errorf("%s's database cannot be read: %w", f.daemon, err), AfterNews: afterNews})
		case changed != nil:
			changed.Prepare()
			latest = changed
			fallthrough
		case failed:
			deliver(Outcome{Network: latest})
		}
		close(done)
		failed, afterNews = err != nil, f.rest(ctx, slowest)
	}
}

// rest waits until the next reading is due, and reports whether news ended the wait.
func (f *Follower) rest(ctx context.Context, slowest time.Duration) bool {
	interval := lazyPoll
	if f.eager.Load() {
		interval = eagerPoll
	}
	poll := time.After(sibling.Pause(interval, slowest, pollShare))
	select {
	case <-ctx.Done():
	case <-time.After(sibling.Pause(shortestRest, slowest, newsShare)):
	}
	select {
	case <-f.news:
		return true
	case <-f.hurry:
	case <-poll:
	case <-ctx.Done():
	}
	return false
}
