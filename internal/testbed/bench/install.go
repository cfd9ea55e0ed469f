package main

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"

	"example.com/pathd-pcep/internal/ctl/labpce"
	"example.com/pathd-pcep/internal/testbed/lab"
)

const (
	// fallbackLabel starts every second candidate.
	fallbackLabel = 16003
	netlinkPlane  = "dataplane: netlink\n"
)

// An exit is a neighbor that pops a first label.
type exit struct {
	label     int
	link, via string
}

var (
	firstExit    = exit{firstLabel, "to-r2", "198.18.12.2"}
	fallbackExit = exit{fallbackLabel, "to-r3", "198.18.13.3"}
)

// addExits links a router to both neighbors.
func (t *trial) addExits(r *lab.Router) {
	for _, e := range []exit{firstExit, fallbackExit} {
		peer := &netlink.Veth{LinkAttrs: netlink.NewLinkAttrs(), PeerName: "far-" + e.link}
		peer.Name = e.link
		t.must(r.Netlink.LinkAdd(peer))
		r.SetLink(peer.PeerName, true)
		r.SetLink(e.link, true)
		r.AddAddress(e.link, e.via[:len(e.via)-1]+"1/24")
	}
}

func (e exit) route(r *lab.Router) *netlink.Route {
	return &netlink.Route{
		MPLSDst: &e.label, LinkIndex: r.Interface(e.link).Attrs().Index,
		Via: &netlink.Via{AddrFamily: nl.FAMILY_V4, Addr: net.ParseIP(e.via).To4()},
	}
}

func (e exit) staticLSP() string { return fmt.Sprintf("mpls lsp %d %s implicit-null", e.label, e.via) }

// startWithoutZebra starts the daemon on the netlink data plane, with both first labels in the kernel.
func (t *trial) startWithoutZebra(settings string) *pce {
	t.addExits(t.router)
	t.must(errors.Join(t.router.Netlink.RouteAdd(firstExit.route(t.router)), t.router.Netlink.RouteAdd(fallbackExit.route(t.router))))
	return t.startEmpty("--settings", t.router.WriteFile("/etc/frr/settings.yaml", netlinkPlane+settings))
}

func (t *trial) startBesideZebra() *pce {
	t.addExits(t.router)
	t.startZebra("")
	// zebra leaves out for good an LSP that it is given before the connected route.
	for _, e := range []exit{firstExit, fallbackExit} {
		t.router.WaitVTY("zebra", "show ip route connected", `C>\* .* `+e.link)
		t.router.Configure("zebra", e.staticLSP())
	}
	t.router.WaitLabel(firstLabel, firstExit.link)
	t.router.WaitLabel(fallbackLabel, fallbackExit.link)
	return t.startEmpty()
}

func bound(i int) labpce.Policy {
	p := policy(i)
	p.BindingLabel, p.Preference = bindingLabel(i), 200
	return p
}

func secondCandidate(i int) labpce.Policy {
	p := policy(i)
	p.Name, p.Preference, p.Path = p.Name+"b", 100, labpce.Labels(fallbackLabel, secondLabel(i))
	return p
}

// bindingsLeaveBy returns a check that n binding SIDs have their path's label and leave by e.
func (t *trial) bindingsLeaveBy(n int, e exit) func() error {
	return func() error {
		table, err := t.router.Labels()
		for i := 0; i < n && err == nil; i++ {
			hops := table[bindingLabel(i)]
			if len(hops) != 1 || hops[0].Interface != e.link || !slices.Equal(hops[0].Labels, []uint32{secondLabel(i)}) {
				err = fmt.Errorf("label %d has %v", bindingLabel(i), hops)
			}
		}
		return err
	}
}

// install has the PCE create n policies, leaving at most window unanswered, and returns the time until
// their binding SIDs are in the kernel.
func (t *trial) install(p *pce, n, window int) time.Duration {
	t.settle()
	watch := t.watchRoutes(t.router)
	burst := p.prepare(n, bound)
	start := t.now()
	burst.send(window)
	took := watch.end(t.bindingsLeaveBy(n, firstExit)).Last - start
	burst.check()
	return took
}

// fallBack gives n policies their second candidates, and returns the time from cut until check passes.
func (t *trial) fallBack(p *pce, n int, cut func(), check func() error) (took, daemonCPU, zebraCPU time.Duration) {
	p.initiate(n, secondCandidate)
	p.ignoreReports()
	t.settle()
	daemonCPU, zebraCPU = t.cpuTime(t.pathd), t.cpuTime(t.zebra)
	watch := t.watchRoutes(t.router)
	start := t.now()
	cut()
	took = watch.end(check).Last - start
	return took, t.cpuTime(t.pathd) - daemonCPU, t.cpuTime(t.zebra) - zebraCPU
}

