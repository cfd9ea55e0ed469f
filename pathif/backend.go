package pathif

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
)

// fromBackend takes in a whole batch before any policy is reconciled, so that
// two segments which come up together cause no detour over the worse one.
func (l *Loop) fromBackend(from dataplane.Backend, batch []dataplane.Event) {
	tedChanged := false
	for _, event := range batch {
		switch e := event.(type) {
		case dataplane.Status:
			l.onStatus(from, e)
		case dataplane.Reachability:
			l.onReachability(e)
		case dataplane.LabelUse:
			l.onLabelUse(e)
		case dataplane.Unsteered:
			l.onUnsteered(e)
		case dataplane.RoutesDeleted:
			l.steering.deleted = &e
		case dataplane.Health:
			l.onHealth(from, e)
		case dataplane.RouterID:
			tedChanged = l.onRouterID(from, e) || tedChanged
		case dataplane.LinkState:
			tedChanged = l.onLinkState(e) || tedChanged
		}
	}
	if tedChanged {
		l.followTED()
	}
}

func (l *Loop) onStatus(from dataplane.Backend, e dataplane.Status) {
	p := l.policies[e.Key]
	if p == nil || p.forwarding == nil || l.planeOf(p.forwarding).backend != from {
		return
	}
	l.setStatus(p, e.Up)
	l.onBindingStatus(p, e.Unbound)
	if p.best != nil && p.best.weighted != nil {
		p.best.weighted.shares = e.Shares
	}
	p.refusal = nil
	if !e.Up && e.Problem.Cause != "" {
		p.refusal = new(e.Problem)
	}
	if e.Up && p.requested != 0 && l.installed != nil {
		l.installed(time.Duration(l.now() - p.requested))
	}
	p.requested = 0
	l.touch(p)
}

func (l *Loop) onHealth(from dataplane.Backend, e dataplane.Health) {
	if e.Release != "" {
		l.zebraRelease.Store(&e.Release)
	}
	if from == l.planes[srte.SetupMPLS].backend {
		l.bindings.tableSize = e.Labels
	}
	for setup, problem := range [...]srte.Problem{srte.SetupMPLS: e.MPLS, srte.SetupSRv6: e.SRv6} {
		plane := &l.planes[setup]
		if plane.backend != from {
			continue
		}
		worked, works := plane.problem.Cause == "", problem.Cause == ""
		if srte.Setup(setup) == srte.SetupSRv6 && (!plane.heard || worked != works) || plane.weights != e.Weights {
			l.reconfigure = true
		}
		plane.problem, plane.weights, plane.prompt, plane.heard = problem, e.Weights, e.Prompt, true
		if worked && !works {
			l.planeFailed(plane)
		}
	}
}

// planeFailed takes down all that depends on a back end which stopped working.
func (l *Loop) planeFailed(plane *plane) {
	for _, p := range l.policies {
		if p.forwarding != nil && l.planeOf(p.forwarding) == plane {
			l.setStatus(p, false)
			l.onBindingStatus(p, nil)
			p.refusal, p.requested = nil, 0
			l.touch(p)
		}
	}
	for _, w := range l.watches.all {
		if &l.planes[setupOf(w.segment)] == plane {
			w.resolves = false
			l.touchUsers(w)
		}
	}
}

// onRouterID reports whether the address that the TED knows us by changed.
func (l *Loop) onRouterID(from dataplane.Backend, e dataplane.RouterID) bool {
	id := &l.routerID4
	if e.IPv6 {
		id = &l.routerID6
	}
	if from != l.planes[srte.SetupMPLS].backend || *id == e.Addr {
		return false
	}
	*id = e.Addr
	l.reconfigure = true
	return !e.IPv6
}

// routerIDs returns the IPv4 and the IPv6 router ID.
func (l *Loop) routerIDs() [2]netip.Addr {
	return [2]netip.Addr{cmp.Or(l.settings.RouterID4, l.routerID4), cmp.Or(l.settings.RouterID6, l.routerID6)}
}

// onLinkState reports whether a NAI may now resolve differently.
func (l *Loop) onLinkState(e dataplane.LinkState) bool {
	if !l.edits.importing() || !e.Update.From(l.edits.te.Import) {
		return false
	}
	if l.debug.On(logging.TED) {
		l.log.Debugf("TED: %s", e.Update)
	}
	wasFull := l.ted.Full()
	changed := l.ted.Apply(e.Update)
	if l.ted.Full() && !wasFull {
		l.limit.Entry(l.log).Warn("the TED is full: further nodes, links and prefixes are left out")
	}
	return l.onFeed(e.Update, changed)
}

// Release returns the version of the zebra last seen, such as "8.4.4", or the
// empty string.
func (l *Loop) Release() string {
	if release := l.zebraRelease.Load(); release != nil {
		return *release
	}
	return ""
}

// backends returns each back end once. Any goroutine may call it.
func (l *Loop) backends() []dataplane.Backend {
	return slices.Compact([]dataplane.Backend{l.planes[srte.SetupMPLS].backend, l.planes[srte.SetupSRv6].backend})
}
