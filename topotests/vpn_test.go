package topotests

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"syscall"
	"testing"

	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
)

// Both VRFs, and a plain table, have the same prefix. Color 6 goes back and forth
// between R2 and R3 with 18 SIDs, which fit only compressed.
var vpnSettings = `
dataplane: netlink
colors:
  - {color: 6, encapsulation: reduced, on-invalid: drop}
  - {color: 2, on-invalid: drop}
srv6:
  source-address: "2001:db8::1"
  next-csid: [{prefix: "fcbb:bb00::/32", block-bits: 32, node-bits: 16}]
  policies:
    - color: 6
      endpoint: "2001:db8::3"
      binding-sid: "fc00:1::b"
      candidates: [{name: a, preference: 1, segments: [` + strings.Repeat(`"fcbb:bb00:2::", "fcbb:bb00:3::", `, 9) + `]}]
steering:
  - {prefix: 203.0.113.0/24, vrf: red, color: 6, endpoint: "2001:db8::3", service-sid: "fc00:3::4"}
  - {prefix: 203.0.113.0/24, vrf: blue, color: 1, endpoint: 192.0.2.3, service-label: 3333}
  - {prefix: 203.0.113.0/24, table: 1000, color: 2, endpoint: 192.0.2.3}
`

func TestMPLSVRFsCompressionAndDrop(t *testing.T) {
	l := labtest.New(t)
	n := staticTriangle(l)
	ipBatch(n.R1, `
route add fcbb:bb00::/32 via 2001:db8:12::2
route add fc00:1::/48 via 2001:db8:13::3
route add 203.0.113.0/24 via 198.18.13.3
rule add to 203.0.113.3 lookup 1000`)
	// R2 forwards compressed SIDs only for the source address in the settings.
	ipBatch(n.R2, `
route add fcbb:bb00:2::/48 encap seg6local action End flavors next-csid lblen 32 nflen 16 dev to-r3
route add fcbb:bb00:3::/48 via 2001:db8:23::3
rule add pref 10 from 2001:db8::1 lookup main
rule add pref 11 to fcbb:bb00::/32 blackhole`, "-6")
	ipBatch(n.R3, `
route add fcbb:bb00:3::/48 encap seg6local action End flavors next-csid lblen 32 nflen 16 dev to-r2
route add fcbb:bb00:2::/48 via 2001:db8:23::2
route add 198.18.0.0/16 via 198.18.13.1`)
	pathd := n.R1.StartPathd(lab.Ours, "segment-routing\n traffic-eng\n"+labelPolicy(1, 1111, 15000, 16003)+labelPolicy(2, 1112, 15000, 16003, 3333),
		"--settings", n.R1.WriteFile("/etc/frr/settings.yaml", vpnSettings))

	t.Log("the VRFs come after the daemon")
	explains := func(text string, want bool) {
		t.Helper()
		l.Eventually(fmt.Sprintf("%q in explain to be %t", text, want), func() error {
			out, err := n.R1.Run(l.Binary("pcepctl"), "explain")
			if err == nil && strings.Contains(out, text) != want {
				return errors.New(out)
			}
			return err
		})
	}
	explains("there is no VRF red", true)
	customer := func(vrf string, number int) *lab.Ping {
		host := l.Router(vrf)
		l.Link(n.R1, host)
		ipBatch(n.R1, strings.NewReplacer("VRF", vrf, "N", fmt.Sprint(number)).Replace(`
link add VRF up type vrf table N
link set to-VRF master VRF
address add 198.18.N.1/24 dev to-VRF
route add 198.18.N.0/24 dev VRF
route add default via 198.18.13.3 dev to-r3 onlink table N metric 100
route add unreachable ::/0 table N`))
		ipBatch(host, fmt.Sprintf("address add 198.18.%d.2/24 dev to-r1\nroute add default via 198.18.%[1]d.1", number))
		return host.Ping(fmt.Sprintf("198.18.%d.2", number), fmt.Sprint("203.0.113.", number))
	}
	red, blue, tabled := customer("red", 1), customer("blue", 2), n.R1.Ping("192.0.2.1", "203.0.113.3")
	steered := func() {
		t.Helper()
		// The first container is only the destination address.
		n.R1.WaitSegments("to-r2", "203.0.113.1", "fcbb:bb00:2:3:2:3:2:3", "fcbb:bb00:2:3:2:3:2:3", "fc00:3::4")
		n.R1.WaitLabeled("to-r2", "203.0.113.2", 16003, 3333)
		n.R1.WaitLabeled("to-r2", "203.0.113.3", 16003, 3333)
		for _, ping := range []*lab.Ping{red, blue, tabled} {
			ping.WaitReplies(3)
		}
	}
	steered()
	explains("there is no VRF", false)

	t.Log("without their link, blue follows its default route and the others drop from the first packet on")
	cut, followed := false, 0
	marker := n.R1.Ping("192.0.2.1", "192.0.2.3")
	n.R1.WaitPacket("to-r3", "blue's pings", func(p lab.Packet) bool {
		switch {
		case !cut:
			n.R2.SetLink("to-r1", false)
			cut = true
		case p.To == netip.MustParseAddr("203.0.113.2"):
			followed++
		case p.To != netip.MustParseAddr("192.0.2.3"):
			t.Fatalf("%v has left its policy", p)
		}
		return followed == 20
	})
	marker.Stop()
	l.Eventually("the binding SID to drop", func() error {
		if routes, err := n.R1.Netlink.RouteGet(net.ParseIP("fc00:1::b")); !errors.Is(err, syscall.EINVAL) {
			return fmt.Errorf("it has %v, %w", routes, err)
		}
		return nil
	})
	n.R2.SetLink("to-r1", true)
	steered()

	t.Log("new settings take it all away")
	n.R1.WriteFile("/etc/frr/settings.yaml", "dataplane: netlink")
	pathd.Signal(syscall.SIGHUP)
	l.Eventually("the kernel to be clean", func() error {
		left, err := n.R1.Run("sh", "-c", "ip -4 route show table all proto 202; ip -6 route show table all proto 202; ip nexthop; ip sr tunsrc show")
		if err == nil && strings.TrimSpace(left) != "tunsrc addr ::" {
			return errors.New(left)
		}
		return err
	})
	n.R1.WaitLabeled("to-r3", "203.0.113.1")
}
