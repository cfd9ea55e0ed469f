package pathif

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/dataplane/dataplanetest"
	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/store"
)

// newSlowRig returns a rig whose store writes nothing until thaw is called.
func newSlowRig(t *testing.T, file string) (r *rig, thaw func()) {
	r = &rig{T: t, plane: dataplanetest.New(), paths: map[srte.PLSPID]*srte.Path{}}
	o := Options{Log: logging.Discard(), MPLS: r.plane, Store: store.Open(file, logging.Discard())}
	o.Link, r.port = exchange.NewLink()
	r.Loop = New(o)
	ctx, cancel := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	wg.Go(func() { r.must(r.Loop.Run(ctx)) })
	wg.Go(func() { r.must(r.plane.Run(ctx)) })
	thaw = sync.OnceFunc(func() { wg.Go(func() { r.must(o.Store.Run(ctx)) }) })
	r.stop = func() { thaw(); cancel(); wg.Wait() }
	t.Cleanup(r.stop)
	r.start()
	return r, thaw
}

// storeWith returns a store with paths that a PCE has initiated.
func storeWith(t *testing.T, paths ...exchange.Create) (file string) {
	file = filepath.Join(t.TempDir(), "state.db")
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, Options{Store: store.Open(file, logging.Discard())})
		r.start()
		for _, e := range paths {
			r.accepted(e)
		}
	})
	return file
}

func TestNothingGetsAheadOfItsRecord(t *testing.T) {
	file := storeWith(t, create("moved", 1, 100, 16002), create("removed", 2, 100, 16002))
	synctest.Test(t, func(t *testing.T) {
		r, thaw := newSlowRig(t, file)
		answers := r.send(exchange.Update{ID: 1, Segments: labels(16003)}, exchange.Remove{ID: 2}, create("new", 3, 100, 16002))
		r.explicit(4, 100, labels(16002))
		time.Sleep(diskPatience - time.Millisecond)
		equal(t, "answers before the write", len(answers)+len(r.settle()), 0)
		equal(t, "paths at the controller", len(r.paths), 2)
		r.wantInstalled(1, 16002)
		r.wantInstalled(2, 16002)
		r.wantInstalled(3)
		r.wantInstalled(4)

		thaw()
		equal(t, "answers after it", len(r.settle()), 3)
		r.wantInstalled(1, 16003)
		r.wantInstalled(2)
		r.wantInstalled(3, 16002)
		r.wantInstalled(4, 16002)
	})
}

func TestSlowDiskDelaysNoFallbackAndNoQuestion(t *testing.T) {
	file := storeWith(t, create("first", 1, 200, 16002), create("second", 1, 100, 16003))
	synctest.Test(t, func(t *testing.T) {
		r, _ := newSlowRig(t, file)
		r.resolves(true, 16002)
		r.resolves(true, 16003)
		r.send(create("new", 2, 100, 16002))
		r.resolves(false, 16002)
		r.wantInstalled(1, 16003)

		go func() {
			for _, command := range <-r.port.In() {
				command.(exchange.Query).Reply <- exchange.Status{Orphans: 2}
			}
		}()
		asked := time.Now()
		status, err := r.PCEs(t.Context())
		r.must(err)
		equal(t, "the controller's answer", status.Orphans, 2)
		equal(t, "its delay", time.Since(asked), queryPatience)
	})
}

func TestStuckDiskIsGivenUpOnUntilItCatchesUp(t *testing.T) {
	file := storeWith(t)
	synctest.Test(t, func(t *testing.T) {
		r, thaw := newSlowRig(t, file)
		r.send(create("late", 1, 100, 16002))
		time.Sleep(diskPatience)
		equal(t, "answers once patience has run out", len(r.settle()), 1)
		r.accepted(create("prompt", 2, 100, 16002))
		r.wantInstalled(2, 16002)

		thaw()
		r.settle()
		overdue, err := ask(t.Context(), r.Loop, func() bool { return r.gate.overdue })
		r.must(err)
		equal(t, "the gate stays open", overdue, false)
	})
}

func TestUnwritableStoreDelaysNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, Options{Store: store.Open(filepath.Join(t.TempDir(), "missing", "state.db"), logging.Discard())})
		r.start()
		r.accepted(create("unsaved", 1, 100, 16002))
		r.wantInstalled(1, 16002)
	})
}

func TestRecordsDoNotWaitForTheController(t *testing.T) {
	file, copied := storeWith(t), filepath.Join(t.TempDir(), "copy.db")
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, Options{Store: store.Open(file, logging.Discard())})
		r.must(r.Start(t.Context(), true)) // Its commands fill the channel.
		for i := range uint32(maxPending) {
			r.port.Send(create(fmt.Sprint("p", i), 2+i, 100, 16002))
		}
		r.port.Flush()
		synctest.Wait()
		r.must(r.Edit(t.Context(), func(tx *config.Tx) error {
			tx.AddPolicy(key(1)).Candidates = []config.Candidate{{Preference: 100, Name: "dyn", Dynamic: true}}
			return nil
		}))
		synctest.Wait()
		journal, err := os.ReadFile(file + ".journal")
		r.must(err)
		r.must(os.WriteFile(copied+".journal", journal, 0o600))
		next := store.Open(copied, logging.Discard())
		equal(t, "paths after a kill", len(next.Restore()), maxPending+1)
		newRig(t, Options{Store: next})

		r.settle()
		equal(t, "paths once the controller reads", len(r.paths), maxPending+1)
	})
}

func TestEmptiedJournalGetsEveryPathAgain(t *testing.T) {
	file := storeWith(t, create("old", 1, 100, 16002))
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, Options{Store: store.Open(file, logging.Discard())})
		r.start()
		r.accepted(create("new", 2, 100, 16002))
		r.must(os.Truncate(file+".journal", 0))
		time.Sleep(2 * time.Second)
	})
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, Options{Store: store.Open(file, logging.Discard())})
		r.start()
		equal(t, "paths", len(r.paths), 2)
	})
}
