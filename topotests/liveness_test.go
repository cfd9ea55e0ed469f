package topotests

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"strings"
	"syscall"
	"testing"

	"example.com/pathd-pcep/internal/ctl/labpce"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
	"example.com/pathd-pcep/pceplib/message"
)

// probedPolicies has a fallback for the path that a PCE gives color 1, and both paths of color 2.
const probedPolicies = `  segment-list DIRECT
   index 10 mpls label 16003
  exit
  segment-list VIA-R2-6
   index 10 mpls label 16102
   index 20 mpls label 16103
  exit
  segment-list DIRECT-6
   index 10 mpls label 16103
  exit
  policy color 1 endpoint 192.0.2.3
   name four
   candidate-path preference 100 name direct explicit segment-list DIRECT
  exit
  policy color 2 endpoint 2001:db8::3
   name six
   candidate-path preference 200 name best explicit segment-list VIA-R2-6
   candidate-path preference 100 name direct explicit segment-list DIRECT-6
  exit
`

const probedColors = `
policies: {hold-down: 500ms}
colors:
  - {color: 1, liveness: {interval: 200ms, misses: 4}, on-invalid: drop}
  - {color: 2, liveness: {interval: 200ms, misses: 4}}
  - {color: 3, liveness: {interval: 200ms, misses: 4}}
  - {color: 4, liveness: {interval: 200ms, misses: 4, return-sids: ["fc00:2::1"]}}
`

// waitLiveness waits until the candidates of a color, best first, have these
// states. A warning or a cause that probes give follows its state after a slash.
func waitLiveness(l *lab.Lab, r *lab.Router, color uint32, want string) {
	l.Eventually(fmt.Sprintf("color %d to be %s", color, want), func() error {
		out, err := r.TryVTY("pathd", "show sr-te explain json")
		var report struct {
			Policies []struct {
				Color      uint32
				Candidates []struct {
					Cause    string
					Warnings []srte.Problem
					Liveness srte.Liveness
				}
			}
		}
		if err != nil {
			return err
		}
		if err := json.Unmarshal([]byte(out), &report); err != nil {
			return err
		}
		var got []string
		for _, p := range report.Policies {
			for _, c := range p.Candidates {
				if p.Color != color {
					continue
				}
				word := string(c.Liveness.State)
				if c.Liveness.State == srte.LivenessAlive && c.Liveness.MinDelay <= 0 {
					word += "/no-delay"
				}
				if c.Cause == string(srte.CauseProbesLost) {
					word += "/" + c.Cause
				}
				for _, w := range c.Warnings {
					word += "/" + string(w.Cause)
				}
				got = append(got, word)
			}
		}
		if strings.Join(got, " ") != want {
			return fmt.Errorf("it is %v:\n%s", got, out)
		}
		return nil
	})
}

// The TED is off, and the other routers are as the lab makes them.
func TestMPLSLiveness(t *testing.T) {
	l := labtest.New(t)
	n := l.Triangle()
	n.StartISIS()
	n.WaitConverged()
	staticd := n.R1.StartFRR("staticd", "ip route 203.0.113.0/24 192.0.2.3 color 1\nipv6 route 2001:db8:c::/64 2001:db8::3 color 2\n")
	t.Log("through zebra")
	h := startHeadend(t, l, n, probedPolicies, "store: {enabled: false}"+probedColors)
	healSilentDrop(t, l, n, h)
	h.Stop()
	h.pce.Close()
	staticd.Stop()

	t.Log("over netlink")
	h = startHeadend(t, l, n, probedPolicies, `dataplane: netlink
steering:
  - {prefix: 203.0.113.0/24, color: 1, endpoint: 192.0.2.3}
  - {prefix: "2001:db8:c::/64", color: 2, endpoint: "2001:db8::3"}`+probedColors)
	healSilentDrop(t, l, n, h)

	t.Log("a restart leaves traffic off the list that had failed")
	n.R2.Sysctl("net.mpls.conf.to-r1.input", "0")
	waitLiveness(l, n.R1, 1, "failed/probes-lost alive")
	n.R1.WaitVTY("pathd", "show sr-te policy detail", `\* Preference: 100`)
	ping := n.R1.Ping("192.0.2.1", lab.Customer4)
	ping.WaitReplies(1)
	ping.Stop()
	ping = n.R1.Ping("192.0.2.1", lab.Customer4)
	h.Process = h.Restart()
	waitLiveness(l, n.R1, 1, "failed/probes-lost alive")
	wantNoLoss(t, ping)

	t.Log("with no list left, the policy is down")
	n.R1.Configure("pathd", "segment-routing", "traffic-eng", "policy color 1 endpoint 192.0.2.3", "no candidate-path preference 100")
	n.R1.WaitVTY("pathd", "show sr-te policy", `four +- +Inactive`)
	n.R1.MustRun(l.Binary("pcepctl"), "restart")
	if log := h.Log(); strings.LastIndex(log, "192.0.2.3 is up") > strings.LastIndex(log, "192.0.2.3 is down") {
		t.Errorf("a restart in place brought it up:\n%s", log)
	}
	waitLiveness(l, n.R1, 1, "failed/probes-lost")
}

