package kernel

import (
	"fmt"
	"iter"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
)

// loopback is the index of the loopback interface in every network namespace.
const loopback = 1

// A segment is a first segment that is watched, or that policies start with.
type segment struct {
	dataplane.FirstSegment
	resolution
	users   []user
	watched bool
	// announced is what the watcher believes; renewed says that it has started
	// over and believes nothing.
	announced, renewed bool
}

// A user is a list of a policy that starts with a segment.
type user struct {
	policy *policy
	list   int
}

// A start is a list's first segment, and the list's place among its users.
type start struct {
	*segment
	place int
}

// join adds a list to p that starts with s.
func (s *segment) join(p *policy) {
	p.firsts = append(p.firsts, start{s, len(s.users)})
	s.users = append(s.users, user{p, len(p.firsts) - 1})
}

// leave gives the list's place to the last user.
func (s start) leave() {
	end := len(s.users) - 1
	last := s.users[end]
	last.policy.firsts[last.list].place = s.place
	s.users[s.place], s.users[end] = last, user{}
	s.users = s.users[:end]
}

// A resolution is where a first segment leads: some hops, or a problem.
type resolution struct {
	hops    []hop
	problem srte.Problem
	// bits is the length of the prefix that a SID matched.
	bits int
}

// segmentIndex finds the segments that a changed route may concern.
type segmentIndex struct {
	all  map[dataplane.FirstSegment]*segment
	sids int
	// sorted has the SIDs in order. It is nil when out of date.
	sorted []netip.Addr
}

func (x *segmentIndex) add(s *segment) {
	if x.all == nil {
		x.all = make(map[dataplane.FirstSegment]*segment)
	}
	x.all[s.FirstSegment] = s
	if s.SID.IsValid() {
		x.sids++
		x.sorted = nil
	}
}

func (x *segmentIndex) remove(s *segment) {
	if x.all[s.FirstSegment] != s {
		return // Two lists of a policy had it.
	}
	delete(x.all, s.FirstSegment)
	if s.SID.IsValid() {
		x.sids--
		x.sorted = nil
	}
}

// at yields the segments that a route for d could resolve.
func (x *segmentIndex) at(d destination) iter.Seq[*segment] {
	return func(yield func(*segment) bool) {
		if d.table != 0 {
			return
		}
		if !d.prefix.IsValid() {
			for _, ipv6 := range []bool{false, true} {
				if s := x.all[dataplane.FirstSegment{Label: d.label, IPv6: ipv6}]; s != nil && !yield(s) {
					return
				}
			}
			return
		}
		sids := x.sortedSIDs()
		i, _ := slices.BinarySearchFunc(sids, d.prefix.Addr(), netip.Addr.Compare)
		for ; i < len(sids) && d.prefix.Contains(sids[i]); i++ {
			if !yield(x.all[dataplane.FirstSegment{SID: sids[i]}]) {
				return
			}
		}
	}
}

func (x *segmentIndex) sortedSIDs() []netip.Addr {
	if x.sorted == nil && x.sids > 0 {
		for first := range x.all {
			if first.SID.IsValid() {
				x.sorted = append(x.sorted, first.SID)
			}
		}
		slices.SortFunc(x.sorted, netip.Addr.Compare)
	}
	return x.sorted
}

func (e *engine) segment(first dataplane.FirstSegment) *segment {
	s := e.segments.all[first]
	if s == nil {
		s = &segment{FirstSegment: first}
		e.segments.add(s)
		e.dirtySegments[s] = struct{}{}
	}
	return s
}

func (e *engine) dropIfUnused(s *segment) {
	if !s.watched && len(s.users) == 0 {
		e.segments.remove(s)
		delete(e.dirtySegments, s)
		delete(e.secondLook, s)
	}
}

func (e *engine) watch(first dataplane.FirstSegment, on bool) {
	s := e.segment(first)
	s.watched, s.renewed = on, on
	s.announced = s.announced && on
	e.dirtySegments[s] = struct{}{}
	e.dropIfUnused(s)
}

