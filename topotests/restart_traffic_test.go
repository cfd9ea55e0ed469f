package topotests

import (
	"fmt"
	"net/netip"
	"regexp"
	"strings"
	"testing"

	"example.com/pathd-pcep/internal/ctl/labpce"
	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
	"example.com/pathd-pcep/pceplib/message"
)

// byNAI is a policy that cannot be installed until the TED has been imported.
const byNAI = `  mpls-te on
  mpls-te import isis
  segment-list BY-NAI
   index 10 nai prefix 192.0.2.2/32 algorithm 0
   index 20 mpls label 16003
   index 30 mpls label 3333
  exit
  policy color 3 endpoint 192.0.2.3
   name silver
   binding-sid 3131
   candidate-path preference 200 name nai explicit segment-list BY-NAI
   candidate-path preference 100 name direct explicit segment-list DIRECT
  exit
`

var twoFromPCE = labpce.Policy{
	Name: "two", Color: 2, Endpoint: netip.MustParseAddr("192.0.2.3"), Path: labpce.Labels(16003, 3333), BindingLabel: 2222,
}

func TestMPLSRestartBesideZebraMovesNoRoute(t *testing.T) {
	l := labtest.New(t)
	n := l.Triangle()
	n.StartISIS()
	serviceLabel(n)
	staticSRv6(n)
	n.R1.StartFRR("staticd", "ip route 203.0.113.128/26 192.0.2.3 color 1\nip route 203.0.113.192/26 192.0.2.3 color 3\n")
	n.WaitConverged()
	// The best candidate of color 1 never resolves, so each program has to find the fallback again.
	h := startInstalledHeadend(t, l, n, twoWays(15999)+byNAI, "dataplane: zebra"+srv6Settings+`
  - {prefix: 203.0.113.130/32, color: 3, endpoint: 192.0.2.3}
`)
	h.initiate(twoFromPCE)
	n.R1.WaitLabel(3131, "to-r2", 16003, 3333)
	n.R1.WaitLabel(2222, "to-r3", 3333)
	ipBatch(n.R2, "route add 203.0.113.2 encap mpls 2222 via 198.18.12.1")
	fromR1 := func() (pings []*lab.Ping) {
		for _, to := range []string{"203.0.113.129", "203.0.113.130", "203.0.113.193"} {
			pings = append(pings, n.R1.Ping("192.0.2.1", to))
		}
		return pings
	}
	pings := fromR1()
	n.R1.WaitLabeled("to-r3", "203.0.113.129", 3333)
	n.R1.WaitLabeled("to-r2", "203.0.113.193", 16003, 3333)
	n.R1.WaitLabeled("to-r2", "203.0.113.130", 16003, 3333)
	for _, ping := range pings {
		ping.Stop() // They may have begun before the routes.
	}
	restartUnseen(t, n, h, []string{"gold-fallback", "silver-nai", "two", "six-best"},
		append(fromR1(), n.R2.Ping("198.18.23.2", "203.0.113.2"), n.R1.Ping("2001:db8::1", lab.Customer6))...)
}

func TestMPLSRestartWithNetlinkMovesNoRoute(t *testing.T) {
	l := labtest.New(t)
	n := staticTriangle(l)
	h := startInstalledHeadend(t, l, n, twoWays(15999), "dataplane: netlink"+srv6Settings+`
  - {prefix: 203.0.113.128/26, color: 1, endpoint: 192.0.2.3}
`)
	h.initiate(twoFromPCE)
	h.waitReported("gold-fallback", message.OperationalActive)
	h.waitReported("six-best", message.OperationalActive)
	ipBatch(n.R2, "route add 203.0.113.2 encap mpls 2222 via 198.18.12.1")
	restartUnseen(t, n, h, []string{"gold-fallback", "two", "six-best"},
		n.R1.Ping("192.0.2.1", "203.0.113.129"), n.R2.Ping("198.18.23.2", "203.0.113.2"), n.R1.Ping("2001:db8::1", lab.Customer6))
}

func startInstalledHeadend(t *testing.T, l *lab.Lab, n *lab.Triangle, policies, settings string) *headend {
	t.Helper()
	h := &headend{t: t, lab: l, pce: labpce.Serve(n.R3.Listen("192.0.2.3:4189"), labpce.Options{})}
	t.Cleanup(h.pce.Close)
	h.Process = startInstalled(l, n.R1, "segment-routing\n traffic-eng\n"+policies+headendPCEP,
		"--settings", n.R1.WriteFile("/etc/frr/settings.yaml", settings))
	h.waitSession()
	return h
}

// steeredRoute matches the binding SIDs, the customers' prefixes and our next hops in the output of ip monitor.
var steeredRoute = regexp.MustCompile(`(?m)^(\[\w+])?(Deleted )?(1111|2222|3131|203\.0\.113\.\S+|2001:db8:c:\S+|fc00:1::b|id .* encap) .*$`)

// restartUnseen restarts the daemon twice, and wants neither the kernel nor the
// pings to notice. The named paths must be active after each.
func restartUnseen(t *testing.T, n *lab.Triangle, h *headend, active []string, pings ...*lab.Ping) {
	t.Helper()
	monitor := n.R1.Start("ip", "monitor", "route", "nexthop")
	marks := 0
	// mark returns what the monitor has printed, once it is known to be up to date.
	mark := func() (text string) {
		from := marks
		h.lab.Eventually("ip monitor", func() error {
			if text = monitor.Log(); marks > from && strings.Contains(text, fmt.Sprintf("100.64.0.%d ", marks)) {
				return nil
			}
			marks++
			ipBatch(n.R1, fmt.Sprintf("route add 100.64.0.%d dev lo table 99", marks))
			return fmt.Errorf("it has printed %q", text)
		})
		return text
	}
	flowing := func() {
		for _, ping := range pings {
			ping.WaitReplies(3)
		}
	}
	flowing()
	before := mark()
	for range 2 {
		n.R1.MustRun(h.lab.Binary("pcepctl"), "restart")
		h.waitSession()
		for _, name := range active {
			h.waitReported(name, message.OperationalActive)
		}
		flowing()
	}
	if changes := steeredRoute.FindAllString(strings.TrimPrefix(mark(), before), -1); len(changes) > 0 {
		t.Errorf("the restarts changed routes:\n%s", strings.Join(changes, "\n"))
	}
	wantNoLoss(t, pings...)

	t.Log("the new program is in charge of what it inherited, and the monitor would have seen a change")
	if err := h.pcc.Remove(h.patience(), twoFromPCE.Name); err != nil {
		t.Fatal(err)
	}
	n.R1.WaitNoLabel(twoFromPCE.BindingLabel)
	if !steeredRoute.MatchString(strings.TrimPrefix(mark(), before)) {
		t.Errorf("the monitor missed a deletion:\n%s", monitor.Log())
	}
}
