package zapi

import (
	"maps"
	"slices"
	"sync"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/dataplane/kernel"
	"example.com/pathd-pcep/internal/model/srte"
)

// A refresh makes bgpd send zebra a policy's colored routes again, which is the only
// time that zebra resolves them.
//
// From 10.4 on bgpd does so only if zebra's announcement differs from the last. That
// names the first label's next hops while the policy is up, and the IGP's route while
// it is not. So bgpd misses a change behind the first label, and the end of a policy
// after a change in the IGP. To make it see one, the policy is given another first
// label and then its own state again, in one write.
//
// A policy that is up must stay up meanwhile: bgpd acts on each announcement by itself,
// and would withdraw the routes or choose other paths.
type refresh struct {
	// traits are those of the release, which tell whether it is needed.
	traits trait
	due    map[srte.PolicyKey]bool
	// recent holds the policies that have changed since the last answer of bgpd, and
	// in the interval before. A route may have come that no answer has shown yet.
	recent [2]map[srte.PolicyKey]bool
	// unproven holds those whose refresh lacked a label, or that zebra has not yet
	// reported up in it. Each has the number of bgpd's answers since, which paces the retries.
	unproven map[srte.PolicyKey]int
	// held has the policies that zebra is refreshing. The main loop is told only
	// how each ends.
	held map[srte.PolicyKey]*heldStatus
	// roundTrips counts the answers to come until zebra is done with those. The last
	// but one shows that it has begun.
	roundTrips int
}

type heldStatus struct {
	// live says that the policy was up before, and so is to be reported up twice.
	live    bool
	wasDown bool
	// ups counts the reports of "up" since the last "down".
	ups int
}

func (r *refresh) request(key srte.PolicyKey) { r.due = with(r.due, key) }

func (r *refresh) remember(key srte.PolicyKey) { r.recent[0] = with(r.recent[0], key) }

func with(set map[srte.PolicyKey]bool, key srte.PolicyKey) map[srte.PolicyKey]bool {
	if set == nil {
		set = map[srte.PolicyKey]bool{}
	}
	set[key] = true
	return set
}

func (r *refresh) changedLately(key srte.PolicyKey) bool { return r.recent[0][key] || r.recent[1][key] }

// age is called after each answer of bgpd, with the next hops in it.
func (r *refresh) age(used map[srte.PolicyKey]int) {
	r.recent[0], r.recent[1] = nil, r.recent[0]
	if r.held != nil {
		return
	}
	for key, answers := range r.unproven {
		if _, is := used[key]; !is {
			delete(r.unproven, key)
			continue
		}
		r.unproven[key]++
		if isTimeAgain(answers + 1) {
			r.request(key)
		}
	}
}

// retryAll is called when there is a new label that a refresh may have lacked.
func (r *refresh) retryAll() {
	for key := range r.unproven {
		r.request(key)
	}
}

// begin takes a policy from those that are due to those that are unproven.
func (r *refresh) begin(key srte.PolicyKey) {
	delete(r.due, key)
	if r.unproven == nil {
		r.unproven = map[srte.PolicyKey]int{}
	}
	if _, is := r.unproven[key]; !is {
		r.unproven[key] = 0
	}
}

func (r *refresh) idle() bool { return len(r.due)+len(r.unproven)+len(r.held) == 0 }

// owed returns the policies that a refresh may yet be due for.
func (r *refresh) owed() (keys []srte.PolicyKey) {
	for _, set := range [...]map[srte.PolicyKey]bool{r.due, r.recent[0], r.recent[1]} {
		keys = slices.AppendSeq(keys, maps.Keys(set))
	}
	return slices.AppendSeq(keys, maps.Keys(r.unproven))
}

// ready reports whether there is something to write.
func (r *refresh) ready() bool { return len(r.due) > 0 && r.held == nil }

// hold takes a status of a policy that is being refreshed, and reports whether it is one.
func (r *refresh) hold(key srte.PolicyKey, up bool) bool {
	switch h := r.held[key]; {
	case h == nil || r.roundTrips > 1:
		return false
	case up:
		h.ups++
		delete(r.unproven, key)
	default:
		if h.wasDown || h.live {
			r.request(key) // This is not the refresh's doing, so it is a change.
		}
		*h = heldStatus{wasDown: true}
	}
	return true
}

