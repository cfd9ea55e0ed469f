package northbound

import (
	"context"
	"maps"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"example.com/pathd-pcep/internal/northbound/frrpb"
	"example.com/pathd-pcep/internal/northbound/yang"
)

const (
	maxCandidates = 64
	// abandonedAfter is how long a candidate must be unused before it gives way
	// to a new one, when there is no other room.
	abandonedAfter = 10 * time.Minute
)

type candidate struct {
	id    uint32
	draft lazyDraft
	used  time.Time
}

var errInTransaction = status.Error(codes.FailedPrecondition, "candidate is in the middle of a transaction")

func (s *service) find(id uint32) (*candidate, error) {
	c := s.candidates[id]
	if c == nil {
		return nil, status.Error(codes.NotFound, "candidate configuration not found")
	}
	c.used = time.Now()
	return c, nil
}

// change runs edit on a candidate's draft, with the room that the others leave.
func (s *service) change(ctx context.Context, id uint32, edit func(d *yang.Draft) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	c, err := s.find(id)
	if err != nil {
		return err
	}
	if c == s.prepared {
		return errInTransaction
	}
	draft, err := c.draft.edit()
	if err != nil {
		return err
	}
	draft.Room = yang.MaxNodes
	for _, other := range s.candidates {
		if other != c {
			draft.Room -= other.draft.size()
		}
	}
	return refusal(ctx, edit(draft))
}

func (s *service) CreateCandidate(context.Context, *frrpb.CreateCandidateRequest) (*frrpb.CreateCandidateResponse, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.candidates) >= maxCandidates {
		maps.DeleteFunc(s.candidates, func(_ uint32, c *candidate) bool {
			return c != s.prepared && time.Since(c.used) > abandonedAfter
		})
	}
	if len(s.candidates) >= maxCandidates {
		return nil, status.Errorf(codes.ResourceExhausted, "there are %d candidates already: delete those that are done with", maxCandidates)
	}
	for s.lastID++; s.lastID == 0 || s.candidates[s.lastID] != nil; {
		s.lastID++
	}
	s.candidates[s.lastID] = &candidate{id: s.lastID, used: time.Now()}
	return &frrpb.CreateCandidateResponse{CandidateId: s.lastID}, nil
}

func (s *service) DeleteCandidate(ctx context.Context, r *frrpb.DeleteCandidateRequest) (*frrpb.DeleteCandidateResponse, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	c, err := s.find(r.GetCandidateId())
	if err == nil && c == s.prepared {
		err = s.transact(ctx, yang.Plan{}, s.locked, nil)
	}
	if err != nil {
		return nil, err
	}
	delete(s.candidates, r.GetCandidateId())
	return &frrpb.DeleteCandidateResponse{}, nil
}

func (s *service) UpdateCandidate(ctx context.Context, r *frrpb.UpdateCandidateRequest) (*frrpb.UpdateCandidateResponse, error) {
	return &frrpb.UpdateCandidateResponse{}, s.change(ctx, r.GetCandidateId(), func(d *yang.Draft) error {
		return d.Rebase(ctx, s.Loop)
	})
}

func (s *service) EditCandidate(ctx context.Context, r *frrpb.EditCandidateRequest) (*frrpb.EditCandidateResponse, error) {
	var (
		updates   []yang.Update
		deletions []string
	)
	for _, u := range r.GetUpdate() {
		updates = append(updates, yang.Update{Path: u.GetPath(), Value: u.GetValue()})
	}
	for _, d := range r.GetDelete() {
		deletions = append(deletions, d.GetPath())
	}
	return &frrpb.EditCandidateResponse{}, s.change(ctx, r.GetCandidateId(), func(d *yang.Draft) error {
		return d.Edit(ctx, s.Loop, updates, deletions)
	})
}

func (s *service) LoadToCandidate(ctx context.Context, r *frrpb.LoadToCandidateRequest) (*frrpb.LoadToCandidateResponse, error) {
	if err := jsonOnly(r.GetConfig().GetEncoding()); err != nil {
		return nil, err
	}
	if _, known := frrpb.LoadToCandidateRequest_LoadType_name[int32(r.GetType())]; !known {
		return nil, status.Errorf(codes.InvalidArgument, "unknown load type %d", r.GetType())
	}
	return &frrpb.LoadToCandidateResponse{}, s.change(ctx, r.GetCandidateId(), func(d *yang.Draft) error {
		doc, err := yang.ParseJSON(ctx, []byte(r.GetConfig().GetData()), d.Room)
		if err != nil {
			return err
		}
		return d.Load(ctx, s.Loop, doc, r.GetType() == frrpb.LoadToCandidateRequest_REPLACE)
	})
}
