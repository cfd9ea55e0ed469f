package session

import (
	"slices"
	"time"
)

// minuteLimit counts offences in a sliding minute (RFC 5440 sections 6.9 and 7.4.2).
type minuteLimit struct {
	limit int // 0 for none
	times []time.Time
}

// reached records an offence and tells whether the last minute now holds the limit.
func (m *minuteLimit) reached(now time.Time) bool {
	if m.limit <= 0 {
		return false
	}
	m.times = slices.DeleteFunc(m.times, func(t time.Time) bool { return now.Sub(t) >= time.Minute })
	m.times = append(m.times, now)
	return len(m.times) >= m.limit
}
