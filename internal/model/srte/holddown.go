package srte

import "time"

// Flaps counts the failures that came soon after a recovery. Each doubles the
// hold-down, up to maxFlaps times.
type Flaps uint8

const maxFlaps Flaps = 5

// HoldDown returns how long a recovery has to last, given the settings' hold-down.
func (f Flaps) HoldDown(base time.Duration) time.Duration { return base << f }

// Failed returns the count after a failure that came so long after a recovery.
func (f Flaps) Failed(after, base time.Duration) Flaps {
	if after >= 2*maxFlaps.HoldDown(base) {
		return 0
	}
	return min(f+1, maxFlaps)
}
