package backends

import (
	"context"
	"fmt"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/sirupsen/logrus"
	logtest "github.com/sirupsen/logrus/hooks/test"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/dataplane/kernel"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
)

var endpoint = netip.MustParseAddr("192.0.2.3")

func key(color uint32) srte.PolicyKey { return srte.PolicyKey{Color: color, Endpoint: endpoint} }

func mplsPolicy(color uint32, binding srte.Label, labels ...srte.Label) *dataplane.Policy {
	return &dataplane.Policy{Key: key(color), Name: "test", Labels: labels, BindingSID: binding}
}

// srv6Policy has no binding SID if binding is empty.
func srv6Policy(color uint32, binding string, sids ...string) *dataplane.Policy {
	p := &dataplane.Policy{Key: key(color), SRv6: &dataplane.SRv6{}}
	if binding != "" {
		p.SRv6.BindingSID = netip.MustParseAddr(binding)
	}
	for _, sid := range sids {
		p.SRv6.SIDs = append(p.SRv6.SIDs, netip.MustParseAddr(sid))
	}
	return p
}

func steer(color uint32, prefixes ...string) []settings.Steering {
	var rules []settings.Steering
	for _, prefix := range prefixes {
		rules = append(rules, settings.Steering{Prefix: netip.MustParsePrefix(prefix), Color: color, Endpoint: endpoint})
	}
	return rules
}

// A driver plays the main loop: it runs a back end on R1 and keeps the latest
// of what that has reported.
type driver struct {
	dataplane.Backend
	net  *network
	log  *logtest.Hook
	stop func()
	// taken counts the batches of events.
	taken atomic.Int64

	// mu guards what follows. Holding it stalls the reading of events.
	mu        sync.Mutex
	health    *dataplane.Health
	status    map[srte.PolicyKey]dataplane.Status
	resolves  map[dataplane.FirstSegment]bool
	routerIDs map[bool]netip.Addr
	holders   map[srte.Label]string
}

type kernelDriver struct {
	*driver
	kernel *kernel.Backend
}

func (n *network) newDriver(build func(*logrus.Entry) dataplane.Backend) *driver {
	logger, hook := logtest.NewNullLogger()
	return &driver{
		Backend: build(logrus.NewEntry(logger)), net: n, log: hook,
		status:    make(map[srte.PolicyKey]dataplane.Status),
		resolves:  make(map[dataplane.FirstSegment]bool),
		routerIDs: make(map[bool]netip.Addr),
		holders:   make(map[srte.Label]string),
	}
}

// newKernel returns a netlink back end that does not run yet.
func (n *network) newKernel(mpls bool) kernelDriver {
	var k *kernel.Backend
	d := n.newDriver(func(log *logrus.Entry) dataplane.Backend {
		k = kernel.New(kernel.Options{Log: log, MPLS: mpls, Netlink: settings.Default().Netlink, ZebraSocket: n.R1.Path("/var/run/frr/zserv.api")})
		return k
	})
	return kernelDriver{d, k}
}

func (d kernelDriver) setSteering(rules []settings.Steering) {
	d.kernel.Configure(&settings.Settings{Steering: rules})
}

// startKernel returns a running netlink back end with nothing to inherit.
func (n *network) startKernel(mpls bool, rules ...settings.Steering) kernelDriver {
	return n.startKernelWith(mpls, rules)
}

// startKernelWith is startKernel with policies in the start-up state.
func (n *network) startKernelWith(mpls bool, rules []settings.Steering, policies ...*dataplane.Policy) kernelDriver {
	d := n.newKernel(mpls)
	d.setSteering(rules)
	for _, p := range policies {
		d.Set(p)
	}
	d.Settle()
	d.start()
	return d
}

// start runs the back end, after any given steps on its thread, until its first Health.
func (d *driver) start(prepare ...func() error) {
	t := d.net.t
	t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		err := d.net.R1.Do(func() error {
			for _, step := range prepare {
				if err := step(); err != nil {
					return err
				}
			}
			return d.Run(ctx)
		})
		if err != nil {
			t.Errorf("Run: %v", err)
		}
	})
	running.Go(func() {
		for {
			select {
			case batch := <-d.Events():
				d.taken.Add(1)
				d.note(batch)
			case <-ctx.Done():
				return
			}
		}
	})
	d.stop = func() { cancel(); running.Wait() }
	t.Cleanup(func() {
		d.stop()
		if t.Failed() {
			t.Logf("the back end's log:\n%s", d.logText())
		}
	})
	d.wait("the first Health", func() (any, bool) { return "none", d.health != nil })
}

