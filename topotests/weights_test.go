package topotests

import (
	"encoding/json"
	"fmt"
	"math"
	"net/netip"
	"regexp"
	"testing"

	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
)

// Each policy has a list of weight 3 over R3 and one of weight 1 over R2.
const weightedSettings = `
dataplane: netlink
colors:
  - color: 1
    endpoint: 192.0.2.3
    candidates: [{preference: 100, lists: [{segment-list: L1, weight: 3}, {segment-list: VIA-R2}]}]
srv6:
  policies:
    - color: 6
      endpoint: "2001:db8::3"
      binding-sid: "fc00:1::b"
      candidates:
        - {name: a, preference: 1, lists: [{weight: 300, segments: ["fc00:3::7"]}, {weight: 100, segments: ["fc00:2::7"]}]}
steering:
  - {prefix: 10.1.0.0/16, color: 1, endpoint: 192.0.2.3}
  - {prefix: "2001:db8:6::/48", color: 6, endpoint: "2001:db8::3"}
`

func TestMPLSWeightedLists(t *testing.T) {
	l := labtest.New(t)
	n := l.Triangle()
	staticLabels(n)
	ipBatch(n.R1, `
route add fc00:2::/48 via 2001:db8:12::2
route add fc00:3::/48 via 2001:db8:13::3`)
	// R2 is also the customer. The flow label is all that tells its SRv6 flows apart.
	n.R2.Sysctl("net.ipv6.seg6_flowlabel", "1")
	ipBatch(n.R2, `
route add 10.1.0.0/16 via 198.18.12.1
route add 10.2.0.0/16 encap mpls 1111 via 198.18.12.1
route add 2001:db8:6::/48 via 2001:db8:12::1
route add fc00:1::/48 via 2001:db8:12::1
route add 2001:db8:7::/48 encap seg6 mode encap segs fc00:1::b,fc00:3::9 dev to-r1`)
	n.R1.StartPathd(lab.Ours, "segment-routing\n traffic-eng\n  segment-list VIA-R2\n   index 10 mpls label 15000\n"+
		"   index 20 mpls label 99\n  exit\n"+labelPolicy(1, 1111, 16003, 99),
		"--settings", n.R1.WriteFile("/etc/frr/settings.yaml", weightedSettings))

	split := func(shares string, overR2 float64) {
		t.Helper()
		l.Eventually("the shares in explain", func() error {
			out, err := n.R1.Run(l.Binary("pcepctl"), "explain", "--json")
			var got []json.Number
			for _, m := range regexp.MustCompile(`"share": *([\d.]+)`).FindAllStringSubmatch(out, -1) {
				got = append(got, json.Number(m[1]))
			}
			if err == nil && fmt.Sprint(got) != shares {
				return fmt.Errorf("they are %v in %s", got, out)
			}
			return err
		})
		for what, to := range map[string]string{
			"an MPLS prefix": "10.1.0.0", "a binding label": "10.2.0.0", "an SRv6 prefix": "2001:db8:6::", "an SRv6 binding SID": "2001:db8:7::",
		} {
			// With this many flows, chance stays within a fifth of what is allowed.
			sources := 200
			if overR2 == 1 {
				sources = 10
			}
			r2, r3 := sentOn(n.R1, "to-r2"), sentOn(n.R1, "to-r3")
			flows := sendFlows(t, n.R2, sources, netip.MustParseAddr(to), func(sent int) {
				l.Eventually("the packets for "+what, func() error {
					if got := int(sentOn(n.R1, "to-r2") - r2 + sentOn(n.R1, "to-r3") - r3); got < sent {
						return fmt.Errorf("of %d so far, %d were forwarded", sent, got)
					}
					return nil
				})
			})
			l.Eventually("the packets for "+what, func() error {
				got2, got3 := float64(sentOn(n.R1, "to-r2")-r2), float64(sentOn(n.R1, "to-r3")-r3)
				if got2+got3 < float64(flows) || math.Abs(got2/(got2+got3)-overR2) > overR2/10 {
					return fmt.Errorf("of %d, %v went to R2 and %v to R3", flows, got2, got3)
				}
				t.Logf("%s: %v packets to R2, %v to R3", what, got2, got3)
				return nil
			})
		}
	}
	split("[0.75 0.25 0.75 0.25]", 0.25)
	if labels, err := n.R1.Labels(); err != nil || len(labels[1111]) != 4 {
		t.Errorf("the binding SID has %v, %v; want three next hops and one", labels[1111], err)
	}

	t.Log("a cut moves everything to the other list")
	n.R3.SetLink("to-r1", false)
	split("[0 1 0 1]", 1)
}

func sentOn(r *lab.Router, link string) uint64 { return r.Interface(link).Attrs().Statistics.TxPackets }

// sendFlows sends a packet from each of some addresses to each of 40 others, which
// follow first. It returns their number. After every 200 it lets await catch up: the kernel's queues for a neighbor that
// is not yet resolved, and for a busy processor, drop what a longer burst brings.
func sendFlows(t *testing.T, r *lab.Router, sources int, first netip.Addr, await func(sent int)) int {
	t.Helper()
	const targets, sourcesAtOnce = 40, 5
	family, from := unix.AF_INET, netip.MustParseAddr("198.51.100.0")
	if first.Is6() {
		family, from = unix.AF_INET6, netip.MustParseAddr("2001:db8:f::")
	}
	socketAddress := func(a netip.Addr, port int) unix.Sockaddr {
		if a.Is4() {
			return &unix.SockaddrInet4{Addr: a.As4(), Port: port}
		}
		return &unix.SockaddrInet6{Addr: a.As16(), Port: port}
	}
	send := func(from netip.Addr) error {
		fd, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
		if err != nil {
			return err
		}
		defer unix.Close(fd)
		if err = unix.SetsockoptInt(fd, unix.SOL_IP, unix.IP_TRANSPARENT, 1); err == nil {
			err = unix.Bind(fd, socketAddress(from, 0))
		}
		for i, to := 0, first.Next(); i < targets && err == nil; i, to = i+1, to.Next() {
			err = unix.Sendto(fd, []byte("flow"), 0, socketAddress(to, 9))
		}
		return err
	}
	for done := 0; done < sources; {
		err := r.Do(func() (err error) {
			for end := min(done+sourcesAtOnce, sources); done < end && err == nil; done++ {
				from = from.Next()
				err = send(from)
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
		await(done * targets)
	}
	return sources * targets
}
