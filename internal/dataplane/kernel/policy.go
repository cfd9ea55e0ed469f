package kernel

import (
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
)

// A policy is one that the main loop has Set, or that a steering rule names.
type policy struct {
	key srte.PolicyKey
	// spec is nil while it is not Set.
	spec *dataplane.Policy
	// firsts has the first segment of each list.
	firsts []start
	room   [1]start // for the usual firsts
	// steering is nil unless some rule names it.
	steering *steering
	// unsteered is what the main loop was last told of those rules.
	unsteered string
	// bound leads an SRv6 binding SID into several lists.
	bound *group

	// status is the last that the kernel has borne out; nil if it says no more
	// than up does. owed says that it is to be reported even if it stays the same.
	status   *dataplane.Status
	up, owed bool
	// queued says that it is in dirtyPolicies; stale, that each of its routes
	// needs a look; waiting, that it is in the engine's list of that name.
	queued, stale, waiting bool
}

// An outcome is the status that a policy has if the kernel takes its requests.
type outcome struct {
	policy *policy
	status dataplane.Status
}

func (e *engine) policy(key srte.PolicyKey) *policy {
	p := e.policies[key]
	if p == nil {
		p = &policy{key: key}
		p.firsts = p.room[:0]
		e.policies[key] = p
	}
	return p
}

func (e *engine) setPolicy(key srte.PolicyKey, spec *dataplane.Policy) {
	p := e.policy(key)
	oldBinding, had := e.binding(p.spec)
	newBinding, has := e.binding(spec)
	p.spec, p.owed = spec, true
	if oldBinding != newBinding {
		if had {
			e.release(oldBinding, p)
		}
		if has {
			e.claim(newBinding, p)
		}
	}

	var few [4]*segment
	old := few[:0]
	for i := range p.firsts {
		old = append(old, p.firsts[i].segment)
		p.firsts[i].leave()
	}
	p.firsts = p.firsts[:0]
	for i := range listCount(spec) {
		e.segment(listOf(spec, i).First(key)).join(p)
	}
	for _, s := range old {
		e.dropIfUnused(s)
	}
	e.touch(p)
}

func listCount(spec *dataplane.Policy) int {
	switch {
	case spec == nil, spec.SRv6 != nil && len(spec.SRv6.SIDs) == 0:
		return 0
	case spec.Lists != nil:
		return len(spec.Lists)
	}
	return 1
}

func (e *engine) destination(prefix netip.Prefix, table uint32) destination {
	d := destination{prefix: prefix, table: table, metric: e.Netlink.Metric}
	if d.metric == 0 && prefix.Addr().Is6() {
		d.metric = 1024 // what the kernel would make of it
	}
	return d
}

// binding returns where the binding SID of spec goes, if it has one that we install.
func (e *engine) binding(spec *dataplane.Policy) (destination, bool) {
	switch {
	case spec == nil:
	case spec.SRv6 != nil && spec.SRv6.BindingSID.IsValid():
		return e.destination(netip.PrefixFrom(spec.SRv6.BindingSID, 128), 0), true
	case spec.SRv6 == nil && spec.BindingSID != 0 && e.MPLS:
		return destination{label: spec.BindingSID}, true
	}
	return destination{}, false
}

func (e *engine) touch(p *policy) {
	if !p.queued {
		p.queued = true
		e.dirtyPolicies = append(e.dirtyPolicies, p)
	}
}

// recheck is touch for a change that concerns single routes of p.
func (e *engine) recheck(p *policy) {
	p.stale = true
	e.touch(p)
}

// unresolved says why none of p's lists works; nothing if one does.
func (p *policy) unresolved() (problem srte.Problem) {
	for _, s := range slices.Backward(p.firsts) {
		if problem = s.problem; problem.Cause == "" {
			break
		}
	}
	return problem
}

// install asks for the routes that p should have. report follows when they are sent.
func (e *engine) install(p *policy) {
	p.queued = false
	problem := p.unresolved()
	if problem.Cause != "" && p.up && e.unanswered > 0 {
		// The main loop may be about to name another path. Taking the routes out
		// first would cost twice the writes, and packets between the two.
		if !p.waiting {
			p.waiting, e.waiting = true, append(e.waiting, p)
		}
		return
	}
	p.waiting = false
	delete(e.blocked, p)

	var ways spread
	if len(p.firsts) > 0 {
		ways = spreadOf(p.spec, p.firsts, e.hops[:0])
		e.hops = ways.hops
	}
	status := dataplane.Status{Key: p.key, Up: len(ways.hops) > 0, Problem: problem, Shares: ways.shares}
	if unbound := e.bind(p, ways); unbound.Cause != "" {
		e.blocked[p] = struct{}{}
		status.Unbound = new(unbound)
	}
	if p.steering != nil {
		e.steer(p, ways)
	}
	p.stale = false
	if p.spec == nil && p.steering == nil && e.policies[p.key] == p {
		delete(e.policies, p.key)
	}
	e.installed = append(e.installed, outcome{p, status})
}

