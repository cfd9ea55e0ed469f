package zapi

import (
	"maps"
	"slices"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
)

// A refresh makes bgpd send zebra a policy's colored routes again, which is the only
// time that zebra resolves them.
//
// From 10.4 on bgpd does so only if zebra's announcement differs from the last. That
// names the first label's next hops while the policy is up, and the IGP's route while
// it is not. So bgpd misses a change behind the first label, and the end of a policy
// after a change in the IGP. To make it see one, the policy is taken through the
// opposite state and back, in one write. zebra writes to the kernel only afterwards.
type refresh struct {
	// traits are those of the release, which tell whether it is needed.
	traits trait
	due    map[srte.PolicyKey]bool
	// recent holds the policies that have changed since the last answer of bgpd, and
	// in the interval before. A route may have come that no answer has shown yet.
	recent [2]map[srte.PolicyKey]bool
	// unproven holds those that zebra has not yet reported up in their refresh. The
	// label that was to bring one up may have gone, so it is tried again.
	unproven map[srte.PolicyKey]bool
	// held has the policies that zebra is refreshing. The main loop is told only
	// how each ends.
	held map[srte.PolicyKey]*heldStatus
	// roundTrips counts the answers to come until zebra is done with those. The last
	// but one shows that it has begun.
	roundTrips int
}

type heldStatus struct {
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
	for key := range r.unproven {
		if _, is := used[key]; is {
			r.request(key)
		}
	}
	r.unproven = nil
}

// owed returns the policies that a refresh may yet be due for.
func (r *refresh) owed() (keys []srte.PolicyKey) {
	for _, set := range [...]map[srte.PolicyKey]bool{r.due, r.unproven, r.recent[0], r.recent[1]} {
		keys = slices.AppendSeq(keys, maps.Keys(set))
	}
	return keys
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
		if h.wasDown {
			r.request(key) // A refresh takes it down only once, so this is a change.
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
	r.held = map[srte.PolicyKey]*heldStatus{}
	t.roundTrip(enc)
	var ways []dataplane.FirstSegment
	for key := range r.due {
		if len(enc.buf) >= limit {
			break
		}
		delete(r.due, key)
		e := t.entries[key]
		if e == nil || !e.up {
			r.unproven = with(r.unproven, key)
			if ways == nil {
				ways = t.kernel.ways()
			}
			i := slices.IndexFunc(ways, func(w dataplane.FirstSegment) bool { return w.IPv6 == key.Endpoint.Is6() })
			if i < 0 {
				continue // Without any label, no policy can be up.
			}
			enc.setPolicy(&dataplane.Policy{Key: key, Name: "route-refresh", Labels: []srte.Label{ways[i].Label, unassignedLabel}}, 0)
		}
		enc.deletePolicy(&dataplane.Policy{Key: key})
		if e != nil && e.sent != nil {
			enc.setPolicy(e.sent, e.sent.BindingSID)
		}
		r.held[key] = &heldStatus{}
	}
	t.roundTrip(enc)
	r.roundTrips = t.audit.roundTrips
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
		if e == nil || *h == (heldStatus{}) {
			continue
		}
		if h.ups == 0 && e.up {
			t.status(key, false)
		} else if h.ups > 0 {
			e.echoes++ // the first is the refresh's own
		}
		for range h.ups {
			t.status(key, true)
		}
	}
}
