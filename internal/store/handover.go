package store

import (
	"fmt"
	"time"

	"example.com/pathd-pcep/internal/model/srte"
)

// A Handover is the main loop's state, on its way to the program that takes over
// the process. It does not go through the store's files, which may be off or
// behind. Its JSON is a format between releases.
type Handover struct {
	// Paths are entries, as in a journal.
	Paths  []byte      `json:"paths"`
	LastID srte.PLSPID `json:"lastID"`
	// Configured is false if the configuration is still to come over the VTY.
	Configured bool `json:"configured"`
	// Forwarding has the policies that were up.
	Forwarding []Forwarding `json:"forwarding"`
	// FailedLists says since when probed lists have been failing.
	FailedLists map[string]time.Time `json:"failedLists,omitempty"`

	coder coder
}

// Forwarding says how a policy forwards, just well enough to tell a change.
type Forwarding struct {
	srte.PolicyKey
	Digest uint64 `json:"digest"`
}

// Add adds p, as it is now, to Paths.
func (h *Handover) Add(p *srte.Path) {
	h.Paths = appendEntry(h.Paths, pathKey(p.ID), h.coder.record(p))
}

// Inherit makes h the state that this run starts from, whatever Open found. Call
// it before the main loop is made.
func (s *Store) Inherit(h *Handover) error {
	handed, err := decodeEntries(h.Paths)
	if err != nil {
		return fmt.Errorf("the paths that were handed over: %w", err)
	}
	found := make(map[srte.PLSPID]*srte.Path, len(s.restored))
	for _, p := range s.restored {
		found[p.ID] = p
	}
	for _, p := range handed.paths {
		if old := found[p.ID]; old == nil || !old.Equal(p) {
			s.Put(p)
		}
		delete(found, p.ID)
	}
	for id := range found {
		s.Delete(id)
	}
	s.restored, s.inherited, h.Paths = handed.paths, h, nil
	return nil
}

// Inherited returns, once, what Inherit was given, without its Paths; else nil.
func (s *Store) Inherited() *Handover {
	h := s.inherited
	s.inherited = nil
	return h
}

// HandOver says that the next run reads the journal, so that the stop need
// neither sync it nor write the copy in format 1. Call it before the context of Run ends.
func (s *Store) HandOver() { s.handedOver.Store(true) }
