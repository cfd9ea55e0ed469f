package dataplane

import (
	"net/netip"

	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/ted"
)

// An Event goes from a back end to the main loop.
type Event interface{ event() }

// Status says whether a policy forwards.
type Status struct {
	Key srte.PolicyKey
	Up  bool
	// Problem is why it is down, where the back end knows.
	Problem srte.Problem
	// Unbound is why the binding SID does not lead into the policy, which works
	// without it; nil if nothing is wrong. Each change of it brings a Status.
	Unbound *srte.Problem
	// Shares runs beside Policy.Lists: the part of the traffic, from 0 to 1, that
	// each really gets. A Status follows whenever they change. It is nil from a
	// back end without Health.Weights.
	Shares []float64
}

// Reachability says whether a watched segment resolves.
type Reachability struct {
	Segment  FirstSegment
	Resolves bool
}

// Health says what the back end can do: once at the start, then at each change.
// While MPLS or SRv6 holds a problem, all policies of that kind count as down
// and all their first segments as unresolved, with no event for each.
type Health struct {
	MPLS, SRv6 srte.Problem
	// Weights is set if the back end installs Policy.Lists.
	Weights bool
	// Prompt is set if a Status follows every Set at once, also one that stays down.
	Prompt bool
	// Release is the running zebra's version, such as "8.4.4"; empty if unknown.
	Release string
	// Labels is the size of the kernel's label table; 0 if it is unknown.
	Labels srte.Label
}

// LabelUse says that another program has put a label into the kernel, or that
// the label is free again. It holds through any change of Health.
type LabelUse struct {
	Label srte.Label
	// Holder ends the sentence "label 16 belongs to". It is empty for a free label.
	Holder string
}

// RouterID gives the router's address for one family; Addr is invalid when it
// has none.
type RouterID struct {
	IPv6 bool
	Addr netip.Addr
}

// LinkState carries one change to the TED.
type LinkState struct{ Update ted.Update }

func (Status) event()       {}
func (Reachability) event() {}
func (Health) event()       {}
func (LabelUse) event()     {}
func (RouterID) event()     {}
func (LinkState) event()    {}
