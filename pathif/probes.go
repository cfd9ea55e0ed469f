package pathif

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"example.com/pathd-pcep/internal/dataplane/liveness"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
)

// A prober is what the loop needs of liveness.Prober.
type prober interface {
	Run(ctx context.Context) error
	Events() <-chan []liveness.Event
	Configure(liveness.Options)
	Start(liveness.Target, liveness.Verdict) *liveness.Session
	Stop(*liveness.Session)
}

// probes has one probe for each segment list that the settings want probed,
// however many candidates have that list.
type probes struct {
	prober    prober
	options   liveness.Options
	byKey     map[string]*probe
	bySession map[*liveness.Session]*probe
	// inherited is what failures returned in the last program.
	inherited map[string]time.Time
}

type probe struct {
	key     string
	target  liveness.Target
	session *liveness.Session
	// acts is false for one that only measures.
	acts bool
	// users counts what each policy needs it for.
	users map[*policy]int
	liveness.Verdict
}

func newProbes() probes {
	return probes{prober: liveness.New(), byKey: map[string]*probe{}, bySession: map[*liveness.Session]*probe{}}
}

// run runs the prober until ctx ends, and returns the wait for that.
func (ps *probes) run(ctx context.Context) (wait func()) {
	var running sync.WaitGroup
	p := ps.prober
	running.Go(func() { _ = p.Run(ctx) }) // It ends only with ctx.
	return running.Wait
}

// configureProber passes on what all probes depend on, if any is running.
func (l *Loop) configureProber() {
	if ps := &l.probes; len(ps.byKey) > 0 {
		ids := l.routerIDs()
		if o := (liveness.Options{RouterID4: ids[0], RouterID6: ids[1], HoldDown: l.settings.Policies.HoldDown}); o != ps.options {
			ps.options = o
			ps.prober.Configure(o)
		}
	}
}

// probeLists has the lists of p probed that should be, and no others.
func (l *Loop) probeLists(p *policy) {
	options := l.colors.Of(p.key).Liveness
	if options == nil && len(l.probes.byKey) == 0 {
		return
	}
	for _, c := range p.candidates {
		for list := range c.eachList {
			if options != nil && list.counts() {
				l.probe(list, options)
			} else {
				l.unprobe(list)
			}
		}
	}
	p.checkBridge()
}

func (l *Loop) probe(list *candidate, options *settings.Liveness) {
	t := liveness.Target{Endpoint: list.policy.key.Endpoint, Interval: options.Interval, Misses: options.Misses}
	if t.Labels, t.SIDs = l.stackOf(list.pushed()); t.SIDs != nil {
		t.ReturnSIDs = options.ReturnSIDs
	} else {
		t.ReturnLabels = options.ReturnLabels
	}
	if old := list.probe; old != nil && old.acts != options.MonitorOnly && old.target.Equal(&t) {
		return
	}
	ps, key := &l.probes, fmt.Sprint(t, options.MonitorOnly)
	pr := ps.byKey[key]
	if pr == nil {
		pr = &probe{key: key, target: t, acts: !options.MonitorOnly, users: map[*policy]int{}}
		pr.State, pr.Since = srte.LivenessPending, l.timeOf(l.now())
		if since, failed := l.knownFailure(list, pr); failed {
			pr.State, pr.Since = srte.LivenessFailed, since
		}
		ps.byKey[key] = pr
		l.configureProber()
		pr.session = ps.prober.Start(t, pr.Verdict)
		ps.bySession[pr.session] = pr
	}
	l.unprobe(list)
	list.probe = pr
	pr.users[list.policy]++
}

// knownFailure says since when the list of a new probe has been failing, under
// other settings or in the program that this one has taken over from.
func (l *Loop) knownFailure(list *candidate, pr *probe) (since time.Time, failed bool) {
	if old := list.probe; old != nil && old.State == srte.LivenessFailed && old.target.SameList(&pr.target) {
		return old.Since, true
	}
	if len(l.probes.inherited) == 0 {
		return since, false
	}
	since, failed = l.probes.inherited[pr.handoverKey()]
	delete(l.probes.inherited, pr.handoverKey())
	return since, failed && l.now() < l.startup.takeover.latest
}

