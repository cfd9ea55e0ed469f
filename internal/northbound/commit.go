package northbound

import (
	"cmp"
	"context"
	"errors"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/northbound/frrpb"
	"example.com/pathd-pcep/internal/northbound/yang"
)

// errValid ends a transaction that was only opened to be checked.
var errValid = errors.New("the change is valid")

// transact applies plan and sets who holds the configuration, in one step of the
// main loop. The VTY is kept out while we hold the lock or a prepared candidate.
func (s *service) transact(ctx context.Context, plan yang.Plan, locked bool, prepared *candidate) error {
	// A client that hangs up must not leave us unsure whether the step was made.
	err := s.Loop.Edit(context.WithoutCancel(ctx), func(tx *config.Tx) error {
		tx.Exclusive(locked || prepared != nil)
		return plan.Apply(tx)
	})
	if err == nil {
		s.locked, s.prepared = locked, prepared
	}
	return refusal(ctx, err)
}

func (s *service) validate(ctx context.Context, plan yang.Plan) error {
	err := s.Loop.Edit(ctx, func(tx *config.Tx) error {
		if err := plan.Apply(tx); err != nil {
			return err
		}
		return cmp.Or(tx.Validate(), errValid)
	})
	if errors.Is(err, errValid) {
		return nil
	}
	return refusal(ctx, err)
}

// inTurn checks a phase against the two-phase protocol.
func (s *service) inTurn(c *candidate, phase frrpb.CommitRequest_Phase) error {
	switch phase {
	case frrpb.CommitRequest_VALIDATE:
	case frrpb.CommitRequest_PREPARE, frrpb.CommitRequest_ALL:
		if s.prepared == c {
			return errInTransaction
		}
		if s.prepared != nil {
			return status.Errorf(codes.Unavailable, "candidate %d is prepared: apply, abort or delete it first", s.prepared.id)
		}
	case frrpb.CommitRequest_ABORT, frrpb.CommitRequest_APPLY:
		if s.prepared != c {
			return status.Error(codes.FailedPrecondition, "no transaction in progress")
		}
	default:
		return status.Errorf(codes.InvalidArgument, "unknown phase %d", phase)
	}
	return nil
}

func (s *service) Commit(ctx context.Context, r *frrpb.CommitRequest) (*frrpb.CommitResponse, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return &frrpb.CommitResponse{}, s.commit(ctx, r)
}

func (s *service) commit(ctx context.Context, r *frrpb.CommitRequest) error {
	c, err := s.find(r.GetCandidateId())
	if err != nil {
		return err
	}
	phase := r.GetPhase()
	if err := s.inTurn(c, phase); err != nil {
		return err
	}
	draft, err := c.draft.read()
	if err != nil {
		return err
	}
	plan, err := draft.Plan(ctx)
	switch {
	case err != nil:
		return refusal(ctx, err)
	case phase == frrpb.CommitRequest_VALIDATE:
		return s.validate(ctx, plan)
	case phase == frrpb.CommitRequest_ABORT:
		return s.transact(ctx, yang.Plan{}, s.locked, nil)
	case plan.Len() == 0:
		return status.Error(codes.Aborted, "No changes to apply")
	case phase == frrpb.CommitRequest_PREPARE:
		return s.prepare(ctx, c, plan)
	}
	if err := s.transact(ctx, plan, s.locked, nil); err != nil {
		return err
	}
	c.draft = lazyDraft{}
	s.audit(ctx, "committed changes to %d segment lists and policies, with the comment %.200q", plan.Len(), r.GetComment())
	return nil
}

// prepare shuts others out first, so that what it finds valid stays so.
func (s *service) prepare(ctx context.Context, c *candidate, plan yang.Plan) error {
	if err := s.transact(ctx, yang.Plan{}, s.locked, c); err != nil {
		return err
	}
	if err := s.validate(ctx, plan); err != nil {
		return cmp.Or(s.transact(ctx, yang.Plan{}, s.locked, nil), err)
	}
	s.audit(ctx, "prepared candidate %d: the configuration is locked until it is applied, aborted or deleted", c.id)
	return nil
}

func (s *service) LockConfig(ctx context.Context, _ *frrpb.LockConfigRequest) (*frrpb.LockConfigResponse, error) {
	return &frrpb.LockConfigResponse{}, s.setLock(ctx, true, "locked")
}

func (s *service) UnlockConfig(ctx context.Context, _ *frrpb.UnlockConfigRequest) (*frrpb.UnlockConfigResponse, error) {
	return &frrpb.UnlockConfigResponse{}, s.setLock(ctx, false, "unlocked")
}

func (s *service) setLock(ctx context.Context, locked bool, word string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.locked == locked {
		return status.Errorf(codes.FailedPrecondition, "running configuration is %s already", word)
	}
	if err := s.transact(ctx, yang.Plan{}, locked, s.prepared); err != nil {
		return err
	}
	s.audit(ctx, "%s the configuration", word)
	return nil
}

// audit logs what the client of this call did.
func (s *service) audit(ctx context.Context, format string, args ...any) {
	log := s.limit.Entry(s.Log)
	if client, ok := peer.FromContext(ctx); ok {
		log = log.WithField("client", client.Addr)
	}
	log.Infof("a gRPC client "+format, args...)
}
