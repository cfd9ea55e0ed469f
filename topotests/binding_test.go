package topotests

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"

	"example.com/pathd-pcep/internal/ctl/labpce"
	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
	"example.com/pathd-pcep/pceplib/message"
)

// waitWarned waits until a color's policy is up, and explain has the given words
// on it. With none, it must have no warning.
func waitWarned(l *lab.Lab, r *lab.Router, color int, words ...string) {
	r.WaitVTY("pathd", "show sr-te policy", fmt.Sprintf(`192.0.2.3 +%d .* Active`, color))
	l.Eventually(fmt.Sprintf("color %d to be warned of %q", color, words), func() error {
		text, err := r.TryVTY("pathd", fmt.Sprintf("show sr-te explain color %d endpoint 192.0.2.3 json", color))
		as := strings.Contains(text, `"warnings"`) == (len(words) > 0)
		for _, word := range words {
			as = as && strings.Contains(text, word)
		}
		if !as {
			return fmt.Errorf("got %s, %w", text, err)
		}
		return nil
	})
}

func TestMPLSBindingSIDsInTheBlocksOfTheIGP(t *testing.T) {
	l := labtest.New(t)
	n := l.Triangle()
	n.StartISIS()
	n.R1.StartFRR("staticd", "ip route 203.0.113.0/24 192.0.2.3 color 1\n")
	// isisd has yet to ask for its blocks.
	h := startHeadend(t, l, n, labelPolicy(1, 16009, 16002, 16003)+labelPolicy(2, 15003, 16003, 3333), "")
	n.WaitConverged()
	n.R1.WaitLabel(16009, "to-r2", 16003)
	// isisd has taken this one for its fourth adjacency SID.
	waitWarned(l, n.R1, 2, "binding-sid-taken", "isisd")
	l.Eventually("label 15003 to be popped, and nothing else", func() error {
		if table, err := n.R1.Labels(); len(table[15003]) != 1 || len(table[15003][0].Labels) > 0 {
			return fmt.Errorf("it has %v, %w", table[15003], err)
		}
		return nil
	})

	fromPCE := func(name string, color, binding uint32) labpce.Policy {
		return labpce.Policy{
			Name: name, Color: color, Endpoint: netip.MustParseAddr("192.0.2.3"),
			Path: labpce.Labels(16002, 16003), BindingLabel: binding,
		}
	}
	h.initiate(fromPCE("free", 3, 15008))
	n.R1.WaitLabel(15008, "to-r2", 16003)
	for _, label := range []uint32{15000, 16002} {
		if _, err := h.pcc.Initiate(h.patience(), fromPCE("in-use", 4, label)); !errors.Is(err, message.ErrBindingUnavailable) {
			t.Errorf("asking for label %d: %v", label, err)
		}
	}

	t.Log("the IGP comes to need a binding SID")
	ping := n.R1.Ping("192.0.2.1", lab.Customer4)
	n.R1.WaitLabeled("to-r2", lab.Customer4, 16003)
	n.R3.AddAddress("lo", "192.0.2.9/32")
	n.R3.Configure("isisd", "router isis lab", "segment-routing prefix 192.0.2.9/32 index 9")
	waitWarned(l, n.R1, 1, "binding-sid-taken", "isisd")
	h.WaitLog(`color 1.* without its binding SID: label 16009 belongs to isisd`)
	n.R1.WaitLabel(16009, "to-r3")
	n.R1.WaitLabeled("to-r2", lab.Customer4, 16003)
	n.R3.Configure("isisd", "router isis lab", "no segment-routing prefix 192.0.2.9/32")
	n.R1.WaitLabel(16009, "to-r2", 16003)
	waitWarned(l, n.R1, 1)
	wantNoLoss(t, ping)

	t.Log("FRR restarts, isisd last, and the PCE's path comes from the store")
	n.ISIS[n.R1].Stop()
	h.Stop()
	n.Zebra[n.R1].Stop()
	n.Zebra[n.R1].Restart()
	h.Restart().WaitLog(`connected to zebra`)
	n.R1.WaitVTY("pathd", "show sr-te policy", `free +15008`)
	n.ISIS[n.R1].Restart()
	n.R1.WaitLabel(15008, "to-r2", 16003)
}

