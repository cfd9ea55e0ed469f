package topotests

import (
	"fmt"
	"strings"
	"testing"

	"example.com/pathd-pcep/internal/testbed/lab/labtest"
	"example.com/pathd-pcep/pceplib/message"
)

func TestMPLSRestartChangesTheDataPlaneBothWays(t *testing.T) {
	l := labtest.New(t)
	n := l.Triangle()
	n.StartISIS()
	serviceLabel(n)
	n.WaitConverged()
	const steering = "\nsteering: [{prefix: 203.0.113.128/26, color: 1, endpoint: 192.0.2.3}]\n"
	h := startInstalledHeadend(t, l, n, twoWays(15999), "dataplane: zebra"+steering)
	h.initiate(twoFromPCE)
	ipBatch(n.R2, "route add 203.0.113.2 encap mpls 2222 via 198.18.12.1")

	for _, plane := range []string{"netlink", "zebra", "netlink"} {
		t.Log("to", plane)
		n.R1.WriteFile(settingsFile, "dataplane: "+plane+steering)
		n.R1.MustRun(l.Binary("pcepctl"), "restart")
		h.waitSession()
		h.waitReported("gold-fallback", message.OperationalActive)
		h.waitReported("two", message.OperationalActive)
		l.Eventually("the binding SIDs to be "+plane+"'s", func() error {
			overNetlink, inZebra := 2, 0
			if plane == "zebra" {
				overNetlink, inZebra = 0, 2
			}
			labels, policies := n.R1.MustRun("ip", "-M", "route", "show", "proto", "202"), n.R1.VTY("zebra", "show mpls table")
			explained := n.R1.MustRun(l.Binary("pcepctl"), "explain")
			if strings.Count(labels, "\n") != overNetlink || strings.Count(policies, "SR-TE") != inZebra || strings.Contains(explained, "binding-sid-taken") {
				return fmt.Errorf("netlink has:\n%s\nzebra has:\n%s\n%s", labels, policies, explained)
			}
			return nil
		})
		n.R1.WaitLabel(1111, "to-r3", 3333)
		bound, steered := n.R2.Ping("198.18.23.2", "203.0.113.2"), n.R1.Ping("192.0.2.1", "203.0.113.129")
		n.R1.WaitLabeled("to-r3", "203.0.113.129", 3333)
		bound.WaitReplies(3)
		steered.WaitReplies(3)
		bound.Stop()
		steered.Stop()
	}
}
