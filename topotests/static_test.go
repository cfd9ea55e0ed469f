package topotests

import (
	"strings"
	"testing"

	"example.com/pathd-pcep/internal/testbed/lab"
)

// ipBatch runs lines of ip(8) in one process.
func ipBatch(r *lab.Router, lines string, flags ...string) {
	r.MustRun("ip", append(flags, "-batch", r.WriteFile("/var/tmp/frr/ip.batch", strings.TrimSpace(lines)+"\n"))...)
}

// staticRouting lets R1 and R3 reach each other's loopbacks over their direct
// link, with no routing daemon.
func staticRouting(n *lab.Triangle) {
	ipBatch(n.R1, `
route add 192.0.2.3 via 198.18.13.3
route add 2001:db8::3 via 2001:db8:13::3`)
	ipBatch(n.R3, `
route add 192.0.2.1 via 198.18.13.1
route add 2001:db8::1 via 2001:db8:13::1`)
}

// staticLabels gives R1 the adjacency label 15000 toward R2, and both a label for R3.
func staticLabels(n *lab.Triangle) {
	ipBatch(n.R1, `
route add 15000 via inet 198.18.12.2
route add 16003 via inet 198.18.13.3`, "-M")
	ipBatch(n.R2, `route add 16003 via inet 198.18.23.3`, "-M")
}

// serviceLabel makes R3 take in what arrives with label 3333, so that a list
// still shows on the last link.
func serviceLabel(n *lab.Triangle) {
	ipBatch(n.R3, `route add 3333 dev lo`, "-M")
}

// staticTriangle returns routers with all the routes, labels and SIDs of this file.
func staticTriangle(l *lab.Lab) *lab.Triangle {
	n := l.Triangle()
	staticRouting(n)
	staticLabels(n)
	staticSRv6(n)
	serviceLabel(n)
	return n
}

// staticSRv6 gives R2 the End SID fc00:2::1, and R3 the SIDs fc00:3::4 and
// fc00:3::6, which decapsulate IPv4 and IPv6.
func staticSRv6(n *lab.Triangle) {
	ipBatch(n.R1, `
route add fc00:2::/48 via 2001:db8:12::2
route add fc00:3::/48 via 2001:db8:13::3`)
	ipBatch(n.R2, `
route add fc00:2::1 encap seg6local action End dev to-r3
route add fc00:3::/48 via 2001:db8:23::3`)
	ipBatch(n.R3, `
route add fc00:3::4 encap seg6local action End.DX4 nh4 0.0.0.0 dev to-r1
route add fc00:3::6 encap seg6local action End.DT6 table 255 dev to-r1`)
}

// wantNoLoss stops pings and fails if any request went unanswered.
func wantNoLoss(t *testing.T, pings ...*lab.Ping) {
	t.Helper()
	for i, ping := range pings {
		sent, lost := ping.Stop()
		t.Logf("ping %d: %d sent, %d lost", i, sent, lost)
		if lost > 0 {
			t.Fail()
		}
	}
}
