package zapi

import (
	"context"

	"example.com/pathd-pcep/internal/base/wake"
	"example.com/pathd-pcep/internal/dataplane"
)

// maxPending is how many events may wait before we stop reading from zebra.
const maxPending = 1024

// An outbox holds the events that the main loop has yet to get. The Client's
// lock guards it.
type outbox struct {
	pending         []dataplane.Event
	filled, drained wake.Signal
	// staleFor counts down the batches until the main loop has surely worked
	// through every status of a policy that it has since deleted.
	staleFor int
}

func (o *outbox) add(e dataplane.Event) {
	o.pending = append(o.pending, e)
	o.filled.Raise()
}

// noteStale is called when a policy that had a status is gone. That may be in
// the main loop's hands, in the courier's or still here. The batch after those
// shows that they are done with, and the count may be one behind.
func (o *outbox) noteStale() { o.staleFor = 4 }

// mayHoldStale reports whether a new policy could be given the status
// of an earlier one with its key, and so needs a "down" of its own.
func (o *outbox) mayHoldStale() bool { return o.staleFor > 0 }

// deliver is the courier: it hands the main loop whatever has gathered.
func (c *Client) deliver(ctx context.Context) {
	for {
		select {
		case <-c.out.filled:
		case <-ctx.Done():
			return
		}
		c.mu.Lock()
		batch := c.out.pending
		c.out.pending = nil
		c.mu.Unlock()
		c.out.drained.Raise()
		if len(batch) == 0 {
			continue
		}
		select {
		case c.events <- batch:
		case <-ctx.Done():
			return
		}
		c.mu.Lock()
		c.out.staleFor = max(c.out.staleFor-1, 0)
		c.mu.Unlock()
	}
}

// awaitRoom holds up whoever makes events while the main loop is far behind.
func (c *Client) awaitRoom(ctx context.Context) error {
	for waited := false; ; waited = true {
		c.mu.Lock()
		full := len(c.out.pending) >= maxPending
		c.mu.Unlock()
		if !full {
			if waited {
				c.out.drained.Raise() // another may wait too
			}
			return nil
		}
		select {
		case <-c.out.drained:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
