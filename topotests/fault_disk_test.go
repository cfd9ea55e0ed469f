package topotests

import (
	"context"
	"errors"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/ctl/labpce"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/store"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
)

func TestFaultDiskFull(t *testing.T) {
	t.Parallel()
	f := newFaultRig(t, 1, faultTimers)
	const disk = "/var/run/frr/disk"
	f.must(os.Mkdir(f.headend.Path(disk), 0o755))
	f.headend.MustRun("mount", "-t", "tmpfs", "-o", "size=16k", "tmpfs", disk)
	f.headend.WriteFile("/etc/frr/settings.yaml", "store: {path: "+disk+"/state.db}\n")
	f.restartDaemon()
	pce := f.startPCE(0, labpce.Options{}, nil)
	f.grow(1000)
	f.converge(f.session(pce))
	f.daemon.WaitLog("cannot write the store.*no space left")

	f.headend.MustRun("mount", "-o", "remount,size=1m", disk)
	f.daemon.WaitLog("is written again")
	f.daemon.Kill()
	pce.Close()
	f.restartDaemon()
	f.Eventually("the stored paths", func() error { return f.installed(plannedView(f.plan)) })
}

// A smallDisk is a store on a file system of 3 MiB, whose paths take a quarter of that.
type smallDisk struct {
	*testing.T
	folder string
	store  *store.Store
	stop   func()
	// round is the preference that all paths were last given.
	round uint32
}

const smallDiskPaths = 3400

func newSmallDisk(t *testing.T) *smallDisk {
	if os.Geteuid() != 0 {
		labtest.Unavailable(t, "mounting a file system needs root")
	}
	d := &smallDisk{T: t, folder: t.TempDir()}
	d.must(unix.Mount("tmpfs", d.folder, "tmpfs", 0, "size=3m"))
	t.Cleanup(func() { d.must(unix.Unmount(d.folder, unix.MNT_DETACH)) })
	d.start()
	t.Cleanup(func() { d.stop() })
	return d
}

func (d *smallDisk) must(err error) {
	d.Helper()
	if err != nil {
		d.Fatal(err)
	}
}

func (d *smallDisk) file() string { return filepath.Join(d.folder, "state.db") }

func (d *smallDisk) start() {
	d.store = store.Open(d.file(), logging.Discard())
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() { done <- d.store.Run(ctx) }()
	d.stop = sync.OnceFunc(func() {
		cancel()
		d.must(<-done)
	})
}

func (d *smallDisk) put(id srte.PLSPID) {
	d.store.Put(&srte.Path{
		ID: id, Origin: srte.OriginPCEP, Policy: srte.PolicyKey{Color: 1, Endpoint: netip.IPv6Loopback()},
		Preference: d.round, Dynamic: true, Name: strings.Repeat("x", 180),
	})
}

// changeAll gives every path a new preference, and fails unless each batch is written at the first try.
func (d *smallDisk) changeAll() {
	d.Helper()
	d.round++
	for id := range srte.PLSPID(smallDiskPaths) {
		d.put(id + 1)
		if id%100 != 99 {
			continue
		}
		want := d.store.Progress().Written + 1
		for d.store.Commit(); d.store.Progress().Written < want; <-d.store.Moved() {
			if d.store.Progress().Failing {
				d.Fatalf("round %d: the journal cannot be written", d.round)
			}
		}
	}
}

// wantAfterKill checks what a run would find if this one were killed now.
func (d *smallDisk) wantAfterKill() {
	d.Helper()
	content, err := os.ReadFile(d.file() + ".journal")
	d.must(err)
	copied := filepath.Join(d.TempDir(), "state.db")
	d.must(os.WriteFile(copied+".journal", content, 0o600))
	paths := store.Open(copied, logging.Discard()).Restore()
	if len(paths) != smallDiskPaths || slices.ContainsFunc(paths, func(p *srte.Path) bool { return p.Preference != d.round }) {
		d.Fatalf("the journal has %d paths, or not those of round %d", len(paths), d.round)
	}
}

// fill takes all the room that is left, as another program might.
func (d *smallDisk) fill() {
	if err := os.WriteFile(filepath.Join(d.folder, "other"), make([]byte, 3<<20), 0o600); !errors.Is(err, unix.ENOSPC) {
		d.Fatalf("filling the disk: %v", err)
	}
}

func TestFaultJournalLeavesItselfRoom(t *testing.T) {
	t.Parallel()
	d := newSmallDisk(t)
	for range 12 {
		d.changeAll()
		d.wantAfterKill()
	}
	// The copy in format 1 now takes room too.
	d.stop()
	d.start()
	d.wantAfterKill()
	d.changeAll()
	d.wantAfterKill()
}

func TestFaultJournalShrinksOnAFullDisk(t *testing.T) {
	t.Parallel()
	d := newSmallDisk(t)
	d.store.HandOver()
	d.stop()
	// A journal of over three times the state, as a killed run of an older release left it, and no room beside it.
	roomy := &smallDisk{T: t, folder: t.TempDir()}
	roomy.start()
	roomy.changeAll()
	roomy.store.HandOver()
	roomy.stop()
	content, err := os.ReadFile(roomy.file() + ".journal")
	d.must(err)
	frames := content[len("pathd-pcep journal\n")+4:]
	d.must(os.WriteFile(d.file()+".journal", slices.Concat(content, frames, frames), 0o600))
	d.fill()
	d.round = roomy.round
	d.start()
	d.wantAfterKill()
	for range 4 {
		d.changeAll()
		d.wantAfterKill()
	}
}

func TestFaultJournalGoesOnWhenOthersFillTheDisk(t *testing.T) {
	t.Parallel()
	d := newSmallDisk(t)
	d.changeAll()
	d.changeAll()
	d.fill()
	for range 2 {
		d.changeAll()
		d.wantAfterKill()
	}
}

func TestFaultStopOnAFullDiskKeepsWhatFitsTheJournal(t *testing.T) {
	t.Parallel()
	d := newSmallDisk(t)
	d.changeAll()
	d.fill()
	d.round++
	for id := range srte.PLSPID(smallDiskPaths) {
		d.put(id + 1)
	}
	d.store.Commit()
	d.stop()
	d.wantAfterKill()
}
