package srte

import (
	"net/netip"
	"time"
)

// PolicyState is a copy of one row of the policy table.
type PolicyState struct {
	Key PolicyKey
	// Name is safe to print.
	Name        string
	BindingSID  Label
	BindingSRv6 netip.Addr
	// Up is what the data plane last said.
	Up bool
	// Warnings are what is amiss but does not keep the policy down.
	Warnings []Problem
	// Candidates are ordered by Rank, best first.
	Candidates []CandidateState
}

// Best returns the candidate that is marked best, or nil.
func (p *PolicyState) Best() *CandidateState {
	for i := range p.Candidates {
		if p.Candidates[i].Best {
			return &p.Candidates[i]
		}
	}
	return nil
}

// CandidateState is a copy of one candidate's state.
type CandidateState struct {
	Path *Path
	Best bool
	// SegmentList names the list of an explicit candidate from frr.conf.
	SegmentList string
	// Problem is why the candidate does not carry traffic.
	Problem Problem
	// Warnings are what is amiss but does not keep it from working.
	Warnings []Problem
	// Liveness is nil unless its one list is probed.
	Liveness *Liveness
	// Computed is nil unless this router has computed the segments.
	Computed *Computed
	// Lists runs beside Path.Lists.
	Lists []ListState
}

// A ChangeKind says what happened. Its text appears in JSON output.
type ChangeKind string

// What can happen to a policy or a PCE.
const (
	CandidateAdded   ChangeKind = "candidate-added"
	CandidateUpdated ChangeKind = "candidate-updated"
	CandidateRemoved ChangeKind = "candidate-removed"
	BestChanged      ChangeKind = "best-changed"
	PolicyUp         ChangeKind = "policy-up"
	PolicyDown       ChangeKind = "policy-down"
	PolicyRemoved    ChangeKind = "policy-removed"
	PCEUp            ChangeKind = "pce-up"
	PCEDown          ChangeKind = "pce-down"
	PCEBest          ChangeKind = "pce-best"
)

// A Change is one event in the life of a policy or a PCE.
type Change struct {
	// Sequence numbers the changes of one run from 1; zero in a policy's history.
	Sequence uint64     `json:"sequence,omitempty"`
	Time     time.Time  `json:"time"`
	Kind     ChangeKind `json:"kind"`
	Policy   PolicyKey  `json:"policy,omitzero"`
	// Preference tells which candidate is meant.
	Preference uint32 `json:"preference,omitempty"`
	PCE        string `json:"pce,omitempty"`
	// Liveness comes with a change that probes found, but not in a policy's history.
	Liveness *Liveness `json:"liveness,omitempty"`
	// List, from 1, says which of a candidate's weighted lists Liveness is of.
	List int `json:"list,omitempty"`
	Problem
}

// Summary counts what the main loop holds.
type Summary struct {
	// Policies are counted under the origin of their best candidate, or else of
	// their first; one with no candidate is local.
	LocalUp, LocalDown, InitiatedUp, InitiatedDown int

	Paths, InitiatedPaths int
	// MPLS and SRv6 say what keeps each data plane from working.
	MPLS, SRv6 Problem
	// The depths of the queues toward the controller, data plane and store.
	ControllerBacklog, DataplaneBacklog, StoreBacklog int
	Probes                                            ProbeSummary
}

// An Inspection is a policy's state with what only a closer look can tell.
type Inspection struct {
	PolicyState
	// Used says whether a route is steered into a policy that is up; nil if the
	// policy is down or the data plane did not answer.
	Used *bool
	// Dropping is set while the policy is down and the settings say to drop what is steered into it.
	Dropping bool
	// History holds the last changes, oldest first.
	History []Change
}
