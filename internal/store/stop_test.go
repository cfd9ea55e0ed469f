package store

import (
	"context"
	"errors"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sirupsen/logrus"
	logtest "github.com/sirupsen/logrus/hooks/test"
	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/model/srte"
)

// A stopRig is a store whose writer the test drives itself. Its journal has storedPaths paths.
type stopRig struct {
	*Store

	t     *testing.T
	hook  *logtest.Hook
	syncs int
}

const storedPaths = 100

func newStopRig(t *testing.T, folder string) *stopRig {
	logger, hook := logtest.NewNullLogger()
	r := &stopRig{Store: Open(filepath.Join(folder, "state.db"), logrus.NewEntry(logger)), t: t, hook: hook}
	r.journal.syncer.sync = func(*os.File) error {
		r.syncs++
		return nil
	}
	r.putAll(storedPaths, 1)
	if !r.flush() {
		t.Fatal("the journal cannot be written")
	}
	return r
}

func onFullDisk(t *testing.T) *stopRig {
	folder := t.TempDir()
	if err := unix.Mount("tmpfs", folder, "tmpfs", 0, "size=256k"); err != nil {
		t.Skipf("mounting a file system needs root: %v", err)
	}
	t.Cleanup(func() { _ = unix.Unmount(folder, unix.MNT_DETACH) })
	r := newStopRig(t, folder)
	if err := os.WriteFile(filepath.Join(folder, "other"), make([]byte, 256<<10), 0o600); !errors.Is(err, unix.ENOSPC) {
		t.Fatalf("filling the disk: %v", err)
	}
	return r
}

func (r *stopRig) putAll(paths srte.PLSPID, preference uint32) {
	for id := range paths {
		r.Put(&srte.Path{
			ID: id + 1, Origin: srte.OriginPCEP, Policy: srte.PolicyKey{Color: 1, Endpoint: netip.IPv6Loopback()},
			Preference: preference, Name: strings.Repeat("x", 180),
		})
	}
	r.Commit()
}

// stop returns the errors in the log.
func (r *stopRig) stop() (logged string) {
	ctx, cancel := context.WithCancel(r.t.Context())
	cancel()
	if err := r.Run(ctx); err != nil {
		r.t.Error(err)
	}
	for _, entry := range r.hook.AllEntries() {
		if entry.Level == logrus.ErrorLevel {
			logged += entry.Message
		}
	}
	return logged
}

func (r *stopRig) wantStored(preference uint32) {
	r.t.Helper()
	next := Open(r.path, logging.Discard())
	defer next.journal.file.Close()
	if paths := next.Restore(); len(paths) != storedPaths || paths[0].Preference != preference {
		r.t.Errorf("the store has %d paths, or not those with preference %d", len(paths), preference)
	}
}

func TestStopSyncsAJournalThatCannotTakeTheLastChanges(t *testing.T) {
	r := onFullDisk(t)
	r.putAll(2*storedPaths, 2)
	if logged := r.stop(); !strings.Contains(logged, "last 200 changes are lost") || r.syncs == 0 {
		t.Errorf("%d syncs, and the errors %q", r.syncs, logged)
	}
	r.wantStored(1)
}

func TestOverwritingCountsAsASync(t *testing.T) {
	r := onFullDisk(t)
	r.putAll(storedPaths, 2)
	r.HandOver()
	if logged := r.stop(); logged != "" || r.syncs != 1 {
		t.Errorf("%d syncs were timed, and the errors are %q", r.syncs, logged)
	}
	r.wantStored(2)
}

func TestStopSaysWhenEarlierPathsAreLost(t *testing.T) {
	for name, spoil := range map[string]func(journal string) error{
		"the journal is emptied": func(journal string) error { return os.Truncate(journal, 0) },
		"its folder is deleted":  func(journal string) error { return os.RemoveAll(filepath.Dir(journal)) },
	} {
		r := newStopRig(t, t.TempDir())
		if err := spoil(r.journal.path); err != nil {
			t.Fatal(err)
		}
		if logged := r.stop(); !strings.Contains(logged, "the paths that it held are lost") {
			t.Errorf("%s: the errors are %q", name, logged)
		}
	}
}
