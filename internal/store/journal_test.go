package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/model/srte"
)

// A model is what a store should hold.
type model map[srte.PLSPID]*srte.Path

// change commits a batch of n random changes, to both.
func (m model) change(s *Store, random *rand.Rand, n int) {
	samples := format2Paths()
	for range n {
		id := srte.PLSPID(1 + random.IntN(20))
		if random.IntN(4) == 0 {
			s.Delete(id)
			delete(m, id)
			continue
		}
		p := new(*samples[random.IntN(len(samples))])
		p.ID, p.Preference = id, random.Uint32()
		s.Put(p)
		m[id] = p
	}
	s.Commit()
}

func (m model) paths() []*srte.Path {
	return slices.SortedFunc(maps.Values(m), func(a, b *srte.Path) int { return int(a.ID) - int(b.ID) })
}

func samePaths(a, b []*srte.Path) bool { return slices.EqualFunc(a, b, (*srte.Path).Equal) }

func decodeJournal(content []byte) (contents, error) {
	return readContents(bytes.NewReader(content), int64(len(content)))
}

// wantAfterKill checks what a run would find if this one were killed now.
func wantAfterKill(t *testing.T, file string, want model) {
	t.Helper()
	if saved, err := decodeJournal(readFile(t, file+journalSuffix)); err != nil || !samePaths(saved.paths, want.paths()) {
		t.Fatalf("the journal has %d paths that are not the %d wanted; error %v", len(saved.paths), len(want), err)
	}
}

// withJournal returns the name of a store that has only a journal.
func withJournal(t *testing.T, content []byte) string {
	t.Helper()
	file := tempFile(t, nil)
	if err := os.WriteFile(file+journalSuffix, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return file
}

// history returns a journal of some writes, its size after each, and the state then.
func history(t *testing.T) (content []byte, ends []int, states [][]*srte.Path) {
	synctest.Test(t, func(t *testing.T) {
		file, m, random := tempFile(t, nil), model{}, rand.New(rand.NewPCG(1, 3))
		session(t, file, func(s *Store) {
			for range 12 {
				content = readFile(t, file+journalSuffix)
				ends, states = append(ends, len(content)), append(states, m.paths())
				m.change(s, random, 1+random.IntN(5))
				synctest.Wait()
			}
		})
	})
	return content, ends, states
}

// wholeWrites returns the index of the last of ends that size reaches, or -1.
func wholeWrites(ends []int, size int) int {
	i, _ := slices.BinarySearch(ends, size+1)
	return i - 1
}

func TestJournalCutAtEveryByte(t *testing.T) {
	content, ends, states := history(t)
	for size := range len(content) + 1 {
		saved, err := decodeJournal(content[:size])
		switch i := wholeWrites(ends, size); {
		case i < 0 && (!errors.As(err, new(*damageError)) || len(saved.paths) > 0):
			t.Fatalf("cut at %d, inside the first frame: %d paths, error %v", size, len(saved.paths), err)
		case i >= 0 && (err != nil || !samePaths(saved.paths, states[i])):
			t.Fatalf("cut at %d: not the state after write %d; error %v", size, i, err)
		}
	}

	// The next run goes on from a cut without a word.
	file, last := withJournal(t, content[:len(content)-1]), states[len(states)-2]
	log := session(t, file, func(s *Store) {
		wantPaths(t, s, last)
		s.Delete(last[0].ID)
	})
	if log += session(t, file, func(s *Store) { wantPaths(t, s, last[1:]) }); log != "" {
		t.Errorf("log: %s", log)
	}
}

func TestJournalDamagedAtEveryByte(t *testing.T) {
	content, ends, states := history(t)
	for at := range content {
		bad := bytes.Clone(content)
		bad[at] ^= 1 << (at % 8)
		var want []*srte.Path
		if i := wholeWrites(ends, at); i >= 0 {
			want = states[i]
		}
		if saved, err := decodeJournal(bad); err == nil || !samePaths(saved.paths, want) {
			t.Fatalf("damage at %d: %d paths that are not the %d before it; error %v", at, len(saved.paths), len(want), err)
		}
	}

	// A power cut can leave a file longer than its data.
	bad := append(bytes.Clone(content), make([]byte, 4096)...)
	file := withJournal(t, bad)
	log := session(t, file, func(s *Store) { wantPaths(t, s, states[len(states)-1]) })
	if !strings.Contains(log, "is damaged") || !bytes.Equal(bad, readFile(t, file+journalSuffix+".damaged")) {
		t.Errorf("not set aside whole; log: %s", log)
	}
}

func TestFormat2Opens(t *testing.T) {
	session(t, withJournal(t, readFile(t, "testdata/format2.journal")), func(s *Store) { wantPaths(t, s, format2Paths()) })
}

func TestNewerJournalIsLeftUntouched(t *testing.T) {
	newer := append(binary.BigEndian.AppendUint32([]byte(magic), format+1), "whatever"...)
	file := withJournal(t, newer)
	log := session(t, file, func(s *Store) { s.Put(samplePaths()[0]) })
	if !strings.Contains(log, "format 3, from a newer release") || !bytes.Equal(newer, readFile(t, file+journalSuffix)) {
		t.Errorf("the file changed, or the log does not say why it is unused: %s", log)
	}
}

func TestWrittenMeansKeptThroughCompactions(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		file, m, random := tempFile(t, nil), model{}, rand.New(rand.NewPCG(2, 3))
		session(t, file, func(s *Store) {
			shrunk, size := 0, 0
			for batch := uint64(1); shrunk < 3; batch++ {
				// The batch is written just as a compaction may be under way.
				time.Sleep(syncDelay)
				m.change(s, random, 3000)
				for s.Progress().Written < batch {
					<-s.Moved()
				}
				wantAfterKill(t, file, m)
				synctest.Wait()
				wantAfterKill(t, file, m)
				before := size
				if size = len(readFile(t, file+journalSuffix)); size < before {
					shrunk++
				}
				if size > 2*slack {
					t.Fatalf("%d paths take %d bytes", len(m), size)
				}
			}
		})
	})
}

