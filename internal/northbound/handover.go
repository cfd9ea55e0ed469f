package northbound

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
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
	ID    uint32 `json:"id"`
	Nodes int    `json:"nodes"`
	// Changes is the JSON of a list of yang.SavedChange, in gzip. As text, each layer of the hand-over would scan it
	// again while PCEP is down.
	Changes []byte `json:"changes"`
}

func save(c *candidate) *SavedCandidate {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	// Neither can fail: a Buffer takes everything, and the changes are nothing but strings and JSON.
	_ = json.NewEncoder(w).Encode(c.draft.Save())
	_ = w.Close()
	return &SavedCandidate{ID: c.id, Nodes: c.draft.Size(), Changes: packed.Bytes()}
}

func (c *SavedCandidate) decode() (draft yang.Draft, err error) {
	var changes []yang.SavedChange
	text, err := gzip.NewReader(bytes.NewReader(c.Changes))
	if err == nil {
		err = json.NewDecoder(text).Decode(&changes)
	}
	if err == nil {
		draft, err = yang.RestoreDraft(changes)
	}
	if err != nil {
		return yang.Draft{}, fmt.Errorf("gRPC candidate %d: %w", c.ID, err)
	}
	return draft, nil
}

// Check says why this program could not go on from s, which may be nil.
func (s *State) Check() error {
	if s == nil {
		return nil
	}
	for _, saved := range s.Candidates {
		if _, err := saved.decode(); err != nil {
			return err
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
		c := v.candidates[id]
		if c.saved == nil {
			c.saved = save(c)
		}
		state.Candidates = append(state.Candidates, *c.saved)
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
	for _, saved := range state.Candidates {
		v.candidates[saved.ID] = &candidate{id: saved.ID, used: time.Now(), saved: &saved, undecoded: true}
	}
	return v.transact(ctx, yang.Plan{}, state.Locked, v.candidates[state.Prepared])
}
