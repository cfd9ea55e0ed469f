package lsdb

import (
	"fmt"
	"strings"
	"time"
)

// An isisProcess tells one isisd from the next. Its ID alone does not: in a container, each has the same.
type isisProcess struct {
	id string
	// starts counts the restarts that the uptime has shown.
	starts int
	// seen is when the last uptime came.
	seen time.Time
}

// name is empty if isisd does not tell its ID.
func (p *isisProcess) name() string {
	if p.id == "" {
		return ""
	}
	return fmt.Sprint(p.id, "/", p.starts)
}

// update takes the answer to a `show isis summary` that was sent at asked.
func (p *isisProcess) update(summary string, asked time.Time) {
	for line := range strings.Lines(summary) {
		switch {
		case strings.HasPrefix(line, "Process Id"):
			p.id = strings.Clone(after(line, ":"))
		case strings.HasPrefix(line, "Up time"):
			// isisd counts whole seconds.
			if up, short := parseUptime(after(line, ":")); short && !p.seen.IsZero() && up+time.Second < asked.Sub(p.seen) {
				p.starts++
			}
			p.seen = time.Now()
		}
	}
}

// parseUptime reads the form that isisd uses for less than a day.
func parseUptime(text string) (up time.Duration, short bool) {
	var hours, minutes, seconds int
	_, err := fmt.Sscanf(text, "%d:%d:%d", &hours, &minutes, &seconds)
	return time.Duration((hours*60+minutes)*60+seconds) * time.Second, err == nil
}
