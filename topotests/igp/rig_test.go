package igp

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"sync"
	"testing"

	"github.com/vishvananda/netlink"

	"example.com/pathd-pcep/internal/base/sibling"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/ted"
	"example.com/pathd-pcep/internal/ted/cspf"
	"example.com/pathd-pcep/internal/ted/lsdb"
	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
	"example.com/pathd-pcep/vty"
)

func TestMain(m *testing.M) { labtest.Main(m) }

// A reader follows the database of one router's IGP.
type reader struct {
	*lsdb.Follower
	mu     sync.Mutex
	latest lsdb.Outcome
}

func follow(t testing.TB, r *lab.Router, igp string) *reader {
	dial := func(ctx context.Context, daemon string) (sibling.Session, error) {
		return vty.Dial(ctx, r.VTYSocket(daemon))
	}
	f := &reader{Follower: lsdb.NewFollower(dial, igp, lsdb.HiddenInOthers), latest: lsdb.Outcome{Err: errors.New("nothing was read")}}
	var running sync.WaitGroup
	running.Go(func() {
		f.Run(t.Context(), func(o lsdb.Outcome) {
			f.mu.Lock()
			defer f.mu.Unlock()
			f.latest = o
		})
	})
	t.Cleanup(running.Wait)
	return f
}

// network returns what the IGP has now.
func (f *reader) network() (*ted.Network, error) {
	<-f.Refresh()
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.latest.Network, f.latest.Err
}

// waitAnswer waits until a path's labels, problem and warnings match a pattern.
func (f *reader) waitAnswer(l *lab.Lab, endpoint string, c *srte.Constraints, pattern string) {
	l.Eventually("an answer like "+pattern, func() error {
		n, err := f.network()
		if err != nil {
			return err
		}
		r := cspf.NewPlanner(n).Compute(cspf.Request{Endpoint: netip.MustParseAddr(endpoint), Constraints: c})
		if got := fmt.Sprint(r.Labels, r.Problem, r.Warnings); !regexp.MustCompile(pattern).MatchString(got) {
			return errors.New(got)
		}
		return nil
	})
}

// join makes a link whose ends both have the given name.
func join(t testing.TB, a, b *lab.Router, name string) {
	veth := &netlink.Veth{LinkAttrs: netlink.NewLinkAttrs(), PeerName: name, PeerNamespace: netlink.NsFd(b.NetNS())}
	veth.Name = name
	if err := a.Netlink.LinkAdd(veth); err != nil {
		t.Fatal(err)
	}
	a.SetLink(name, true)
	b.SetLink(name, true)
}
