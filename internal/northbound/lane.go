package northbound

import (
	"context"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/status"
)

const (
	// smallMessage is the size up to which every call may hold a request or an answer at the same time.
	smallMessage = 64 << 10
	// While another call waits for a lane, its holder's client must move minProgress bytes in each patience.
	patience    = 5 * time.Second
	minProgress = 64 << 10
)

// A lane lets one call at a time hold a large message. The others wait, and hold nothing.
type lane struct {
	taken chan struct{}
	// awaited is set while the holder waits for its client.
	awaited atomic.Pointer[transfer]
}

// A transfer is a message on its way from or to a client.
type transfer struct{ conn *connection }

func newLane() *lane { return &lane{taken: make(chan struct{}, 1)} }

// A ticket is one call's use of a lane. A call that has entered stays until it ends.
type ticket struct {
	lane    *lane
	entered bool
}

// enter waits for the lane, and disconnects a client that holds it up.
func (t *ticket) enter(ctx context.Context) error {
	for l := t.lane; !t.entered; {
		watched, before := l.awaited.Load(), int64(0)
		if watched != nil {
			before = watched.conn.moved.Load()
		}
		select {
		case l.taken <- struct{}{}:
			t.entered = true
		case <-ctx.Done():
			return status.FromContextError(ctx.Err()).Err()
		case <-time.After(patience):
			if watched != nil && watched == l.awaited.Load() && watched.conn.moved.Load()-before < minProgress {
				watched.conn.drop("it keeps other clients waiting")
			}
		}
	}
	return nil
}

func (t *ticket) leave() {
	if t.entered {
		<-t.lane.taken
	}
}

// await runs wait, in which the call waits for its client.
func (t *ticket) await(ctx context.Context, wait func() error) error {
	if t.entered {
		t.lane.awaited.Store(&transfer{connectionOf(ctx)})
		defer t.lane.awaited.Store(nil)
	}
	return wait()
}
