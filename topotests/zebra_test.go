package topotests

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
)

func labelPolicy(color, binding int, labels ...int) string {
	config := fmt.Sprintf("  segment-list L%d\n", color)
	for i, label := range labels {
		config += fmt.Sprintf("   index %d mpls label %d\n", 10*(i+1), label)
	}
	config += fmt.Sprintf("  exit\n  policy color %d endpoint 192.0.2.3\n", color)
	if binding != 0 {
		config += fmt.Sprintf("   binding-sid %d\n", binding)
	}
	return config + fmt.Sprintf("   candidate-path preference 100 name cp explicit segment-list L%d\n  exit\n", color)
}

func TestMPLSPoliciesOutliveZebraAndPathd(t *testing.T) {
	n := labtest.New(t).Triangle()
	// In zebra's file, the label could be looked at before its next hop is known, and stay out.
	addFirstLabel := func() {
		n.R1.WaitVTY("zebra", "show ip route", `C>\* 198.18.12.0/24`)
		n.R1.Configure("zebra", "mpls lsp 16002 198.18.12.2 implicit-null")
	}
	zebra := n.R1.StartFRR("zebra", "")
	addFirstLabel()
	pathd := n.R1.StartPathd(lab.Ours, "segment-routing\n traffic-eng\n"+labelPolicy(1, 1111, 16002, 16003))
	n.R1.WaitLabel(1111, "to-r2", 16003)
	if table := n.R1.VTY("zebra", "show mpls table"); strings.Count(table, "SR-TE") != 1 {
		t.Errorf("the probe for the first label has a label of its own:\n%s", table)
	}

	zebra.Stop()
	n.R1.WaitVTY("pathd", "show sr-te policy", `1111 +Inactive`)
	n.R1.WaitNoLabel(1111)
	pathd.WaitLog(`running without zebra`)
	n.R1.Configure("pathd", "segment-routing", "traffic-eng", "segment-list L1", "index 20 mpls label 16004")
	zebra = zebra.Restart()
	addFirstLabel()
	n.R1.WaitLabel(1111, "to-r2", 16004)
	n.R1.WaitVTY("pathd", "show sr-te policy", `1111 +Active`)

	zebra.Signal(syscall.SIGSTOP)
	n.R1.Configure("pathd", "segment-routing", "traffic-eng", "policy color 1 endpoint 192.0.2.3", "binding-sid 2222")
	zebra.Signal(syscall.SIGCONT)
	n.R1.WaitLabel(2222, "to-r2", 16004)
	n.R1.WaitNoLabel(1111)

	// zebra 8.4 keeps the policy of a client that has died, but not its label.
	pathd.Restart().WaitLog(`connected to zebra`)
	n.R1.WaitLabel(1111, "to-r2", 16003)
	n.R1.WaitNoLabel(2222)

	// A zebra that is killed leaves its labels in the kernel, and the next does not know them.
	zebra.Kill()
	n.R1.Configure("pathd", "segment-routing", "traffic-eng", "policy color 1 endpoint 192.0.2.3", "binding-sid 3333")
	zebra.Restart()
	addFirstLabel()
	n.R1.WaitLabel(3333, "to-r2", 16003)
	n.R1.WaitNoLabel(1111)

	n.R1.Configure("zebra", "no mpls lsp 16002")
	n.R1.WaitVTY("pathd", "show sr-te policy", `3333 +Inactive`)
}

// "mpls enable" makes zebra say that it has MPLS, and call policies up, on any kernel.
func TestZebraAloneDoesNotMakeAPolicyActive(t *testing.T) {
	t.Parallel()
	l := labtest.New(t)
	r := l.Network(12).R(1)
	r.StartFRR("zebra", "")
	r.WaitVTY("zebra", "show ip route", `C>\* 198.18.12.0/24`)
	r.Configure("zebra", "interface to-r2", "mpls enable")
	r.WaitVTY("zebra", "show mpls status", `yes`)
	r.Configure("zebra", "mpls lsp 16002 198.18.12.2 implicit-null")
	r.StartPathd(lab.Ours, "segment-routing\n traffic-eng\n"+labelPolicy(1, 0, 16002, 16003))
	if lab.HasMPLS() {
		waitExplained(l, r, 1, "192.0.2.3", "")
		return
	}
	r.WaitVTY("pathd", "show sr-te explain", `is Inactive[\s\S]*zebra says that it has MPLS, but the kernel has none`)
}