func healSilentDrop(t *testing.T, l *lab.Lab, n *lab.Triangle, h *headend) {
	t.Helper()
	best := labpce.Policy{
		Name: "best", Color: 1, Endpoint: netip.MustParseAddr("192.0.2.3"), Preference: 200,
		Path: labpce.Path{Labels: []uint32{16002, 16003}},
	}
	h.initiate(best)
	pings := []*lab.Ping{n.R1.Ping("192.0.2.1", lab.Customer4), n.R1.Ping("2001:db8::1", lab.Customer6)}
	want := func(states string, reported message.Operational, link string, labels4, labels6 []uint32) {
		t.Helper()
		waitLiveness(l, n.R1, 1, states)
		waitLiveness(l, n.R1, 2, states)
		n.R1.WaitLabeled(link, lab.Customer4, labels4...)
		n.R1.WaitLabeled(link, lab.Customer6, labels6...)
		for _, ping := range pings {
			ping.WaitReplies(5)
		}
		h.waitReported("best", reported)
	}
	want("alive alive", message.OperationalActive, "to-r2", []uint32{16003}, []uint32{16103})
	n.R2.Sysctl("net.mpls.conf.to-r1.input", "0")
	want("failed/probes-lost alive", message.OperationalDown, "to-r3", nil, nil)
	n.R2.Sysctl("net.mpls.conf.to-r1.input", "1")
	want("alive alive", message.OperationalActive, "to-r2", []uint32{16003}, []uint32{16103})
	for _, ping := range pings {
		ping.Stop()
	}

	t.Log("the PCE gives a list with a label that r2 does not know, and then a good one")
	ping := n.R1.Ping("192.0.2.1", lab.Customer4)
	update := func(labels ...uint32) {
		t.Helper()
		best.Labels = labels
		if _, err := h.pcc.Update(h.patience(), best.Name, best.Path); err != nil {
			t.Fatal(err)
		}
	}
	update(16002, 16099)
	waitLiveness(l, n.R1, 1, "failed/old-list-in-use/probes-lost alive")
	h.waitReported("best", message.OperationalDown)
	n.R1.WaitLabeled("to-r2", lab.Customer4, 16003)
	update(16003, 16002, 16003)
	n.R1.WaitLabeled("to-r3", lab.Customer4, 16002, 16003)
	update(16002, 16003)
	n.R1.WaitLabeled("to-r2", lab.Customer4, 16003)
	h.waitReported("best", message.OperationalActive)
	wantNoLoss(t, ping)
}

// Each candidate ends in another kind of SID, and so needs another form of probe.
const probedSRv6 = `
dataplane: netlink
srv6:
  policies:
    - color: 1
      endpoint: 192.0.2.3
      candidates:
        - {name: best, preference: 200, segments: ["fc00:2::1", "fc00:3::4"]}
        - {name: direct, preference: 100, segments: ["fc00:3::4"]}
    - color: 2
      endpoint: 2001:db8::3
      candidates:
        - {name: best, preference: 200, segments: ["fc00:2::1", "fc00:3::6"]}
        - {name: direct, preference: 100, segments: ["fc00:3::6"]}
    - color: 3
      endpoint: 2001:db8::3
      candidates:
        - {name: main-table, preference: 4, segments: ["fc00:2::1", "fc00:3::d"]}
        - {name: own-link, preference: 3, segments: ["fc00:1::2", "fc00:3::d"]}
        - {name: end, preference: 2, segments: ["fc00:3::1"]}
        - {name: vrf, preference: 1, segments: ["fc00:3::f"]}
    - color: 4
      endpoint: 2001:db8::3
      candidates:
        - {name: main-table, preference: 2, segments: ["fc00:3::d"]}
        - {name: end, preference: 1, segments: ["fc00:3::1"]}
steering:
  - {prefix: 203.0.113.0/24, color: 1, endpoint: 192.0.2.3}
  - {prefix: "2001:db8:c::/64", color: 2, endpoint: "2001:db8::3"}`

