package daemon

import (
	"context"
	"time"
)

// A Watchdog is a supervisor that wants to hear that the daemon works.
type Watchdog struct {
	// Interval is zero if there is none.
	Interval time.Duration
	// Alive is called once an interval, unless the main loop or the controller is stuck.
	Alive func()
}

// run calls Alive after each answer to ask, until ctx ends.
func (w Watchdog) run(ctx context.Context, ask func(context.Context) error) {
	if w.Interval == 0 {
		return
	}
	for ask(ctx) == nil {
		w.Alive()
		select {
		case <-ctx.Done():
			return
		case <-time.After(w.Interval):
		}
	}
}
