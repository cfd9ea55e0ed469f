package topotests

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/dataplane/bgpnexthop"
	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
)

const (
	// R1 gives color 1 to a plain route and color 2 to a VPN route. Their next hop is not the peer's address.
	coloringPE = `route-map ONE permit 10
 set sr-te color 1
exit
route-map TWO permit 10
 set sr-te color 2
exit
router bgp 65000
 bgp router-id 192.0.2.1
 neighbor 198.18.13.3 remote-as 65000
 neighbor 198.18.13.3 timers connect 1
 address-family ipv4 unicast
  neighbor 198.18.13.3 route-map ONE in
 exit-address-family
 address-family ipv4 vpn
  neighbor 198.18.13.3 activate
  neighbor 198.18.13.3 route-map TWO in
 exit-address-family
exit
router bgp 65000 vrf red
 bgp router-id 192.0.2.1
 address-family ipv4 unicast
  rt vpn import 65000:1
  import vpn
 exit-address-family
exit
`
	announcingPE = `route-map LOOPBACK permit 10
 set ip next-hop 192.0.2.3
 set ipv4 vpn next-hop 192.0.2.3
 set extcommunity rt 65000:1
exit
router bgp 65000
 bgp router-id 192.0.2.3
 no bgp network import-check
 neighbor 198.18.13.1 remote-as 65000
 neighbor 198.18.13.1 timers connect 1
 address-family ipv4 unicast
  network 203.0.113.1/32
  neighbor 198.18.13.1 route-map LOOPBACK out
 exit-address-family
 address-family ipv4 vpn
  network 203.0.113.2/32 rd 65000:1 label 3333
  neighbor 198.18.13.1 activate
  neighbor 198.18.13.1 route-map LOOPBACK out
 exit-address-family
exit
`
	redTable = 10
)

// waitPushed waits until the kernel's route to a host, in a table, pushes labels on a link.
func waitPushed(l *lab.Lab, r *lab.Router, table int, host, link string, labels ...int) {
	index := r.Interface(link).Attrs().Index
	family := unix.AF_INET
	if strings.Contains(host, ":") {
		family = unix.AF_INET6
	}
	l.Eventually(fmt.Sprintf("%s to get %v on %s", host, labels, link), func() error {
		routes, err := r.Netlink.RouteListFiltered(family, &netlink.Route{Table: table}, netlink.RT_FILTER_TABLE)
		for _, route := range routes {
			encap, _ := route.Encap.(*netlink.MPLSEncap)
			if route.Dst.IP.String() == host && route.LinkIndex == index && encap != nil && slices.Equal(encap.Labels, labels) {
				return nil
			}
		}
		return errors.Join(fmt.Errorf("the table has %v", routes), err)
	})
}

// waitRoutesRest waits until zebra has been sent no route for three of the daemon's looks at bgpd. zebra crashes if it
// resolves a colored route between freeing the policy's first label and hearing from the kernel that this is gone.
func waitRoutesRest(l *lab.Lab, r *lab.Router) {
	counters := regexp.MustCompile(`(?m)^IPv4 +\d.*`)
	var last []string
	var since time.Time
	l.Eventually("zebra to be sent no more routes", func() error {
		if now := counters.FindAllString(r.VTY("zebra", "show zebra client"), -1); now == nil || !slices.Equal(now, last) {
			last, since = now, time.Now()
		}
		if time.Since(since) < 3*bgpnexthop.PollEvery {
			return fmt.Errorf("its counts are %q", last)
		}
		return nil
	})
}

// startAnnouncingPE has R3 announce its routes. R1 gets the VRF red, a labelled route to R3, and a zebra that is ready for LSPs.
func startAnnouncingPE(n *lab.Triangle) {
	ipBatch(n.R1, fmt.Sprintf(`
link add red up type vrf table %d
route add 192.0.2.3 encap mpls 16003 via 198.18.13.3 metric 20`, redTable))
	n.R1.StartFRR("zebra", "")
	n.R3.StartFRR("zebra", "")
	n.R3.StartFRR("bgpd", announcingPE)
	n.R1.WaitVTY("zebra", "show ip route", `C>\* 198.18.12.0/24`)
}

