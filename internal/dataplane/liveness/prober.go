// Package liveness finds out whether segment lists carry packets. It sends STAMP
// test packets (RFC 8762) along each list, addressed to this router, so that the
// far end only has to forward them.
//
// All state belongs to the goroutine that calls [Prober.Run]. The other methods
// never wait for it.
package liveness

import (
	"container/heap"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"slices"
	"sync"
	"time"

	"example.com/pathd-pcep/internal/base/wake"
	"example.com/pathd-pcep/internal/model/srte"
)

const (
	// MaxRate is the most probes a second that all sessions together may ask for.
	MaxRate = 20000
	// A round serves at most burst sessions, whose probes all fit into the
	// receive buffer, and rounds are at least roundGap apart.
	burst    = 128
	roundGap = 4 * time.Millisecond
	// reopenDelay is the wait after the sockets could not be opened.
	reopenDelay = 10 * time.Second
)

// A Target is a segment list and how to probe it. It has Labels or SIDs.
type Target struct {
	Endpoint             netip.Addr
	Labels, ReturnLabels []srte.Label
	SIDs, ReturnSIDs     []netip.Addr
	Interval             time.Duration
	Misses               int
}

// SameList reports whether both send their probes along the same segments.
func (t *Target) SameList(o *Target) bool {
	return slices.Equal(t.Labels, o.Labels) && slices.Equal(t.SIDs, o.SIDs)
}

// Equal reports whether both ask for the same probes.
func (t *Target) Equal(o *Target) bool {
	return t.SameList(o) && t.Endpoint == o.Endpoint && t.Interval == o.Interval && t.Misses == o.Misses &&
		slices.Equal(t.ReturnLabels, o.ReturnLabels) && slices.Equal(t.ReturnSIDs, o.ReturnSIDs)
}

// A Verdict is what a session makes of its probes.
type Verdict struct {
	State srte.LivenessState
	Since time.Time
	// Problem is why the list is unprobed.
	Problem srte.Problem
	// Overdue marks a pending list whose first probe should be back by now.
	Overdue bool
	// HeldDown marks a list that is alive again, but not for long enough.
	HeldDown bool
	// Lossy marks a list that is alive, with a loss above zero.
	Lossy bool
}

// An Event gives a session's new verdict.
type Event struct {
	Session *Session
	Verdict Verdict
}

// Options apply to all sessions.
type Options struct {
	// The router IDs are where probes come back to, if they are addresses of this router.
	RouterID4, RouterID6 netip.Addr
	// HoldDown is how long a list that had failed stays HeldDown.
	HoldDown time.Duration
}

// A Prober runs sessions. Without any, it holds no socket and no timer.
type Prober struct {
	open   func() (wire, error)
	events chan []Event
	asked  wake.Signal

	mu     sync.Mutex
	wishes wishes

	options Options
	// wire is nil while no session runs.
	wire wire
	// unopened is why it could not be opened, which holds until reopenAt.
	unopened srte.Problem
	reopenAt time.Time
	// agenda holds the running sessions, which ask for rate probes a second.
	// The others are waiting.
	agenda    agenda
	rate      float64
	waiting   map[*Session]struct{}
	flights   map[token]*Session
	exits     map[exitKey]*exit
	ways      map[string]*way
	neighbors neighbors
	sources   sources
	packets   packets
	// unsent holds the events that the main loop has yet to take, one for each session.
	unsent   []Event
	unsentAt map[*Session]int
}

// wishes are what has been asked for since the last round.
type wishes struct {
	options Options
	// sessions holds true for one to start, and false for one to stop.
	sessions map[*Session]bool
}

// New returns a Prober for this network namespace.
func New() *Prober { return newProber(openSockets) }

func newProber(open func() (wire, error)) *Prober {
	return &Prober{
		open: open, events: make(chan []Event), asked: wake.New(),
		waiting: map[*Session]struct{}{}, flights: map[token]*Session{},
		exits: map[exitKey]*exit{}, ways: map[string]*way{}, unsentAt: map[*Session]int{},
	}
}

// Events delivers batches, in order. One may follow its session's Stop.
func (p *Prober) Events() <-chan []Event { return p.events }

// Configure replaces the options.
func (p *Prober) Configure(o Options) { p.wish(func(w *wishes) { w.options = o }) }

// Start probes t, whose slices must not change, until Stop. The first verdict
// is the caller's: pending, or failed for a list that is known to be.
func (p *Prober) Start(t Target, first Verdict) *Session {
	s := &Session{target: t, verdict: first}
	p.wish(func(w *wishes) { w.sessions[s] = true })
	return s
}

// Stop ends a session.
func (p *Prober) Stop(s *Session) {
	p.wish(func(w *wishes) {
		if w.sessions[s] {
			delete(w.sessions, s)
		} else {
			w.sessions[s] = false
		}
	})
}