// failures returns the failed lists, for the next program to inherit.
func (ps *probes) failures() map[string]time.Time {
	failed := map[string]time.Time{}
	for _, pr := range ps.byKey {
		if pr.State == srte.LivenessFailed {
			failed[pr.handoverKey()] = pr.Since
		}
	}
	return failed
}

// handoverKey names the list to the next program. Its text is a format between
// releases, whatever becomes of the fields of a Target.
func (pr *probe) handoverKey() string {
	t := &pr.target
	return fmt.Sprintf("{%s %d %d %s %s %s %d} %t", t.Endpoint, t.Labels, t.ReturnLabels, t.SIDs, t.ReturnSIDs, t.Interval, t.Misses, !pr.acts)
}

func (l *Loop) unprobe(list *candidate) {
	if pr := list.probe; pr != nil {
		list.probe = nil
		l.leaveProbe(pr, list.policy)
	}
}

func (l *Loop) leaveProbe(pr *probe, p *policy) {
	if pr.users[p]--; pr.users[p] == 0 {
		delete(pr.users, p)
	}
	if ps := &l.probes; len(pr.users) == 0 {
		delete(ps.byKey, pr.key)
		delete(ps.bySession, pr.session)
		ps.prober.Stop(pr.session)
	}
}

func (l *Loop) fromProber(batch []liveness.Event) {
	for _, e := range batch {
		pr := l.probes.bySession[e.Session]
		if pr == nil {
			continue
		}
		old := pr.Verdict
		pr.Verdict = e.Verdict
		for p := range pr.users {
			l.touch(p)
			for _, c := range p.candidates {
				for list := range c.eachList {
					if list.probe == pr {
						l.noteVerdict(c, list, old)
					}
				}
			}
		}
	}
}

// failed reports whether traffic has to stay off the list. Like the next four,
// it is false for a list without a probe, or with one that only measures.
func (pr *probe) failed() bool { return pr != nil && pr.acts && pr.State == srte.LivenessFailed }

func (pr *probe) alive() bool { return pr != nil && pr.acts && pr.State == srte.LivenessAlive }

// fresh reports whether the first answer can come any moment.
func (pr *probe) fresh() bool {
	return pr != nil && pr.acts && pr.State == srte.LivenessPending && !pr.Overdue
}

// stranded reports whether the list has no next hop for probes, and so none for traffic.
func (pr *probe) stranded() bool {
	return pr != nil && pr.acts && pr.Problem.Cause == srte.CauseProbeNoNextHop
}

// doubted reports whether the list must take no traffic from one that works.
func (pr *probe) doubted() bool {
	return pr != nil && pr.acts && (pr.State == srte.LivenessPending || pr.HeldDown || pr.stranded())
}

// heldByProbe reports whether a list has to wait for its probes. A policy that
// forwards nothing yet would rather wait for its best list than start on another.
func (c *candidate) heldByProbe() bool {
	return c.probe.doubted() && (c.policy.forwarding != nil || !c.probe.fresh())
}

// answers reports whether a list of c returns its probes, and its first segment is not known to have failed.
func (c *candidate) answers() bool {
	return c.anyList(func(list *candidate) bool { return list.mayAnswer() && list.probe.alive() })
}

// mayAnswer is answers for one list, whose first answer may also be still to come.
func (c *candidate) mayAnswer() bool {
	return (c.probe.fresh() || c.probe.alive()) && (c.watch == nil || !c.watch.failed)
}

// validUnlessSilent reports whether a list is valid, and its probes are neither overdue nor without a next hop.
func (c *candidate) validUnlessSilent() bool {
	pr := c.probe
	overdue := pr != nil && pr.acts && pr.Overdue
	return c.valid() && !overdue && !pr.stranded()
}

// lost reports whether probes have shown that no list of c carries packets.
func (c *candidate) lost() bool {
	if c.weighted == nil {
		return c.probe.failed() && !c.bridged()
	}
	parts := c.sharing()
	return len(parts) > 0 && !c.bridged() && !slices.ContainsFunc(parts, func(part *candidate) bool { return !part.lost() })
}

// awaited reports whether the best candidate is kept from the data plane until
// its first probes are back. After a restart, that leaves traffic where the last
// run had moved it to.
func (c *candidate) awaited() bool {
	p := c.policy
	if c != p.best || p.forwarding != nil || len(p.candidates) == 1 && c.weighted == nil {
		return false
	}
	return c.anyList(func(list *candidate) bool { return list.probe.fresh() })
}