func TestMPLSBGPRoutesThatComeAfterTheirPolicy(t *testing.T) {
	l := labtest.New(t)
	n := l.Triangle()
	startAnnouncingPE(n)
	n.R1.Configure("zebra", "mpls lsp 15000 198.18.12.2 implicit-null", "mpls lsp 15001 198.18.13.3 implicit-null")
	policies := labelPolicy(1, 1111, 15000, 17001) + labelPolicy(2, 0, 15000, 17001)
	n.R1.StartPathd(lab.Ours, "segment-routing\n traffic-eng\n"+policies)
	n.R1.WaitLabel(1111, "to-r2", 17001)
	n.R1.StartFRR("bgpd", coloringPE)

	pushed := func(link string, label int) {
		waitPushed(l, n.R1, unix.RT_TABLE_MAIN, "203.0.113.1", link, label)
		waitPushed(l, n.R1, redTable, "203.0.113.2", link, label, 3333)
	}
	edit := func(lines ...string) {
		n.R1.Configure("pathd", append([]string{"segment-routing", "traffic-eng"}, lines...)...)
	}
	pushed("to-r2", 17001)
	ping := n.R1.Ping("198.18.13.1", "203.0.113.1")
	n.R1.WaitLabeled("to-r2", "203.0.113.1", 17001)
	ping.Stop()
	n.R1.WaitVTY("pathd", "show sr-te explain color 2 endpoint 192.0.2.3 json", `"used-by-routes": ?true`)

	t.Log("the policies lose their paths, as they do with their probes, and get them back")
	const first, second = "policy color 1 endpoint 192.0.2.3", "policy color 2 endpoint 192.0.2.3"
	edit(first, "no candidate-path preference 100", "exit", second, "no candidate-path preference 100")
	pushed("to-r3", 16003)
	const candidate = "candidate-path preference 100 name cp explicit segment-list "
	edit(first, candidate+"L1", "exit", second, candidate+"L2")
	pushed("to-r2", 17001)

	t.Log("the lists change behind their first label, twice")
	for _, label := range []int{17002, 17003} {
		line := fmt.Sprint("index 20 mpls label ", label)
		edit("segment-list L1", line, "exit", "segment-list L2", line)
		pushed("to-r2", label)
	}

	t.Log("the route to the endpoint changes, and then the first label goes")
	ipBatch(n.R1, "route add 192.0.2.3 encap mpls 16003 via 198.18.13.3 metric 10")
	waitRoutesRest(l, n.R1)
	n.R1.Configure("zebra", "no mpls lsp 15000")
	pushed("to-r3", 16003)
	n.R1.Configure("zebra", "mpls lsp 15000 198.18.12.2 implicit-null")
	pushed("to-r2", 17003)

	t.Log("the route to the endpoint changes, and then the policies go")
	ipBatch(n.R1, "route del 192.0.2.3 metric 10")
	edit("no "+first, "no "+second)
	pushed("to-r3", 16003)
}

// heardNextHop matches what bgpd logs of an announcement for color 1: the metric, and the number of next hops.
var heardNextHop = regexp.MustCompile(`Rcvd NH update \S+[()]1\) - metric (\d+)/\d+ #nhops (\d+)/`)

