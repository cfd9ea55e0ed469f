package backends

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"strings"
	"syscall"
	"testing"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/model/srte"
)

// waitObjects waits until R1 has this many nexthop objects.
func (n *network) waitObjects(want int) {
	n.t.Helper()
	n.lab.Eventually(fmt.Sprint(want, " nexthop objects"), func() error {
		return n.R1.Do(func() error {
			request := nl.NewNetlinkRequest(unix.RTM_GETNEXTHOP, unix.NLM_F_DUMP)
			request.AddRawData(make([]byte, binary.Size(unix.Nhmsg{})))
			objects, err := request.Execute(unix.NETLINK_ROUTE, unix.RTM_NEWNEXTHOP)
			if err == nil && len(objects) != want {
				return fmt.Errorf("there are %d", len(objects))
			}
			return err
		})
	})
}

func TestMPLSFallbackWritesNoPrefix(t *testing.T) {
	n := newNetwork(t)
	n.setLabel(100, way{r2v4, 200})
	n.setLabel(101, way{r3v4, 300})
	prefixes := []string{customers4, customers6}
	for i := range 300 {
		prefixes = append(prefixes, fmt.Sprintf("10.%d.%d.0/24", i>>8, i&0xff))
	}
	all := func(ways string) table {
		want := make(table)
		for _, prefix := range prefixes {
			want[prefix] = ways
		}
		return want
	}
	d := n.startKernel(true, steer(1, prefixes...)...)
	d.setUp(mplsPolicy(1, 0, 100))
	n.waitTable(ours, all("to-r2 200"))

	// Otherwise the kernel announces each route of an object that changes.
	n.R1.Sysctl("net.ipv4.nexthop_compat_mode", "0")
	changes := n.recordChanges()
	d.setUp(mplsPolicy(1, 0, 101))
	if got := changes(); got != 0 {
		t.Errorf("%d routes were written", got)
	}
	n.R1.Sysctl("net.ipv4.nexthop_compat_mode", "1")
	n.waitTable(ours, all("to-r3 300"))
	n.waitObjects(4) // a group and its member for each family

	d.Delete(key(1))
	n.waitTable(ours, table{})
	n.waitObjects(0)
}

func TestMPLSEachErrorStaysWithItsRoute(t *testing.T) {
	n := newNetwork(t)
	n.R1.Sysctl("net.mpls.platform_labels", "2000")
	n.setLabel(100, way{r2v4, 200})
	d, want := n.newKernel(true), make(table)
	// The back end starts with all of them waiting, so they share writes.
	const policies = 300
	for color := range uint32(policies) {
		label := srte.Label(1000 + color)
		if color%7 == 3 {
			label += 2000
		} else {
			want[fmt.Sprint(label)] = "to-r2 200"
		}
		d.Set(mplsPolicy(color, label, 100))
	}
	d.start()
	for color := range uint32(policies) {
		if color%7 == 3 {
			d.waitUnbound(color, srte.CauseKernelRefused, fmt.Sprint("label ", 3000+color, " is beyond"))
		} else {
			d.waitBound(color)
		}
	}
	n.waitTable(ours, want)
}

// Earlier releases wrote each steered route with its own next hops.
func TestMPLSRoutesWithoutObjectsAreTakenOver(t *testing.T) {
	for _, mark := range []netlink.RouteProtocol{ours, hidden} {
		n := newNetwork(t)
		n.setLabel(100, way{r2v4, 200}, way{r3v4, 0})
		n.R1.MustRun("ip", "-batch", n.R1.WriteFile("/var/tmp/frr/old", strings.NewReplacer("{", "proto 202 metric 10 nexthop encap mpls 200/300 via", "}",
			"dev to-r2 onlink nexthop encap mpls 300 via").Replace(`route add 203.0.113.0/24 { 198.18.12.2 } 198.18.13.3 dev to-r3 onlink
route add 2001:db8:c::/64 { ::ffff:198.18.12.2 } ::ffff:198.18.13.3 dev to-r3 onlink
route add 10.9.0.0/16 { 198.18.12.2 } 198.18.13.3 dev to-r3 onlink
route add 10.8.0.0/16 via 198.18.13.3 proto redirect metric 10
`)))
		gaps := n.watchForGaps(customers4, customers6)
		d := n.startKernelWith(mark == ours, steer(1, customers4, customers6), mplsPolicy(1, 0, 100, 300))
		n.waitObjects(6)
		want := map[netlink.RouteProtocol]table{ours: {}, hidden: {"10.8.0.0/16": "to-r3"}}
		want[mark][customers4], want[mark][customers6] = "to-r2 200/300, to-r3 300", "to-r2 200/300, to-r3 300"
		n.waitTable(ours, want[ours])
		n.waitTable(hidden, want[hidden])
		if err := gaps(); err != nil {
			t.Errorf("with protocol %d, a prefix had no route for a moment: %v", mark, err)
		}
		d.stop()
	}
}

