package store

import (
	"context"
	"os"
	"sync/atomic"
	"time"
)

// slowSync is how long a sync may take before a stop no longer starts one.
const slowSync = time.Second

// A syncer syncs the store's files. Linux lets no process exit or exec while one of
// its threads is in a sync, so none must be under way, or begin, when it has to.
type syncer struct {
	// sync is File.Sync.
	sync func(*os.File) error
	// slow says that the last sync took longer than slowSync.
	slow atomic.Bool
	// turn is full while the background syncs, or must not.
	turn chan struct{}
}

func newSyncer() *syncer { return &syncer{sync: (*os.File).Sync, turn: make(chan struct{}, 1)} }

func (s *syncer) file(f *os.File) error {
	began := time.Now()
	err := s.sync(f)
	s.slow.Store(time.Since(began) > slowSync)
	return err
}

// take waits for the turn, and returns what gives it back.
func (s *syncer) take(ctx context.Context) (release func(), err error) {
	select {
	case s.turn <- struct{}{}:
		return func() { <-s.turn }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// SuspendSyncs waits for the sync or compaction that is under way, and starts no
// other until resume is called. Batches are written all the while.
func (s *Store) SuspendSyncs(ctx context.Context) (resume func(), err error) {
	if s.path == "" {
		return func() {}, nil
	}
	return s.journal.syncer.take(ctx)
}
