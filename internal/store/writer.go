package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"time"

	"example.com/pathd-pcep/internal/base/wake"
)

const (
	// syncDelay is how long a write waits for others to share its sync.
	syncDelay = time.Second
	// retryTime follows a write that failed.
	retryTime = 5 * time.Second
)

// Run writes batches until ctx ends, then writes the rest and closes the
// journal. End ctx only after the last Commit.
func (s *Store) Run(ctx context.Context) error {
	grown := wake.New()
	var tending sync.WaitGroup
	tending.Go(func() { s.tend(ctx, grown) })
	for await(ctx, s.wake) {
		if s.flush() {
			grown.Raise()
		} else {
			s.wake.Raise()
			await(ctx, time.After(retryTime))
		}
	}
	tending.Wait()
	if s.path == "" {
		return nil
	}
	return s.close()
}

// await reports whether a value came before ctx ended.
func await[T any](ctx context.Context, c <-chan T) bool {
	select {
	case <-ctx.Done():
		return false
	case <-c:
		return ctx.Err() == nil
	}
}

// flush writes all that waits, and reports whether that worked.
func (s *Store) flush() bool {
	s.mu.Lock()
	entries, upTo, changes, failed := s.unwritten, s.committed, s.backlog, s.progress.Failing
	s.unwritten, s.squeezed = s.spare, 0
	s.mu.Unlock()

	err := s.write(entries)

	s.mu.Lock()
	if s.progress.Failing, s.spare = err != nil, nil; err != nil {
		s.unwritten = append(entries, s.unwritten...)
	} else {
		s.progress.Written, s.spare = max(upTo, s.progress.Written), reused(entries)
		s.backlog -= changes
	}
	s.mu.Unlock()
	s.moved.Raise()

	switch {
	case err != nil && !failed:
		s.log.Warnf("cannot write the store %s, so a crash would lose the changes from now on; trying again: %v", s.path, err)
	case err == nil && failed:
		s.log.Infof("the store %s is written again", s.path)
	}
	return err == nil
}

func (s *Store) write(entries []byte) error {
	if len(entries) == 0 {
		return nil
	}
	if file, _ := s.journal.current(); file != nil {
		return s.journal.append(entries)
	}
	if err := s.journal.rewrite(entries, 0); err != nil {
		return err
	}
	// After a crash, an older release must not take the outdated copy for the state.
	if err := os.Remove(s.path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		s.log.Warnf("the store's outdated copy stays: %v", err)
	}
	return nil
}

// tend syncs and compacts the journal after it has grown.
func (s *Store) tend(ctx context.Context, grown <-chan struct{}) {
	for warned := false; await(ctx, grown) && await(ctx, time.After(syncDelay)); {
		err := s.journal.compact()
		file, _ := s.journal.current()
		if err = errors.Join(err, file.Sync()); err != nil && !warned {
			s.log.Warnf("cannot sync or compact the store %s, so a power cut could lose changes: %v", s.path, err)
		}
		warned = err != nil
	}
}

func (s *Store) close() error {
	whole := s.flush()
	file, size := s.journal.current()
	if file == nil {
		return nil
	}
	if whole && !s.handedOver.Load() {
		if err := s.leaveCopy(file, size); err != nil {
			s.log.Warnf("the store %s has no copy that an older release could read: %v", s.path, err)
		}
	}
	if err := errors.Join(file.Sync(), file.Close()); err != nil {
		return fmt.Errorf("closing the store: %w", err)
	}
	return nil
}

// leaveCopy writes the state in format 1, for a release that knows no journal.
func (s *Store) leaveCopy(journal *os.File, size int64) error {
	saved, err := readContents(journal, size)
	if err != nil {
		return err
	}
	// After a power cut, the copy must not be ahead of the journal that overrules it.
	if err := errors.Join(journal.Sync(), writeFormat1(s.path, saved)); err != nil {
		return err
	}
	return s.journal.append(appendNumber(nil, stoppedEntry, 1))
}
