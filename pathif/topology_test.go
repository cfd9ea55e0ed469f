package pathif

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"example.com/pathd-pcep/internal/base/sibling"
	"example.com/pathd-pcep/internal/settings"
)

// A chainISIS is the isisd of r1 in a chain of three routers. r2 and r3 are in another area.
type chainISIS struct{ emptied atomic.Bool }

func (*chainISIS) Close() error { return nil }

func (d *chainISIS) Output(_ context.Context, commands ...string) (string, error) {
	if !strings.HasPrefix(commands[0], "show isis database") || d.emptied.Load() {
		return "", nil
	}
	text := "Area a:\nIS-IS Level-2 link-state database:\n"
	for i, neighbors := range [][]int{{2}, {1, 3}, {2}} {
		id := fmt.Sprintf("0000.0000.000%d.00-00", i+1)
		header := id + map[int]string{0: "*"}[i] + " 100 0x1 0x1 1000 0/0/0\n"
		if commands[0] == "show isis database" {
			text += header
		}
		if !strings.HasSuffix(commands[0], id) {
			continue
		}
		text += header + fmt.Sprintf("  Area Address: 49.000%d\n  Router Capability:\n    Segment Routing: Base: 16000 Range: 100\n"+
			"  Extended IP Reachability: 192.0.2.%d/32\n    SR Prefix-SID Index: %[2]d, Algorithm: 0, Flags: NODE\n", min(i, 1), i+1)
		for _, to := range neighbors {
			text += fmt.Sprintf("  Extended Reachability: 0000.0000.000%d.00 (Metric: 10)\n    Adjacency-SID: 1500%[1]d, V:1\n", to)
		}
	}
	return text, nil
}

func TestAPathFollowsTheHiddenLevel1SettingAndOutlastsAnEmptyDatabase(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		isisd := &chainISIS{}
		r := newRig(t, Options{Siblings: func(context.Context, string) (sibling.Session, error) { return isisd, nil }})
		r.start()
		poll := func() {
			time.Sleep(5 * time.Second)
			r.settle()
		}
		r.resolves(true, 16002)
		r.resolves(true, 16003)
		r.computes(settings.ComputationLocal)
		r.imports("isis")
		r.dynamic(1, 100)
		poll()
		r.wantInstalled(1, 16002, 15003)

		s := settings.Default()
		s.Colors, s.TED.HiddenLevel1 = []settings.Color{{Color: 1, Computation: settings.ComputationLocal}}, "none"
		r.must(r.Reload(r.Context(), s))
		poll()
		r.wantInstalled(1, 16003)

		isisd.emptied.Store(true)
		poll()
		r.wantInstalled(1, 16003)
		r.wantNeverDown(1)
	})
}
