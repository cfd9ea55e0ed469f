package topotests

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"example.com/pathd-pcep/internal/ctl/labpce"
	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
	"example.com/pathd-pcep/pceplib/message"
	"example.com/pathd-pcep/pceplib/session"
)

const (
	faultSeed    = 4189
	faultMetrics = "127.0.0.1:9189"
	// faultFirstLabel starts every path. zebra has it as a static LSP.
	faultFirstLabel = 16002
	faultFirstBSID  = 100000
)

var faultEndpoint = netip.MustParseAddr("192.0.2.9")

// A faultRig is the daemon with a real zebra on one router, and its PCEs on another.
type faultRig struct {
	*lab.Lab
	t   *testing.T
	ctx context.Context
	rng *rand.Rand

	headend, far  *lab.Router
	zebra, daemon *lab.Process
	tap           *zebraTap

	// plan is what the first PCE wants. No name or color is ever used twice.
	plan      labpce.Plan
	lastColor uint32
}

// newFaultRig starts zebra and the daemon, which is to connect to the given
// number of PCEs, best first, with the words of a timer line.
func newFaultRig(t *testing.T, pces int, timers string) *faultRig {
	t.Helper()
	l := labtest.New(t)
	ctx, cancel := context.WithTimeout(t.Context(), 5*l.Patience)
	t.Cleanup(cancel)
	f := &faultRig{Lab: l, t: t, ctx: ctx, rng: rand.New(rand.NewPCG(faultSeed, 0)), headend: l.Router("r1"), far: l.Router("pce")}
	l.Link(f.headend, f.far)
	f.headend.AddAddress(lab.To(f.far), "198.18.0.1/24")
	for i := range pces {
		f.far.AddAddress(lab.To(f.headend), faultPCEAddress(i)+"/24")
	}
	// With small socket buffers, a peer that does not read is felt after kilobytes.
	for _, r := range []*lab.Router{f.headend, f.far} {
		r.Sysctl("net.ipv4.tcp_rmem", "4096 65536 65536")
		r.Sysctl("net.ipv4.tcp_wmem", "4096 65536 65536")
	}
	f.zebra = f.headend.StartFRR("zebra", "ip router-id 198.18.0.1\n")
	f.addFirstLabel()
	f.tap = newZebraTap(t, f.headend, l.FRR())
	settings := f.headend.WriteFile("/etc/frr/settings.yaml", "metrics: {listen: '"+faultMetrics+"'}\n")
	f.daemon = startInstalled(l, f.headend, faultConfig(pces, timers), "-z", f.tap.socket, "--settings", settings)
	return f
}

// addFirstLabel gives a new zebra the static LSP. From its file, zebra may take
// the line before it knows the next hop's subnet, and then never install it.
func (f *faultRig) addFirstLabel() {
	if lab.HasMPLS() {
		f.headend.WaitVTY("zebra", "show ip route connected", `C>\* 198\.18\.0\.0/24`)
		f.headend.Configure("zebra", fmt.Sprintf("mpls lsp %d %s %[1]d", faultFirstLabel, faultPCEAddress(0)))
	}
}

func faultPCEAddress(i int) string { return fmt.Sprint("198.18.0.", 100+i) }

// faultTimers keep orphans for longer than any test runs.
const faultTimers = "session-timeout-interval 120"

func faultConfig(pces int, timers string) string {
	var s strings.Builder
	s.WriteString("segment-routing\n traffic-eng\n  pcep\n")
	for i := range pces {
		fmt.Fprintf(&s, "   pce P%d\n    address ip %s\n    source-address ip 198.18.0.1\n    pce-initiated\n    timer %s\n   exit\n",
			i, faultPCEAddress(i), timers)
	}
	s.WriteString("   pcc\n")
	for i := range pces {
		fmt.Fprintf(&s, "    peer P%d precedence %d\n", i, i+1)
	}
	return s.String()
}

// A faultPCE is a lab PCE that can set off a fault at an exact point of a burst.
type faultPCE struct {
	*labpce.PCE
	reportsLeft atomic.Int64
	strike      atomic.Pointer[func()]
}

