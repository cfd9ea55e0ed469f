package store

import (
	"context"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sirupsen/logrus"
	logtest "github.com/sirupsen/logrus/hooks/test"

	"example.com/pathd-pcep/internal/base/logging"
)

const syncTime = 8 * time.Second

// onSlowDisk runs a store whose syncs take syncTime from now on. stop returns how long the stop took.
func onSlowDisk(t *testing.T, s *Store) (syncs *atomic.Int32, stop func() time.Duration) {
	syncs = new(atomic.Int32)
	s.journal.syncer.sync = func(*os.File) error {
		syncs.Add(1)
		time.Sleep(syncTime)
		return nil
	}
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error)
	go func() { done <- s.Run(ctx) }()
	return syncs, func() time.Duration {
		began := time.Now()
		cancel()
		if err := <-done; err != nil {
			t.Error(err)
		}
		return time.Since(began)
	}
}

func TestRestartWaitsForNoSync(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		file, paths := tempFile(t, nil), samplePaths()
		s := Open(file, logging.Discard())
		syncs, stop := onSlowDisk(t, s)
		s.Put(paths[0])
		s.Commit()
		time.Sleep(2 * syncDelay)
		if _, err := s.SuspendSyncs(t.Context()); err != nil {
			t.Fatal(err)
		}
		s.Put(paths[1])
		s.Commit()
		time.Sleep(2 * syncDelay)
		s.HandOver()
		if took, written := stop(), s.Progress().Written; took != 0 || written != 2 || syncs.Load() != 1 {
			t.Errorf("the stop took %s, after %d batches and %d syncs", took, written, syncs.Load())
		}

		before, _ := os.Stat(file + journalSuffix)
		next := Reopen(file, logging.Discard())
		if after, err := os.Stat(file + journalSuffix); err != nil || !os.SameFile(before, after) || next.Version() <= s.Version() {
			t.Errorf("the next run made a new journal, which takes a sync, or reuses versions (%v)", err)
		}
		wantPaths(t, next, paths[:2])
		syncs, stop = onSlowDisk(t, next)
		if time.Sleep(2 * syncDelay); syncs.Load() != 1 {
			t.Error("the next run leaves the last one's writes unsynced")
		}
		next.Put(paths[2])
		next.Commit()
		stop()
		session(t, file, func(last *Store) {
			if wantPaths(t, last, paths); last.Version() < next.Version()+versionSpan {
				t.Error("the reservation of versions was lost")
			}
		})
	})
}

func TestReopenTakesWhatOpenWould(t *testing.T) {
	paths := samplePaths()
	for name, spoil := range map[string]func(file string) error{
		"a torn write": func(file string) error {
			text, _ := os.ReadFile(file + journalSuffix)
			return os.WriteFile(file+journalSuffix, append(text, appendFrame(nil, make([]byte, 900))[:500]...), 0o600)
		},
		"an orderly stop": func(file string) error {
			session(t, file, func(*Store) {})
			return nil
		},
	} {
		file := tempFile(t, nil)
		session(t, file, func(s *Store) { s.Put(paths[0]); s.HandOver() })
		if err := spoil(file); err != nil {
			t.Fatal(err)
		}
		s := Reopen(file, logging.Discard())
		s.Put(paths[1])
		s.Commit()
		s.HandOver()
		if err := s.close(); err != nil {
			t.Fatal(err)
		}
		if log := session(t, file, func(s *Store) { wantPaths(t, s, paths[:2]) }); log != "" {
			t.Errorf("after %s: %s", name, log)
		}
	}
}

func TestStopWaitsForOneSlowSyncAtMost(t *testing.T) {
	for _, after := range []time.Duration{0, 2 * syncDelay, 2 * syncTime} {
		synctest.Test(t, func(t *testing.T) {
			logger, hook := logtest.NewNullLogger()
			file, paths := tempFile(t, nil), samplePaths()[:1]
			s := Open(file, logrus.NewEntry(logger))
			syncs, stop := onSlowDisk(t, s)
			s.Put(paths[0])
			s.Commit()
			time.Sleep(after)
			if took := stop(); took > syncTime || syncs.Load() != 1 {
				t.Errorf("%s after a write, the stop took %s, with %d syncs in all", after, took, syncs.Load())
			}
			if last := hook.LastEntry(); last == nil || !strings.Contains(last.Message, "too slow") {
				t.Errorf("the log ends with %v", last)
			}
			session(t, file, func(s *Store) { wantPaths(t, s, paths) })
		})
	}
}
