// Package store keeps what a restart must not lose: the paths that PCEs made or
// computed, every PLSP-ID, and the LSP database version.
//
// The main loop gathers a batch with Put and Delete, and ends it with Commit. None
// of them does I/O. Run appends batches to a journal and reports how far it has
// come, so that the loop can hold back what must not get ahead of the record. A
// second goroutine syncs and compacts. No fault of the file or the disk is an
// error to the caller: the store says what happened in the log and the daemon
// goes on.
//
// The journal is format 2, and is written here because the embedded databases
// either sync each commit or risk the whole file when they do not. Format 1 is a
// bbolt file. It is read after an upgrade, and written at each orderly stop for a
// release that knows no other.
//
// bbolt's own check cannot replace the walk in tree.go. Tx.Check recurses along
// the links of a damaged file, and a cycle overflows its stack, which no recover
// catches. The packages behind `bbolt surgery` are internal to that module.
package store

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/base/wake"
	"example.com/pathd-pcep/internal/model/srte"
)

// versionSpan is how many database versions one run reserves: four months'
// worth at 100,000 changes a second.
const versionSpan = 1 << 40

// A Store is the daemon's saved state.
type Store struct {
	// path is that of the file in format 1. It is empty if nothing is kept.
	path     string
	log      *logrus.Entry
	version  uint64
	restored []*srte.Path
	journal  journal
	limit    logging.Limiter
	// runEntries are those that no path has, and so the main loop cannot give again.
	runEntries []byte
	// unreadable is set when the journal is found damaged, and lost from when it is given up until the main loop knows.
	unreadable, lost atomic.Bool
	// inherited is from the last program in this process, and handedOver is set for the next.
	inherited  *Handover
	handedOver atomic.Bool
	// closing is set by the writer for its last write.
	closing bool
	// spoilt is set by the writer from when another program has spoilt the journal until there is a new one.
	spoilt bool
	// spare is the buffer that the writer last emptied.
	spare []byte

	// batch holds the entries since the last Commit, and coder writes their
	// records. They belong to the main loop.
	batch   []byte
	coder   coder
	batched int

	// wake is for the writer, and moved for the main loop.
	wake, moved wake.Signal

	mu sync.Mutex
	// unwritten holds the entries of the committed batches that the writer has
	// yet to take. squeezed is its length after outdated ones were last dropped.
	unwritten []byte
	squeezed  int
	backlog   int
	committed uint64
	progress  Progress
}

// Progress is how far the writer has come.
type Progress struct {
	// Written is the last batch that will outlast the process.
	Written uint64
	// Failing is set while the journal cannot be written.
	Failing bool
}

// None returns a Store that keeps nothing.
func None() *Store { return &Store{version: firstVersion(0)} }

// Open reads the store at path and reserves this run's database versions. A
// damaged file is set aside, and one that cannot be used is left alone.
func Open(path string, log *logrus.Entry) *Store { return open(path, log, false) }

// Reopen is Open for a program that has taken over. It goes on with the last one's
// journal if it can, since a new one would have to wait for a sync.
func Reopen(path string, log *logrus.Entry) *Store { return open(path, log, true) }

func open(path string, log *logrus.Entry, reuse bool) *Store {
	reuse = reuse && !exists(path)
	saved, superseded, err := load(path, log)
	if err != nil {
		log.Errorf("the store %s is left untouched and no state will be saved: %v", path, err)
		return None()
	}
	s := &Store{
		path: path, log: log, version: firstVersion(saved.ceiling), restored: saved.paths,
		journal: journal{path: path + journalSuffix, syncer: newSyncer()},
		wake:    wake.New(), moved: wake.New(),
	}
	s.runEntries = appendNumber(appendNumber(nil, ceilingEntry, s.version+2*versionSpan), supersededEntry, superseded)
	s.unwritten = slices.Clone(s.runEntries)
	if reuse && !saved.stopped && s.journal.reopen() {
		s.wake.Raise() // Run has it synced.
	} else {
		s.unwritten = appendPaths(s.unwritten, saved.paths)
	}
	if !s.flush() {
		// The reservation is not on disk, so the next run may start from the same
		// ceiling: step aside.
		s.version += rand.Uint64N(versionSpan)
		s.wake.Raise()
	}
	return s
}

// firstVersion returns a version above all that earlier runs used. The stored
// ceiling guards against a clock that goes back, and the clock, which counts
// faster than paths can change, against a store that was lost.
func firstVersion(ceiling uint64) uint64 {
	if ceiling > math.MaxUint64-4*versionSpan {
		ceiling = 0
	}
	return max(ceiling, uint64(max(time.Now().UnixNano(), 1)))
}

// Version returns the first LSP database version of this run.
func (s *Store) Version() uint64 { return s.version }

// Restore hands over the paths that Open found, by rising PLSP-ID.
func (s *Store) Restore() []*srte.Path {
	paths := s.restored
	s.restored = nil
	return paths
}

// Put adds p, as it is now, to the batch.
func (s *Store) Put(p *srte.Path) {
	if s.path != "" {
		s.add(pathKey(p.ID), s.coder.record(p))
	}
}

// Delete adds the end of a path to the batch.
func (s *Store) Delete(id srte.PLSPID) { s.add(pathKey(id), nil) }

func (s *Store) add(k key, body []byte) {
	if s.path != "" {
		s.batch = appendEntry(s.batch, k, body)
		s.batched++
	}
}

// Lost reports, once, that the store no longer has what it was given. Put every path again. Moved has a value when
// that happens.
func (s *Store) Lost() bool { return s.lost.Load() && s.lost.Swap(false) }

// Batched reports whether the batch holds anything.
func (s *Store) Batched() bool { return s.batched > 0 }

// Commit ends the batch, which is then kept whole or not at all. Batches are
// numbered from 1, empty ones too.
func (s *Store) Commit() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.committed++; s.batched == 0 && s.progress.Written == s.committed-1 {
		s.progress.Written++
		return
	}
	s.unwritten = append(s.unwritten, s.batch...)
	s.backlog += s.batched
	s.batch, s.batched = reused(s.batch), 0
	if outgrown(int64(len(s.unwritten)), int64(s.squeezed)) {
		s.unwritten = squeeze(s.unwritten, true)
		s.squeezed = len(s.unwritten)
	}
	s.wake.Raise()
}

// Progress says which batches are safe.
func (s *Store) Progress() Progress {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.progress
}

// Moved has a value after the writer has changed Progress.
func (s *Store) Moved() <-chan struct{} { return s.moved }

// Backlog counts the changes that wait to be written.
func (s *Store) Backlog() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.backlog
}

// reused returns buf emptied, keeping its memory only if that is small.
func reused(buf []byte) []byte {
	if cap(buf) > 256<<10 {
		return nil
	}
	return buf[:0]
}
