package igp

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"

	"example.com/pathd-pcep/internal/ted"
	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
)

var seeds = flag.Int("igp.seeds", 1, "networks for each IGP in TestTheTEDIsWhatWasConfigured")

// A linkKind is a way to run an IGP on a link. IS-IS has the first three.
type linkKind int

const (
	pointToPoint linkKind = iota
	broadcast
	unnumbered
	// unnumberedTwin has another unnumbered link beside it.
	unnumberedTwin
	multipoint
)

// An end is one direction of a link, as it was configured.
type end struct {
	from, to int
	name     string
	kind     linkKind
	// metric is the only one of its value, and so finds the link in the TED.
	metric uint32
	params []string
	want   ted.Attributes
}

// A network has names and addresses of the greatest length.
type network struct {
	*lab.Lab
	random  *rand.Rand
	isis    bool
	routers []*lab.Router
	ends    []*end
	// ways has the ways to give a link its groups that have yet to be used.
	ways []int
}

func routerID(i int) string { return fmt.Sprint("192.168.100.", 101+i) }

// sidPrefix is not the router ID, since ospfd gives no SID to an address that a link borrows.
func sidPrefix(i int) string { return fmt.Sprintf("192.168.101.%d/32", 101+i) }

// affinityBits are those of the affinity maps. The last ones make isisd print several lines.
var affinityBits = []int{0, 5, 31, 32, 70, 200}

// TestTheTEDIsWhatWasConfigured sets each attribute of a link in each way that FRR allows.
func TestTheTEDIsWhatWasConfigured(t *testing.T) {
	for seed := range uint64(*seeds) {
		for _, igp := range []string{"isis", "ospfv2"} {
			t.Run(fmt.Sprint(igp, "-", seed), func(t *testing.T) {
				t.Parallel()
				n := &network{Lab: labtest.New(t), random: rand.New(rand.NewPCG(seed, 0)), isis: igp == "isis"}
				n.build(t)
				n.start()
				reader := follow(t, n.routers[0], igp)
				n.Eventually("the TED to be what was configured", func() error {
					read, err := reader.network()
					if err != nil {
						return err
					}
					return n.compare(read)
				})
			})
		}
	}
}

func (n *network) build(t *testing.T) {
	for i := range 4 {
		n.routers = append(n.routers, n.Router(fmt.Sprint("a-router-with-a-long-name-", i)))
		n.routers[i].AddAddress("lo", routerID(i)+"/32", sidPrefix(i))
	}
	// Router 1 has two unnumbered links to different neighbors, with one address.
	kinds := []linkKind{unnumbered, unnumbered, pointToPoint, broadcast, pointToPoint, pointToPoint, unnumberedTwin, unnumberedTwin, multipoint}
	for i, pair := range [][2]int{{0, 1}, {1, 2}, {2, 3}, {0, 3}, {0, 1}, {0, 1}, {0, 2}, {0, 2}, {1, 3}} {
		name, kind := fmt.Sprint("a-long-link-", 100+i), kinds[i]
		if n.isis && kind > unnumbered {
			kind = pointToPoint
		}
		if n.isis && kind == broadcast && !n.FRR().AtLeast(9, 0) {
			// isisd 8.4 can crash while a LAN elects its DIS.
			kind = pointToPoint
		}
		join(t, n.routers[pair[0]], n.routers[pair[1]], name)
		for side, from := range pair {
			address := fmt.Sprintf("192.168.%d.%d/24", 200+i, 101+from)
			if kind == unnumbered || kind == unnumberedTwin {
				address = routerID(from) + "/32"
			}
			n.routers[from].AddAddress(name, address)
			e := &end{from: from, to: pair[1-side], name: name, kind: kind, metric: uint32(300 + len(n.ends))}
			if n.ends = append(n.ends, e); i != 4 {
				n.chooseAttributes(e)
			}
		}
	}
}