func TestMPLSLivenessOfSRv6(t *testing.T) {
	l := labtest.New(t)
	n := l.Triangle()
	staticRouting(n)
	staticSRv6(n)
	ipBatch(n.R1, "route add fc00:1::2 encap seg6local action End.X nh6 2001:db8:12::2 dev to-r2")
	ipBatch(n.R2, "route add 2001:db8::1 via 2001:db8:12::1")
	ipBatch(n.R3, `
route add fc00:2::/48 via 2001:db8:23::2
route add fc00:3::1 encap seg6local action End dev to-r1
route add fc00:3::d encap seg6local action End.DT6 table 254 dev to-r1
route add blackhole ::/0 table 7
route add fc00:3::f encap seg6local action End.DT6 table 7 dev to-r1`)
	n.R1.StartPathd(lab.Ours, "", "--settings", n.R1.WriteFile("/etc/frr/settings.yaml", probedSRv6+probedColors))
	pings := []*lab.Ping{n.R1.Ping("192.0.2.1", lab.Customer4), n.R1.Ping("2001:db8::1", lab.Customer6)}
	want := func(first, link string, before ...string) {
		t.Helper()
		waitLiveness(l, n.R1, 1, first+" alive")
		waitLiveness(l, n.R1, 2, first+" alive")
		waitLiveness(l, n.R1, 3, first+" "+first+" alive unprobed/unprobed-no-way-back")
		n.R1.WaitSegments(link, lab.Customer4, append(before, "fc00:3::4")...)
		n.R1.WaitSegments(link, lab.Customer6, append(before, "fc00:3::6")...)
		for _, ping := range pings {
			ping.WaitReplies(5)
		}
	}
	want("alive", "to-r2", "fc00:2::1")
	waitLiveness(l, n.R1, 4, "alive alive")
	n.R2.Drop("to-r3", true)
	want("failed/probes-lost", "to-r3")
	n.R2.Drop("to-r3", false)
	want("alive", "to-r2", "fc00:2::1")

	t.Log("color 4 comes back through r2")
	n.R2.Drop("to-r1", true)
	waitLiveness(l, n.R1, 4, "failed/probes-lost failed/probes-lost")
}

// Any kernel takes a segment routing header at its own addresses, so probes work
// even where no policy can be installed.
func TestProbesOutlastAStallAndNeedTheirCapability(t *testing.T) {
	t.Parallel()
	l := labtest.New(t)
	n := l.Triangle()
	staticRouting(n)
	for _, name := range []string{"all", "to-r1"} {
		n.R3.Sysctl("net.ipv6.conf."+name+".seg6_enabled", "1")
	}
	const policy = `srv6: {policies: [{color: 1, endpoint: "2001:db8::3", candidates: [{name: a, preference: 1, segments: ["2001:db8::3"]}]}]}`
	const probed = policy + "\ncolors: [{color: 1, liveness: {interval: 50ms, misses: 2}}]"
	file := n.R1.WriteFile("/etc/frr/settings.yaml", policy+"\nprobes: {enabled: false}")
	daemon := n.R1.StartPathd(lab.Ours, "", "--settings", file)
	n.R1.WriteFile("/etc/frr/settings.yaml", probed)
	daemon.Signal(syscall.SIGHUP)
	waitLiveness(l, n.R1, 1, "unprobed/unprobed-no-capability")

	t.Log("by default, a reload is enough for the first probes")
	n.R1.WriteFile("/etc/frr/settings.yaml", policy)
	daemon = daemon.Restart()
	n.R1.WriteFile("/etc/frr/settings.yaml", probed)
	daemon.Signal(syscall.SIGHUP)
	waitLiveness(l, n.R1, 1, "alive")
	ping := n.R1.Ping("192.0.2.1", "192.0.2.3")
	for range 3 {
		daemon.Signal(syscall.SIGSTOP)
		ping.WaitReplies(25)
		daemon.Signal(syscall.SIGCONT)
		ping.WaitReplies(10)
	}
	if log := daemon.Log(); strings.Contains(log, "has lost") {
		t.Errorf("a stall counted as misses:\n%s", log)
	}
	n.R3.Drop("to-r1", true)
	daemon.WaitLog(`preference 1, \[2001:db8::3\], has lost 2 probes in a row`)
	n.R3.Drop("to-r1", false)
	waitLiveness(l, n.R1, 1, "alive")
}
