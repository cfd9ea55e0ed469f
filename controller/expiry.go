package controller

import (
	"container/heap"
	"slices"
	"time"

	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
)

// holdsPCEState reports whether a path has anything that only a PCE vouches for.
func holdsPCEState(path *srte.Path) bool {
	return path.Initiated() || delegable(path) && len(path.Segments) > 0 && !path.ComputedHere
}

// timeState starts or stops the State Timeout Interval of a path (RFC 8231
// section 5.7.2.2). former is the PCE that looked after it until now, if any.
func (c *Controller) timeState(l *lsp, former *peer) {
	// A PCE that computes but takes no delegations looks after its answers too.
	passive := !l.path.Initiated() && !l.abandoned && len(c.ranked) > 0
	switch {
	case l.holder != nil, l.asking != nil, passive, l.doomed, !holdsPCEState(l.path):
		c.expiries.remove(l)
	case l.expiry != 0:
	case former == nil:
		c.expiries.set(l, time.Now().Add(c.longestTimeout()))
	case former.ready() || former.lostAt.IsZero():
		c.expiries.set(l, time.Now().Add(stateTimeout(former.config.Options)))
	default:
		c.expiries.set(l, former.lostAt.Add(stateTimeout(former.config.Options)))
	}
}

// longestTimeout is the state timeout of a path that is tied to no PCE.
func (c *Controller) longestTimeout() time.Duration {
	if len(c.peers) == 0 {
		return stateTimeout(config.DefaultOptions())
	}
	var longest time.Duration
	for _, p := range c.peers {
		longest = max(longest, stateTimeout(p.config.Options))
	}
	return longest
}

// restore notes a path from the store. It waits for its own PCE before another
// may inherit it, and for at least the default delegation timeout, since that PCE
// may have yet to be configured.
func (c *Controller) restore(l *lsp) {
	l.restored = true
	if c.restoreEnd.IsZero() {
		c.restoreEnd = time.Now().Add(time.Duration(config.DefaultOptions().DelegationTimeout) * time.Second)
	}
}

// awaitsOwner reports whether a path from the store still waits for its PCE. An
// owner that is known only by its speaker identity could be any that is away.
func (c *Controller) awaitsOwner(l *lsp) bool {
	if !l.restored {
		return false
	}
	if i := slices.IndexFunc(c.peers, func(p *peer) bool { return p.owns(l.path) }); i >= 0 {
		return !c.peers[i].expectedUntil().IsZero()
	}
	return !c.restoreEnd.IsZero() || slices.ContainsFunc(c.peers, func(p *peer) bool { return !p.expectedUntil().IsZero() })
}

// retimeRestored gives paths from the store the timeout of their PCE, which is
// configured only after they are back.
func (c *Controller) retimeRestored() {
	now := time.Now()
	for _, e := range slices.Clone(c.expiries.timers) {
		if !e.lsp.restored {
			continue
		}
		timeout := c.longestTimeout()
		if i := slices.IndexFunc(c.peers, func(p *peer) bool { return p.owns(e.lsp.path) }); i >= 0 {
			timeout = stateTimeout(c.peers[i].config.Options)
		}
		c.expiries.set(e.lsp, now.Add(timeout))
	}
}

// expire flushes the state that no PCE has claimed in time: an initiated path
// goes, and a configured one is as if never computed.
func (c *Controller) expire(now time.Time) {
	var removed, flushed int
	for due(c.expiries.next(), now) {
		l := c.expiries.timers[0].lsp
		c.expiries.remove(l)
		if l.path.Initiated() {
			removed++
			l.doomed = true
			c.setClaimable(l, false)
			c.link.Send(exchange.Remove{ID: l.path.ID})
			continue
		}
		flushed++
		c.link.Send(exchange.Update{ID: l.path.ID})
		if release := exchange.Release(l.path); release != (exchange.Binding{}) {
			// The main loop refuses this if the binding SID is the operator's.
			c.link.Send(exchange.Update{ID: l.path.ID, KeepPath: true, Binding: release})
		}
		c.recompute(l)
		c.compute(l)
	}
	if removed+flushed > 0 {
		c.log.Warnf("session timeout: removing %d PCE-initiated paths and the segments of %d dynamic ones", removed, flushed)
	}
}

type expiry struct {
	at  time.Time
	lsp *lsp
}

// expiries is a heap of the running state timers, so that one real timer serves
// them all.
type expiries struct {
	timers []expiry
	// shown is nil, or what byID has returned since the last change.
	shown map[srte.PLSPID]time.Time
}

// byID returns a map that is never written again, so that all who ask can share it.
func (e *expiries) byID() map[srte.PLSPID]time.Time {
	if e.shown == nil {
		e.shown = make(map[srte.PLSPID]time.Time, len(e.timers))
		for _, t := range e.timers {
			e.shown[t.lsp.path.ID] = t.at
		}
	}
	return e.shown
}

func (e *expiries) next() time.Time {
	if len(e.timers) == 0 {
		return time.Time{}
	}
	return e.timers[0].at
}

func (e *expiries) set(l *lsp, at time.Time) {
	e.remove(l)
	heap.Push(e, expiry{at, l})
}

func (e *expiries) remove(l *lsp) {
	if l.expiry != 0 {
		heap.Remove(e, int(l.expiry-1))
	}
}

func (e *expiries) Len() int { return len(e.timers) }

func (e *expiries) Less(i, j int) bool {
	a, b := e.timers[i], e.timers[j]
	return a.at.Before(b.at) || a.at.Equal(b.at) && a.lsp.path.ID < b.lsp.path.ID
}

func (e *expiries) Swap(i, j int) {
	h := e.timers
	h[i], h[j] = h[j], h[i]
	h[i].lsp.expiry, h[j].lsp.expiry = int32(i+1), int32(j+1)
}

func (e *expiries) Push(x any) {
	added := x.(expiry)
	e.timers, e.shown = append(e.timers, added), nil
	added.lsp.expiry = int32(len(e.timers))
}

func (e *expiries) Pop() any {
	last := len(e.timers) - 1
	e.timers[last].lsp.expiry = 0
	e.timers, e.shown = slices.Delete(e.timers, last, last+1), nil
	if last == 0 {
		e.timers = nil
	}
	return nil
}