func (n *network) chooseAttributes(e *end) {
	set := func(format string, args ...any) { e.params = append(e.params, fmt.Sprintf(format, args...)) }
	often := func() bool { return n.random.IntN(4) > 0 }
	set("enable")
	if often() {
		e.want.TEMetric = ted.Some(1 + n.random.Uint32N(1<<24-1))
		set("metric %d", e.want.TEMetric.Value)
	}
	if often() {
		delay := 1 + n.random.Uint32N(1<<24-2)
		e.want.Delay = ted.Some(delay)
		set("delay %d%s", delay, []string{"", fmt.Sprintf(" min %d max %d", delay-1, delay+1)}[n.random.IntN(2)])
	}
	// Each of the others must be below max-bw, and that above the interface's speed.
	set("max-bw 2e9")
	least := float32(1 + n.random.IntN(900_000))
	e.want.Bandwidth, e.want.BandwidthKind = ted.Some(least), ted.MaxReservable+ted.BandwidthKind(n.random.IntN(3))
	for kind := ted.MaxReservable; kind <= ted.Available; kind++ {
		set("%s %.0f", kind, map[bool]float32{true: least, false: least + 1000}[kind == e.want.BandwidthKind])
	}
	if often() {
		// None of these limits a path.
		set("unrsv-bw 5 1")
		set("res-bw 1")
		set("use-bw 1")
	}
	if len(n.ways) == 0 {
		n.ways = n.random.Perm(5)
	}
	way := n.ways[0]
	switch n.ways = n.ways[1:]; {
	case way == 0:
	case way == 1 || !n.FRR().AtLeast(10, 0):
		e.want.AdminGroup = n.random.Uint32()
		set("admin-grp 0x%x", e.want.AdminGroup)
	default:
		mode, names := []string{"extended", "both", "standard"}[way-2], ""
		for _, bit := range affinityBits {
			if (bit == 5 || often()) && (bit < 32 || mode != "standard") {
				names += fmt.Sprint(" bit", bit)
				e.want.AdminGroup |= uint32(uint64(1) << bit)
			}
		}
		set("affinity-mode %s", mode)
		set("affinity%s", names)
		if !n.isis && mode == "extended" {
			// ospfd floods no extended group.
			e.want.AdminGroup = 0
		}
	}
}

func (n *network) start() {
	for i, r := range n.routers {
		var zebra, maps strings.Builder
		if n.FRR().AtLeast(10, 0) {
			for _, bit := range affinityBits {
				fmt.Fprintf(&maps, "affinity-map bit%d bit-position %[1]d\n", bit)
			}
		}
		config := n.routerConfig(i)
		for _, e := range n.ends {
			if e.from != i {
				continue
			}
			if config += n.linkConfig(e); e.params != nil {
				fmt.Fprintf(&zebra, "interface %s\n link-params\n  %s\n exit-link-params\nexit\n", e.name, strings.Join(e.params, "\n  "))
			}
		}
		r.StartFRR("zebra", maps.String()+zebra.String())
		r.StartFRR(n.daemon(), config)
	}
	// An adjacency that forms while isisd 8.4 starts gets no SID.
	for i, r := range n.routers {
		links := len(slices.DeleteFunc(slices.Clone(n.ends), func(e *end) bool { return e.from != i }))
		if n.isis {
			r.WaitVTY("isisd", "show isis neighbor", fmt.Sprintf(`(?s)( Up .*){%d}`, links))
			r.Configure("isisd", "router isis lab", "segment-routing on")
		} else {
			r.WaitVTY("ospfd", "show ip ospf neighbor", fmt.Sprintf(`(?s)( Full/.*){%d}`, links))
			r.Configure("ospfd", "router ospf", "segment-routing on", fmt.Sprintf("segment-routing prefix %s index %d", sidPrefix(i), 1+i))
		}
	}
}

func (n *network) daemon() string { return map[bool]string{true: "isisd", false: "ospfd"}[n.isis] }

func (n *network) routerConfig(i int) string {
	if !n.isis {
		return fmt.Sprintf("interface lo\n ip ospf area 0\nexit\nrouter ospf\n ospf router-id %s\n timers throttle lsa all 0\n"+
			" timers lsa min-arrival 0\n capability opaque\n mpls-te on\n mpls-te router-address %[1]s\n router-info area\nexit\n", routerID(i))
	}
	config := fmt.Sprintf("router isis lab\n lsp-gen-interval 1\n is-type level-2-only\n net 49.0001.0000.0000.000%d.00\n mpls-te on\n"+
		" mpls-te router-address %s\n segment-routing prefix %s index %[1]d\n", 1+i, routerID(i), sidPrefix(i))
	if n.FRR().AtLeast(10, 0) {
		// A Flex-Algo adds application-specific attributes to each link.
		config += []string{"", " admin-group-send-zero\n", " flex-algo 128\n exit\n", " asla-legacy-flag\n flex-algo 128\n exit\n"}[i]
	}
	return config + "exit\ninterface lo\n ip router isis lab\n isis passive\nexit\n"
}