func (p *Prober) wish(change func(*wishes)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.wishes.sessions == nil {
		p.wishes.sessions = map[*Session]bool{}
	}
	change(&p.wishes)
	p.asked.Raise()
}

// Run works until ctx ends.
func (p *Prober) Run(ctx context.Context) error {
	defer p.closeWire()
	timer := time.NewTimer(0)
	defer timer.Stop()
	var lastRound time.Time
	for {
		var events chan []Event
		if len(p.unsent) > 0 {
			events = p.events
		}
		var arrivals <-chan struct{}
		// A round that comes soon reads them anyway.
		if p.wire != nil && time.Until(p.agenda[0].due) > 2*roundGap {
			arrivals = p.wire.readable()
		}
		select {
		case <-ctx.Done():
			return nil
		case events <- p.unsent:
			p.unsent = nil
			clear(p.unsentAt)
		case <-p.asked:
			p.grantWishes()
		case <-arrivals:
			p.receive()
		case <-timer.C:
			lastRound = time.Now()
			p.round(lastRound)
		}
		switch {
		case len(p.agenda) > 0:
			timer.Reset(time.Until(later(p.agenda[0].due, lastRound.Add(roundGap))))
		case len(p.waiting) > 0:
			timer.Reset(time.Until(p.reopenAt))
		default:
			timer.Stop()
		}
	}
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// round serves the sessions that are due. It first reads all that had arrived by
// now, so that no stall of this process makes a probe look lost.
func (p *Prober) round(now time.Time) {
	if p.wire == nil {
		p.admitWaiting(now)
		return
	}
	p.receive()
	for range burst {
		s := p.agenda[0]
		if s.due.After(now) {
			return
		}
		p.serve(s, now)
		heap.Fix(&p.agenda, s.place)
	}
}

func (p *Prober) grantWishes() {
	p.mu.Lock()
	w := p.wishes
	p.wishes.sessions = nil
	p.mu.Unlock()

	now := time.Now()
	if w.options != p.options {
		p.options, p.sources.checked = w.options, time.Time{}
	}
	for s, start := range w.sessions {
		if !start {
			p.stop(s)
		}
	}
	p.admitWaiting(now)
	for s, start := range w.sessions {
		if start {
			p.admit(s, now)
		}
	}
	if len(p.agenda) == 0 {
		p.closeWire()
	}
}

func (p *Prober) admitWaiting(now time.Time) {
	for s := range p.waiting {
		if !p.admit(s, now) {
			return
		}
	}
}

// admit has s run if it can, and else wait.
func (p *Prober) admit(s *Session, now time.Time) bool {
	if problem := p.hindrance(s, now); problem.Cause != "" {
		p.waiting[s] = struct{}{}
		p.decide(s, Verdict{State: srte.LivenessUnprobed, Problem: problem}, now)
		return false
	}
	delete(p.waiting, s)
	p.rate += s.target.rate()
	p.begin(s, now)
	heap.Push(&p.agenda, s)
	return true
}

// hindrance says what keeps s from running, and opens the sockets if need be.
func (p *Prober) hindrance(s *Session, now time.Time) srte.Problem {
	// The half allows for rounding.
	if p.rate+s.target.rate() > MaxRate+0.5 {
		return srte.Problem{Cause: srte.CauseProbeLimit, Detail: fmt.Sprintf("other lists take the %d probes a second", MaxRate)}
	}
	if p.wire != nil {
		return srte.Problem{}
	}
	if now.Before(p.reopenAt) {
		return p.unopened
	}
	w, err := p.open()
	if err == nil {
		p.wire, p.packets = w, newPackets(w.port())
		return srte.Problem{}
	}
	p.unopened, p.reopenAt = srte.Problem{Cause: srte.CauseProbeCannotSend, Detail: err.Error()}, now.Add(reopenDelay)
	if errors.Is(err, fs.ErrPermission) {
		p.unopened.Cause = srte.CauseProbeForbidden
	}
	return p.unopened
}

func (t *Target) rate() float64 { return 1 / t.Interval.Seconds() }

func (p *Prober) stop(s *Session) {
	if _, waits := p.waiting[s]; waits {
		delete(p.waiting, s)
		return
	}
	heap.Remove(&p.agenda, s.place)
	p.rate -= s.target.rate()
	p.end(s)
}

func (p *Prober) closeWire() {
	if p.wire != nil {
		p.wire.close()
		p.wire, p.rate = nil, 0
	}
}

// decide gives s a verdict, and has the main loop told if it is new.
func (p *Prober) decide(s *Session, v Verdict, now time.Time) {
	if v.Since = s.verdict.Since; v == s.verdict {
		return
	}
	if v.State != s.verdict.State {
		v.Since = now
	}
	s.verdict = v
	if i, queued := p.unsentAt[s]; queued {
		p.unsent[i].Verdict = v
		return
	}
	p.unsentAt[s] = len(p.unsent)
	p.unsent = append(p.unsent, Event{Session: s, Verdict: v})
}
