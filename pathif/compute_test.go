package pathif

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"

	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
	"example.com/pathd-pcep/internal/ted"
	"example.com/pathd-pcep/internal/ted/lsdb"
)

// triangleWith returns r1's network, in which the direct link to r3 has the given
// TE metric and the way over r2 costs 20. rN has the SID index N, plus shift.
func triangleWith(direct, shift uint32) *ted.Network {
	var area ted.Area
	for id := range uint64(3) {
		addr := netip.AddrFrom4([4]byte{192, 0, 2, byte(id + 1)})
		r := &ted.Router{
			Key: ted.RouterKey{ID: id + 1}, Name: fmt.Sprint("r", id+1), ID: [2]netip.Addr{addr}, SRGB: ted.Block{First: 16000, Size: 100},
			Prefixes: []ted.Reach{{Prefix: netip.PrefixFrom(addr, 32), SID: ted.Some(ted.SID{Value: uint32(id+1) + shift}), Node: true}},
		}
		for _, to := range []uint64{(id + 1) % 3, (id + 2) % 3} {
			a := ted.Adjacency{To: to + 1, Metric: 10, Carries: [2]bool{true}}
			a.TEMetric = ted.Optional[uint32]{Value: direct, Set: id+to == 2}
			r.Adjacencies = append(r.Adjacencies, a)
		}
		area.Routers = append(area.Routers, r)
	}
	return ted.NewNetwork([]ted.Area{area}, 1)
}

func (r *rig) reads(o lsdb.Outcome) {
	r.must(r.do(r.Context(), func() { r.onReading(o) }))
	r.settle()
}

func (r *rig) imports(igp string) {
	r.change(func(tx *config.Tx) { *tx.TE() = config.TE{On: igp != "", Import: igp} })
}

func (r *rig) computes(how settings.Computation) {
	s := settings.Default()
	s.Colors = []settings.Color{{Color: 1, Computation: how}}
	r.must(r.Reload(r.Context(), s))
	r.settle()
}

func (r *rig) constrain(metrics ...srte.Metric) {
	r.change(func(tx *config.Tx) {
		tx.Policy(key(1)).Candidate(100).Constraints = &srte.Constraints{Metrics: metrics}
	})
}

// wantNeverDown fails if the policy has left the data plane since it came up.
func (r *rig) wantNeverDown(color uint32) {
	r.Helper()
	for _, change := range r.state(color).History {
		if change.Kind == srte.PolicyDown {
			r.Errorf("the policy went down: %+v", change)
		}
	}
}

var leastTE = srte.Metric{Type: 2}

func runComputing(t *testing.T, how settings.Computation, test func(r *rig)) {
	run(t, func(r *rig) {
		r.resolves(true, 16002)
		r.resolves(true, 16003)
		r.computes(how)
		r.imports("isis")
		r.dynamic(1, 100)
		r.constrain(leastTE)
		r.wantCauses(1, srte.CauseNoTopology)
		r.reads(lsdb.Outcome{Network: triangleWith(100, 0)})
		r.wantInstalled(1, 16002, 16003)
		test(r)
	})
}

func TestALocalPathFollowsTheNetworkAndItsConstraints(t *testing.T) {
	runComputing(t, settings.ComputationLocal, func(r *rig) {
		equal(t, "the path", r.state(1).Candidates[0].Computed, &srte.Computed{Routers: []string{"r1", "r2", "r3"}, Metric: 2, Cost: 20})
		path := r.path(1, 100)
		if answers := r.send(exchange.Update{ID: path.ID, Segments: labels(16003)}); !path.Undelegated || answers[0].(exchange.Refused).Detail == "" {
			t.Errorf("a PCE may have it: %+v", path)
		}
		r.reads(lsdb.Outcome{Network: triangleWith(20, 0)})
		r.wantInstalled(1, 16002, 16003)
		r.reads(lsdb.Outcome{Network: triangleWith(5, 0)})
		r.wantInstalled(1, 16003)
		r.reads(lsdb.Outcome{Network: triangleWith(100, 0)})
		r.change(func(tx *config.Tx) { tx.PCEP().MSD = 1 })
		r.wantInstalled(1, 16003)
		r.wantNeverDown(1)

		r.constrain(srte.Metric{Type: 2, Bound: true, Value: 19})
		r.wantInstalled(1)
		r.wantCauses(1, srte.CauseNoLocalPath)
		r.constrain(srte.Metric{Type: 14, Required: true})
		r.wantCauses(1, srte.CauseUnsupported)
	})
}

func TestALocalPathOutlastsAnUnreadableDatabaseButNotTheTED(t *testing.T) {
	runComputing(t, settings.ComputationLocal, func(r *rig) {
		r.reads(lsdb.Outcome{Err: fmt.Errorf("garbled"), AfterNews: true})
		r.wantInstalled(1, 16002, 16003)
		equal(t, "warnings", r.state(1).Candidates[0].Warnings, []srte.Problem{{Cause: srte.CauseNoTopology, Detail: "garbled"}})

		r.imports("")
		r.wantInstalled(1)
		r.imports("isis")
		r.reads(lsdb.Outcome{Network: triangleWith(100, 0)})
		r.wantInstalled(1, 16002, 16003)

		r.computes(settings.ComputationPCE)
		r.wantInstalled(1)
		r.wantCauses(1, srte.CauseNoPCE)
		if path := r.path(1, 100); path.Undelegated || path.ComputedHere {
			t.Errorf("the path is still ours: %+v", path)
		}
	})
}

