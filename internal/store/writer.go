package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"sync"
	"syscall"
	"time"

	"example.com/pathd-pcep/internal/base/wake"
)

const (
	// syncDelay is how long a write waits for others to share its sync.
	syncDelay = time.Second
	// retryTime follows a write that failed.
	retryTime = 5 * time.Second
	// lookInterval is how often an idle store looks whether its journal is still there.
	lookInterval = time.Second
)

// Run writes batches until ctx ends, then writes the rest and closes the
// journal. End ctx only after the last Commit.
func (s *Store) Run(ctx context.Context) error {
	if s.path == "" {
		<-ctx.Done()
		return nil
	}
	look := time.NewTicker(lookInterval)
	defer look.Stop()
	grown := wake.New()
	var tending sync.WaitGroup
	tending.Go(func() { s.tend(ctx, grown) })
	for s.awaitWork(ctx, look.C) {
		if s.flush() {
			grown.Raise()
		} else {
			s.wake.Raise()
			await(ctx, time.After(retryTime))
		}
	}
	tending.Wait()
	return s.close()
}

// awaitWork reports whether there is something to write before ctx ends.
func (s *Store) awaitWork(ctx context.Context, look <-chan time.Time) bool {
	for {
		select {
		case <-ctx.Done():
			return false
		case <-s.wake:
			return ctx.Err() == nil
		case <-look:
			if s.journal.displaced() || s.unreadable.Load() {
				return true
			}
		}
	}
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

	entries, err := s.write(entries)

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

// write adds entries to the journal. If that fails, it returns what is now to be written in their place.
func (s *Store) write(entries []byte) (unwritten []byte, err error) {
	if s.unreadable.Swap(false) || s.journal.displaced() {
		entries = s.rescue(entries)
	}
	if len(entries) == 0 {
		return entries, nil
	}
	if file, _ := s.journal.current(); file == nil {
		return entries, s.create(entries)
	}
	if s.journal.cramped(len(entries)) {
		s.journal.replacing.Lock()
		_ = s.journal.compact() // The append may fit all the same, and says so if not.
		s.journal.replacing.Unlock()
	}
	if err = s.journal.append(entries); noRoom(err) {
		if whole := s.shrink(entries); whole != nil {
			return whole, s.create(whole)
		}
	}
	return entries, err
}

// rescue gives up a journal that another program has spoilt. It returns the entries for a new one, the last of them more.
func (s *Store) rescue(more []byte) []byte {
	s.journal.replacing.Lock()
	defer s.journal.replacing.Unlock()
	if file, _ := s.journal.current(); file == nil {
		return more
	}
	s.log.Warnf("the journal %s has been deleted, moved or changed by another program: writing it anew", s.journal.path)
	whole, err := s.journal.with(more)
	if err != nil {
		whole = append(slices.Clone(s.runEntries), more...)
		s.lost.Store(true)
	}
	s.spoilt = true
	s.journal.abandon()
	return whole
}

// shrink gives up a journal that has no room for more, if a new one would be a good deal smaller or this is the last
// write. It then returns the entries for that one.
func (s *Store) shrink(more []byte) []byte {
	s.journal.replacing.Lock()
	defer s.journal.replacing.Unlock()
	_, size := s.journal.current()
	whole, err := s.journal.with(more)
	if err != nil || int64(len(whole)) > size*4/5 && !s.closing {
		return nil
	}
	s.journal.abandon()
	return whole
}

// create makes a journal of the whole state, in the place of any that is there.
func (s *Store) create(entries []byte) error {
	s.journal.replacing.Lock()
	defer s.journal.replacing.Unlock()
	if err := lockable(s.journal.path); err != nil {
		return err
	}
	err := s.journal.rewrite(entries, 0)
	if noRoom(err) && s.journal.overwrite(entries) == nil {
		s.limit.Entry(s.log).Warnf("the disk of the store %s has no room for a second journal, so the first was overwritten", s.path)
		err = nil
	}
	if err != nil {
		return err
	}
	s.spoilt = false
	// After a crash, an older release must not take the outdated copy for the state. Half a copy only takes room.
	for _, outdated := range []string{s.path, s.path + freshSuffix} {
		if err := os.Remove(outdated); err != nil && !errors.Is(err, fs.ErrNotExist) {
			s.log.Warnf("the store's outdated copy stays: %v", err)
		}
	}
	s.journal.measureRoom()
	return nil
}

// tend syncs and compacts the journal after it has grown.
func (s *Store) tend(ctx context.Context, grown <-chan struct{}) {
	for warned := false; await(ctx, grown) && await(ctx, time.After(syncDelay)); {
		release, err := s.journal.syncer.take(ctx)
		if err != nil {
			return
		}
		err = s.journal.tend()
		release()
		if errors.As(err, new(*damageError)) {
			s.unreadable.Store(true)
		} else if err != nil && !warned {
			s.log.Warnf("cannot sync or compact the store %s, so a power cut could lose changes: %v", s.path, err)
		}
		warned = err != nil
	}
}

func (s *Store) close() error {
	s.closing = true
	whole := s.flush()
	if !s.handedOver.Load() {
		s.reportLoss(whole)
	}
	file, size := s.journal.current()
	if file == nil && !whole {
		// The journal that no new one could replace is the one that the next run reads, and may be unsynced.
		file, _ = os.OpenFile(s.journal.path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	}
	if file == nil {
		return nil
	}
	// The next program in this process syncs in its own time, and so does the kernel.
	var err error
	if !s.handedOver.Load() {
		err = s.finish(file, size, whole && !s.lost.Load())
	}
	if err = errors.Join(err, file.Close()); err != nil {
		return fmt.Errorf("closing the store: %w", err)
	}
	return nil
}

// reportLoss says what the next run will lack, after a last write that worked or not.
func (s *Store) reportLoss(written bool) {
	switch backlog := s.Backlog(); {
	case s.lost.Load(), !written && s.spoilt:
		s.log.Errorf("the store %s was deleted or damaged and could not be written anew, so the paths that it held are lost", s.path)
	case !written && backlog > 0:
		s.log.Errorf("the store %s could not be written, so its last %d changes are lost", s.path, backlog)
	}
}

// finish syncs the journal and, if that has the whole state, leaves a copy. It
// starts no sync after one that was slow.
func (s *Store) finish(file *os.File, size int64, whole bool) error {
	syncer := s.journal.syncer
	// After a power cut, the copy must not be ahead of the journal that overrules it.
	if !syncer.slow.Load() {
		if err := syncer.file(file); err != nil {
			return err
		}
	}
	if syncer.slow.Load() {
		s.log.Warnf("the disk of the store %s is too slow to wait for: the kernel writes the rest, and there is no copy that an older release could read", s.path)
		return nil
	}
	if !whole {
		return nil
	}
	if err := s.leaveCopy(file, size); err != nil {
		s.log.Warnf("the store %s has no copy that an older release could read: %v", s.path, err)
	}
	return syncer.file(file)
}

// leaveCopy writes the state in format 1, for a release that knows no journal.
func (s *Store) leaveCopy(journal *os.File, size int64) error {
	saved, err := readContents(journal, size)
	if err != nil {
		return err
	}
	if err := writeFormat1(s.path, saved); err != nil {
		return err
	}
	return s.journal.append(appendNumber(nil, stoppedEntry, 1))
}
