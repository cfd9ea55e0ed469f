package topotests

import (
	"fmt"
	"net"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/vishvananda/netlink"

	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
)

// R1's routes in FRR. The first two have prefixes that are steered, and the next
// hops of the others lie in those. R2 knows none of these networks.
const besideStatics = `ip route 203.0.113.0/25 198.18.13.3
ipv6 route 2001:db8:c::/64 2001:db8:13::3
ip route 198.51.100.0/25 203.0.113.7
ipv6 route 2001:db8:d::/64 2001:db8:c::7
`

// besideSettings has the longest SRv6 list that can be given. It goes back and
// forth between R2 and R3.
var besideSettings = `
srv6:
  policies:
    - {color: 6, endpoint: "2001:db8::3", candidates: [{name: a, preference: 1, segments: [` + strings.Repeat(`"fc00:2::1", "fc00:3::1", `, 7) + `"fc00:2::1", "fc00:3::6"]}]}
steering:
  - {prefix: "2001:db8:c::/64", color: 6, endpoint: "2001:db8::3"}
  - {prefix: 203.0.113.0/25, color: 1, endpoint: 192.0.2.3}
  - {prefix: 203.0.113.128/25, color: 1, endpoint: 192.0.2.3}
`

func TestMPLSSteeringBesideZebra(t *testing.T) {
	for _, plane := range []string{"zebra", "netlink"} {
		t.Run(plane, func(t *testing.T) { checkSteeringBesideZebra(t, plane) })
	}
}

