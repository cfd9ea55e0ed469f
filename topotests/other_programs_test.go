package topotests

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
)

// Only the IDs of our nexthop objects have ten digits.
var ourObjectID = regexp.MustCompile(`\b\d{10}\b`)

func TestMPLSZebraThatStartsLaterGetsNoneOfOurObjects(t *testing.T) {
	l := labtest.New(t)
	n := staticTriangle(l)
	n.R1.StartPathd(lab.Ours, "", "--settings", n.R1.WriteFile("/etc/frr/settings.yaml", `
dataplane: netlink
srv6:
  policies:
    - color: 6
      endpoint: "2001:db8::3"
      candidates: [{name: a, preference: 1, lists: [{segments: ["fc00:2::1", "fc00:3::6"]}, {segments: ["fc00:3::6"]}]}]
steering: [{prefix: "2001:db8:c::/64", color: 6, endpoint: "2001:db8::3"}]
`))
	// ours waits until the prefix has both lists, on objects that pass.
	ours := func(passes func(id string) bool) {
		l.Eventually("the objects of the steered prefix", func() error {
			objects, err := n.R1.Run("ip", "nexthop", "show", "protocol", "202")
			if strings.Count(objects, "encap seg6") != 2 || strings.Count(objects, "group") != 1 {
				return fmt.Errorf("they are %s%w", objects, err)
			}
			for _, id := range ourObjectID.FindAllString(objects, -1) {
				if !passes(id) {
					return fmt.Errorf("zebra has %s of %s", id, objects)
				}
			}
			return nil
		})
	}
	ours(func(string) bool { return true })
	ping := n.R1.Ping("2001:db8::1", lab.Customer6)
	ping.WaitReplies(1)

	n.R1.StartFRR("zebra", "")
	n.R1.WaitVTY("zebra", "show ip route", `C>\* 198.18.12.0/24`)
	taken := n.R1.VTY("zebra", "show nexthop-group rib")
	if l.FRR().AtLeast(10, 7) && !ourObjectID.MatchString(taken) {
		t.Errorf("this zebra should have taken our objects in, and has:\n%s", taken)
	}
	unknownToZebra := func(id string) bool { return !strings.Contains(taken, id) }
	ours(unknownToZebra)
	ping.WaitReplies(3)
	wantNoLoss(t, ping)

	t.Log("after a carrier flap, too, the route is on objects that zebra cannot write")
	for _, up := range []bool{false, true} {
		n.R2.SetLink("to-r1", up)
		n.R1.WaitVTY("zebra", "show interface to-r2", map[bool]string{false: `protocol is down`, true: `protocol is up`}[up])
	}
	ours(unknownToZebra)
	n.R1.Ping("2001:db8::1", lab.Customer6).WaitReplies(10)
}

// systemd-networkd deletes them as ip does here.
func TestDeletedRoutesComeBackWithAWarning(t *testing.T) {
	t.Parallel()
	for what, command := range map[string]string{
		"nexthop object": "ip nexthop flush protocol 202", "the route for 203.0.113.0/24": "ip route del 203.0.113.0/24",
	} {
		l := labtest.New(t)
		r := l.Router("r1")
		pathd := r.StartPathd(lab.Ours, "segment-routing\n traffic-eng\n"+labelPolicy(1, 0, 16002),
			"--settings", r.WriteFile("/etc/frr/settings.yaml", `
dataplane: netlink
colors: [{color: 1, on-invalid: drop}]
steering: [{prefix: 203.0.113.0/24, color: 1, endpoint: 192.0.2.3}]
`))
		dropping := func() {
			l.Eventually("the blackhole route", func() error {
				if routes := r.MustRun("ip", "route"); !strings.Contains(routes, "203.0.113.0/24") {
					return fmt.Errorf("the routes are %q", routes)
				}
				return nil
			})
		}
		dropping()
		if text := r.VTY("pathd", "show sr-te explain"); strings.Contains(text, "another program") {
			t.Errorf("before any deletion: %s", text)
		}
		r.MustRun("sh", "-c", command)
		pathd.WaitLog("another program has deleted " + what)
		dropping()
		r.WaitVTY("pathd", "show sr-te explain", `Detail: last `+what+`.*\n.*ManageForeignNextHops=no.*KeepConfiguration=yes`)
	}
}
