package igp

import (
	"context"
	"errors"
	"sync"
	"testing"

	"github.com/vishvananda/netlink"

	"example.com/pathd-pcep/internal/base/sibling"
	"example.com/pathd-pcep/internal/ted"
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
