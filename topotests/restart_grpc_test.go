package topotests

import "testing"

func TestRestartKeepsTheLockAndCandidatesOfGRPC(t *testing.T) {
	g := newGrpcurl(t, "127.0.0.1:50051")
	p := g.startUpgradable("", "-M", "grpc")
	g.wantMatch(g.call("CreateCandidate", "{}"), `"candidateId": 1`)
	g.call("LockConfig", "{}")
	g.wantMatch(g.restart(), "has taken over")

	if _, err := g.TryVTY("pathd", "configure", "segment-routing", "traffic-eng", "segment-list X"); err == nil {
		t.Error("the lock is gone")
	}
	g.wantMatch(g.call("CreateCandidate", "{}"), `"candidateId": 2`)
	g.call("DeleteCandidate", `{"candidate_id": 1}`)
	p.Stop()
}
