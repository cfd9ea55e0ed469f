package pathif

import (
	"reflect"
	"time"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
)

// steering tells the SRv6 back end, which writes all steered routes, of the
// policies that it does not install and yet has routes for.
type steering struct {
	// named has the policies that some rule names.
	named map[srte.PolicyKey]bool
	// lent is what that back end was last told of each.
	lent map[srte.PolicyKey]*dataplane.Policy
	// problems has the policies with a rule that is not in force.
	problems map[srte.PolicyKey]srte.Problem
	// deleted is the last time that another program deleted some of those routes, or nil.
	deleted *dataplane.RoutesDeleted
}

// deletionMemory is how long a deletion is warned of. systemd-networkd deletes only
// when it configures a link, which may be long before anybody asks.
const deletionMemory = 24 * time.Hour

// deletionWarning returns the warning, if one is due, for a policy that has IP routes in the kernel.
func (s *steering) deletionWarning(p *policy) []srte.Problem {
	hasRoutes := s.named[p.key] || p.forwarding != nil && p.forwarding.SRv6 != nil && p.forwarding.SRv6.BindingSID.IsValid()
	if s.deleted == nil || !hasRoutes || time.Since(s.deleted.At) > deletionMemory {
		return nil
	}
	return []srte.Problem{{Cause: srte.CauseRoutesDeleted, Detail: "last " + s.deleted.What + ", at " + s.deleted.At.Format(time.DateTime)}}
}

// adoptSteering comes before s becomes the loop's settings.
func (l *Loop) adoptSteering(s *settings.Settings) {
	old := l.steering.named
	l.steering.named = map[srte.PolicyKey]bool{}
	for _, rule := range s.Steering {
		l.steering.named[srte.PolicyKey{Color: rule.Color, Endpoint: rule.Endpoint}] = true
	}
	if l.steering.lent == nil {
		l.steering.lent, l.steering.problems = map[srte.PolicyKey]*dataplane.Policy{}, map[srte.PolicyKey]srte.Problem{}
		return
	}
	reformatted := !reflect.DeepEqual(s.SRv6.NextCSID, l.settings.SRv6.NextCSID)
	for key, p := range l.policies {
		if old[key] != l.steering.named[key] || reformatted {
			l.touch(p)
		}
	}
}

// lend follows forward.
func (l *Loop) lend(p *policy) {
	backend, f := l.planes[srte.SetupSRv6].backend, p.forwarding
	var wanted *dataplane.Policy
	switch {
	case f == nil && l.colors.Of(p.key).OnInvalid == settings.OnInvalidDrop && (p.best == nil || !p.best.awaited()):
		// Without a route of its own, a SID would follow its locator's.
		if b := l.bindingOf(p, srte.SetupSRv6); !b.none() && l.bindings.holder(b) == p {
			wanted = &dataplane.Policy{Key: p.key, SRv6: &dataplane.SRv6{BindingSID: b.srv6}}
		}
	case f != nil && l.planeOf(f).backend == backend:
		delete(l.steering.lent, p.key) // forward has replaced it.
		return
	case f != nil && l.steering.named[p.key] && (p.up || p.sent != 0):
		// Waiting for zebra's answer could cost the routes of the last run.
		wanted = f
	}
	if wanted.Equal(l.steering.lent[p.key]) {
		return
	}
	if l.steering.lent[p.key] = wanted; wanted == nil {
		delete(l.steering.lent, p.key)
	}
	l.write(p, backend, wanted)
}

func (l *Loop) onUnsteered(e dataplane.Unsteered) {
	if l.steering.problems[e.Key] = e.Problem; e.Problem.Cause == "" {
		delete(l.steering.problems, e.Key)
	}
}