// Whether bgpd withdraws routes when a policy is down for a moment is a matter of timing. What it hears is not.
func TestMPLSBGPNeverHearsThatAChangingPolicyIsDown(t *testing.T) {
	l := labtest.New(t)
	n := l.Triangle()
	n.R1.StartFRR("zebra", "")
	n.R3.StartFRR("zebra", "")
	n.R3.StartFRR("bgpd", announcingPE)
	n.R1.WaitVTY("zebra", "show ip route", `C>\* 198.18.12.0/24`)
	n.R1.Configure("zebra", "mpls lsp 15000 198.18.12.2 implicit-null") // and no route to the endpoint
	n.R1.StartPathd(lab.Ours, "segment-routing\n traffic-eng\n"+labelPolicy(1, 1111, 15000, 17001))
	n.R1.WaitLabel(1111, "to-r2", 17001)
	withoutVRF, _, _ := strings.Cut(coloringPE, "router bgp 65000 vrf")
	bgpd := n.R1.StartFRR("bgpd", "debug bgp nht\n"+withoutVRF, "--log-level", "debug")
	waitPushed(l, n.R1, unix.RT_TABLE_MAIN, "203.0.113.1", "to-r2", 17001)

	start := len(bgpd.Log())
	for label := 17002; label < 17006; label++ {
		n.R1.Configure("pathd", "segment-routing", "traffic-eng", "segment-list L1", fmt.Sprint("index 20 mpls label ", label))
		waitPushed(l, n.R1, unix.RT_TABLE_MAIN, "203.0.113.1", "to-r2", label)
		n.R1.WaitLabel(1111, "to-r2", uint32(label))
	}
	wantHeardUp(t, bgpd.Log()[start:])
	waitLabelCount(l, n.R1, 2)
}

// wantHeardUp checks that a part of bgpd's log has announcements for color 1, all of a policy that is up.
func wantHeardUp(t *testing.T, log string) {
	t.Helper()
	heard := heardNextHop.FindAllStringSubmatch(log, -1)
	if len(heard) == 0 {
		t.Errorf("bgpd has logged no announcement:\n%s", log)
	}
	for _, m := range heard {
		if m[1] != "0" || m[2] == "0" {
			t.Errorf("bgpd has heard: %s", m[0])
		}
	}
}

func waitLabelCount(l *lab.Lab, r *lab.Router, count int) {
	l.Eventually(fmt.Sprintf("only %d labels to be left", count), func() error {
		if table := r.MustRun("ip", "-M", "route"); strings.Count(table, "\n") != count {
			return errors.New(table)
		}
		return nil
	})
}

// zebra is given these policies on a label that pops, so only the daemon can take them down with the binding SID.
func TestMPLSBGPRoutesFollowANestedPolicy(t *testing.T) {
	l := labtest.New(t)
	n := l.Triangle()
	startAnnouncingPE(n)
	n.R1.Configure("zebra", "mpls lsp 15000 198.18.12.2 implicit-null")
	policies := labelPolicy(1, 0, 1111, 17001) + labelPolicy(2, 0, 1111, 17001) + labelPolicy(3, 1111, 15000)
	n.R1.StartPathd(lab.Ours, "segment-routing\n traffic-eng\n"+policies)
	n.R1.StartFRR("bgpd", coloringPE)

	step := func(line, link string, label int) {
		n.R1.Configure("pathd", "segment-routing", "traffic-eng", "policy color 3 endpoint 192.0.2.3", line)
		waitPushed(l, n.R1, unix.RT_TABLE_MAIN, "203.0.113.1", link, label)
		waitPushed(l, n.R1, redTable, "203.0.113.2", link, label, 3333)
	}
	const candidate = "candidate-path preference 100 name cp explicit segment-list L3"
	step(candidate, "to-r2", 17001)
	waitRoutesRest(l, n.R1)
	for range 3 {
		step("no candidate-path preference 100", "to-r3", 16003)
		step(candidate, "to-r2", 17001)
	}
}

const (
	coloringIPv6 = `debug bgp nht
route-map ONE permit 10
 set sr-te color 1
 set ipv6 next-hop prefer-global
exit
router bgp 65000
 bgp router-id 192.0.2.1
 neighbor 198.18.13.3 remote-as 65000
 neighbor 198.18.13.3 timers connect 1
 address-family ipv6 unicast
  neighbor 198.18.13.3 activate
  neighbor 198.18.13.3 route-map ONE in
 exit-address-family
exit
`
	announcingIPv6 = `route-map LOOPBACK permit 10
 set ipv6 next-hop global 2001:db8:ffff::3
exit
router bgp 65000
 bgp router-id 192.0.2.3
 no bgp network import-check
 neighbor 198.18.13.1 remote-as 65000
 neighbor 198.18.13.1 timers connect 1
 address-family ipv6 unicast
  network 2001:db8:c::1/128
  neighbor 198.18.13.1 activate
  neighbor 198.18.13.1 route-map LOOPBACK out
 exit-address-family
exit
`
)