func (t *trial) deleteFirstLabel() { t.must(t.router.Netlink.RouteDel(firstExit.route(t.router))) }

func (t *trial) installThroughZebra() {
	p := t.startBesideZebra()
	zebraCPU, daemonCPU := t.cpuTime(t.zebra), t.cpuTime(t.pathd)
	t.figures[kernelTime] = t.install(p, t.count(kernelPolicies), inFlight).Seconds()
	zebraCPU, daemonCPU = t.cpuTime(t.zebra)-zebraCPU, t.cpuTime(t.pathd)-daemonCPU
	t.figures[kernelZebraShare] = zebraCPU.Seconds() / (zebraCPU + daemonCPU).Seconds()
}

func (t *trial) installOverNetlink() {
	p, n := t.startWithoutZebra(""), t.count(fallbackPolicies)
	added, replaced := t.timeIP(n, "-M", labelLine)
	t.figures[netlinkInstall] = t.install(p, n, n).Seconds() / added.Seconds()
	took, _, _ := t.fallBack(p, n, t.deleteFirstLabel, t.bindingsLeaveBy(n, fallbackExit))
	t.figures[netlinkFallback] = took.Seconds() / replaced.Seconds()
}

func (t *trial) installOverNetlinkPaced() {
	p, n := t.startWithoutZebra(""), t.count(fallbackPolicies)
	added, _ := t.timeIP(n, "-M", labelLine)
	t.figures[netlinkPaced] = t.install(p, n, inFlight).Seconds() / added.Seconds()
}

func (t *trial) fallBackThroughZebra() {
	p, n := t.startBesideZebra(), t.count(fallbackPolicies)
	_, replaced := t.timeIP(n, "-M", labelLine)
	t.install(p, n, inFlight)
	cut := func() { t.router.Configure("zebra", "no "+firstExit.staticLSP()) }
	took, daemonCPU, zebraCPU := t.fallBack(p, n, cut, t.bindingsLeaveBy(n, fallbackExit))
	t.figures[zebraFallback] = took.Seconds() / replaced.Seconds()
	t.figures[zebraFallbackShare] = zebraCPU.Seconds() / (zebraCPU + daemonCPU).Seconds()
}

func steeredPrefix(i int) string { return fmt.Sprintf("10.%d.%d.0/24", i>>8, i&0xff) }

func (t *trial) fallBackWithPrefixes() {
	n := t.count(steeredPrefixes)
	var rules strings.Builder
	rules.WriteString("steering:\n")
	for i := range n {
		fmt.Fprintf(&rules, "  - {prefix: %s, color: %d, endpoint: %s}\n", steeredPrefix(i), policy(0).Color, policy(0).Endpoint)
	}
	p := t.startWithoutZebra(rules.String())
	_, replaced := t.timeIP(n, "-4", func(i int, e exit) string {
		return fmt.Sprintf("%s encap mpls %d via %s dev %s", steeredPrefix(i), secondLabel(0), e.via, e.link)
	})
	t.install(p, 1, 1)
	link := t.router.Interface(fallbackExit.link).Attrs().Index
	took, _, _ := t.fallBack(p, 1, t.deleteFirstLabel, func() error {
		routes, err := t.router.Netlink.RouteList(nil, netlink.FAMILY_V4)
		routes = slices.DeleteFunc(routes, func(r netlink.Route) bool { return r.Encap == nil || r.LinkIndex != link })
		if err == nil && len(routes) != n {
			return fmt.Errorf("%d prefixes have moved", len(routes))
		}
		return err
	})
	t.figures[prefixFallback] = took.Seconds() / replaced.Seconds()
}

func labelLine(i int, e exit) string {
	return fmt.Sprintf("%d as %d via inet %s dev %s", bindingLabel(i), secondLabel(i), e.via, e.link)
}

// timeIP has ip(8) add n routes over the first exit and then move them to the other, in a router of
// its own. Each time runs from the first route to the last, so it leaves out the program's start.
func (t *trial) timeIP(n int, family string, route func(i int, e exit) string) (added, replaced time.Duration) {
	r := t.lab.Router("baseline")
	t.addExits(r)
	t.settle()
	batch := func(verb string, e exit) time.Duration {
		var lines strings.Builder
		for i := range n {
			fmt.Fprintln(&lines, "route", verb, route(i, e))
		}
		file := r.WriteFile("/var/tmp/frr/ip.batch", lines.String())
		watch := t.watchRoutes(r)
		r.MustRun("ip", family, "-batch", file)
		return watch.end(func() error { return nil }).span()
	}
	return batch("add", firstExit), batch("replace", fallbackExit)
}
