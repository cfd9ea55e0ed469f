package kernel

import (
	"errors"
	"fmt"
	"slices"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/model/srte"
)

// A slot is a destination where we have a route or want one.
type slot struct {
	// have is our route in the kernel, or nil. It counts requests not yet sent.
	have *route
	// claims are the policies that want the destination. The first one gets it.
	claims []*policy
	room   [1]*policy // for the usual claims
	// refusal stands until something changes, or it is time to try again.
	refusal *refusal
	// told is what zebra has been told of the route; nil if nothing.
	told *notice
	// written is the engine's epoch at our last write.
	written uint32
	// inherited says that an earlier run left the route, and that no policy of
	// this run has confirmed it.
	inherited bool
	// shared says that another's route stands beside ours. A replacement hits
	// whichever comes first, so ours can only be deleted.
	shared bool
	// joined says that have was read from the IPv6 table and has several hops.
	// Only the first one's owner shows there, so it is shared for all we know.
	joined bool
	// announced says that we know of the route from an IPv6 notification, which can
	// come before a deletion finds the route.
	announced bool
	// doubted is the object that the last refusal was put down to, or 0.
	doubted uint32
	warned  bool
}

// A refusal is the kernel's answer to a route or, if that is nil, to a deletion.
type refusal struct {
	route   *route
	problem srte.Problem
	// attempt is the engine's when it came.
	attempt uint32
}

// A write is what a request in the batch is for. That of a nexthop object is empty.
type write struct {
	destination
	slot *slot
	// want is nil for a deletion. had is what stays if the request fails.
	want, had *route
}

func (e *engine) slot(d destination) *slot {
	s := e.slots.at(d)
	if s == nil {
		s = &slot{}
		s.claims = s.room[:0]
		e.slots.set(d, s)
	}
	return s
}

func (e *engine) claim(d destination, p *policy) {
	s := e.slot(d)
	s.claims = append(s.claims, p)
}

func (e *engine) release(d destination, p *policy) {
	s := e.slots.at(d)
	i := slices.Index(s.claims, p)
	s.claims = slices.Delete(s.claims, i, i+1)
	e.review(d, s)
}

// review has a slot looked at afresh, by its policy or by the sweep.
func (e *engine) review(d destination, s *slot) {
	s.refusal = nil
	if len(s.claims) > 0 {
		e.recheck(s.claims[0])
	} else {
		e.unclaimed = append(e.unclaimed, d)
	}
}

// obstacle says why p may not have d.
func (e *engine) obstacle(d destination, s *slot, p *policy) srte.Problem {
	if s.claims[0] != p {
		return taken("%s is used by policy %s", d, s.claims[0].key)
	}
	if slices.Contains(s.claims[1:], p) {
		return taken("%s has two uses in this policy, as its binding SID or in steering rules", d)
	}
	switch d.family() {
	case nl.FAMILY_MPLS:
		if _, found := e.labels[d.label]; found {
			return taken("%s belongs to %s", d, otherProgram)
		}
	case nl.FAMILY_V6:
		for first := range e.segments.at(d) {
			if len(first.hops) > 0 && first.bits <= d.prefix.Bits() {
				return taken("%s would hide the route to %s, the first SID of a path", d.prefix, first.SID)
			}
		}
	}
	return srte.Problem{}
}

// put makes want the route for d, unless the kernel has it or has refused it. A
// refusal comes with a later flush, which has the slot's policy installed again.
func (e *engine) put(d destination, s *slot, want *route) srte.Problem {
	s.inherited = false
	if r := s.refusal; r != nil && r.attempt == e.attempt && want.equal(r.route) {
		return r.problem
	}
	if s.shared && !e.remove(d, s) {
		return occupied(d)
	}
	had := s.have
	switch {
	case want.equal(had):
		s.refusal = nil
	case had == nil:
		e.writeRoute(write{d, s, want, nil}, unix.NLM_F_EXCL)
	case s.joined || want.hidden && !had.hidden && want.nexthop != had.nexthop:
		// A replacement would hit another's hops too, or zebra would not hear of it
		// and keep the old route for ever.
		e.writeRoute(write{d, s, want, had}, 0)
		e.request(unix.RTM_DELROUTE, 0, write{}).removal(d, had, e.protocolOf(had))
		e.mustResync = e.mustResync || s.joined
	default:
		e.writeRoute(write{d, s, want, had}, unix.NLM_F_REPLACE)
	}
	s.joined = false
	return srte.Problem{}
}

