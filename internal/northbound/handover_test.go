package northbound

import (
	"context"
	"encoding/json"
	"os"
	"testing"

	"google.golang.org/grpc/codes"

	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/northbound/frrpb"
	"example.com/pathd-pcep/internal/settings"
)

// successor returns a service that has taken over from r, with the state that text holds.
func (r *rig) successor(text []byte) *rig {
	running, err := r.loop.Config(r.t.Context())
	r.want(codes.OK, err)
	next := newRig(r.t, settings.Default().Northbound)
	r.want(codes.OK, next.loop.Edit(r.t.Context(), func(tx *config.Tx) error {
		for _, p := range running.Policies {
			tx.AddPolicy(p.Key).Name = p.Name
		}
		return nil
	}))
	var state *State
	r.want(codes.OK, json.Unmarshal(text, &state))
	r.want(codes.OK, state.Check())
	r.want(codes.OK, next.server.Resume(r.t.Context(), state))
	return next
}

func TestClientsGoOnAfterARestart(t *testing.T) {
	r := newRig(t, settings.Default().Northbound)
	first := r.candidate("name", "first")
	r.want(codes.OK, r.commit(first, frrpb.CommitRequest_ALL))
	r.want(codes.OK, errOf(r.DeleteCandidate(t.Context(), &frrpb.DeleteCandidateRequest{CandidateId: first})))
	prepared, other := r.candidate("name", "second"), r.candidate("binding-sid", "1111")
	r.want(codes.OK, errOf(r.LockConfig(t.Context(), &frrpb.LockConfigRequest{})))
	r.want(codes.OK, r.commit(prepared, frrpb.CommitRequest_PREPARE))
	written, err := json.Marshal(r.server.State())
	r.want(codes.OK, err)
	// The sample is that state as format 1 has it, and may never change.
	sample, err := os.ReadFile("testdata/handover1.json")
	r.want(codes.OK, err)

	for _, text := range [][]byte{written, sample} {
		next := r.successor(text)
		next.wantLocked(true)
		next.want(codes.NotFound, next.commit(first, frrpb.CommitRequest_ALL))
		next.want(codes.OK, next.commit(prepared, frrpb.CommitRequest_APPLY))
		next.wantName("second")
		next.wantLocked(true)
		next.want(codes.FailedPrecondition, next.commit(other, frrpb.CommitRequest_ALL))
		next.want(codes.OK, errOf(next.UnlockConfig(t.Context(), &frrpb.UnlockConfigRequest{})))
		if id := next.candidate("name", "third"); id != other+1 {
			t.Errorf("the next ID is %d, after %d", id, other)
		}
	}
	if id := r.successor([]byte("null")).candidate("name", "third"); id <= other {
		t.Errorf("after a program that hands over nothing, the ID %d is given out again", id)
	}
}

// A stoppedLoop is the main loop as a call finds it once a restart has begun.
type stoppedLoop struct{ Loop }

func (stoppedLoop) Edit(context.Context, func(*config.Tx) error) error { return context.Canceled }

func (r *rig) handedOver() []byte {
	text, err := json.Marshal(r.server.State())
	r.want(codes.OK, err)
	return text
}

func TestACandidateOutlastsADeletionThatFails(t *testing.T) {
	r := newRig(t, settings.Default().Northbound)
	id := r.candidate("name", "first")
	r.want(codes.OK, r.commit(id, frrpb.CommitRequest_PREPARE))
	second := r.successor(r.handedOver())
	second.server.service.Loop = stoppedLoop{second.loop}
	if _, err := second.server.service.DeleteCandidate(t.Context(), &frrpb.DeleteCandidateRequest{CandidateId: id}); err == nil {
		t.Fatal("a prepared candidate was deleted without the main loop")
	}
	third := second.successor(second.handedOver())
	third.want(codes.OK, third.commit(id, frrpb.CommitRequest_APPLY))
	third.wantName("first")
}

func TestACandidateIsEncodedAgainOnlyAfterAChange(t *testing.T) {
	r := newRig(t, settings.Default().Northbound)
	id := r.candidate("name", "first")
	checked := r.server.State().Candidates[0].Changes
	r.want(codes.OK, r.commit(id, frrpb.CommitRequest_VALIDATE))
	r.want(codes.OK, r.commit(id, frrpb.CommitRequest_PREPARE))
	r.want(codes.OK, r.commit(id, frrpb.CommitRequest_ABORT))
	if final := r.server.State().Candidates[0].Changes; &final[0] != &checked[0] {
		t.Error("a candidate that was only read is encoded again")
	}

	r.want(codes.OK, r.edit(id, "name", "second"))
	next := r.successor(r.handedOver())
	next.want(codes.OK, next.commit(id, frrpb.CommitRequest_ALL))
	next.wantName("second")
	last := next.successor(next.handedOver())
	last.want(codes.Aborted, last.commit(id, frrpb.CommitRequest_ALL))
}

func TestNoIDReturnsAfterTwoProgramsThatHandOverNothing(t *testing.T) {
	r := newRig(t, settings.Default().Northbound)
	first, second := r.successor([]byte("null")), r.successor([]byte("null"))
	if id := first.candidate("name", "first"); id == second.candidate("name", "second") {
		t.Errorf("the ID %d is given out again", id)
	}
}