func TestMPLSRoutesHideWhenZebraComes(t *testing.T) {
	n := newNetwork(t)
	n.setLabel(100, way{r2v4, 200})
	n.startKernelWith(true, steer(1, customers4, customers6), mplsPolicy(1, 1111, 100))
	n.waitTable(ours, table{"1111": "to-r2 200", customers4: "to-r2 200", customers6: "to-r2 200"})
	n.R1.StartFRR("zebra", "")
	n.waitTable(hidden, table{customers4: "to-r2 200", customers6: "to-r2 200"})
	n.waitTable(ours, table{"1111": "to-r2 200"})
	// From 10.7 on it has read them at its start, and has yet to hear that they are gone.
	n.lab.Eventually("zebra to have none of our routes", func() error {
		if known := n.R1.VTY("zebra", "show ip route", "show ipv6 route"); strings.Contains(known, customers4) || strings.Contains(known, customers6) {
			return fmt.Errorf("it has taken them for the kernel's:\n%s", known)
		}
		return nil
	})
}

// watchForGaps records the kernel's notifications. The function that it returns
// replays them, and names a prefix of ours that was left without a route however
// briefly. Lookups cannot judge that: they miss a short gap, and one on another
// processor can fail in the middle of the kernel's own replacement of a route.
func (n *network) watchForGaps(prefixes ...string) func() error {
	var socket *nl.NetlinkSocket
	if err := n.R1.Do(func() (err error) {
		socket, err = nl.Subscribe(unix.NETLINK_ROUTE, unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV6_ROUTE)
		return err
	}); err != nil {
		n.t.Fatal(err)
	}
	n.t.Cleanup(socket.Close)
	return func() error {
		// routes has the objects of each prefix's routes. The old one has none.
		routes, written := map[string]map[string]bool{}, map[string]bool{}
		for _, prefix := range prefixes {
			routes[prefix] = map[string]bool{"": true}
		}
		for buf := make([]byte, 1<<16); ; {
			size, _, err := unix.Recvfrom(socket.GetFd(), buf, unix.MSG_DONTWAIT)
			if errors.Is(err, unix.EAGAIN) && len(written) == len(prefixes) {
				return nil
			} else if err != nil {
				return fmt.Errorf("after news of %v: %w", written, err)
			}
			messages, err := syscall.ParseNetlinkMessage(buf[:size])
			if err != nil {
				return err
			}
			for _, m := range messages {
				prefix, object := routeIn(m)
				switch have := routes[prefix]; {
				case have == nil:
				case m.Header.Type == unix.RTM_NEWROUTE:
					if m.Header.Flags&unix.NLM_F_REPLACE != 0 {
						clear(have)
					}
					have[object], written[prefix] = true, true
				default:
					if delete(have, object); len(have) == 0 {
						return fmt.Errorf("the last route for %s was deleted", prefix)
					}
				}
			}
		}
	}
}

func routeIn(m syscall.NetlinkMessage) (prefix, object string) {
	const rtaNexthopID = 30
	attributes, _ := nl.ParseRouteAttrAsMap(m.Data[unix.SizeofRtMsg:])
	return fmt.Sprintf("%s/%d", net.IP(attributes[unix.RTA_DST].Value), nl.DeserializeRtMsg(m.Data).Dst_len),
		string(attributes[rtaNexthopID].Value)
}
