package kernel

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
)

// A steering is what the rules ask of one policy.
type steering struct {
	groups []*group
	// tables are those other than the main one that have its prefixes.
	tables []uint32
	// escapes send packets for its first SIDs on from those tables to the main one.
	escapes []destination
	// missingVRF is one that a rule waits for.
	missingVRF string
}

// A purpose is what routes must have in common to share a nexthop object.
type purpose struct {
	family uint8
	service
	// drop marks the routes that catch packets while the policy is down.
	drop bool
}

// A group is routes of one policy that share a nexthop object.
type group struct {
	purpose
	policy *policy
	routes []destination
	// nexthop is nil while the routes are to be absent.
	nexthop *nexthop
	notice  *notice
	// trouble is why the first route that was left out at the last look is.
	trouble string
}

func (e *engine) drops(key srte.PolicyKey) bool {
	return e.colors.Of(key).OnInvalid == settings.OnInvalidDrop
}

// configure takes new settings in.
func (e *engine) configure(s *settings.Settings) {
	e.rules, e.colors = s.Steering, s.IndexColors()
	e.mustProbe, e.mustApplyRules = true, true
	e.namesVRF = slices.ContainsFunc(e.rules, func(rule settings.Steering) bool { return rule.VRF != "" })
	e.setSource(s.SRv6.Source)
	for _, p := range e.policies {
		if p.spec != nil && p.spec.SRv6 != nil {
			e.touch(p) // for on-invalid at its binding SID
		}
	}
}

// applyRules hands each policy its share of the rules. Routes are only swept
// later, so one that is claimed again stays in place.
func (e *engine) applyRules() {
	e.mustApplyRules = false
	wanted := e.sortRules()
	for _, p := range e.steered {
		if wanted[p.key] == nil {
			e.setSteering(p, nil)
		}
	}
	e.steered, e.steers4, e.ruleSlots, e.dropRules = nil, false, 0, false
	for key, s := range wanted {
		p := e.policy(key)
		e.setSteering(p, s)
		e.steered = append(e.steered, p)
		for _, g := range s.groups {
			e.ruleSlots += len(g.routes)
			e.steers4, e.dropRules = e.steers4 || g.family == nl.FAMILY_V4, e.dropRules || g.drop
		}
	}
}

// sortRules puts the rules' routes into groups, by policy.
func (e *engine) sortRules() map[srte.PolicyKey]*steering {
	type groupKey struct {
		policy srte.PolicyKey
		purpose
	}
	wanted, groups := make(map[srte.PolicyKey]*steering), make(map[groupKey]*group)
	add := func(key groupKey, d destination) {
		if groups[key] == nil {
			groups[key] = &group{purpose: key.purpose}
			wanted[key.policy].groups = append(wanted[key.policy].groups, groups[key])
		}
		groups[key].routes = append(groups[key].routes, d)
	}
	for _, rule := range e.rules {
		table, found := e.tableOf(rule)
		key, d := srte.PolicyKey{Color: rule.Color, Endpoint: rule.Endpoint}, e.destination(rule.Prefix.Masked(), table)
		s := wanted[key]
		if s == nil {
			s = &steering{}
			wanted[key] = s
		}
		if !found {
			s.missingVRF = rule.VRF
			continue
		}
		if table != 0 && !slices.Contains(s.tables, table) {
			s.tables = append(s.tables, table)
		}
		add(groupKey{key, purpose{family: d.family(), service: service{rule.ServiceLabel, rule.ServiceSID}}}, d)
		if e.drops(key) {
			// It always stands behind the steered route, so no packet slips out
			// between a failure and our answer to it.
			d.metric++
			add(groupKey{key, purpose{family: d.family(), drop: true}}, d)
		}
	}
	return wanted
}

