package backends

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/testbed/lab"
)

const (
	customers4 = "203.0.113.0/24"
	customers6 = "2001:db8:c::/64"
)

func TestMPLSSteering(t *testing.T) {
	n := newNetwork(t)
	d := n.startKernel(true, steer(1, customers4, customers6)...)
	n.R1.Ping("192.0.2.1", lab.Customer4)
	n.R1.Ping("2001:db8::1", lab.Customer6)
	both := func(ways string) table { return table{customers4: ways, customers6: ways} }

	t.Log("either family goes to a neighbour of either family, with that neighbour's label")
	d.Set(mplsPolicy(1, 0, 100, 300))
	for _, w := range []way{{r2v4, 200}, {r3v6, 201}} {
		n.setLabel(100, w)
		n.R1.WaitLabeled(w.link(), lab.Customer4, uint32(w.out), 300)
		n.R1.WaitLabeled(w.link(), lab.Customer6, uint32(w.out), 300)
	}
	d.wantUsed(1, true)

	t.Log("ECMP, with a pop on one side")
	n.setLabel(100, way{r2v4, 200}, way{r3v6, 0})
	n.waitTable(ours, both("to-r2 200/300, to-r3 300"))

	t.Log("a link that loses its carrier leaves the set, though the label table announces nothing")
	n.R2.SetLink("to-r1", false)
	n.waitTable(ours, both("to-r3 300"))
	n.R3.SetLink("to-r1", false)
	d.waitProblem(1, srte.CauseUnresolved, "on a link that is up")
	n.waitTable(ours, table{})
	d.wantUsed(1, false)
	n.R2.SetLink("to-r1", true)
	n.R3.SetLink("to-r1", true)
	n.waitTable(ours, both("to-r2 200/300, to-r3 300"))

	t.Log("with the only label popped, IPv6 needs explicit null to reach an IPv4 neighbour")
	n.setLabel(100, way{r2v4, 0})
	d.setUp(mplsPolicy(1, 0, 100))
	n.R1.WaitLabeled("to-r2", lab.Customer4)
	n.R1.WaitLabeled("to-r2", lab.Customer6, 2)

	t.Log("new rules move one prefix and drop the other")
	d.setUp(mplsPolicy(2, 0, 100, 400))
	d.setSteering(steer(2, customers4, "0.0.0.0/0"))
	n.waitTable(ours, table{customers4: "to-r2 400", "0.0.0.0/0": "to-r2 400"})
	d.wantUsed(1, false)
	if text := d.logText(); text != "" {
		t.Errorf("nothing was wrong, yet the log says:\n%s", text)
	}
}

func TestMPLSOthersRoutesAreLeftAlone(t *testing.T) {
	n := newNetwork(t)
	n.setLabel(100, way{r2v4, 200})
	n.setLabel(1111, way{r3v4, 7777})
	rivals := []struct{ prefix, via string }{{customers4, r3v4}, {customers6, r3v6}}
	for _, r := range rivals {
		n.must(n.R1.Netlink.RouteAdd(n.ipRoute(r.prefix, 10, r.via)))
	}
	theirs := table{"100": "to-r2 200", "1111": "to-r3 7777", customers4: "to-r3", customers6: "to-r3"}
	d := n.startKernel(true, steer(2, customers4, customers6)...)

	t.Log("they were there first")
	d.Set(mplsPolicy(1, 1111, 100))
	d.waitUnbound(1, srte.CauseBindingTaken, "another program")
	d.waitHolder(1111, "another program")
	d.setUp(mplsPolicy(2, 0, 100))
	d.waitLog(customers4 + " is not steered")
	d.waitLog(customers6 + " is not steered")
	d.wantUsed(2, false)
	n.waitTable(ours, table{})
	n.waitTable(unix.RTPROT_STATIC, theirs)

	for _, how := range []string{"replace", "append"} {
		t.Log("they leave, then come back to", how)
		n.setLabel(1111)
		for _, r := range rivals {
			n.must(n.R1.Netlink.RouteDel(n.ipRoute(r.prefix, 10, r.via)))
		}
		n.waitTable(ours, table{"1111": "to-r2 200", customers4: "to-r2 200", customers6: "to-r2 200"})
		d.waitBound(1)
		d.waitHolder(1111, "")

		n.setLabel(1111, way{r3v4, 7777})
		add := n.R1.Netlink.RouteReplace
		if how == "append" {
			add = n.R1.Netlink.RouteAppend
		}
		for _, r := range rivals {
			n.must(add(n.ipRoute(r.prefix, 10, r.via)))
		}
		d.waitUnbound(1, srte.CauseBindingTaken, "another program")
		d.setUp(mplsPolicy(2, 0, 100))
		n.waitTable(ours, table{})
		n.waitTable(unix.RTPROT_STATIC, theirs)
	}

	t.Log("deleting our policies deletes nothing of theirs")
	d.Delete(key(1))
	d.Delete(key(2))
	d.setUp(mplsPolicy(3, 0, 100))
	n.waitTable(unix.RTPROT_STATIC, theirs)

	t.Log("they append while we are away")
	n.setLabel(1111)
	delete(theirs, "1111")
	for _, r := range rivals {
		n.must(n.R1.Netlink.RouteDel(n.ipRoute(r.prefix, 10, r.via)))
	}
	d.setUp(mplsPolicy(2, 0, 100))
	n.waitTable(ours, table{customers4: "to-r2 200", customers6: "to-r2 200"})
	d.stop()
	for _, r := range rivals {
		n.must(n.R1.Netlink.RouteAppend(n.ipRoute(r.prefix, 10, r.via)))
	}
	d = n.newKernel(true)
	d.setSteering(steer(2, customers4, customers6))
	d.Set(mplsPolicy(2, 0, 100, 300))
	d.start()
	n.waitTable(ours, table{})
	n.waitTable(unix.RTPROT_STATIC, theirs)
}

