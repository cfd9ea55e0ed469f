package storepath

import (
	"context"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/store"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
)

// folders returns one that is in memory and one that lasts.
func folders(t *testing.T) (run, state string) {
	in := func(parent string, memory bool) string {
		dir, err := os.MkdirTemp(parent, "storepath")
		if err == nil {
			t.Cleanup(func() { _ = os.RemoveAll(dir) })
		}
		if err != nil || InMemory(dir) != memory {
			labtest.Unavailable(t, "this needs a tmpfs at /dev/shm, and a disk at /var/tmp")
		}
		return dir
	}
	return in("/dev/shm", true), in("/var/tmp", false)
}

// run has a daemon find the paths want in the store at path, and add one. An orderly stop also leaves the file in format 1.
func run(t *testing.T, path string, orderly bool, add srte.PLSPID, want ...srte.PLSPID) {
	t.Helper()
	s := store.Open(path, logging.Discard())
	var found []srte.PLSPID
	for _, p := range s.Restore() {
		found = append(found, p.ID)
	}
	if !slices.Equal(found, want) {
		t.Errorf("%s has the paths %v, want %v", path, found, want)
	}
	s.Put(&srte.Path{ID: add, Origin: srte.OriginPCEP, Policy: srte.PolicyKey{Color: 1, Endpoint: netip.MustParseAddr("192.0.2.3")}})
	s.Commit()
	if !orderly {
		s.HandOver()
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := s.Run(ctx); err != nil {
		t.Fatal(err)
	}
}

func TestStateFollowsEachChangeOfRelease(t *testing.T) {
	for ends := range 4 {
		earlierInOrder, laterInOrder := ends&1 != 0, ends&2 != 0
		runDir, stateDir := folders(t)
		earlier := filepath.Join(runDir, name)
		later := func() string {
			path, err := Default(runDir, stateDir)
			if err != nil || filepath.Dir(path) != stateDir {
				t.Fatalf("the store is %s (%v)", path, err)
			}
			return path
		}
		run(t, earlier, earlierInOrder, 1)
		run(t, later(), laterInOrder, 2, 1)
		run(t, later(), laterInOrder, 3, 1, 2)
		run(t, earlier, earlierInOrder, 4, 1, 2, 3)
		run(t, later(), laterInOrder, 5, 1, 2, 3, 4)
		runDir, _ = folders(t) // A reboot.
		run(t, later(), laterInOrder, 6, 1, 2, 3, 4, 5)
	}
}

func TestStoreStaysUnlessAnotherFolderLastsLonger(t *testing.T) {
	memory, disk := folders(t)
	otherMemory, otherDisk := folders(t)
	for _, c := range [][2]string{{memory, ""}, {memory, filepath.Join(disk, "missing")}, {memory, otherMemory}, {disk, otherDisk}} {
		if path, err := Default(c[0], c[1]); err != nil || path != filepath.Join(c[0], name) {
			t.Errorf("with %q the store is %s (%v)", c, path, err)
		}
	}
}

func TestStateStaysWholeIfItCannotBeMoved(t *testing.T) {
	runDir, stateDir := folders(t)
	run(t, filepath.Join(runDir, name), true, 1)
	if err := os.MkdirAll(filepath.Join(stateDir, name+".journal", "in the way"), 0o700); err != nil {
		t.Fatal(err)
	}
	path, err := Default(runDir, stateDir)
	if err == nil {
		t.Error("there is no warning")
	}
	run(t, path, true, 2, 1)
}
