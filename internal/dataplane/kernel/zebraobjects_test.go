package kernel

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"example.com/pathd-pcep/internal/base/sibling"
)

// A zebraConsole answers every command with its banner.
type zebraConsole struct {
	release string
	asked   []string
}

func (z *zebraConsole) Output(_ context.Context, commands ...string) (string, error) {
	z.asked = append(z.asked, commands...)
	return "FRRouting " + z.release + " (r1) on Linux(6.1.0).\n", nil
}

func (*zebraConsole) Close() error { return nil }

func TestOnlyAZebraThatTakesObjectsInListsThem(t *testing.T) {
	for release, want := range map[string]bool{
		"8.4.4": false, "10.3": false, "10.6.1": false, "10.7.0-dev": true, "10.7.1": true, "10.10": true, "11.0": true, "master": true,
	} {
		z := &zebraConsole{release: release}
		o := Options{Siblings: func(context.Context, string) (sibling.Session, error) { return z, nil }}
		if _, _, err := o.zebraObjects(t.Context()); err != nil || slices.Contains(z.asked, "show nexthop-group rib") != want {
			t.Errorf("%s is asked %q, error %v", release, z.asked, err)
		}
	}
}

func TestZebraThatFailsToAnswerIsAskedLessOften(t *testing.T) {
	path := filepath.Join(t.TempDir(), "zserv.api")
	if err := os.WriteFile(path, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		slowest time.Duration
		err     error
		want    int
	}{"answers": {0, nil, 1}, "fails": {0, os.ErrClosed, 7}, "fails slowly": {5 * time.Second, os.ErrClosed, 3}} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), 100*time.Second)
			defer cancel()
			visits := 0
			atEachStart(ctx, path, func() (time.Duration, error) { visits++; return c.slowest, c.err })
			if visits != c.want {
				t.Errorf("a zebra that %s is visited %d times, want %d", name, visits, c.want)
			}
		})
	}
}