func (e *engine) touchSegmentsAt(d destination) {
	for s := range e.segments.at(d) {
		e.dirtySegments[s] = struct{}{}
	}
}

func (e *engine) touchAllSegments() {
	for _, s := range e.segments.all {
		e.dirtySegments[s] = struct{}{}
	}
}

// refresh resolves s again, and passes a change on to its watcher and policies.
func (e *engine) refresh(s *segment) {
	was := s.resolution
	s.resolution = e.resolve(s.FirstSegment)
	if s.problem != was.problem || !sameHops(s.hops, was.hops) {
		for _, u := range s.users {
			e.touch(u.policy)
		}
	}
	resolves := len(s.hops) > 0
	if s.watched && (resolves != s.announced || resolves && s.renewed) {
		s.announced = resolves
		if !resolves {
			e.unanswered = answerBatches
		}
		e.events = append(e.events, dataplane.Reachability{Segment: s.FirstSegment, Resolves: resolves})
	}
	s.renewed = false
}

func (e *engine) resolve(first dataplane.FirstSegment) resolution {
	if first.SID.IsValid() {
		return e.resolveSID(first.SID)
	}
	return e.resolveLabel(first.Label)
}

func (e *engine) resolveLabel(label srte.Label) resolution {
	if e.health.MPLS.Cause != "" {
		return resolution{problem: e.health.MPLS}
	}
	hops, found := e.labels[label]
	if !found {
		if s := e.slots.at(destination{label: label}); s != nil && s.have != nil {
			return unresolved("label %d is the binding SID of a policy, and policies cannot be nested", label)
		}
		return unresolved("label %d is not in the kernel's label table", label)
	}
	if len(hops) == 1 && hops[0].link == loopback {
		return unresolved("label %d ends at this router", label)
	}
	if hops = e.usable(hops); len(hops) == 0 {
		return unresolved("no next hop of label %d is on a link that is up", label)
	}
	return resolution{hops: hops}
}

func (e *engine) resolveSID(sid netip.Addr) resolution {
	if e.health.SRv6.Cause != "" {
		return resolution{problem: e.health.SRv6}
	}
	match, err := e.socket.lookup(sid)
	switch {
	case err != nil:
		return unresolved("the kernel has no route to SID %s: %v", sid, err)
	case match.kind == unix.RTN_LOCAL:
		return unresolved("SID %s is an address of this router", sid)
	case match.kind != unix.RTN_UNICAST:
		return unresolved("the route to SID %s, %s, discards packets", sid, match.prefix)
	case e.owns(match):
		return unresolved("SID %s is in %s, which leads into a policy, and policies cannot be nested", sid, match.prefix)
	case match.prefix.Bits() == 0:
		// It would hide the loss of every locator, and no fallback would ever be used.
		return unresolved("only the default route covers SID %s", sid)
	case len(match.hops) == 0:
		return unresolved("the kernel hides the next hops of %s: run \"sysctl -w net.ipv4.nexthop_compat_mode=1\"", match.prefix)
	}
	hops := e.usable(match.hops)
	if len(hops) == 0 {
		return unresolved("no next hop of %s, the route to SID %s, is on a link that is up", match.prefix, sid)
	}
	return resolution{hops: hops, bits: match.prefix.Bits()}
}

// usable returns the hops that packets can leave by. The kernel keeps the others
// in its tables, and announces nothing about them when their link fails.
func (e *engine) usable(hops []hop) []hop {
	return slices.DeleteFunc(slices.Clone(hops), func(h hop) bool { return h.link == loopback || !e.links[h.link] })
}

func unresolved(format string, args ...any) resolution {
	return resolution{problem: srte.Problem{Cause: srte.CauseUnresolved, Detail: fmt.Sprintf(format, args...)}}
}
