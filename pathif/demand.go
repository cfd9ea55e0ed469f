package pathif

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"example.com/pathd-pcep/internal/dataplane/bgpnexthop"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
)

// bgpRecovery is how long a route has to come back after bgpd or this daemon has
// restarted: the restart time that bgpd offers its peers by default.
const bgpRecovery = 2 * time.Minute

// demands holds the policies that BGP's next hops call for (RFC 9256 section 8.5).
type demands struct {
	policies map[srte.PolicyKey]*demand
	// settings are those that were last followed.
	settings *settings.Settings
	// stop ends the worker that asks bgpd; nil while no color has a template.
	stop context.CancelFunc
	// failing and full keep the log to one line for each spell.
	failing, full bool
}

type demand struct {
	// doubted is set until bgpd has named the next hop after a gap in its answers.
	doubted bool
	// goneSince is when bgpd was first seen without it.
	goneSince instant
}

// demandedPath returns, without ID and name, the candidate that a policy has on demand, or nil.
func (l *Loop) demandedPath(key srte.PolicyKey) *srte.Path {
	template := l.colors.Of(key).OnDemand
	if template == nil || l.demands.policies[key] == nil {
		return nil
	}
	return &srte.Path{Policy: key, Origin: srte.OriginBGP, CandidateName: "on-demand", Dynamic: true, Constraints: template.Constraints()}
}

// setDemand adds a policy or, if d is nil, removes it, at the next applyEdits.
func (l *Loop) setDemand(key srte.PolicyKey, d *demand) {
	l.edits.stale[key] = struct{}{}
	if d == nil {
		delete(l.demands.policies, key)
		return
	}
	if l.demands.policies == nil {
		l.demands.policies = map[srte.PolicyKey]*demand{}
	}
	l.demands.policies[key] = d
}

// restoreDemands brings back the policies of the last run before bgpd has answered.
func (l *Loop) restoreDemands() {
	for slot := range l.startup.remembered {
		if slot.origin == srte.OriginBGP && l.colors.Of(slot.policy).OnDemand != nil {
			l.setDemand(slot.policy, &demand{doubted: true})
		}
	}
	l.limitDemands()
}

// limitDemands ends the demands that are past a limit which has been lowered: first those that no route uses any more,
// then the last in the order in which they are made.
func (l *Loop) limitDemands() {
	all, limit := l.demands.policies, l.settings.Limits.OnDemandPolicies
	if len(all) <= limit {
		return
	}
	keys := slices.SortedFunc(maps.Keys(all), func(a, b srte.PolicyKey) int {
		return cmp.Or(cmp.Compare(all[a].goneSince, all[b].goneSince), a.Compare(b))
	})
	l.log.Warnf("removing %d policies that were made on demand: limits.on-demand-policies is %d", len(keys)-limit, limit)
	for _, key := range keys[limit:] {
		l.setDemand(key, nil)
	}
}

// followTemplates asks bgpd while some color has a template, and ends the demands
// that have lost theirs.
func (l *Loop) followTemplates() {
	d := &l.demands
	if d.settings == l.settings {
		return
	}
	d.settings = l.settings
	maps.DeleteFunc(d.policies, func(key srte.PolicyKey, _ *demand) bool { return l.colors.Of(key).OnDemand == nil })
	switch dial, wanted := l.topology.dial, l.settings.Demands(); {
	case wanted && d.stop == nil && dial != nil:
		d.stop = l.workers.start(func(ctx context.Context) {
			bgpnexthop.Follow(ctx, dial, func(hops []bgpnexthop.NextHop, err error) {
				used := bgpnexthop.Keys(hops)
				l.handBack(ctx, func() { l.onNextHops(used, err) })
			})
		})
	case !wanted && d.stop != nil:
		d.stop()
		*d = demands{settings: l.settings}
	}
}

// onNextHops takes in one answer of bgpd, or the lack of one.
func (l *Loop) onNextHops(used []srte.PolicyKey, err error) {
	s := &l.demands
	if err != nil {
		if !s.failing {
			l.limit.Entry(l.log).Warnf("no on-demand policy comes or goes while bgpd's next hops cannot be read: %v", err)
		}
		for _, d := range s.policies {
			*d = demand{doubted: true}
		}
		s.failing = true
		return
	}
	s.failing = false
	for key, d := range s.policies {
		if _, found := slices.BinarySearchFunc(used, key, srte.PolicyKey.Compare); found {
			*d = demand{}
		} else if l.hasLingered(key, d) {
			l.setDemand(key, nil)
		}
	}
	l.addDemands(used)
	if len(l.edits.stale) > 0 {
		l.applyUnlessHeld()
	}
}

func (l *Loop) hasLingered(key srte.PolicyKey, d *demand) bool {
	if d.goneSince == 0 {
		d.goneSince = l.now()
	}
	linger := l.colors.Of(key).OnDemand.Linger
	if d.doubted {
		linger = max(linger, bgpRecovery)
	}
	return d.goneSince.add(linger) <= l.now()
}

func (l *Loop) addDemands(used []srte.PolicyKey) {
	s, limit := &l.demands, l.settings.Limits.OnDemandPolicies
	for _, key := range used {
		switch {
		case s.policies[key] != nil || l.colors.Of(key).OnDemand == nil:
		case len(s.policies) < limit:
			l.setDemand(key, &demand{})
		default:
			if !s.full {
				l.limit.Entry(l.log).Warnf("policy %s and any further ones are not made on demand: limits.on-demand-policies is %d", key, limit)
			}
			s.full = true
			return
		}
	}
	s.full = false
}
