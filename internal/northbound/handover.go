package northbound

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"example.com/pathd-pcep/internal/northbound/yang"
)

// unknownLastID stands in when the last program did not say which candidate IDs it gave out. A client may still have one.
const unknownLastID = 1 << 30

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
	ID      uint32             `json:"id"`
	Changes []yang.SavedChange `json:"changes,omitempty"`
}

// Check says why this program could not go on from s, which may be nil.
func (s *State) Check() error {
	if s == nil {
		return nil
	}
	_, err := s.candidates()
	return err
}

func (s *State) candidates() (map[uint32]*candidate, error) {
	candidates := map[uint32]*candidate{}
	for _, saved := range s.Candidates {
		draft, err := yang.RestoreDraft(saved.Changes)
		if err != nil {
			return nil, fmt.Errorf("gRPC candidate %d: %w", saved.ID, err)
		}
		candidates[saved.ID] = &candidate{id: saved.ID, draft: draft, used: time.Now()}
	}
	return candidates, nil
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
		state.Candidates = append(state.Candidates, SavedCandidate{ID: id, Changes: v.candidates[id].draft.Save()})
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
		v.lastID = unknownLastID
		return nil
	}
	v.lastID = state.LastID
	candidates, err := state.candidates()
	if err == nil {
		v.candidates = candidates
	}
	// The lock holds even if the candidates are lost.
	if lockErr := v.transact(ctx, yang.Plan{}, state.Locked, v.candidates[state.Prepared]); lockErr != nil {
		return lockErr
	}
	return err
}
