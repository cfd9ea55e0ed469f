package topotests

import (
	"fmt"
	"slices"
	"testing"

	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
)

const (
	coloringBGP = `route-map COLOR permit 10
 set sr-te color 2
exit
router bgp 65000
 neighbor 198.18.13.3 remote-as 65000
 neighbor 198.18.13.3 timers connect 1
 address-family ipv4 unicast
  neighbor 198.18.13.3 route-map COLOR in
 exit-address-family
exit
`
	announcingBGP = `route-map LOOPBACK permit 10
 set ip next-hop 192.0.2.3
exit
router bgp 65000
 no bgp network import-check
 neighbor 198.18.13.1 remote-as 65000
 neighbor 198.18.13.1 timers connect 1
 address-family ipv4 unicast
  network 203.0.113.2/32
  neighbor 198.18.13.1 route-map LOOPBACK out
 exit-address-family
exit
`
)

func TestMPLSColoredRoutesFollowTheFirstLabel(t *testing.T) {
	l := labtest.New(t)
	n := l.Triangle()
	n.StartISIS()
	serviceLabel(n)
	n.R1.StartFRR("staticd", "ip route 203.0.113.1/32 192.0.2.3 color 1\nip route 203.0.113.3/32 192.0.2.3 color 3\n")
	n.R1.StartFRR("bgpd", coloringBGP)
	n.R3.StartFRR("bgpd", announcingBGP)
	// Color N carries 203.0.113.N. The second has no binding SID, the third no room for another label.
	lists := [][]int{{16002, 16003}, {16002, 16003, 3333}, append([]int{16002, 16003}, slices.Repeat([]int{3333}, 14)...)}
	n.R1.StartPathd(lab.Ours, "segment-routing\n traffic-eng\n"+
		labelPolicy(1, 1111, lists[0]...)+labelPolicy(2, 0, lists[1]...)+labelPolicy(3, 3111, lists[2]...))
	n.WaitConverged()

	ping := func(color int) *lab.Ping { return n.R1.Ping("198.18.13.1", fmt.Sprint("203.0.113.", color)) }
	pings := []*lab.Ping{ping(1), ping(2), ping(3)}
	// carried waits for each color's packets on a link, with first in place of the list's first label.
	carried := func(link string, colors int, first ...uint32) {
		t.Helper()
		for i, list := range lists[:colors] {
			labels := slices.Clone(first)
			for _, label := range list[1:] {
				labels = append(labels, uint32(label))
			}
			n.R1.WaitLabeled(link, fmt.Sprint("203.0.113.", i+1), labels...)
			if i < 2 { // Linux lets a packet pass through lo only so often.
				pings[i].WaitReplies(3)
			}
		}
		n.R1.WaitLabel(1111, link, append(first, 16003)...)
	}
	carried("to-r2", 3)

	t.Log("the first label moves while both ways work")
	moving := []*lab.Ping{ping(1), ping(2)}
	n.R1.Configure("isisd", "interface to-r2", "isis metric 50")
	carried("to-r3", 3, 16002)
	n.R1.Configure("isisd", "interface to-r2", "isis metric 10")
	carried("to-r2", 3)
	wantNoLoss(t, moving...)

	t.Log("the link to R2 drops everything, and keeps its carrier")
	n.Silence(n.R1, n.R2, true)
	n.Expire(n.R1, n.R2)
	carried("to-r3", 3, 16002)

	t.Log("R3 takes another SRGB, so the first label has to be swapped")
	n.R3.Configure("isisd", "router isis lab", "segment-routing global-block 30000 37999")
	n.R1.WaitLabel(16002, "to-r3", 30002)
	carried("to-r3", 2, 30002)
	waitExplained(l, n.R1, 3, "192.0.2.3", "too-many-segments")
}

func TestMPLSExplicitNullNeedsNoIGP(t *testing.T) {
	l := labtest.New(t)
	n := l.Network(12)
	r := n.R(1)
	n.R(2).Answer(lab.Customer4 + "/24")
	r.StartFRR("zebra", "")
	r.WaitVTY("zebra", "show ip route", `C>\* 198.18.12.0/24`)
	r.Configure("zebra", "mpls lsp 17002 198.18.12.2 explicit-null")
	r.StartFRR("staticd", "ip route 192.0.2.3/32 198.18.12.2\nip route 203.0.113.0/24 192.0.2.3 color 1\n")
	pathd := r.StartPathd(lab.Ours, "segment-routing\n traffic-eng\n"+labelPolicy(1, 1111, 17002))
	waitExplained(l, r, 1, "192.0.2.3", "")
	r.WaitLabel(1111, "to-r2", 0)
	ping := r.Ping("198.18.12.1", lab.Customer4)
	r.WaitLabeled("to-r2", lab.Customer4, 0)
	ping.WaitReplies(3)

	t.Log("the daemon's own label goes with it")
	r.WaitLabel(1048574, "to-r2")
	pathd.Stop()
	r.WaitNoLabel(1048574)
}