func TestMPLSBindingSIDChangesHands(t *testing.T) {
	n := newNetwork(t)
	n.setLabel(100, way{r2v4, 0})
	d := n.startKernel(true)
	d.setUp(mplsPolicy(1, 1111, 100, 301))
	d.Set(mplsPolicy(2, 1111, 100, 302))
	d.waitUnbound(2, srte.CauseBindingTaken, "used by policy color 1")
	d.Set(mplsPolicy(3, 0, 1111))
	d.waitProblem(3, srte.CauseUnresolved, "cannot be nested")
	n.waitTable(ours, table{"1111": "to-r2 301"})

	d.Delete(key(1))
	d.waitBound(2)
	n.waitTable(ours, table{"1111": "to-r2 302"})
}

func TestMPLSLostRoutesComeBack(t *testing.T) {
	n := newNetwork(t)
	n.setLabel(100, way{r2v4, 200})
	d := n.startKernel(true, steer(1, customers4, customers6)...)
	d.setUp(mplsPolicy(1, 1111, 100))
	want := table{"1111": "to-r2 200", customers4: "to-r2 200", customers6: "to-r2 200"}

	t.Log("deleted by hand")
	n.R1.MustRun("ip", "-M", "route", "flush", "proto", "202")
	for _, prefix := range []string{customers4, customers6} {
		route := n.ipRoute(prefix, 10)
		route.Protocol = ours
		n.must(n.R1.Netlink.RouteDel(route))
	}
	n.waitTable(ours, want)

	t.Log("gone with their nexthop objects")
	n.R1.MustRun("ip", "nexthop", "flush", "protocol", "202")
	n.waitTable(ours, want)

	t.Log("dropped by a link that is back before the back end looks")
	resume := d.stall()
	n.R1.SetLink("to-r2", false)
	n.R1.SetLink("to-r2", true)
	resume()
	n.waitTable(ours, want)

	t.Log("dropped with the link's last IPv4 address")
	n.R1.MustRun("ip", "-4", "address", "flush", "dev", "to-r2")
	n.waitTable(ours, want)
}

// beBusy stops reading events, with one batch being read and one in the channel.
func (d kernelDriver) beBusy() (resume func()) {
	d.Set(mplsPolicy(99, 0, 99))
	d.waitProblem(99, srte.CauseUnresolved, "")
	d.mu.Lock()
	taken := d.taken.Load()
	for inChannel := range 2 {
		d.Set(mplsPolicy(99, 0, 99))
		d.net.lab.Eventually("a batch of events", func() error {
			if d.taken.Load() == taken || len(d.Events()) < inChannel {
				return errors.New("none has come")
			}
			return nil
		})
	}
	return d.mu.Unlock
}