// startPCE serves at the address of PCE number i. wrap, unless nil, replaces each connection.
func (f *faultRig) startPCE(i int, options labpce.Options, wrap func(net.Conn) net.Conn) *faultPCE {
	p := new(faultPCE)
	configure := options.Configure
	options.Configure = func(c *session.Config) {
		c.Trace = p.trace
		if configure != nil {
			configure(c)
		}
	}
	listener := f.far.Listen(fmt.Sprint(faultPCEAddress(i), ":", message.Port))
	if wrap != nil {
		listener = wrappingListener{listener, wrap}
	}
	p.PCE = labpce.Serve(listener, options)
	f.t.Cleanup(p.Close)
	return p
}

type wrappingListener struct {
	net.Listener
	wrap func(net.Conn) net.Conn
}

func (l wrappingListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return l.wrap(conn), nil
}

// strikeAfter runs strike, which must not block, as the nth report from now arrives.
// The channel is closed after it.
func (p *faultPCE) strikeAfter(n int, strike func()) <-chan struct{} {
	struck := make(chan struct{})
	p.strike.Store(new(func() { strike(); close(struck) }))
	p.reportsLeft.Store(int64(n))
	return struck
}

func (p *faultPCE) trace(direction session.Direction, raw []byte) {
	if direction != session.Inbound || message.Type(raw[1]) != message.TypeReport || p.reportsLeft.Load() <= 0 {
		return
	}
	if m, _ := message.Decode(raw); m != nil {
		for range m.Entries() {
			if p.reportsLeft.Add(-1) == 0 {
				(*p.strike.Load())()
			}
		}
	}
}

func (f *faultRig) must(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatalf("%.2000v", err)
	}
}

func (f *faultRig) await(what string, done <-chan struct{}) {
	f.t.Helper()
	select {
	case <-done:
	case <-f.ctx.Done():
		f.t.Fatal("gave up waiting for", what)
	}
}

// session waits for the daemon to connect and synchronise.
func (f *faultRig) session(p *faultPCE, except ...*labpce.PCC) *labpce.PCC {
	f.t.Helper()
	pcc, err := p.WaitPCC(f.ctx, except...)
	f.must(err)
	return pcc
}

// replan adds policies to the plan, and removes a quarter of the others and
// moves a quarter. Carrying it out takes at least as many reports as it adds.
func (f *faultRig) replan(additions int) {
	policies := slices.DeleteFunc(f.plan.Policies, func(labpce.PlannedPolicy) bool { return f.rng.IntN(4) == 0 })
	for i := range policies {
		if f.rng.IntN(3) == 0 {
			policies[i].Labels = f.randomPath()
		}
	}
	f.plan.Policies = policies
	f.grow(additions)
}

func (f *faultRig) grow(additions int) {
	for range additions {
		f.lastColor++
		f.plan.Policies = append(f.plan.Policies, labpce.PlannedPolicy{
			Name: fmt.Sprint("p", f.lastColor), Color: f.lastColor, BindingSID: fmt.Sprint(faultFirstBSID + f.lastColor),
			PlannedPath: labpce.PlannedPath{Endpoint: faultEndpoint, Labels: f.randomPath()},
		})
	}
}

func (f *faultRig) randomPath() []uint32 {
	labels := []uint32{faultFirstLabel}
	for range 1 + f.rng.IntN(3) {
		labels = append(labels, 17000+f.rng.Uint32N(1000))
	}
	return labels
}

// converge carries out the plan, and wants it at each of the PCEs, in the policy
// table and in the data plane.
func (f *faultRig) converge(pcc *labpce.PCC, others ...*labpce.PCC) {
	f.t.Helper()
	f.must(pcc.Apply(f.ctx, &f.plan))
	f.Eventually("the PCE to hold its plan", func() error { return plannedView(f.plan).differs("PCE", reportedView(pcc)) })
	f.agree(pcc, others...)
}
