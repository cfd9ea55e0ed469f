package pathif

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
)

// maxHold is the longest that a committed change waits for a Hold to end.
const maxHold = 5 * time.Second

// edits tracks how far the policy table lags behind the configuration.
type edits struct {
	stale map[srte.PolicyKey]struct{}
	holds int
	// deadline is when held changes take effect anyway.
	deadline instant
	// te and pcep are the versions in effect.
	te   config.TE
	pcep *config.PCEP
}

func (e *edits) importing() bool { return e.te.On && e.te.Import != "" }

// Edit runs change on the loop and commits what it did. If change or validation
// fails, nothing has changed. change must not wait for anything, nor keep tx.
func (l *Loop) Edit(ctx context.Context, change func(tx *config.Tx) error) error {
	refused, err := ask(ctx, l, func() error {
		tx := l.config.Begin()
		if err := change(tx); err != nil {
			return err
		}
		diff, err := tx.Commit()
		if err != nil {
			return err
		}
		for _, key := range diff.Policies {
			l.edits.stale[key] = struct{}{}
		}
		for _, name := range diff.Lists {
			for _, key := range l.colors.usingList[name] {
				l.edits.stale[key] = struct{}{}
			}
		}
		l.applyUnlessHeld()
		return nil
	})
	if err != nil {
		return err
	}
	return refused
}

// Read runs look on the loop. look must not wait for anything, nor keep c,
// though it may keep the entries that c returns.
func (l *Loop) Read(ctx context.Context, look func(c *config.Config)) error {
	return l.do(ctx, func() { look(l.config) })
}

// Config returns the running configuration, in the order it was entered. Callers share it, and must not change it.
func (l *Loop) Config(ctx context.Context) (config.Snapshot, error) {
	view, err := ask(ctx, l, l.config.View)
	if err != nil {
		return config.Snapshot{}, err
	}
	return view(), nil
}

// Hold keeps committed edits from the data plane and the PCEs until release is
// called, so that a file's lines take effect together. No edit is held back for
// more than five seconds. release may be called more than once.
func (l *Loop) Hold() (release func()) {
	// Either call fails only when the loop has stopped and nothing matters.
	_ = l.do(context.Background(), func() { l.edits.holds++ })
	return sync.OnceFunc(func() {
		_ = l.do(context.Background(), func() {
			l.edits.holds--
			l.applyUnlessHeld()
			if l.startup.started && l.edits.holds == 0 {
				l.configurationArrived()
			}
		})
	})
}

// Reload puts new settings into effect.
func (l *Loop) Reload(ctx context.Context, s *settings.Settings) error {
	return l.do(ctx, func() {
		l.adoptSettings(s)
		l.limitDemands()
		l.applyUnlessHeld()
		l.followTED()
	})
}

func (l *Loop) adoptSettings(s *settings.Settings) {
	for key := range l.srv6 {
		l.edits.stale[key] = struct{}{}
	}
	l.adoptSteering(s)
	l.settings, l.reconfigure = s, true
	l.adoptColors(s)
	l.srv6 = make(map[srte.PolicyKey]*settings.SRv6Policy, len(s.SRv6.Policies))
	for i, p := range s.SRv6.Policies {
		key := srte.PolicyKey{Color: p.Color, Endpoint: p.Endpoint}
		l.srv6[key] = &s.SRv6.Policies[i]
		l.edits.stale[key] = struct{}{}
	}
}

func (l *Loop) applyUnlessHeld() {
	switch {
	case !l.startup.started:
	case l.edits.holds == 0:
		l.applyEdits()
	case l.edits.deadline == 0:
		l.edits.deadline = l.wakeAt(l.now().add(maxHold))
	}
}

func (l *Loop) expireHold(now instant) {
	if l.due(l.edits.deadline, now) {
		l.applyEdits()
	}
}

// applyEdits makes the policy table, the TED and the sessions follow the
// configuration.
func (l *Loop) applyEdits() {
	e := &l.edits
	e.deadline = 0
	if pcep := l.config.PCEP(); pcep != e.pcep {
		e.pcep, l.reconfigure = pcep, true
	}
	if te := l.config.TE(); te != e.te {
		wasImporting := e.importing()
		e.te, l.reconfigure = te, true
		l.ted.Clear()
		if wasImporting || e.importing() {
			l.planes[srte.SetupMPLS].backend.ImportTED(e.importing())
		}
		l.followTED()
	}
	if len(e.stale) == 0 {
		return
	}
	// In order, so that the same file gives the same PLSP-IDs.
	keys := slices.SortedFunc(maps.Keys(e.stale), srte.PolicyKey.Compare)
	e.stale = map[srte.PolicyKey]struct{}{}
	lists := map[string][]srte.Segment{}
	for _, key := range keys {
		l.applyPolicy(key, lists)
	}
}
