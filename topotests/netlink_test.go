package topotests

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/ctl/labpce"
	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
	"example.com/pathd-pcep/pceplib/message"
)

// waitOurRoutes waits until the routes with the netlink back end's protocol
// number, and beside zebra those hidden from it, are for exactly these prefixes and labels, given in sorted order.
func waitOurRoutes(l *lab.Lab, r *lab.Router, want ...string) {
	l.Eventually("our routes", func() error {
		routes, err := r.Netlink.RouteListFiltered(netlink.FAMILY_ALL, &netlink.Route{Protocol: 202}, netlink.RT_FILTER_PROTOCOL)
		hidden, hiddenErr := r.Netlink.RouteListFiltered(netlink.FAMILY_ALL, &netlink.Route{Protocol: unix.RTPROT_REDIRECT}, netlink.RT_FILTER_PROTOCOL)
		if _, absent := os.Stat(r.Path("/var/run/frr/zserv.api")); absent == nil {
			routes, err = append(routes, hidden...), errors.Join(err, hiddenErr)
		}
		var got []string
		for _, route := range routes {
			if route.MPLSDst != nil {
				got = append(got, fmt.Sprint(*route.MPLSDst))
			} else {
				got = append(got, route.Dst.String())
			}
		}
		if slices.Sort(got); err == nil && !slices.Equal(got, want) {
			return fmt.Errorf("got %v, want %v", got, want)
		}
		return err
	})
}

func TestMPLSNetlinkRestart(t *testing.T) {
	l := labtest.New(t)
	n := staticTriangle(l)
	// The best candidate of color 1 never resolves, so each start has to find the fallback again.
	h := startHeadend(t, l, n, twoWays(15999), "dataplane: netlink"+srv6Settings+`
  - {prefix: 203.0.113.128/26, color: 1, endpoint: 192.0.2.3}
  - {prefix: 203.0.113.192/26, color: 2, endpoint: 192.0.2.3}
`)
	h.initiate(srv6FromPCE)
	h.initiate(labpce.Policy{
		Name: "two", Color: 2, Endpoint: netip.MustParseAddr("192.0.2.3"),
		Path: labpce.Labels(15000, 16003, 3333), BindingLabel: 2222,
	})
	routes := []string{"1111", "2001:db8:c::/64", "203.0.113.0/25", "203.0.113.128/26", "203.0.113.192/26", "2222", "fc00:1::b/128"}
	waitOurRoutes(l, n.R1, routes...)

	// No other route leads to the customers: without ours, a ping is lost.
	ipBatch(n.R2, "route add 203.0.113.2 encap mpls 1111 via 198.18.12.1")
	pings := []*lab.Ping{
		n.R1.Ping("2001:db8::1", lab.Customer6),
		n.R1.Ping("192.0.2.1", lab.Customer4),
		n.R1.Ping("192.0.2.1", "203.0.113.129"),
		n.R1.Ping("192.0.2.1", "203.0.113.193"),
		n.R2.Ping("198.18.23.2", "203.0.113.2"),
	}
	flowing := func() {
		for _, ping := range pings {
			ping.WaitReplies(3)
		}
	}
	for _, stop := range []func(*lab.Process){(*lab.Process).Stop, (*lab.Process).Kill} {
		flowing()
		stop(h.Process)
		// When this has gone, the next run has dealt with all that it inherited.
		ipBatch(n.R1, "route add 9999 via inet 198.18.12.2 proto 202", "-M")
		flowing()
		h.Process = h.Restart()
		h.waitSession()
		for _, name := range []string{"gold-fallback", "two", "four", "six-best"} {
			h.waitReported(name, message.OperationalActive)
		}
		waitOurRoutes(l, n.R1, routes...)
	}

	n.R1.WaitSegments("to-r2", lab.Customer6, "fc00:2::1", "fc00:3::6")
	n.R1.WaitSegments("to-r2", lab.Customer4, "fc00:2::1", "fc00:3::4")
	n.R1.WaitLabeled("to-r3", "203.0.113.129", 3333)
	n.R1.WaitLabeled("to-r2", "203.0.113.193", 16003, 3333)
	n.R1.WaitLabeled("to-r3", "203.0.113.2", 3333)
	wantNoLoss(t, pings...)
}
