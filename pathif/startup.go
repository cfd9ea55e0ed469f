package pathif

import (
	"context"
	"time"

	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
)

const (
	// settleDelay lets the data plane answer the first watches, so that a
	// fallback from the last run is chosen again and not removed as stale.
	settleDelay = time.Second
	// configurationWait is how long `vtysh -b` gets to bring the configuration.
	configurationWait = 30 * time.Second
	// memorySpan is how long the stored state of a configured candidate waits
	// for the candidate to be configured again.
	memorySpan = 5 * time.Minute
)

// startup holds what matters only while a run takes over from the last.
type startup struct {
	started bool
	// remembered holds the stored state of configured candidates, and reserved
	// their PLSP-IDs.
	remembered         map[slot]*srte.Path
	reserved           map[srte.PLSPID]struct{}
	settleAt, forgetAt instant
	// settleAfter is the batch that brought the last of the configuration.
	settleAfter uint64
	takeover    takeover
}

// Start restores the stored paths and puts all edits so far into effect. Call
// it once. configured says that a file supplied the configuration; if not, it is
// expected over the VTY, and routes of an earlier run stay until it has come.
func (l *Loop) Start(ctx context.Context, configured bool) error {
	return l.do(ctx, func() {
		s := &l.startup
		s.started = true
		l.link.Send(exchange.Start{Version: l.store.Version()})
		l.restore()
		l.restoreDemands()
		if h := l.store.Inherited(); h != nil {
			l.beginTakeover(h)
			configured = h.Configured
		}
		l.applyEdits()

		s.settleAt = l.wakeAt(l.now().add(configurationWait))
		if configured {
			l.configurationArrived()
		}
		if len(s.remembered) > 0 {
			s.forgetAt = l.wakeAt(l.now().add(memorySpan))
		} else {
			s.remembered, s.reserved = nil, nil
		}
	})
}

func (l *Loop) restore() {
	s := &l.startup
	s.remembered, s.reserved = map[slot]*srte.Path{}, map[srte.PLSPID]struct{}{}
	for _, path := range l.store.Restore() {
		l.lastID = max(l.lastID, path.ID)
		switch {
		case path.Initiated() && !l.nameInUse(path.Name):
			l.add(path).unsaved = false
		case !path.Initiated() && s.remembered[slotOf(path)] == nil:
			s.remembered[slotOf(path)], s.reserved[path.ID] = path, struct{}{}
		default:
			l.store.Delete(path.ID)
		}
	}
	if l.initiated > 0 {
		l.log.Infof("restored %d PCE-initiated paths", l.initiated)
	}
}

// recall gives a newly configured path what it had in the last run.
func (l *Loop) recall(path *srte.Path) {
	s := &l.startup
	old := s.remembered[slotOf(path)]
	if old == nil {
		return
	}
	delete(s.remembered, slotOf(path))
	delete(s.reserved, old.ID)
	if !sameIdentity(old, path) {
		l.store.Delete(old.ID)
		return
	}
	path.ID = old.ID
	if path.Dynamic {
		inherit(path, old)
	}
}

func (l *Loop) configurationArrived() {
	if s := &l.startup; s.settleAt != 0 {
		s.settleAt = l.wakeAt(min(s.settleAt, l.now().add(settleDelay)))
		s.settleAfter = l.gate.committed + 1
	}
}

func (l *Loop) expireStartup(now instant) {
	s := &l.startup
	l.expireTakeover(now)
	switch {
	case !l.due(s.settleAt, now):
	case s.takeover.policies != nil, l.gate.passed < s.settleAfter && len(l.gate.writes) > 0:
		// The back ends have yet to get some of the start-up state.
		s.settleAt = l.wakeAt(now.add(settleDelay))
	default:
		s.settleAt = 0
		for _, backend := range l.backends() {
			backend.Settle()
		}
	}
	if l.due(s.forgetAt, now) {
		for id := range s.reserved {
			l.store.Delete(id)
		}
		s.remembered, s.reserved, s.forgetAt = nil, nil, 0
	}
}
