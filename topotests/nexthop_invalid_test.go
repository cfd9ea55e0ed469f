package topotests

import (
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
)

func TestMPLSBGPInvalidNextHopIsExplained(t *testing.T) {
	l := labtest.New(t)
	n := l.Triangle()
	ipBatch(n.R1, "route add 192.0.2.3 via 198.18.13.3 metric 20")
	n.R1.StartFRR("zebra", "")
	n.R3.StartFRR("zebra", "")
	n.R3.StartFRR("bgpd", announcingPE)
	n.R1.WaitVTY("zebra", "show ip route", `C>\* 198.18.12.0/24`)
	n.R1.Configure("zebra", "mpls lsp 15000 198.18.12.2 implicit-null")
	n.R1.StartPathd(lab.Ours, "segment-routing\n traffic-eng\n"+labelPolicy(1, 0, 15000, 17001))
	withoutVRF, _, _ := strings.Cut(coloringPE, "router bgp 65000 vrf")
	n.R1.StartFRR("bgpd", withoutVRF)
	waitPushed(l, n.R1, unix.RT_TABLE_MAIN, "203.0.113.1", "to-r2", 17001)
	n.R1.WaitVTY("bgpd", "show bgp nexthop", `color 1 - 192.0.2.3 valid \[IGP metric 0\]`)

	ipBatch(n.R1, "route del 192.0.2.3 metric 20")
	if l.FRR().AtLeast(10, 1) { // An older bgpd keeps the next hop valid.
		text := n.R1.WaitVTY("pathd", "show sr-te explain", `holds their next hop invalid.*\n.*add a static route`)
		if strings.Contains(text, "set sr-te color") {
			t.Errorf("the routes have their color:\n%s", text)
		}
	}

	n.R1.StartFRR("staticd", "ip route 192.0.2.3/32 198.18.13.3\n")
	waitPushed(l, n.R1, unix.RT_TABLE_MAIN, "203.0.113.1", "to-r2", 17001)
	if text := n.R1.VTY("pathd", "show sr-te explain"); strings.Contains(text, "Warning") {
		t.Errorf("after the remedy:\n%s", text)
	}
}