// bare reports whether s says only whether its policy is up.
func bare(s dataplane.Status) bool {
	return s.Problem == srte.Problem{} && s.Shares == nil && s.Unbound == nil
}

func (p *policy) hasStatus(a dataplane.Status) bool {
	b := p.status
	if b == nil {
		return a.Up == p.up && bare(a)
	}
	return a.Up == b.Up && a.Problem == b.Problem && slices.Equal(a.Shares, b.Shares) &&
		(a.Unbound == b.Unbound || a.Unbound != nil && b.Unbound != nil && *a.Unbound == *b.Unbound)
}

// report tells the main loop of p, unless the kernel has refused something and
// p is to be installed again. The status of an MPLS policy may be zebra's to give.
func (e *engine) report(p *policy, status dataplane.Status) {
	if p.queued {
		return
	}
	if e.reportSteering(p); !p.owed && p.hasStatus(status) {
		return
	}
	if p.status, p.up, p.owed = nil, status.Up, false; !bare(status) {
		p.status = new(status)
	}
	if len(p.firsts) > 0 && (e.MPLS || p.spec.SRv6 != nil) {
		e.events = append(e.events, status)
	}
}

// bind installs p's binding SID, and says why if it does not lead into a policy that is up.
func (e *engine) bind(p *policy, ways spread) (problem srte.Problem) {
	d, has := e.binding(p.spec)
	up := len(ways.hops) > 0
	if p.bound != nil && (!has || !up || p.spec.SRv6 == nil || p.spec.Lists == nil) {
		e.disown(p.bound)
		p.bound = nil
	}
	if !has {
		return problem
	}
	s := e.slots.at(d)
	// A label without a route drops packets as it is.
	if up || d.family() == nl.FAMILY_V6 && e.drops(p.key) {
		var want *route
		if problem = e.bindingObstacle(d, s, p); problem.Cause == "" {
			want, problem = e.bindingRoute(d, p, ways)
		}
		if problem.Cause == "" {
			if problem = e.put(d, s, want); problem.Cause == "" {
				return problem
			}
		}
	}
	e.withdraw(d, p)
	if !up {
		return srte.Problem{}
	}
	return problem
}

func (e *engine) bindingObstacle(d destination, s *slot, p *policy) srte.Problem {
	problem := e.obstacle(d, s, p)
	if problem.Cause == "" && d.family() == nl.FAMILY_V6 && s.have == nil {
		// The kernel would accept ours beside a SID or address with another metric.
		match, err := e.socket.lookup(d.prefix.Addr())
		if err == nil && match.prefix == d.prefix && !e.owns(match) {
			return taken("%s is already a SID, an address or a host route of this router", d.prefix.Addr())
		}
	}
	return problem
}

func (e *engine) bindingRoute(d destination, p *policy, ways spread) (*route, srte.Problem) {
	switch {
	case d.family() == nl.FAMILY_MPLS:
		return &route{hops: ways.repeated()}, srte.Problem{}
	case len(ways.hops) == 0:
		return &route{kind: unix.RTN_BLACKHOLE}, srte.Problem{}
	case p.spec.Lists == nil:
		first := ways.hops[0]
		return &route{hops: []hop{{link: first.link, sids: first.sids, behavior: endB6Encaps}}}, srte.Problem{}
	}
	// IPv6 has no multipath route without neighbours, but a group needs none.
	if p.bound == nil {
		p.bound = &group{policy: p, purpose: purpose{family: nl.FAMILY_V6}}
	}
	p.bound.routes = append(p.bound.routes[:0], d)
	if _, problem := e.fill(p.bound, ways.members(nl.FAMILY_V6, service{}, endB6Encaps)); problem.Cause != "" {
		return nil, problem
	}
	return e.routeTo(p.bound), srte.Problem{}
}

// diagnose says what keeps spec down, or would.
func (e *engine) diagnose(spec *dataplane.Policy) srte.Problem {
	e.mustProbe = true
	// For as long as the question lasts, the segment is a reason to follow the kernel.
	s := e.segment(spec.First())
	defer e.dropIfUnused(s)
	e.follow()
	return e.resolve(s.FirstSegment).problem
}