func TestMPLSBGPRoutesFollowAPolicyToAnIPv6Endpoint(t *testing.T) {
	l := labtest.New(t)
	n := l.Triangle()
	n.R1.AddAddress("to-r2", "2001:db8:f12::1/64")
	ipBatch(n.R1, "route add 2001:db8:ffff::3 encap mpls 16003 via fe80::3 dev to-r3 metric 20")
	n.R1.StartFRR("zebra", "")
	n.R3.StartFRR("zebra", "")
	n.R3.StartFRR("bgpd", announcingIPv6)
	n.R1.WaitVTY("zebra", "show ipv6 route", `C>\* 2001:db8:f12::/64`)
	n.R1.Configure("zebra", "mpls lsp 15000 2001:db8:f12::2 implicit-null")
	policy := strings.ReplaceAll(labelPolicy(1, 1111, 15000, 17001), "192.0.2.3", "2001:db8:ffff::3")
	n.R1.StartPathd(lab.Ours, "segment-routing\n traffic-eng\n"+policy)
	n.R1.WaitLabel(1111, "to-r2", 17001)
	bgpd := n.R1.StartFRR("bgpd", coloringIPv6, "--log-level", "debug")
	waitPushed(l, n.R1, unix.RT_TABLE_MAIN, lab.Customer6, "to-r2", 17001)

	start := len(bgpd.Log())
	for label := 17002; label < 17005; label++ {
		n.R1.Configure("pathd", "segment-routing", "traffic-eng", "segment-list L1", fmt.Sprint("index 20 mpls label ", label))
		waitPushed(l, n.R1, unix.RT_TABLE_MAIN, lab.Customer6, "to-r2", label)
		n.R1.WaitLabel(1111, "to-r2", uint32(label))
	}
	wantHeardUp(t, bgpd.Log()[start:])
	waitLabelCount(l, n.R1, 2)

	n.R1.Configure("pathd", "segment-routing", "traffic-eng", "no policy color 1 endpoint 2001:db8:ffff::3")
	waitPushed(l, n.R1, unix.RT_TABLE_MAIN, lab.Customer6, "to-r3", 16003)
	waitLabelCount(l, n.R1, 1)
}

// The label of a VRF is the one that FRR gives a next hop without an address.
func TestMPLSBGPRoutesFollowAPolicyOnALabelWithoutANeighbor(t *testing.T) {
	l := labtest.New(t)
	n := l.Triangle()
	ipBatch(n.R1, fmt.Sprintf("link add red up type vrf table %d", redTable))
	n.R1.StartFRR("zebra", "")
	n.R3.StartFRR("zebra", "")
	n.R3.StartFRR("bgpd", announcingPE)
	n.R1.StartPathd(lab.Ours, "segment-routing\n traffic-eng\n"+labelPolicy(1, 1111, 15000, 17001))
	bgpd := n.R1.StartFRR("bgpd", "debug bgp nht\n"+coloringPE, "--log-level", "debug")
	n.R1.WaitVTY("bgpd", "show bgp nexthop", "color 1") // By now bgpd has heard of the VRF.
	n.R1.Configure("bgpd", "router bgp 65000 vrf red", "address-family ipv4 unicast",
		"rd vpn export 65000:2", "rt vpn export 65000:2", "export vpn", "label vpn export 15000")
	n.R1.WaitVTY("zebra", "show mpls table", `15000 +BGP`)
	sent := func(label int) {
		n.R1.WaitLabel(1111, "red", uint32(label))
		n.R1.WaitVTY("zebra", "show ip route 203.0.113.1/32", fmt.Sprint("label ", label))
	}
	sent(17001)

	start := len(bgpd.Log())
	for label := 17002; label < 17005; label++ {
		n.R1.Configure("pathd", "segment-routing", "traffic-eng", "segment-list L1", fmt.Sprint("index 20 mpls label ", label))
		sent(label)
	}
	wantHeardUp(t, bgpd.Log()[start:])
	waitLabelCount(l, n.R1, 2)
}