func TestPCEThenLocalYieldsAndTakesOver(t *testing.T) {
	runComputing(t, settings.ComputationPCEThenLocal, func(r *rig) {
		id := r.path(1, 100).ID
		if path := r.accepted(exchange.Update{ID: id}); path.Undelegated || !path.ComputedHere {
			t.Errorf("after an empty path: %+v", path)
		}
		r.wantInstalled(1, 16002, 16003)

		if path := r.accepted(exchange.Update{ID: id, Segments: labels(16003)}); path.ComputedHere {
			t.Errorf("after a PCE's path: %+v", path)
		}
		r.reads(lsdb.Outcome{Network: triangleWith(200, 0)})
		r.wantInstalled(1, 16003)

		r.accepted(exchange.Update{ID: id})
		r.wantInstalled(1, 16002, 16003)
		r.wantNeverDown(1)
	})
}

func TestWhatIfInstallsNothing(t *testing.T) {
	run(t, func(r *rig) {
		ask := func() srte.CandidateState {
			state, err := r.WhatIf(r.Context(), key(1).Endpoint, &srte.Constraints{Metrics: []srte.Metric{leastTE}})
			r.must(err)
			return state
		}
		equal(t, "without a TED", ask().Problem, srte.Problem{Cause: srte.CauseNoTopology, Detail: "mpls-te is off"})
		r.imports("isis")
		r.reads(lsdb.Outcome{Network: triangleWith(100, 0)})
		equal(t, "segments", ask().Path.Segments, labels(16002, 16003))
		equal(t, "policies", len(r.plane.State().Policies), 0)
	})
}

func TestThisRoutersOwnSIDIsSkipped(t *testing.T) {
	run(t, func(r *rig) {
		r.imports("isis")
		r.explicit(1, 100, labels(16001, 16002, 16001))
		r.explicit(2, 100, labels(16001))
		r.reads(lsdb.Outcome{Network: triangleWith(10, 0)})
		r.wantInstalled(1, 16002, 16001)
		r.wantInstalled(2, 16001)
		equal(t, "what PCEs see", r.path(1, 100).Segments, labels(16001, 16002, 16001))
		r.reads(lsdb.Outcome{Network: triangleWith(10, 50)})
		r.wantInstalled(1, 16001, 16002, 16001)
	})
}

func TestAContradictedLabelIsInstalledWithAWarning(t *testing.T) {
	run(t, func(r *rig) {
		r.imports("isis")
		r.reads(lsdb.Outcome{Network: triangleWith(10, 0)})
		request := create("flex", 1, 100, 16053)
		request.Path.Segments[0].NAI = &srte.NAI{Type: srte.NAIIPv4Node, Local: key(1).Endpoint}
		r.accepted(request)
		r.wantInstalled(1, 16053)
		warnings := r.state(1).Candidates[0].Warnings
		if len(warnings) != 1 || warnings[0].Cause != srte.CauseNAIMismatch || !strings.HasSuffix(warnings[0].Detail, "label 16003") {
			t.Errorf("warnings: %v", warnings)
		}
		r.reads(lsdb.Outcome{Network: triangleWith(10, 50)})
		equal(t, "warnings once the TED agrees", r.state(1).Candidates[0].Warnings, nil)
	})
}

// Each resolution makes a new list, so the one that was checked must be the one in use.
func TestAPCEsNAIsAreResolvedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, Options{})
		r.start()
		r.imports("isis")
		r.reads(lsdb.Outcome{Network: triangleWith(10, 0)})
		r.dynamic(1, 100)
		segments := []srte.Segment{{NAI: &srte.NAI{Type: srte.NAIIPv4Node, Local: key(1).Endpoint}}}
		r.must(r.do(r.Context(), func() {
			refusal, c := r.checkSegments(srte.SetupMPLS, segments), r.policies[key(1)].candidates[0]
			checked := r.topology.checked[0].segments
			if r.setSegments(c, segments); refusal != nil || &c.path.Segments[0] != &checked[0] || len(r.topology.checked) > 0 {
				t.Errorf("refusal %v; resolved again as %v", refusal, c.path.Segments)
			}
		}))
	})
}

func TestAColorsMetricIsMinimisedUnderABoundOnIt(t *testing.T) {
	runComputing(t, settings.ComputationLocal, func(r *rig) {
		r.constrain(srte.Metric{Type: leastTE.Type, Bound: true, Value: 500})
		r.wantInstalled(1, 16003)
		s := settings.Default()
		s.Colors = []settings.Color{{Color: 1, Computation: settings.ComputationLocal, Metric: "te"}}
		r.must(r.Reload(r.Context(), s))
		r.settle()
		r.wantInstalled(1, 16002, 16003)
		r.constrain(srte.Metric{Type: leastTE.Type, Bound: true, Value: 19})
		r.wantCauses(1, srte.CauseNoLocalPath)
		// The candidate's own wins.
		r.constrain(srte.Metric{Type: 1})
		r.wantInstalled(1, 16003)
	})
}
