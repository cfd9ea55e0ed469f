// Package dataplane says what the main loop needs from whatever programs the
// forwarding plane: zebra or netlink. It owns no state.
package dataplane

import (
	"context"
	"net/netip"
	"slices"

	"example.com/pathd-pcep/internal/model/srte"
)

// A Backend makes the forwarding plane match what it was last told, also after
// a reconnect, and reports what came of it.
//
// The main loop calls Set, Delete, Watch, Unwatch, ImportTED and Settle, before
// and during Run. They never wait for I/O or for the Events channel: they note
// the latest wish and return.
type Backend interface {
	// Run works until ctx ends.
	Run(ctx context.Context) error
	// Events delivers batches, in order. The main loop owns each batch.
	Events() <-chan []Event

	// Set installs or replaces a policy. The back end may keep p, which never
	// changes. A new policy counts as down, and a replaced one keeps its status,
	// until a Status says otherwise. A Status follows every Set that comes up,
	// even if the policy was up before.
	Set(p *Policy)
	// Delete removes a policy. No Status follows.
	Delete(key srte.PolicyKey)

	// Watch asks for a Reachability whenever s starts or stops resolving. It
	// counts as unresolved until then. Calls are not nested.
	Watch(s FirstSegment)
	Unwatch(s FirstSegment)

	// ImportTED starts or stops the link-state feed. Starting, also when already
	// started, asks for the whole database.
	ImportTED(on bool)
	// Settle says that the start-up state has been Set in full: whatever else an
	// earlier run left behind is stale.
	Settle()

	// Diagnose looks into one policy for an operator. It may do I/O, and is
	// called from any goroutine but the main loop.
	Diagnose(ctx context.Context, p *Policy) (Diagnosis, error)
	// Usage reports which of the given policies some route is steered into. With
	// an error, only those that it reports as used are certain. It is called like Diagnose.
	Usage(ctx context.Context, keys []srte.PolicyKey) (map[srte.PolicyKey]bool, error)
	// Backlog counts the changes not yet written. Any goroutine may call it.
	Backlog() int
}

// A RouteWarner is a Backend whose policies other programs' routes can fail to reach.
type RouteWarner interface {
	// RouteWarnings says, for policies that routes name in vain, why. It leaves out
	// what it cannot find out, and is called like Diagnose.
	RouteWarnings(ctx context.Context) map[srte.PolicyKey]srte.Problem
}

// A Policy is the forwarding state of one SR policy: Labels or SIDs, never both
// and never neither.
type Policy struct {
	Key        srte.PolicyKey
	Name       string
	Labels     []srte.Label
	BindingSID srte.Label
	SRv6       *SRv6
	// Lists is nil unless the candidate has weighted lists. It holds those that are
	// not known to be broken. A back end with Health.Weights shares the traffic
	// among those whose first segment resolves, and is up while one does; another
	// installs Labels or SIDs, which repeat the heaviest.
	Lists []List
}

// A List is one weighted segment list of a policy, of the policy's own kind.
type List struct {
	// Weight is never zero.
	Weight uint32
	Labels []srte.Label
	SIDs   []netip.Addr
}

// First returns the segment that must resolve for l to work in key's policy.
func (l List) First(key srte.PolicyKey) FirstSegment {
	if l.SIDs != nil {
		return FirstSegment{SID: l.SIDs[0]}
	}
	return FirstSegment{Label: l.Labels[0], IPv6: key.Endpoint.Is6()}
}

func (l List) equal(o List) bool {
	return l.Weight == o.Weight && slices.Equal(l.Labels, o.Labels) && slices.Equal(l.SIDs, o.SIDs)
}

// SRv6 is the forwarding state of an SRv6 policy.
type SRv6 struct {
	// SIDs are in the order that a packet visits them.
	SIDs []netip.Addr
	// BindingSID is invalid if there is none.
	BindingSID netip.Addr
}

// Equal reports whether both ask for the same forwarding. Either may be nil.
func (p *Policy) Equal(o *Policy) bool {
	if p == nil || o == nil {
		return p == o
	}
	if (p.SRv6 == nil) != (o.SRv6 == nil) {
		return false
	}
	if p.SRv6 != nil && (p.SRv6.BindingSID != o.SRv6.BindingSID || !slices.Equal(p.SRv6.SIDs, o.SRv6.SIDs)) {
		return false
	}
	return p.Key == o.Key && p.Name == o.Name && p.BindingSID == o.BindingSID && slices.Equal(p.Labels, o.Labels) &&
		slices.EqualFunc(p.Lists, o.Lists, List.equal)
}

// First returns the segment that must resolve for p to come up.
func (p *Policy) First() FirstSegment {
	if p.SRv6 != nil {
		return FirstSegment{SID: p.SRv6.SIDs[0]}
	}
	return FirstSegment{Label: p.Labels[0], IPv6: p.Key.Endpoint.Is6()}
}

// A FirstSegment is an SRv6 SID, or a label with the address family of the
// endpoint that it leads to.
type FirstSegment struct {
	SID   netip.Addr
	Label srte.Label
	IPv6  bool
}

// A Diagnosis is what a back end finds when it looks at a policy that it may or
// may not have been given.
type Diagnosis struct {
	// Problem is what keeps, or would keep, the policy down: zebra's silence, for
	// one, can mean CauseUnresolved or CauseFamilyMismatch. It is empty if the
	// first segment resolves.
	Problem srte.Problem
}
