package pathif

import "time"

// An instant is the time since the loop was made, plus one so that zero can
// mean never. It is a third of the size of a time.Time, which counts when every
// policy holds some.
type instant time.Duration

func (l *Loop) now() instant                  { return instant(time.Since(l.epoch)) + 1 }
func (l *Loop) instantOf(t time.Time) instant { return instant(t.Sub(l.epoch)) + 1 }
func (l *Loop) timeOf(i instant) time.Time    { return l.epoch.Add(time.Duration(i - 1)) }

func (i instant) add(d time.Duration) instant { return i + instant(d) }

// alarm is the loop's only timer. Whatever has a deadline keeps it, asks to be
// woken, and checks for itself in wake; an early or stale ring is harmless.
type alarm struct {
	timer *time.Timer
	at    instant
}

func (a *alarm) rings() <-chan time.Time {
	if a.timer == nil {
		return nil
	}
	return a.timer.C
}

func (a *alarm) stop() {
	if a.timer != nil {
		a.timer.Stop()
	}
}

// wakeAt makes sure that wake runs no later than at, and returns at.
func (l *Loop) wakeAt(at instant) instant {
	a := &l.alarm
	if a.at == 0 || at < a.at {
		a.at = at
		if wait := time.Duration(at - l.now()); a.timer == nil {
			a.timer = time.NewTimer(wait)
		} else {
			a.timer.Reset(wait)
		}
	}
	return at
}

// due reports whether a deadline has passed, and keeps the alarm set for one
// that has not.
func (l *Loop) due(deadline, now instant) bool {
	if deadline > now {
		l.wakeAt(deadline)
	}
	return deadline != 0 && deadline <= now
}

func (l *Loop) wake() {
	l.alarm.at = 0
	now := l.now()
	l.expireHold(now)
	l.expireStartup(now)
	l.expireHoldDowns(now)
	l.expireAnswers(now)
}
