package zapi

import (
	"slices"
	"time"

	"example.com/pathd-pcep/internal/dataplane/kernel"
	"example.com/pathd-pcep/internal/model/srte"
)

const (
	auditEvery = time.Second

	// A label that is wrong gets a strike at each audit, and is written again from
	// the second on. At verdictStrikes it is reported, since that has not helped.
	verdictStrikes = 4
	// maxPutOff is how often in a row an audit waits for zebra to finish writing.
	maxPutOff = 10
)

// isTimeAgain picks the audits at which something is tried: the first, second,
// fourth and so on, and then about one a minute.
func isTimeAgain(audits int) bool { return audits&(audits-1) == 0 || audits%64 == 0 }

// An audit compares binding SIDs in the kernel with what zebra was given. zebra
// calls a policy up before it has tried, and notices no later change.
//
// A slow zebra must not be taken for a failing one, so strikes are dealt only
// when it has answered a round trip in good time, and has come to rest.
type audit struct {
	// suspects holds the labels that have changed since they were last found
	// right, with their strikes.
	suspects map[srte.Label]int
	// changed holds the first labels that the kernel has had written.
	changed map[srte.Label]bool
	// busy says that zebra has been at work since the last audit.
	busy   bool
	putOff int
	// roundTrips counts those that zebra has yet to answer.
	roundTrips int
}

func newAudit() audit {
	return audit{suspects: map[srte.Label]int{}, changed: map[srte.Label]bool{}}
}

func (a *audit) suspect(label srte.Label) {
	if _, is := a.suspects[label]; !is {
		a.suspects[label] = 0
	}
}

type finding uint8

const (
	right finding = iota
	missing
	shared
	orphaned
)

func (t *table) runAudit(enc *encoder) {
	a := &t.audit
	strike := a.roundTrips == 0 && (!a.busy && len(t.queue) == 0 || a.putOff >= maxPutOff)
	if a.busy, a.putOff = a.roundTrips > 0, a.putOff+1; strike {
		a.putOff = 0
		t.stopCleaning(enc)
		t.revalidate()
		if t.refresh.idle() {
			t.pops.dropForRefresh()
		}
	}
	var sweep sweep
	for label, strikes := range a.suspects {
		found, b := t.examine(label), t.bindings[label]
		if found == right {
			delete(a.suspects, label)
			if b != nil && b.missing {
				b.missing = false
				t.wakeOwner(b)
			}
			continue
		}
		if !strike || found == orphaned && !t.settled {
			continue
		}
		strikes++
		a.suspects[label] = strikes
		switch {
		case strikes == 1 || !isTimeAgain(strikes):
		case found != orphaned:
			if strikes >= verdictStrikes {
				b.missing, b.shared = found == missing, found == shared
			}
			b.user.moved = true
			t.enqueue(b.user)
		case strikes >= verdictStrikes:
			t.clean(enc, label, strikes, &sweep)
		}
	}
	if a.roundTrips == 0 && len(a.suspects)+len(t.cleaners) > 0 {
		t.roundTrip(enc)
	}
}

// revalidate has zebra look up the changed first labels again. If it was told to
// remove one while it was still writing it, it has failed to, and keeps the
// policies on it up, pointing at memory that it has freed.
func (t *table) revalidate() {
	if len(t.audit.changed) == 0 {
		return
	}
	for _, e := range t.entries {
		if e.up && t.audit.changed[e.sent.Labels[0]] {
			e.doubted = true
			t.enqueue(e)
		}
	}
	clear(t.audit.changed)
}

// roundTrip asks a question whose answer shows that zebra has come this far.
func (t *table) roundTrip(enc *encoder) {
	enc.connectLabelManager()
	t.audit.roundTrips++
}

func (t *table) examine(label srte.Label) finding {
	k, b := &t.kernel, t.bindings[label]
	switch r := k.ours[label]; {
	case b == nil || b.user == nil || !b.user.up:
		if r != nil && r.Protocol == protocolSRTE && !t.pops.has(label) {
			return orphaned
		}
		return right
	case !k.MPLS || label >= k.Size || k.foreign[label] != nil:
		return right // claim has the word on these
	case r == nil:
		return missing
	default:
		return compareHops(r.Hops, b.user.sent.Labels, k.route(b.user.sent.Labels[0]))
	}
}

// compareHops judges a binding SID's hops by its list and the list's first label.
func compareHops(hops []kernel.LabelHop, list []srte.Label, first *kernel.LabelRoute) finding {
	if first == nil {
		return right
	}
	follows := func(h, way kernel.LabelHop) bool {
		pushed := list
		if len(way.Labels) == 0 {
			pushed = list[1:]
		}
		if slices.Contains(pushed, implicitNull) {
			pushed = slices.DeleteFunc(slices.Clone(pushed), func(l srte.Label) bool { return l == implicitNull })
		}
		return h.Neighbor == way.Neighbor && slices.Equal(h.Labels, pushed)
	}
	for _, way := range first.Hops {
		if !slices.ContainsFunc(hops, func(h kernel.LabelHop) bool { return follows(h, way) }) {
			return missing
		}
	}
	for _, h := range hops {
		// zebra merges the labels of owners with equal distances, such as an IGP and us.
		if !slices.ContainsFunc(first.Hops, func(way kernel.LabelHop) bool { return follows(h, way) }) {
			return shared
		}
	}
	return right
}
