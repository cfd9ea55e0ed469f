package logging

import (
	"sync"
	"time"

	"github.com/sirupsen/logrus"
	"golang.org/x/time/rate"
)

// A Limiter lets limitBurst lines through at once, then one every limitEvery.
const (
	limitBurst = 20
	limitEvery = time.Second
)

// Limiter bounds the lines that one peer can cause. The zero value is ready:
//
//	p.limit.Entry(p.log).Warnf("refused: %v", err)
type Limiter struct {
	mu      sync.Mutex
	tokens  *rate.Limiter
	muted   *logrus.Entry
	dropped int
}

// Entry returns the entry to log one line to: log itself or, past the limit,
// one that discards. The first line after a gap has the field "suppressed",
// the number of lines that were dropped.
func (l *Limiter) Entry(log *logrus.Entry) *logrus.Entry {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.tokens == nil {
		l.tokens, l.muted = rate.NewLimiter(rate.Every(limitEvery), limitBurst), Discard()
	}
	if !l.tokens.Allow() {
		l.dropped++
		return l.muted
	}
	if l.dropped > 0 {
		log = log.WithField("suppressed", l.dropped)
		l.dropped = 0
	}
	return log
}

// Infof logs an informational line within the limit. While no destination takes
// such lines, they leave the limit to the warnings.
func (l *Limiter) Infof(log *logrus.Entry, format string, args ...any) {
	if log.Logger.IsLevelEnabled(logrus.InfoLevel) {
		l.Entry(log).Infof(format, args...)
	}
}

// Flush logs how many lines were dropped since the last one that passed, if
// any were. Call it when the peer goes away.
func (l *Limiter) Flush(log *logrus.Entry) {
	l.mu.Lock()
	dropped := l.dropped
	l.dropped = 0
	l.mu.Unlock()
	if dropped > 0 {
		log.WithField("suppressed", dropped).Warn("log lines came too fast and were dropped")
	}
}
