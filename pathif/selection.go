package pathif

import (
	"cmp"
	"slices"
	"time"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
)

// watches tracks the first segments that a choice depends on. A policy with one
// list has no choice to make, and costs the data plane no watch.
type watches struct {
	all  map[dataplane.FirstSegment]*watch
	held map[*watch]struct{}
}

type watch struct {
	segment dataplane.FirstSegment
	// users has each at its watchPlace.
	users []*candidate
	// failed tells a segment that stopped resolving from one not yet heard of.
	resolves, failed     bool
	flaps                srte.Flaps
	recovered, heldUntil instant
}

func setupOf(s dataplane.FirstSegment) srte.Setup {
	if s.SID.IsValid() {
		return srte.SetupSRv6
	}
	return srte.SetupMPLS
}

func (l *Loop) watch(c *candidate) {
	segment := c.first()
	if c.watch != nil && c.watch.segment == segment {
		return
	}
	l.unwatch(c)
	w := l.watches.all[segment]
	if w == nil {
		w = &watch{segment: segment}
		l.watches.all[segment] = w
		l.planes[setupOf(segment)].backend.Watch(segment)
	}
	c.watch, c.watchPlace, w.users = w, uint32(len(w.users)), append(w.users, c)
}

func (l *Loop) unwatch(c *candidate) {
	w := c.watch
	if w == nil {
		return
	}
	end := len(w.users) - 1
	last := w.users[end]
	w.users[c.watchPlace], w.users[end], last.watchPlace = last, nil, c.watchPlace
	if c.watch, w.users = nil, w.users[:end]; end == 0 {
		delete(l.watches.all, w.segment)
		delete(l.watches.held, w)
		l.planes[setupOf(w.segment)].backend.Unwatch(w.segment)
	}
}

func (l *Loop) onReachability(e dataplane.Reachability) {
	w := l.watches.all[e.Segment]
	if w == nil || w.resolves == e.Resolves {
		return
	}
	now, hold := l.now(), l.settings.Policies.HoldDown
	switch {
	case e.Resolves && w.failed:
		w.recovered = now
		if hold > 0 {
			w.heldUntil = l.wakeAt(now.add(w.flaps.HoldDown(hold)))
			l.watches.held[w] = struct{}{}
		}
	case !e.Resolves && w.recovered != 0:
		w.flaps = w.flaps.Failed(time.Duration(now-w.recovered), hold)
	}
	w.resolves, w.failed = e.Resolves, !e.Resolves
	l.touchUsers(w)
}

func (l *Loop) touchUsers(w *watch) {
	for _, c := range w.users {
		l.touch(c.policy)
	}
}

func (l *Loop) expireHoldDowns(now instant) {
	for w := range l.watches.held {
		if l.due(w.heldUntil, now) {
			w.heldUntil = 0
			delete(l.watches.held, w)
			l.touchUsers(w)
		}
	}
}

// valid reports whether c is known to work (RFC 9256 section 5.1). The
// candidate in use keeps the benefit of the doubt while its watch is new.
func (c *candidate) valid() bool {
	inUse := c == c.policy.best && c.policy.up
	return c.anyList(func(list *candidate) bool {
		w := list.watch
		return w != nil && (w.resolves || inUse && !w.failed && !list.probe.stranded()) && !list.probe.failed()
	})
}

// held reports whether all that works of a valid candidate is held down.
func (c *candidate) held() bool {
	return !c.anyList(func(list *candidate) bool { return list.valid() && list.watch.heldUntil == 0 && !list.heldByProbe() })
}

// choose marks the best candidate of p.
func (l *Loop) choose(p *policy) {
	lists := 0
	for _, c := range p.candidates {
		if c.hasList() {
			lists++
		}
	}
	for _, c := range p.candidates {
		for list := range c.eachList {
			if list.counts() && (list.whole != nil || lists > 1) {
				l.watch(list)
			} else {
				l.unwatch(list)
			}
		}
		if c.weighted != nil {
			l.gather(c)
		}
	}
	best := p.firstCandidate(func(c *candidate) bool {
		return c.bridged() || c.valid() && (c == p.best && p.forwarding != nil || !c.held())
	})
	if best == nil && slices.ContainsFunc(p.candidates, (*candidate).answers) {
		// One that answers may be held down, or the data plane may have yet to call it valid.
		// It is still better than one whose probes do not come back.
		best = cmp.Or(
			p.firstCandidate(func(c *candidate) bool { return c.anyList((*candidate).validUnlessSilent) }),
			p.firstCandidate(func(c *candidate) bool { return c.anyList((*candidate).mayAnswer) }),
		)
	}
	if best == nil {
		// A held-down path is better than none.
		best = p.firstCandidate((*candidate).valid)
	}
	if best == nil {
		best = p.firstCandidate((*candidate).hasList)
	}
	if best == p.best {
		return
	}
	if best != nil && p.best != nil {
		l.note(p, srte.BestChanged, best.path.Preference, "")
	}
	if best != nil && l.debug.On(logging.Policy) {
		l.log.Debugf("policy %s: the best candidate is now %s", p.key, srte.Printable(best.path.Name))
	}
	p.best = best
}

func (p *policy) firstCandidate(match func(*candidate) bool) *candidate {
	if i := slices.IndexFunc(p.candidates, match); i >= 0 {
		return p.candidates[i]
	}
	return nil
}