// withdraw takes away p's route for d.
func (e *engine) withdraw(d destination, p *policy) {
	if s := e.slots.at(d); s.claims[0] == p && !e.remove(d, s) {
		e.blocked[p] = struct{}{}
	}
}

// sweep removes a route that nothing wants any more.
func (e *engine) sweep(d destination) {
	s := e.slots.at(d)
	switch {
	case s == nil || len(s.claims) > 0:
	case !e.remove(d, s):
		e.undeleted = append(e.undeleted, d)
	case s.have == nil:
		e.slots.delete(d)
	}
}

// remove deletes our route for d, and reports false if the kernel has refused to.
// An inherited route is spared until Settle: the path that it belongs to may
// be still to come.
func (e *engine) remove(d destination, s *slot) bool {
	if s.inherited && !e.settled {
		return true
	}
	e.tell(d, s, nil)
	if s.have == nil {
		return true
	}
	if r := s.refusal; r != nil && r.attempt == e.attempt && r.route == nil {
		return false
	}
	e.writeRoute(write{d, s, nil, s.have}, 0)
	s.inherited, s.shared, s.joined = false, false, false
	return true
}

// writeRoute asks for w. For IP, the kernel deletes only a route with our mark.
func (e *engine) writeRoute(w write, flags uint16) {
	if w.want == nil {
		e.request(unix.RTM_DELROUTE, 0, w).removal(w.destination, w.had, e.protocolOf(w.had))
	} else {
		e.request(unix.RTM_NEWROUTE, flags|unix.NLM_F_CREATE, w).route(w.destination, w.want, e.protocolOf(w.want))
		e.advise(w.family())
	}
	w.slot.have, w.slot.written = w.want, e.epoch
	e.touchSegmentsAt(w.destination)
}

// request adds to the batch, and returns where the request's body goes.
func (e *engine) request(kind, flags uint16, w write) *encoder {
	if e.batch.full() {
		e.flush()
	}
	e.writes++
	e.pending = append(e.pending, w)
	e.batch.begin(kind, flags)
	return &e.batch.encoder
}

// flush sends the batch. Each route's error goes to its slot; the first of a
// nexthop object is returned.
func (e *engine) flush() (first error) {
	if len(e.pending) == 0 {
		return nil
	}
	err := e.batch.send(e.socket.fd, func(request int, err error) {
		if w := e.pending[request]; w.slot != nil {
			e.refused(w, err)
		} else if first == nil {
			first = err
		}
	})
	if err != nil {
		e.limit.Entry(e.Log).Warnf("cannot write to the kernel: %v", err)
		first, e.mustRetryResync = err, true
	}
	for _, w := range e.pending {
		switch s := w.slot; {
		case s == nil:
		case err != nil:
			e.refused(w, err)
		case w.want != nil && s.have == w.want:
			if s.warned = false; s.refusal != nil {
				e.review(w.destination, s) // zebra has not been told yet.
			}
		}
	}
	clear(e.pending)
	e.pending = e.pending[:0]
	return first
}

func (e *engine) refused(w write, err error) {
	d, s := w.destination, w.slot
	r := &refusal{route: w.want, attempt: e.attempt}
	switch {
	case w.want != nil && errors.Is(err, unix.EEXIST):
		r.problem = occupied(d)
	case w.want != nil && w.want.nexthop != 0 && w.want.nexthop != s.doubted && errors.Is(err, unix.EINVAL):
		// The object may just have gone with its link. Only a second refusal counts.
		s.doubted, e.mustReadNexthops, r = w.want.nexthop, true, nil
	case w.want != nil:
		r.problem = e.refusal(d, err)
	case errors.Is(err, unix.ESRCH), errors.Is(err, unix.ENOENT):
		// It is gone, as wanted, unless we were too early.
		e.mustRetryResync, s.announced = e.mustRetryResync || s.announced, false
		return
	case !s.warned:
		s.warned = true
		e.limit.Entry(e.Log).Warnf("cannot remove our route for %s: %v", d, err)
	}
	s.have = w.had
	e.slots.set(d, s) // The sweep may have dropped it.
	e.review(d, s)
	s.refusal = r
}

func (e *engine) settle() {
	e.settled = true
	for d, s := range e.slots.all {
		if s.inherited {
			e.review(d, s)
		}
	}
}

func occupied(d destination) srte.Problem { return taken("another program has a route for %s", d) }

func taken(format string, args ...any) srte.Problem {
	return srte.Problem{Cause: srte.CauseBindingTaken, Detail: fmt.Sprintf(format, args...)}
}