// stall is beBusy with enough events to bring the back end to a halt: more than it has policies.
func (d kernelDriver) stall() (resume func()) {
	unlock := d.beBusy()
	for range len(d.status) + 1 {
		d.Set(mplsPolicy(99, 0, 99))
		d.waitWritten()
	}
	d.Set(mplsPolicy(99, 0, 99))
	return func() {
		defer unlock()
		if d.Backlog() == 0 {
			d.net.t.Error("the back end went on, with ever more events that nobody reads")
		}
	}
}

// The main loop reads nothing while it chooses the fallbacks of many policies.
func TestMPLSWritesDoNotWaitForABusyMainLoop(t *testing.T) {
	const policies = 1000
	n := newNetwork(t)
	n.setLabel(100, way{r2v4, 0})
	d := n.startKernel(true)
	resume, want := d.beBusy(), table{}
	for i := range srte.Label(policies) {
		d.Set(mplsPolicy(uint32(1000+i), 1000+i, 100, 3333))
		want[fmt.Sprint(1000+i)] = "to-r2 3333"
	}
	func() {
		defer resume()
		n.waitTable(ours, want)
	}()
	for color := range uint32(policies) {
		d.waitBound(1000 + color)
	}
}

func TestMPLSOverrun(t *testing.T) {
	n := newNetwork(t)
	n.setLabel(100, way{r2v4, 200})
	n.setLabel(101, way{r2v4, 201})
	d := n.startKernel(true)
	d.setUp(mplsPolicy(1, 1111, 100))
	d.setUp(mplsPolicy(2, 2222, 101))

	resume := d.stall()
	noise := n.ipRoute("2001:db8:ffff::/48", 0, r2v6)
	for range 6000 {
		n.must(n.R1.Netlink.RouteReplace(noise))
	}
	// No notification of these two can arrive.
	n.setLabel(100, way{r3v4, 300})
	n.setLabel(101)
	resume()

	d.waitLog("overran")
	d.waitProblem(2, srte.CauseUnresolved, "not in the kernel's label table")
	n.waitTable(ours, table{"1111": "to-r3 300"})
	n.setLabel(101, way{r2v4, 201})
	d.waitUp(2, true)
}

func TestMPLSRestartAdopts(t *testing.T) {
	n := newNetwork(t)
	n.setLabel(100, way{r2v4, 200}, way{r3v6, 0})
	n.must(n.R1.Netlink.RouteAdd(n.ipRoute("fc00:2::/48", 0, r2v6)))
	kept := slices.Concat(steer(1, customers4, customers6), steer(2, "10.2.0.0/16", "2001:db8:d::/64"))
	start := func(d kernelDriver) {
		d.Set(mplsPolicy(1, 1111, 100, 300))
		d.Set(srv6Policy(2, "fc00:1::b", "fc00:2::1", "fc00:3::1"))
		d.start()
		d.waitUp(1, true)
		d.waitUp(2, true)
	}
	first := n.newKernel(true)
	first.setSteering(slices.Concat(kept, steer(3, "10.3.0.0/16", "2001:db8:e::/64")))
	start(first)
	first.setUp(mplsPolicy(3, 3333, 100))
	want, err := n.table(ours)
	if err != nil || len(want) != 9 {
		t.Fatalf("the first run left %v, %v; want 9 routes", want, err)
	}
	changes := n.recordChanges()
	first.stop()

	second := n.newKernel(true)
	second.setSteering(kept)
	start(second)
	second.waitWritten()
	if got := changes(); got != 0 {
		t.Errorf("stopping and starting made %d changes to our routes", got)
	}

	second.Settle()
	for _, stale := range []string{"3333", "10.3.0.0/16", "2001:db8:e::/64"} {
		delete(want, stale)
	}
	n.waitTable(ours, want)
}

func TestMPLSRouterID(t *testing.T) {
	n := newNetwork(t)
	d := n.startKernel(true)
	wait := func(want string) {
		t.Helper()
		addr := netip.MustParseAddr(want)
		d.wait("router ID "+want, func() (any, bool) { return d.routerIDs, d.routerIDs[addr.Is6()] == addr })
	}
	wait("192.0.2.1")
	wait("2001:db8::1")
	n.R1.MustRun("ip", "address", "del", "192.0.2.1/32", "dev", "lo")
	wait("198.18.13.1")
}