func (n *network) linkConfig(e *end) string {
	if n.isis {
		return fmt.Sprintf("interface %s\n ip router isis lab\n%s isis metric %d\n isis hello-interval 1\n isis hello-multiplier 60\n"+
			" isis csnp-interval 2\n isis psnp-interval 1\nexit\n", e.name, map[bool]string{true: " isis network point-to-point\n"}[e.kind != broadcast], e.metric)
	}
	kind, dead := "point-to-point", 60
	switch e.kind {
	case broadcast:
		// The election waits for this long.
		kind, dead = "broadcast", 8
	case multipoint:
		kind = "point-to-multipoint"
	default:
	}
	return fmt.Sprintf("interface %s\n ip ospf area 0\n ip ospf network %s\n ip ospf cost %d\n ip ospf hello-interval 1\n"+
		" ip ospf dead-interval %d\n ip ospf retransmit-interval 3\nexit\n", e.name, kind, e.metric, dead)
}

func (n *network) compare(read *ted.Network) error {
	var faults []error
	for i := range n.routers {
		r := read.Owner(netip.MustParseAddr(routerID(i)))
		if r == nil {
			return fmt.Errorf("no router has %s", routerID(i))
		}
		if sids := read.NodeSIDs(r, ted.IPv4); len(sids) != 1 || sids[0].SID.Value.Value != uint32(1+i) {
			faults = append(faults, fmt.Errorf("%s has the node SIDs %v", r, sids))
		}
		for _, e := range n.ends {
			if e.from != i {
				continue
			}
			if err := n.compareLink(read, r, e); err != nil {
				faults = append(faults, fmt.Errorf("%s on %s, with %q: %w", e.name, r, e.params, err))
			}
		}
	}
	return errors.Join(faults...)
}

func (n *network) compareLink(read *ted.Network, r *ted.Router, e *end) error {
	i := slices.IndexFunc(r.Adjacencies, func(a ted.Adjacency) bool { return a.Metric == e.metric })
	if i < 0 || r.Adjacencies[i].Down || read.Router(r.Adjacencies[i].To).ID[ted.IPv4].String() != routerID(e.to) {
		return errors.New("it is missing, or down, or leads elsewhere")
	}
	a, want := &r.Adjacencies[i], e.want
	labels, count := r.Labels(a, ted.IPv4)
	if e.kind == unnumberedTwin {
		// Nothing in the LSAs says which of the two an attribute or a SID belongs to.
		if a.Attributes != (ted.Attributes{Unread: ted.AllAttributes}) || count > 0 {
			return fmt.Errorf("it is guessed to have %+v and the labels %v", a.Attributes, labels)
		}
		return nil
	}
	if e.kind == multipoint {
		// ospfd floods no TE LSA for it.
		want = ted.Attributes{}
	}
	if a.Attributes != want {
		return fmt.Errorf("got %+v, want %+v", a.Attributes, want)
	}
	// Its own router tells which interface a label is for.
	command, pattern := "show ip ospf database segment-routing self-originate", `\(lbl %s\).* %s `
	if n.isis {
		command, pattern = "show isis neighbor detail", `Interface: %[2]s,(.*\n    )+.*Adjacency-SID: %[1]s\n`
	}
	own, err := n.routers[e.from].TryVTY(n.daemon(), command)
	if err != nil {
		return err
	}
	shows := func(label string) bool {
		return regexp.MustCompile(fmt.Sprintf(pattern, label, e.name)).MatchString(own)
	}
	// Some releases of isisd give an unnumbered link no SID, and ospfd none to a multipoint one.
	excused := count == 0 && !shows(`\d+`) && (e.kind == multipoint || n.isis && e.kind == unnumbered)
	if !excused && !shows(fmt.Sprint(labels[0])) {
		return fmt.Errorf("its label %d is not that in:\n%s", labels[0], own)
	}
	return nil
}
