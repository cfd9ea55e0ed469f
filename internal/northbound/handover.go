package northbound

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"example.com/pathd-pcep/internal/northbound/yang"
)

// unknownLastID stands in when the last program did not say which candidate IDs it gave out. A client may still have one,
// also from an earlier program that had to guess.
func unknownLastID() uint32 { return 1<<30 + rand.Uint32N(1<<29) }

// State is what clients have left with the service, on its way to the program that takes over the process. Its JSON is
// a format between releases.
type State struct {
	LastID uint32 `json:"lastID"`
	Locked bool   `json:"locked,omitempty"`
	// Prepared is the ID of the candidate between PREPARE and APPLY, or zero.
	Prepared   uint32           `json:"prepared,omitempty"`
	Candidates []SavedCandidate `json:"candidates,omitempty"`
}

// A SavedCandidate is a candidate in a State.
type SavedCandidate struct {
	ID    uint32 `json:"id"`
	Nodes int    `json:"nodes"`
	// Changes is the JSON of a list of yang.SavedChange, in gzip. As text, each layer of the hand-over would scan it
	// again while PCEP is down.
	Changes []byte `json:"changes"`
}

// Check says why this program could not go on from s, which may be nil.
func (s *State) Check() error {
	if s == nil {
		return nil
	}
	for _, saved := range s.Candidates {
		if _, err := decodeDraft(saved.Changes); err != nil {
			return fmt.Errorf("gRPC candidate %d: %w", saved.ID, err)
		}
	}
	return nil
}

// State returns what the next program needs. It is final once Run has returned.
func (s *Server) State() *State {
	v := s.service
	v.mu.Lock()
	defer v.mu.Unlock()
	state := &State{LastID: v.lastID, Locked: v.locked}
	if v.prepared != nil {
		state.Prepared = v.prepared.id
	}
	for _, id := range slices.Sorted(maps.Keys(v.candidates)) {
		draft := &v.candidates[id].draft
		state.Candidates = append(state.Candidates, SavedCandidate{ID: id, Nodes: draft.size(), Changes: draft.save()})
	}
	return state
}

// Resume goes on from the last program's state, which is nil if it left none. Call it once the configuration is loaded,
// and before Run and before any other client can change that.
func (s *Server) Resume(ctx context.Context, state *State) error {
	v := s.service
	v.mu.Lock()
	defer v.mu.Unlock()
	if state == nil {
		v.lastID = unknownLastID()
		return nil
	}
	v.lastID = state.LastID
	for _, saved := range state.Candidates {
		v.candidates[saved.ID] = &candidate{id: saved.ID, used: time.Now(), draft: lazyDraft{encoded: saved.Changes, nodes: saved.Nodes}}
	}
	return v.transact(ctx, yang.Plan{}, state.Locked, v.candidates[state.Prepared])
}
