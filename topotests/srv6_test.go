package topotests

import (
	"net/netip"
	"slices"
	"strings"
	"syscall"
	"testing"

	"example.com/pathd-pcep/internal/ctl/labpce"
	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
	"example.com/pathd-pcep/pceplib/message"
)

// srv6Settings has a policy of its own for IPv6, and steers IPv4 into one that
// a PCE is to create.
const srv6Settings = `
srv6:
  policies:
    - color: 6
      endpoint: 2001:db8::3
      name: six
      candidates:
        - {name: best, preference: 200, segments: ["fc00:2::1", "fc00:3::6"]}
        - {name: fallback, preference: 100, segments: ["fc00:3::6"]}
steering:
  - {prefix: "2001:db8:c::/64", color: 6, endpoint: "2001:db8::3"}
  - {prefix: 203.0.113.0/25, color: 4, endpoint: "2001:db8::3"}
`

func sidPath(sids ...string) labpce.Path {
	var path labpce.Path
	for _, sid := range sids {
		path.SIDs = append(path.SIDs, netip.MustParseAddr(sid))
	}
	return path
}

// srv6FromPCE is the policy that srv6Settings steers IPv4 into.
var srv6FromPCE = labpce.Policy{
	Name: "four", Color: 4, Endpoint: netip.MustParseAddr("2001:db8::3"),
	Path: sidPath("fc00:2::1", "fc00:3::4"), BindingSID: netip.MustParseAddr("fc00:1::b"),
}

// It has to hold on a kernel that has SRv6 and on one that has not.
func TestSRv6Offer(t *testing.T)     { checkSRv6Offer(t) }
func TestMPLSSRv6Offer(t *testing.T) { checkSRv6Offer(t) }

func checkSRv6Offer(t *testing.T) {
	l := labtest.New(t)
	n := l.Triangle()
	staticRouting(n)
	_, refused := n.R1.Run("ip", "route", "add", "fc00::/48", "encap", "seg6", "mode", "encap", "segs", "fc01::1", "dev", "to-r2")
	h := startHeadend(t, l, n, "", "{dataplane: netlink, srv6: {msd: 5}}")

	setup := message.Find[*message.PathSetupTypeCapability](h.pcc.Session.Peer().TLVs)
	offer := message.Find[*message.SRv6Capability](setup.TLVs)
	if can := refused == nil; slices.Contains(setup.Types, message.SetupSRv6) != can || (offer != nil) != can {
		t.Fatalf("the Open has setup types %v and SRv6 capability %v, and ip(8) got error %v", setup.Types, offer, refused)
	}
	if offer != nil && !slices.Contains(offer.MSDs, message.MSD{Type: message.MSDMaxHEncaps, Value: 5}) {
		t.Errorf("the MSDs are %v, want 5 for H.Encaps", offer.MSDs)
	}
}

func TestMPLSSRv6WithoutZebra(t *testing.T) {
	l := labtest.New(t)
	n := l.Triangle()
	staticRouting(n)
	staticSRv6(n)
	checkSRv6(t, l, n, startHeadend(t, l, n, "", "dataplane: netlink"+srv6Settings))
}

func TestMPLSSRv6BesideZebra(t *testing.T) {
	l := labtest.New(t)
	n := l.Triangle()
	staticRouting(n)
	staticSRv6(n)
	n.R1.StartFRR("zebra", "ip router-id 192.0.2.1\nmpls lsp 16003 198.18.13.3 implicit-null\n")
	h := startHeadend(t, l, n, twoWays(15000), "dataplane: zebra"+srv6Settings)
	checkSRv6(t, l, n, h)

	t.Log("a PCE that keeps to the limit in our Open creates a weighted path in one step")
	h.initiate(labpce.Policy{Name: "weighted", Color: 9, Endpoint: srv6FromPCE.Endpoint, Path: labpce.Path{Lists: []labpce.List{
		{Weight: 3, Path: sidPath("fc00:2::1", "fc00:3::6")}, {Weight: 1, Path: sidPath("fc00:3::6")},
	}}})
	n.R1.WaitVTY("pathd", "show sr-te explain color 9", `carries 75%`)

	t.Log("meanwhile MPLS goes through zebra")
	n.R1.WaitLabel(1111, "to-r3", 3333)
	n.R1.WaitVTY("zebra", "show mpls table", `1111 +SR-TE`)
}

func checkSRv6(t *testing.T, l *lab.Lab, n *lab.Triangle, h *headend) {
	t.Helper()
	ping4, ping6 := n.R1.Ping("192.0.2.1", lab.Customer4), n.R1.Ping("2001:db8::1", lab.Customer6)
	carries := func(ping *lab.Ping, link, to string, sids ...string) {
		t.Helper()
		n.R1.WaitSegments(link, to, sids...)
		ping.WaitReplies(5)
	}

	t.Log("from the settings")
	carries(ping6, "to-r2", lab.Customer6, "fc00:2::1", "fc00:3::6")
	h.waitReported("six-best", message.OperationalActive)

	t.Log("from the PCE")
	h.initiate(srv6FromPCE)
	carries(ping4, "to-r2", lab.Customer4, "fc00:2::1", "fc00:3::4")
	if lsp, _ := h.pcc.LSP("four"); !lsp.Equal(srv6FromPCE.Path) || lsp.BindingSID != srv6FromPCE.BindingSID {
		t.Errorf("reported %v, want %v", lsp, srv6FromPCE)
	}
	if _, err := h.pcc.Update(h.patience(), "four", sidPath("fc00:3::4")); err != nil {
		t.Fatal(err)
	}
	carries(ping4, "to-r3", lab.Customer4, "fc00:3::4")

	t.Log("through its binding SID")
	ipBatch(n.R2, `
route add fc00:1::/48 via 2001:db8:12::1
route add 203.0.113.2 encap seg6 mode encap segs fc00:1::b,fc00:3::9 dev to-r1`)
	n.R2.Ping("198.18.23.2", "203.0.113.2")
	n.R1.WaitSegments("to-r3", "203.0.113.2", "fc00:3::4", "fc00:1::b", "fc00:3::9")

	t.Log("a cut link, and its return")
	n.R2.SetLink("to-r1", false)
	carries(ping6, "to-r3", lab.Customer6, "fc00:3::6")
	h.waitReported("six-best", message.OperationalDown)
	h.waitReported("six-fallback", message.OperationalActive)
	n.R2.SetLink("to-r1", true)
	carries(ping6, "to-r2", lab.Customer6, "fc00:2::1", "fc00:3::6")
	h.waitReported("six-best", message.OperationalActive)

	t.Log("SIGHUP brings new steering rules")
	settings := n.R1.MustRun("cat", "/etc/frr/settings.yaml")
	n.R1.WriteFile("/etc/frr/settings.yaml", strings.Replace(settings, "203.0.113.0/25", "203.0.113.128/25", 1))
	h.Signal(syscall.SIGHUP)
	waitOurRoutes(l, n.R1, "2001:db8:c::/64", "203.0.113.128/25", "fc00:1::b/128")

	t.Log("the PCE removes its policy")
	if err := h.pcc.Remove(h.patience(), "four"); err != nil {
		t.Fatal(err)
	}
	waitOurRoutes(l, n.R1, "2001:db8:c::/64")
}