func TestMPLSBindingSIDsAreCheckedInTheKernel(t *testing.T) {
	l := labtest.New(t)
	n := l.Network(12)
	r := n.R(1)
	// This zebra finds no MPLS when it starts, as before the module is loaded.
	input := func(value string) {
		r.Sysctl("net.mpls.conf.lo.input", value)
		r.Sysctl("net.mpls.conf.to-r2.input", value)
	}
	input("0")
	r.Sysctl("net.mpls.platform_labels", "100000")
	r.Start("/usr/bin/unshare", "--mount", "sh", "-c", `mount -t tmpfs none /proc/sys/net && exec "$@"`, "sh",
		l.FRRDir+"/zebra", "-f", r.WriteFile("/etc/frr/zebra.conf", ""), "--log", "stdout")
	r.WaitVTY("zebra", "show ip route", `C>\* 198.18.12.0/24`)
	ipBatch(r, "route add 4444 via inet 198.18.12.2 proto 198\nroute add 5555 via inet 198.18.12.2", "-M")
	pathd := r.StartPathd(lab.Ours, "segment-routing\n traffic-eng\n"+labelPolicy(1, 1111, 100, 101)+
		labelPolicy(2, 2222, 100, 102)+labelPolicy(3, 200000, 100, 103)+labelPolicy(4, 0, 400, 104)+
		labelPolicy(5, 5555, 100, 105)+labelPolicy(6, 6666, 1111, 106))
	waitExplained(l, r, 1, "192.0.2.3", "no-mpls")

	t.Log("zebra gains MPLS")
	input("1")
	r.WaitVTY("zebra", "show mpls status", `yes`)
	r.Configure("zebra", "mpls lsp 100 198.18.12.2 implicit-null")
	r.WaitLabel(1111, "to-r2", 101)
	r.WaitLabel(6666, "to-r2", 101, 106) // nested in the first
	input("0")
	waitWarned(l, r, 1, "no-mpls", "input is 0")
	input("1")
	waitWarned(l, r, 1)

	t.Log("labels that others have, or get")
	waitWarned(l, r, 5, "binding-sid-taken")
	r.WaitLabel(5555, "to-r2")
	r.WaitLabel(2222, "to-r2", 102)
	r.Configure("zebra", "mpls lsp 2222 198.18.12.2 999")
	waitWarned(l, r, 2, "binding-sid-taken", "static")
	r.WaitLabel(2222, "to-r2", 999)
	r.Configure("zebra", "no mpls lsp 2222")
	r.WaitLabel(2222, "to-r2", 102)
	waitWarned(l, r, 2)

	t.Log("a label beyond the kernel's table, one that is deleted, and one that nobody wants")
	waitWarned(l, r, 3, "kernel-refused", "platform_labels")
	pathd.WaitLog(`label 200000 is not below net.mpls.platform_labels`)
	r.Sysctl("net.mpls.platform_labels", "1048575")
	if err := r.Netlink.RouteDel(&netlink.Route{MPLSDst: new(1111)}); err != nil {
		t.Fatal(err)
	}
	r.WaitLabel(200000, "to-r2", 103)
	waitWarned(l, r, 3)
	r.WaitLabel(1111, "to-r2", 101)
	r.WaitNoLabel(4444)

	t.Log("a first label that is swapped, with and without a label that pops toward the same neighbor")
	r.Configure("zebra", "mpls lsp 400 198.18.12.2 401")
	r.Configure("pathd", "segment-routing", "traffic-eng", "policy color 4 endpoint 192.0.2.3", "binding-sid 4000")
	r.WaitLabel(4000, "to-r2", 401, 104)
	r.Configure("zebra", "no mpls lsp 100")
	r.WaitLabel(1048574, "to-r2")
	r.Configure("pathd", "segment-routing", "traffic-eng", "segment-list L4", "index 20 mpls label 114")
	r.WaitLabel(4000, "to-r2", 401, 114)
	r.Configure("zebra", "no mpls lsp 400")
	r.WaitNoLabel(4000)
	r.WaitNoLabel(1048574)
}