func checkSteeringBesideZebra(t *testing.T, plane string) {
	l := labtest.New(t)
	n := l.Triangle()
	staticRouting(n)
	staticSRv6(n)
	serviceLabel(n)
	ipBatch(n.R2, "route add 16003 via inet 198.18.23.3", "-M")
	ipBatch(n.R3, "route add fc00:3::1 encap seg6local action End dev to-r2\nroute add fc00:2::/48 via 2001:db8:23::2")
	n.R3.Answer("198.51.100.0/24", "2001:db8:d::/64")
	zebra := n.R1.StartFRR("zebra", "")
	// zebra leaves out an LSP that it is given before the connected route.
	addFirstLabel := func() {
		n.R1.WaitVTY("zebra", "show ip route connected", `C>\* .* to-r2`)
		n.R1.Configure("zebra", "mpls lsp 15000 198.18.12.2 implicit-null")
	}
	addFirstLabel()
	staticd := n.R1.StartFRR("staticd", besideStatics+"ipv6 route fc00:2::/48 2001:db8:12::2\n")
	ripd := n.R1.StartFRR("ripd", "router rip\n redistribute static\n")
	redistributed := func() { t.Helper(); n.R1.WaitVTY("ripd", "show ip rip", `S\(r\) 203.0.113.0/25 +\S+ +1 self`) }
	redistributed()
	waitRouteOver(l, n.R1, "2001:db8:d::1", "to-r3")

	pathd := n.R1.StartPathd(lab.Ours, "segment-routing\n traffic-eng\n"+labelPolicy(1, 1111, 15000, 16003, 3333),
		"--settings", n.R1.WriteFile("/etc/frr/settings.yaml", "dataplane: "+plane+besideSettings))
	ping4, ping6 := n.R1.Ping("192.0.2.1", lab.Customer4), n.R1.Ping("2001:db8::1", lab.Customer6)
	behind4, behind6 := n.R1.Ping("192.0.2.1", "198.51.100.1"), n.R1.Ping("2001:db8::1", "2001:db8:d::1")
	steered := func() {
		t.Helper()
		n.R1.WaitPacket("to-r2", "a ping with 16 SIDs", func(p lab.Packet) bool { return len(p.Segments) == 16 })
		n.R1.WaitLabeled("to-r2", lab.Customer4, 16003, 3333)
		for _, ping := range []*lab.Ping{ping4, ping6, behind4, behind6} {
			ping.WaitReplies(3)
		}
	}
	steered()

	t.Log("a next hop in a prefix that only we have a route for gets the labels")
	staticd.Configure("ip route 198.51.100.128/25 203.0.113.129")
	through := n.R1.Ping("192.0.2.1", "198.51.100.129")
	n.R1.WaitLabeled("to-r2", "198.51.100.129", 16003, 3333)
	through.WaitReplies(3)

	t.Log("zebra has taken in our routes by now, and its own are as they were")
	redistributed()
	n.R1.WaitVTY("zebra", "show ipv6 route 2001:db8:c::/64", `"static".*best`)
	behind6.WaitReplies(3)

	t.Log("while the policies' link is down the prefixes follow zebra's routes")
	n.R1.SetLink("to-r2", false)
	n.R1.WaitLabeled("to-r3", lab.Customer4)
	n.R1.WaitLabeled("to-r3", lab.Customer6)
	n.R1.SetLink("to-r2", true)
	steered()
	n.R1.WaitLabeled("to-r2", "198.51.100.129", 16003, 3333)

	t.Log("pcepctl restart changes no route")
	changes := n.R1.Start("ip", "monitor", "route", "nexthop")
	mark := func(prefix string) {
		l.Eventually("the monitor to show "+prefix, func() error {
			if _, err := n.R1.Run("sh", "-c", "ip route add blackhole $0 && ip route del $0", prefix); err != nil || !strings.Contains(changes.Log(), prefix) {
				return fmt.Errorf("it has not: %w", err)
			}
			return nil
		})
	}
	pings := []*lab.Ping{n.R1.Ping("192.0.2.1", "203.0.113.200"), n.R1.Ping("2001:db8::1", "2001:db8:c::2"), n.R1.Ping("192.0.2.1", "198.51.100.200")}
	mark("10.1.0.0/16")
	n.R1.MustRun(l.Binary("pcepctl"), "restart")
	// When this has gone, the new run has dealt with all that it inherited.
	ipBatch(n.R1, "route add 2001:db8:dead::/48 via 2001:db8:13::3 proto 202")
	waitRouteOver(l, n.R1, "2001:db8:dead::1", "")
	pings[0].WaitReplies(100)
	mark("10.2.0.0/16")
	wantNoLoss(t, pings...)
	if gone := regexp.MustCompile(`Deleted (203|198|2001:db8:[cd]:|id ).*`).FindAllString(changes.Log(), -1); gone != nil {
		t.Errorf("the restart brought %q", gone)
	}

	t.Log("zebra starts with our routes in the kernel")
	// As under watchfrr, the others restart with it: staticd 8.4 would track no next hop any more.
	for _, p := range []*lab.Process{zebra, staticd, ripd} {
		p.Kill()
	}
	// These releases keep a killed zebra's routes, and then lose a static route
	// that resolves over one of them, also where no pathd runs.
	if frr := l.FRR(); frr.AtLeast(10, 3) && !frr.AtLeast(10, 7) {
		ipBatch(n.R1, "route del 203.0.113.0/25 proto 196")
	}
	zebra = zebra.Restart()
	addFirstLabel()
	staticd.Restart()
	ripd.Restart()
	n.R1.WaitVTY("zebra", "show ip route 203.0.113.128/25", `"srte".*best`)
	n.R1.WaitVTY("zebra", "show ipv6 route 2001:db8:d::/64", `"static".*best`)
	steered()
	redistributed()

	t.Log("without the rules all is zebra's again")
	n.R1.WriteFile("/etc/frr/settings.yaml", "dataplane: "+plane)
	pathd.Signal(syscall.SIGHUP)
	n.R1.WaitLabeled("to-r3", lab.Customer4)
	n.R1.WaitLabeled("to-r3", lab.Customer6)
	waitRouteOver(l, n.R1, "198.51.100.129", "")
	// Only the IDs of our nexthop objects have ten digits.
	if log := zebra.Log(); regexp.MustCompile(`(id=|ID \()\d{10}`).MatchString(log) || !zebra.Running() {
		t.Errorf("zebra has stumbled over our routes:\n%s", log)
	}
}

// waitRouteOver waits until the kernel sends an address over a link; "" stands for no route.
func waitRouteOver(l *lab.Lab, r *lab.Router, to, link string) {
	l.Eventually(fmt.Sprintf("the route to %s to be over %q", to, link), func() error {
		routes, err := r.Netlink.RouteGet(net.ParseIP(to))
		got := ""
		if err == nil {
			var found netlink.Link
			if found, err = r.Netlink.LinkByIndex(routes[0].LinkIndex); err != nil {
				return err
			}
			got = found.Attrs().Name
		}
		if got != link {
			return fmt.Errorf("it is over %q", got)
		}
		return nil
	})
}
