package northbound

import (
	"context"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/status"
)

// While another call waits for a lane, its holder's client must move minProgress bytes in each patience.
const (
	patience    = 5 * time.Second
	minProgress = 64 << 10
)

// A lane lets one call at a time hold a message that may be large. The others wait, and hold nothing.
type lane struct {
	taken chan struct{}
	// awaited is set while the holder waits for its client.
	awaited atomic.Pointer[transfer]
}

// A transfer is a message on its way from or to a client.
type transfer struct{ conn *connection }

func newLane() *lane { return &lane{taken: make(chan struct{}, 1)} }

// enter waits for the lane, and disconnects a client that holds it up. If it succeeds, call leave.
func (l *lane) enter(ctx context.Context) error {
	for {
		watched, before := l.awaited.Load(), int64(0)
		if watched != nil {
			before = watched.conn.moved.Load()
		}
		select {
		case l.taken <- struct{}{}:
			return nil
		case <-ctx.Done():
			return status.FromContextError(ctx.Err()).Err()
		case <-time.After(patience):
		}
		if watched != nil && watched == l.awaited.Load() && watched.conn.moved.Load()-before < minProgress {
			watched.conn.drop("it keeps other clients waiting")
		}
	}
}

func (l *lane) leave() { <-l.taken }

// await runs wait, in which the lane's holder waits for its client.
func (l *lane) await(ctx context.Context, wait func() error) error {
	l.awaited.Store(&transfer{connectionOf(ctx)})
	defer l.awaited.Store(nil)
	return wait()
}
