// Package lsdb reads the link-state database of isisd or ospfd from its VTY
// socket, because the feed that they export through zebra has gaps and errors.
//
// It asks for the list of advertisements, and then for each one that has changed,
// so the IGP never has to print more than one router's at a time. A large database
// of isisd is seldom even listed. It parses the text form: the JSON of FRR 8.4
// leaves out repeated fields.
//
// A Follower runs in a goroutine of its own, and hands over Networks that never
// change.
package lsdb

import (
	"context"
	"errors"
	"fmt"
	"sync"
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
	// feedLag is how long news can still arrive from an IGP that has stopped.
	feedLag = 2 * time.Second
	// Polls take at most one part in pollShare of the IGP's time, and readings
	// after news one in newsShare.
	pollShare = 20
	newsShare = 4

	// maxElements bounds the advertisements, links and prefixes that are held, and
	// also the adjacencies that LANs unfold into.
	maxElements = 400_000
	// A database that has more is tried again after tooLargeRest or, if that is longer,
	// tooLargeShare times what its listing took.
	tooLargeRest  = time.Minute
	tooLargeShare = 200

	// maxNews is the most routers that are remembered from the feed for one reading.
	maxNews = 200
)

var (
	errTooLarge = fmt.Errorf("it has more than %d advertisements, links and prefixes, or more than %d areas", maxElements, ted.MaxAreas)
	errNotShown = errors.New("it lists an advertisement that it does not show")
	errEmpty    = errors.New("it has emptied, as it does when the IGP starts over")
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
	read(ask sibling.Ask, why occasion) (*ted.Network, error)
	// process names the IGP's process as of the last network; empty if the IGP does not tell.
	process() string
}

// An occasion is the reason for a reading.
type occasion struct {
	// routers are those that the feed has named.
	routers map[uint64]bool
	// watched are those that paths depend on.
	watched []uint64
	// poll says that it is time to look for what the feed does not tell, and thorough
	// that nothing may be left for later.
	poll, thorough bool
	// wasAway says that the IGP has failed to answer since the last reading that succeeded.
	wasAway bool
}

// An Outcome is a changed network, or a failure to read it.
type Outcome struct {
	Network *ted.Network
	Err     error
	// AfterNews says that the IGP is not merely away or starting over: the feed had just
	// spoken, or the database is too large.
	AfterNews bool
}

// A Follower follows the database of one IGP.
type Follower struct {
	dial   sibling.Dial
	daemon string
	db     database

	news, hurry wake.Signal
	eager       atomic.Bool

	// mu guards due, the occasion of the reading that has yet to begin, and next, which is
	// closed when that has been delivered.
	mu   sync.Mutex
	due  occasion
	next chan struct{}
}

// NewFollower returns a Follower for a word of the `mpls-te import` command, or nil
// if that IGP cannot be read.
func NewFollower(dial sibling.Dial, igp string, hidden HiddenLevel1) *Follower {
	f := &Follower{dial: dial, news: wake.New(), hurry: wake.New(), next: make(chan struct{})}
	switch igp {
	case "isis":
		f.daemon, f.db = "isisd", &isis{interfaces: kernelInterfaces, hidden: hidden}
	case "ospfv2":
		f.daemon, f.db = "ospfd", &ospf{interfaces: kernelInterfaces}
	default:
		return nil
	}
	return f
}

// News says that the feed has shown a change of a router. Any goroutine may call it.
func (f *Follower) News(router ted.RouterKey) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.due.routers == nil {
		f.due.routers = map[uint64]bool{}
	}
	if len(f.due.routers) < maxNews {
		f.due.routers[router.ID] = true
	} else {
		f.due.thorough = true
	}
	f.news.Raise()
}

// Watch names the routers that paths depend on, by the IDs in their keys. In a large database
// they are looked at more often. The list must not change. Any goroutine may call it.
func (f *Follower) Watch(routers []uint64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.due.watched = routers
}

// SetEager says whether a path depends on the network. Any goroutine may call it.
func (f *Follower) SetEager(eager bool) {
	if f.eager.Load() != eager && !f.eager.Swap(eager) {
		f.Refresh()
	}
}

// Refresh asks for a thorough reading, and returns a channel that is closed once that has
// been delivered or has found nothing new. Any goroutine may call it.
func (f *Follower) Refresh() <-chan struct{} {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.due.thorough = true
	f.hurry.Raise()
	return f.next
}

// begin returns the occasion of a reading, and the channel to close after it.
func (f *Follower) begin() (why occasion, done chan struct{}) {
	f.mu.Lock()
	defer f.mu.Unlock()
	why, done = f.due, f.next
	f.due, f.next = occasion{watched: why.watched}, make(chan struct{})
	return why, done
}

// Run reads until ctx ends. After a failure, the next success is delivered even if
// nothing has changed.
func (f *Follower) Run(ctx context.Context, deliver func(Outcome)) {
	var start startOver
	var latest *ted.Network
	var process string
	var failed, wasAway, afterNews bool
	var pollAt, failedSince time.Time
	for {
		why, done := f.begin()
		why.poll, why.thorough = !time.Now().Before(pollAt), why.thorough || failed
		why.wasAway = wasAway
		var changed *ted.Network
		answered := false
		slowest, err := f.dial.Visit(ctx, f.daemon, func(ask sibling.Ask) (err error) {
			changed, err = f.db.read(func(command string) (string, error) {
				text, err := ask(command)
				answered = err == nil
				return text, err
			}, why)
			return err
		})
		if err == nil {
			changed, err = start.filter(latest, changed, wasAway && process == "" || process != f.db.process())
			process, wasAway = f.db.process(), false
		} else if !answered {
			wasAway = true
		}
		if !failed {
			failedSince = time.Now()
		}
		justStopped := latest != nil && !answered && time.Since(failedSince) < feedLag
		switch {
		case ctx.Err() != nil:
			return
		case err != nil:
			deliver(Outcome{
				Err:       fmt.Errorf("%s's database cannot be read: %w", f.daemon, err),
				AfterNews: afterNews && !justStopped && !start.inProgress() || errors.Is(err, errTooLarge),
			})
		case changed != nil:
			changed.Prepare()
			latest = changed
			fallthrough
		case failed:
			deliver(Outcome{Network: latest})
		}
		close(done)
		if why.poll || why.thorough {
			pollAt = time.Now().Add(sibling.Pause(f.pollInterval(), slowest, pollShare))
		}
		rest := sibling.Pause(shortestRest, slowest, newsShare)
		if errors.Is(err, errTooLarge) {
			rest = max(tooLargeRest, tooLargeShare*slowest)
		}
		failed, afterNews = err != nil, f.wait(ctx, rest, pollAt)
	}
}

func (f *Follower) pollInterval() time.Duration {
	if f.eager.Load() {
		return eagerPoll
	}
	return lazyPoll
}

// wait rests, and waits until the next reading is due. It reports whether news ended the wait.
func (f *Follower) wait(ctx context.Context, rest time.Duration, pollAt time.Time) bool {
	select {
	case <-ctx.Done():
	case <-time.After(rest):
	}
	select {
	case <-f.news:
		return true
	case <-f.hurry:
	case <-time.After(time.Until(pollAt)):
	case <-ctx.Done():
	}
	return false
}