func (d *driver) note(batch []dataplane.Event) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, event := range batch {
		switch event := event.(type) {
		case dataplane.Health:
			d.health = &event
		case dataplane.Status:
			d.status[event.Key] = event
		case dataplane.Reachability:
			d.resolves[event.Segment] = event.Resolves
		case dataplane.LabelUse:
			d.holders[event.Label] = event.Holder
		case dataplane.RouterID:
			d.routerIDs[event.IPv6] = event.Addr
		}
	}
}

func (d *driver) wait(what string, look func() (seen any, ok bool)) {
	d.net.t.Helper()
	d.net.lab.Eventually(what, func() error {
		d.mu.Lock()
		defer d.mu.Unlock()
		if seen, ok := look(); !ok {
			return fmt.Errorf("got %+v", seen)
		}
		return nil
	})
}

// setUp sets a policy and waits for a new Status that says it is up.
func (d *driver) setUp(p *dataplane.Policy) {
	d.net.t.Helper()
	d.mu.Lock()
	delete(d.status, p.Key)
	d.mu.Unlock()
	d.Set(p)
	d.waitUp(p.Key.Color, true)
}

func (d *driver) waitUp(color uint32, up bool) {
	d.net.t.Helper()
	d.wait(fmt.Sprintf("color %d to have Up %t", color, up), func() (any, bool) {
		return d.status[key(color)], d.status[key(color)].Up == up
	})
}

func (d *driver) waitProblem(color uint32, cause srte.Cause, detail string) {
	d.net.t.Helper()
	d.wait(fmt.Sprintf("color %d to be down with %s: %q", color, cause, detail), func() (any, bool) {
		s := d.status[key(color)]
		return s, !s.Up && s.Problem.Cause == cause && strings.Contains(s.Problem.Detail, detail)
	})
}

// waitUnbound waits until a policy is up without its binding SID.
func (d *driver) waitUnbound(color uint32, cause srte.Cause, detail string) {
	d.net.t.Helper()
	d.wait(fmt.Sprintf("color %d to be up and unbound with %s: %q", color, cause, detail), func() (any, bool) {
		s := d.status[key(color)]
		return s, s.Up && s.Unbound != nil && s.Unbound.Cause == cause && strings.Contains(s.Unbound.Detail, detail)
	})
}

func (d *driver) waitBound(color uint32) {
	d.net.t.Helper()
	d.wait(fmt.Sprintf("color %d to be up with its binding SID", color), func() (any, bool) {
		s := d.status[key(color)]
		return s, s.Up && s.Unbound == nil
	})
}

func (d *driver) waitHolder(label srte.Label, holder string) {
	d.net.t.Helper()
	d.wait(fmt.Sprintf("label %d to belong to %q", label, holder), func() (any, bool) { return d.holders, d.holders[label] == holder })
}

func (d *driver) waitResolves(s dataplane.FirstSegment, resolves bool) {
	d.net.t.Helper()
	d.wait(fmt.Sprintf("%+v to have Resolves %t", s, resolves), func() (any, bool) {
		return d.resolves[s], d.resolves[s] == resolves
	})
}

func (d *driver) waitLog(text string) {
	d.net.t.Helper()
	d.wait(fmt.Sprintf("%q in the log", text), func() (any, bool) {
		return d.logText(), strings.Contains(d.logText(), text)
	})
}

func (d *driver) logText() string {
	var text strings.Builder
	for _, entry := range d.log.AllEntries() {
		fmt.Fprintln(&text, entry.Message)
	}
	return text.String()
}

func (d *driver) wantDiagnosis(p *dataplane.Policy, want srte.Cause) {
	t := d.net.t
	t.Helper()
	if got, err := d.Diagnose(t.Context(), p); err != nil || got.Problem.Cause != want {
		t.Errorf("Diagnose(%s) = %+v, %v; want cause %q", p.Key, got, err, want)
	}
}

func (d *driver) wantUsed(color uint32, want bool) {
	t := d.net.t
	t.Helper()
	if got, err := d.Usage(t.Context(), []srte.PolicyKey{key(color)}); err != nil || got[key(color)] != want {
		t.Errorf("Usage(color %d) = %v, %v; want %t", color, got, err, want)
	}
}

// waitWritten waits until the back end has carried out all wishes. It does not take mu.
func (d *driver) waitWritten() {
	d.net.t.Helper()
	d.net.lab.Eventually("an empty backlog", func() error {
		if backlog := d.Backlog(); backlog > 0 {
			return fmt.Errorf("it is %d", backlog)
		}
		return nil
	})
}