func TestWritesDuringACompactionAreKept(t *testing.T) {
	file, m, random := tempFile(t, nil), model{}, rand.New(rand.NewPCG(3, 3))
	s := Open(file, logging.Discard())
	write := func() {
		if m.change(s, random, 10); !s.flush() {
			t.Fatal("cannot write")
		}
	}
	write()
	old, size := s.journal.current()
	entries, err := readEntries(old, size)
	write()
	if err = errors.Join(err, s.journal.rewrite(squeeze(entries, false), size)); err != nil {
		t.Fatal(err)
	}
	wantAfterKill(t, file, m)
	write()
	wantAfterKill(t, file, m)
	if err := s.close(); err != nil {
		t.Fatal(err)
	}
}

// limitFiles makes a write past size fail, after its first part has gone through.
func limitFiles(t *testing.T, size int) (lift func()) {
	var before syscall.Rlimit
	err := syscall.Getrlimit(syscall.RLIMIT_FSIZE, &before)
	if err = errors.Join(err, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: uint64(size), Max: before.Max})); err != nil {
		t.Fatal(err)
	}
	return func() {
		if err := syscall.Setrlimit(syscall.RLIMIT_FSIZE, &before); err != nil {
			t.Fatal(err)
		}
	}
}

func TestFullDiskIsCaughtUpWith(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		file, m, random := tempFile(t, nil), model{}, rand.New(rand.NewPCG(4, 3))
		log := session(t, file, func(s *Store) {
			m.change(s, random, 30)
			synctest.Wait()
			kept := maps.Clone(m)

			lift := limitFiles(t, len(readFile(t, file+journalSuffix))+10)
			const batches = 60
			for range batches {
				m.change(s, random, 1000)
				time.Sleep(time.Second)
			}
			synctest.Wait()
			lift()
			s.mu.Lock()
			waiting := len(s.unwritten)
			s.mu.Unlock()
			if got := s.Progress(); got != (Progress{Written: 1, Failing: true}) || waiting > 2*slack {
				t.Errorf("on a full disk: %+v, with %d bytes in memory", got, waiting)
			}
			wantAfterKill(t, file, kept)

			time.Sleep(retryTime)
			synctest.Wait()
			if got := s.Progress(); got != (Progress{Written: 1 + batches}) || s.Backlog() != 0 {
				t.Errorf("with room again: %+v, and a backlog of %d", got, s.Backlog())
			}
			wantAfterKill(t, file, m)
		})
		if strings.Count(log, "cannot write") != 1 || !strings.Contains(log, "written again") {
			t.Errorf("log: %s", log)
		}
	})
}

func FuzzEntries(f *testing.F) {
	f.Add(appendPaths(nil, format2Paths()))
	f.Fuzz(func(t *testing.T, entries []byte) {
		saved, _ := decodeEntries(entries)
		squeezed, _ := decodeEntries(squeeze(entries, false))
		if a, b := appendPaths(nil, saved.paths), appendPaths(nil, squeezed.paths); !bytes.Equal(a, b) {
			t.Errorf("squeezing made %x of %x", b, a)
		}
	})
}

func TestDisplacedJournalIsWrittenAnew(t *testing.T) {
	for name, displace := range map[string]func(journal string) error{
		"deleted":  os.Remove,
		"moved":    func(journal string) error { return os.Rename(journal, journal+".1") },
		"replaced": func(journal string) error { return errors.Join(os.Remove(journal), os.WriteFile(journal, nil, 0o600)) },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				file, m, random := tempFile(t, nil), model{}, rand.New(rand.NewPCG(5, 3))
				log := session(t, file, func(s *Store) {
					m.change(s, random, 30)
					// An idle store notices soon, and a busy one before it says that a batch is written.
					for _, next := range []func(){func() { time.Sleep(lookInterval) }, func() { m.change(s, random, 1) }} {
						synctest.Wait()
						if err := displace(file + journalSuffix); err != nil {
							t.Fatal(err)
						}
						next()
						synctest.Wait()
						wantAfterKill(t, file, m)
					}
				})
				if strings.Count(log, "writing it anew") != 2 {
					t.Errorf("log: %s", log)
				}
			})
		})
	}
}

func TestJournalOfAnotherDaemonIsNotReplaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		file, theirs, random := tempFile(t, nil), model{}, rand.New(rand.NewPCG(6, 3))
		session(t, file, func(ours *Store) {
			if err := os.Remove(file + journalSuffix); err != nil {
				t.Fatal(err)
			}
			session(t, file, func(s *Store) {
				theirs.change(s, random, 30)
				model{}.change(ours, random, 30)
				time.Sleep(2 * retryTime)
				if wantAfterKill(t, file, theirs); !ours.Progress().Failing {
					t.Error("the first store claims to be written")
				}
			})
		})
	})
}