// writeRefreshes encodes those that are due until the buffer has reached limit.
func (t *table) writeRefreshes(enc *encoder, limit int) {
	r := &t.refresh
	if !r.ready() || len(enc.buf) >= limit {
		return
	}
	anyPop := map[bool]func() srte.Label{
		false: sync.OnceValue(func() srte.Label { return t.anyRefreshPop(false) }),
		true:  sync.OnceValue(func() srte.Label { return t.anyRefreshPop(true) }),
	}
	for key := range r.due {
		if len(enc.buf) >= limit {
			break
		}
		r.begin(key)
		e := t.entries[key]
		live := e != nil && e.up
		var interim *dataplane.Policy
		if live {
			interim = t.overOwnPop(e.sent)
		} else {
			interim = overAnyPop(key, anyPop[key.Endpoint.Is6()]())
		}
		if interim == nil {
			continue
		}
		if r.held == nil {
			r.held = map[srte.PolicyKey]*heldStatus{}
			t.roundTrip(enc)
		}
		r.held[key] = &heldStatus{live: live}
		enc.setPolicy(interim, interim.BindingSID)
		if e != nil && e.sent != nil {
			enc.setPolicy(e.sent, e.sent.BindingSID)
		} else {
			enc.deletePolicy(interim)
		}
		if key.Color == 0 {
			t.announceColors(key.Endpoint)
		}
	}
	if r.held != nil {
		t.roundTrip(enc)
		r.roundTrips = t.audit.roundTrips
	}
}

// overOwnPop returns a policy that sends packets where p does, but starts with a label
// made for the purpose. It returns nil until that label is in the kernel.
func (t *table) overOwnPop(p *dataplane.Policy) *dataplane.Policy {
	first := t.kernel.route(p.Labels[0])
	if first == nil {
		return nil
	}
	i := slices.IndexFunc(first.Hops, func(h kernel.LabelHop) bool { return h.Addr.Is6() == p.Key.Endpoint.Is6() })
	if i < 0 {
		return nil
	}
	label := t.refreshPop(first.Hops[i].Neighbor)
	if label == 0 {
		return nil
	}
	labels := slices.Concat([]srte.Label{label}, first.Hops[i].Labels, p.Labels[1:])
	other := *p
	other.Labels = labels[:min(len(labels), srte.MaxSegments)] // zebra takes no more
	return &other
}

// overAnyPop returns a policy that comes up, or nil if label is 0. The label has to be
// ours: another daemon could have zebra free its own while the policy is on it.
func overAnyPop(key srte.PolicyKey, label srte.Label) *dataplane.Policy {
	if label == 0 {
		return nil
	}
	return &dataplane.Policy{Key: key, Name: "route-refresh", Labels: []srte.Label{label, unassignedLabel}}
}

// takeRoundTrip takes zebra's answer to the oldest round trip.
func (t *table) takeRoundTrip() {
	t.audit.roundTrips = max(t.audit.roundTrips-1, 0)
	r := &t.refresh
	if r.roundTrips = max(r.roundTrips-1, 0); r.roundTrips == 0 {
		t.releaseHeld()
	}
}

// releaseHeld acts on the last word about each policy that was being refreshed.
func (t *table) releaseHeld() {
	held := t.refresh.held
	t.refresh.held = nil
	for key, h := range held {
		e := t.entries[key]
		if e == nil || h.ups == 0 && !h.wasDown {
			continue
		}
		switch {
		case h.ups == 0 && e.up:
			t.status(key, false)
		case h.ups == 0:
		case h.live:
			e.echoes += uint32(min(h.ups, 2)) // the refresh's own
		default:
			// It has come up by itself, perhaps on the next hops of the interim list.
			e.echoes++
			t.refresh.request(key)
		}
		for range h.ups {
			t.status(key, true)
		}
	}
}