func (e *engine) tableOf(rule settings.Steering) (table uint32, found bool) {
	table, found = rule.Table, true
	if rule.VRF != "" {
		var v vrf
		if v, found = e.vrfs[rule.VRF]; !found && e.vrfs != nil {
			e.adviseOnce("there is no VRF " + rule.VRF + ", so its steering rules wait for it")
		}
		table = v.table
	}
	if table == unix.RT_TABLE_MAIN {
		table = 0
	}
	return table, found
}

// setSteering replaces p's groups. Those that stay keep their objects.
func (e *engine) setSteering(p *policy, s *steering) {
	before := make(map[purpose]*group)
	if p.steering != nil {
		for _, g := range p.steering.groups {
			before[g.purpose] = g
		}
		if s != nil {
			s.escapes = p.steering.escapes
		} else {
			e.reclaim(p, p.steering.escapes, nil)
		}
	}
	if p.steering = s; s != nil {
		for i, g := range s.groups {
			kept := cmp.Or(before[g.purpose], &group{purpose: g.purpose, policy: p})
			delete(before, g.purpose)
			e.reclaim(p, kept.routes, g.routes)
			kept.routes, s.groups[i] = g.routes, kept
		}
	}
	for _, g := range before {
		e.reclaim(p, g.routes, nil)
		e.disown(g)
	}
	e.recheck(p)
}

func (e *engine) reclaim(p *policy, old, wanted []destination) {
	if slices.Equal(old, wanted) {
		return
	}
	for _, d := range old {
		e.release(d, p)
	}
	for _, d := range wanted {
		e.claim(d, p)
	}
}

// steer makes the routes of p's rules what they should be.
func (e *engine) steer(p *policy, ways spread) {
	e.escape(p)
	if len(ways.hops) > 0 && p.spec.SRv6 != nil {
		e.advise(nl.FAMILY_V6) // for the outer header
	}
	srv6 := headEncaps
	if e.colors.Of(p.key).Encapsulation == settings.EncapsulationReduced {
		srv6 = headEncapsReduced
	}
	for _, g := range p.steering.groups {
		var changed bool
		var problem srte.Problem
		switch {
		case g.drop:
			changed, problem = e.fill(g, nil)
		case len(ways.hops) == 0:
			changed = g.nexthop != nil
			e.disown(g)
		default:
			if problem = g.mismatch(p.spec.SRv6 != nil); problem.Cause != "" {
				e.disown(g)
			} else {
				changed, problem = e.fill(g, ways.members(g.family, g.service, srv6))
			}
		}
		if changed || p.stale || g.trouble != "" || problem.Cause != "" {
			e.putRoutes(g, problem)
		}
	}
}

// mismatch says why packets would reach the endpoint without the service that they are for.
func (s service) mismatch(srv6 bool) srte.Problem {
	switch {
	case srv6 && s.label != 0 && !s.sid.IsValid():
		return problem(srte.CauseKernelRefused, "the rule has a service-label, and this SRv6 path needs a service-sid")
	case !srv6 && s.sid.IsValid() && s.label == 0:
		return problem(srte.CauseKernelRefused, "the rule has a service-sid, and this MPLS path needs a service-label")
	}
	return srte.Problem{}
}

// fill makes g's object hold hops, and reports whether g's routes need a look.
func (e *engine) fill(g *group, hops []hop) (changed bool, problem srte.Problem) {
	if n := g.nexthop; n != nil {
		if n.holds(hops, g.drop) {
			return false, problem
		}
		g.notice = nil
		if e.writeNexthop(n, hops) == nil {
			return e.besideZebra, problem // zebra has each prefix by itself.
		}
		e.disown(g) // It may have gone with a link, of which we have yet to read.
	}
	n := e.inheritance(g, hops)
	if n == nil {
		n = &nexthop{family: g.family}
		if err := e.writeNexthop(n, hops); errors.Is(err, unix.ENETDOWN) {
			// A link has lost its carrier, and the notification is on its way.
			e.blocked[g.policy] = struct{}{}
			return true, problem
		} else if err != nil {
			return true, e.objectRefusal(hops, err)
		}
	}
	n.owner, n.family, g.nexthop, g.notice = g, g.family, n, nil
	return true, problem
}

// inheritance returns an object without an owner that is just what g needs, and
// that one of its routes has already.
func (e *engine) inheritance(g *group, hops []hop) *nexthop {
	for _, d := range g.routes {
		if have := e.slots.at(d).have; have != nil && (have.hidden || !e.besideZebra) {
			if n := e.nexthops[have.nexthop]; n != nil && n.owner == nil && n.holds(hops, g.drop) && !e.zebraHas(n) {
				return n
			}
		}
	}
	return nil
}

func (e *engine) routeTo(g *group) *route {
	return &route{nexthop: g.nexthop.id, hidden: e.besideZebra}
}

// putRoutes points g's routes at its object or, if it has none, removes them.
// The policy stays up whatever becomes of them, for its other traffic.
func (e *engine) putRoutes(g *group, lack srte.Problem) {
	p := g.policy
	var want *route
	if g.nexthop != nil {
		want = e.routeTo(g)
	}
	g.trouble = ""
	for _, d := range g.routes {
		s, problem := e.slots.at(d), lack
		if want != nil {
			if problem = e.obstacle(d, s, p); problem.Cause == "" {
				problem = e.put(d, s, want)
			}
			if problem.Cause == "" {
				if s.refusal == nil {
					e.tell(d, s, e.noticeOf(g, d))
				}
				continue
			}
		}
		e.withdraw(d, p)
		if problem.Cause == "" {
			continue
		}
		e.blocked[p] = struct{}{}
		if g.trouble == "" {
			g.trouble = fmt.Sprintf("%s: %s", d.prefix, problem.Detail)
		}
		if !s.warned {
			s.warned = true
			verb := map[bool]string{false: "steered into", true: "dropped without"}[g.drop]
			e.limit.Entry(e.Log).Warnf("%s is not %s policy %s: %s", d.prefix, verb, p.key, problem.Detail)
		}
	}
}

// reportSteering tells the main loop if p's rules have come to fail, or to work.
func (e *engine) reportSteering(p *policy) {
	var trouble string
	if s := p.steering; s != nil {
		if s.missingVRF != "" {
			trouble = "there is no VRF " + s.missingVRF
		}
		for _, g := range s.groups {
			trouble = cmp.Or(trouble, g.trouble)
		}
	}
	if trouble != p.unsteered {
		p.unsteered = trouble
		e.events = append(e.events, dataplane.Unsteered{Key: p.key, Problem: problem(srte.CauseNotSteered, trouble)})
	}
}

// escape gives each of p's tables a throw route for each first SID. Linux looks
// a forwarded packet up in its table again once it is encapsulated, where a
// default route would take it astray or into the policy a second time.
func (e *engine) escape(p *policy) {
	var wanted []destination
	for _, table := range p.steering.tables {
		for _, first := range p.firsts {
			if d := e.destination(netip.PrefixFrom(first.SID, 128), table); first.SID.IsValid() && !slices.Contains(wanted, d) {
				wanted = append(wanted, d)
			}
		}
	}
	e.reclaim(p, p.steering.escapes, wanted)
	p.steering.escapes = wanted
	for _, d := range wanted {
		if s := e.slots.at(d); s.claims[0] == p && e.put(d, s, &route{kind: unix.RTN_THROW}).Cause != "" {
			e.blocked[p] = struct{}{}
		}
	}
}

// used reports whether the kernel sends some prefix into a policy.
func (e *engine) used(key srte.PolicyKey) bool {
	p := e.policies[key]
	return p != nil && p.steering != nil && slices.ContainsFunc(p.steering.groups, func(g *group) bool {
		return !g.drop && g.nexthop != nil && slices.ContainsFunc(g.routes, func(d destination) bool {
			have := e.slots.at(d).have
			return have != nil && have.nexthop == g.nexthop.id
		})
	})
}
