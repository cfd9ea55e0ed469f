package pathif

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"example.com/pathd-pcep/internal/dataplane/liveness"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
)

// A scriptedProber says what the test tells it to. Only the loop uses its sessions.
type scriptedProber struct {
	prober
	events   chan []liveness.Event
	sessions map[*liveness.Session]liveness.Target
}

func (s *scriptedProber) Events() <-chan []liveness.Event { return s.events }
func (s *scriptedProber) Configure(liveness.Options)      {}
func (s *scriptedProber) Stop(session *liveness.Session)  { delete(s.sessions, session) }

func (s *scriptedProber) Start(t liveness.Target, _ liveness.Verdict) *liveness.Session {
	session := new(liveness.Session)
	s.sessions[session] = t
	return session
}

var (
	alive     = liveness.Verdict{State: srte.LivenessAlive}
	recovered = liveness.Verdict{State: srte.LivenessAlive, HeldDown: true}
	dead      = liveness.Verdict{State: srte.LivenessFailed}
	overdue   = liveness.Verdict{State: srte.LivenessPending, Overdue: true}
)

func unprobed(cause srte.Cause) liveness.Verdict {
	return liveness.Verdict{State: srte.LivenessUnprobed, Problem: srte.Problem{Cause: cause}}
}

// probedRig has color 1 probed, and the labels 101 to 103 resolving.
type probedRig struct {
	*rig
	script *scriptedProber
}

func runProbed(t *testing.T, test func(r probedRig)) {
	t.Helper()
	run(t, func(plain *rig) {
		r := probedRig{plain, &scriptedProber{events: make(chan []liveness.Event), sessions: map[*liveness.Session]liveness.Target{}}}
		r.must(r.do(context.Background(), func() { r.probes.prober = r.script }))
		r.setLiveness(&settings.Liveness{Interval: time.Second, Misses: 3})
		for label := srte.Label(101); label <= 103; label++ {
			r.resolves(true, label)
		}
		test(r)
	})
}

func (r probedRig) setLiveness(l *settings.Liveness) {
	s := settings.Default()
	s.Colors = []settings.Color{{Color: 1, Liveness: l}}
	r.must(r.Reload(r.Context(), s))
	r.settle()
}

// say gives the verdict on the lists that begin with a label.
func (r probedRig) say(first srte.Label, v liveness.Verdict) {
	r.Helper()
	var batch []liveness.Event
	r.must(r.do(r.Context(), func() {
		for session, t := range r.script.sessions {
			if t.Labels[0] == first {
				batch = append(batch, liveness.Event{Session: session, Verdict: v})
			}
		}
	}))
	if len(batch) == 0 {
		r.Fatalf("%d is not probed", first)
	}
	r.script.events <- batch
	r.settle()
}

func (r probedRig) wantProbed(want ...srte.Label) {
	r.Helper()
	var got []srte.Label
	r.must(r.do(r.Context(), func() {
		for _, t := range r.script.sessions {
			got = append(got, t.Labels[0])
		}
	}))
	slices.Sort(got)
	equal(r.T, "probed lists", got, want)
}

func (r probedRig) wantWarnings(candidate int, want ...srte.Cause) {
	r.Helper()
	var got []srte.Cause
	for _, w := range r.state(1).Candidates[candidate].Warnings {
		got = append(got, w.Cause)
	}
	equal(r.T, "warnings", got, want)
}

// twoAlive gives color 1 the candidates 200, on 101, and 100, on 102.
func (r probedRig) twoAlive() {
	r.Helper()
	r.explicit(1, 200, labels(101))
	r.explicit(1, 100, labels(102))
	r.say(101, alive)
	r.say(102, alive)
	r.wantInstalled(1, 101)
}

func TestLostProbesMoveTrafficAndItReturnsAfterTheHoldDown(t *testing.T) {
	runProbed(t, func(r probedRig) {
		r.twoAlive()
		r.say(101, dead)
		r.wantInstalled(1, 102)
		r.wantCauses(1, srte.CauseProbesLost, "")
		equal(t, "the report", r.path(1, 200).Oper, srte.OperDown)

		r.say(101, recovered)
		r.wantInstalled(1, 102)
		r.wantCauses(1, srte.CauseHeldDown, "")
		r.say(101, alive)
		r.wantInstalled(1, 101)

		r.say(102, dead)
		r.say(101, dead)
		r.wantInstalled(1)
		r.wantCauses(1, srte.CauseProbesLost, srte.CauseProbesLost)
		r.say(102, recovered)
		r.wantInstalled(1, 102)

		changes, err := r.Changes(r.Context(), 0, false)
		r.must(err)
		var got []string
		for _, c := range changes {
			if c.Liveness != nil {
				got = append(got, fmt.Sprint(c.Kind, " ", c.Preference))
			}
		}
		equal(t, "changes", got, []string{
			"path-alive 200", "path-alive 100", "path-lost 200", "path-alive 200", "path-lost 100", "path-lost 200", "path-alive 100",
		})
	})
}

func TestTheOnlyCandidateIsInstalledAtOnceAndFallsToTheIGP(t *testing.T) {
	runProbed(t, func(r probedRig) {
		r.accepted(create("p", 1, 10, 101))
		r.wantInstalled(1, 101)
		r.say(101, dead)
		r.wantInstalled(1)
		r.wantCauses(1, srte.CauseProbesLost)
		equal(t, "the report", r.path(1, 10).Oper, srte.OperDown)
		r.wantProbed(101)
	})
}

func TestWhatCannotBeProbedOrIsOnlyMonitoredStaysInUse(t *testing.T) {
	runProbed(t, func(r probedRig) {
		r.twoAlive()
		for _, cause := range []srte.Cause{
			srte.CauseProbeForbidden, srte.CauseProbeNoWayBack, srte.CauseProbeNoNextHop, srte.CauseProbeCannotSend, srte.CauseProbeLimit,
		} {
			r.say(101, unprobed(cause))
			r.wantInstalled(1, 101)
			r.wantWarnings(0, cause)
		}
		r.setLiveness(&settings.Liveness{Interval: time.Second, Misses: 3, MonitorOnly: true})
		r.say(101, dead)
		r.wantInstalled(1, 101)
		r.wantWarnings(0, srte.CauseProbesLost)
		r.explicit(1, 200, labels(103))
		r.wantInstalled(1, 103)
		r.wantProbed(102, 103)
	})
}

func TestAFailureOutlastsOtherSettingsButNotTheEndOfProbes(t *testing.T) {
	runProbed(t, func(r probedRig) {
		r.twoAlive()
		r.say(101, dead)
		r.setLiveness(&settings.Liveness{Interval: time.Minute, Misses: 3})
		r.wantInstalled(1, 102)
		r.wantCauses(1, srte.CauseProbesLost, "")
		r.setLiveness(nil)
		r.wantInstalled(1, 101)
		r.wantProbed()
	})
}

func TestANewListIsProbedBeforeTrafficMovesToIt(t *testing.T) {
	runProbed(t, func(r probedRig) {
		r.explicit(1, 5, labels(102))
		id := r.accepted(create("p", 1, 10, 101)).ID
		r.say(102, alive)
		r.wantInstalled(1, 102)
		r.wantCauses(1, srte.CauseAwaitingProbes, "")
		r.say(101, alive)

		answer := r.accepted(exchange.Update{ID: id, Segments: labels(103)})
		equal(t, "the answer", answer.Oper, srte.OperGoingUp)
		r.wantInstalled(1, 101)
		r.say(103, dead)
		r.wantInstalled(1, 101)
		r.wantWarnings(0, srte.CauseOldListInUse, srte.CauseProbesLost)
		equal(t, "the report", r.path(1, 10).Oper, srte.OperDown)
		r.say(103, recovered)
		r.wantInstalled(1, 103)
		equal(t, "the report", r.path(1, 10).Oper, srte.OperActive)
		r.wantProbed(102, 103)

		t.Log("the old list fails while the new one leads nowhere")
		r.resolves(false, 999)
		r.accepted(exchange.Update{ID: id, Segments: labels(999)})
		r.say(999, unprobed(srte.CauseProbeNoNextHop))
		r.wantInstalled(1, 103)
		r.say(103, dead)
		r.wantInstalled(1, 102)
		r.send(exchange.Remove{ID: id})
		r.wantProbed(102)
	})
}

func TestAStartDoesNotMoveTrafficToADeadListOrOffALiveOne(t *testing.T) {
	for verdict, want := range map[liveness.Verdict]srte.Label{alive: 101, overdue: 102, unprobed(srte.CauseProbeForbidden): 101} {
		runProbed(t, func(r probedRig) {
			r.send(create("a", 1, 200), create("b", 1, 100, 102))
			r.must(r.do(r.Context(), func() {
				// Both are there before anything is installed, as after a restart.
				p := r.policies[key(1)]
				r.setSegments(p.candidates[0], labels(101))
				r.forward(p, nil)
			}))
			r.settle()
			r.say(102, alive)
			r.wantInstalled(1)
			equal(t, "the report", r.path(1, 200).Oper, srte.OperGoingUp)
			r.say(101, verdict)
			r.wantInstalled(1, want)
		})
	}
}

// The probes speak before the data plane has answered either watch.
func TestAStartWithASlowDataPlaneUsesTheListThatAnswers(t *testing.T) {
	for _, weighted := range []bool{false, true} {
		for _, verdict := range []liveness.Verdict{overdue, dead, unprobed(srte.CauseProbeNoNextHop)} {
			runProbed(t, func(r probedRig) {
				r.resolves(false, 104)
				r.resolves(false, 105)
				if r.send(create("a", 1, 200)); !weighted {
					r.send(create("b", 1, 100, 105))
				}
				r.must(r.do(r.Context(), func() {
					p := r.policies[key(1)]
					if weighted {
						r.setLists(p.candidates[0], []srte.List{{Weight: 1, Segments: labels(104)}, {Weight: 1, Segments: labels(105)}})
					} else {
						r.setSegments(p.candidates[0], labels(104))
					}
					r.forward(p, nil)
				}))
				r.settle()
				wantOnly105 := func() {
					r.Helper()
					r.wantInstalled(1, 105)
					if p := r.plane.State().Policies[key(1)]; p != nil && len(p.Lists) > 1 {
						r.Errorf("with %+v, it has the lists %v", verdict, p.Lists)
					}
				}
				r.say(105, alive)
				r.wantInstalled(1)
				r.say(104, verdict)
				wantOnly105()
				r.resolves(true, 104)
				wantOnly105()
				r.resolves(true, 105)
				wantOnly105()
			})
		}
	}
}

func TestAHeldDownListIsBetterThanASilentOne(t *testing.T) {
	runProbed(t, func(r probedRig) {
		r.twoAlive()
		r.say(101, dead)
		r.say(102, dead)
		r.explicit(1, 200, labels(103))
		r.say(102, recovered)
		r.say(103, overdue)
		r.wantInstalled(1, 102)
	})
}

func TestAListThatAnswersIsBetterThanOneThatCannotBeProbedOrResolved(t *testing.T) {
	runProbed(t, func(r probedRig) {
		r.resolves(false, 104)
		r.resolves(false, 105)
		r.explicit(1, 200, labels(104))
		r.explicit(1, 100, labels(105))
		r.say(104, unprobed(srte.CauseProbeCannotSend))
		r.say(105, alive)
		r.wantInstalled(1, 105)
	})
}

func TestTheListsReportedActiveAreThoseInstalled(t *testing.T) {
	runProbed(t, func(r probedRig) {
		id := r.accepted(create("p", 1, 10, 101)).ID
		r.must(r.do(r.Context(), func() {
			r.setLists(r.byID[id], []srte.List{{Weight: 1, Segments: labels(101)}, {Weight: 1, Segments: labels(102)}})
		}))
		r.say(101, dead)
		r.say(102, overdue)
		r.say(101, recovered)
		r.wantInstalled(1, 102)
		lists := r.path(1, 10).Lists
		equal(r.T, "the lists' states", []srte.Oper{lists[0].Oper, lists[1].Oper}, []srte.Oper{srte.OperUp, srte.OperActive})
	})
}

func TestAWeightedListThatLosesProbesGivesUpItsShare(t *testing.T) {
	runProbed(t, func(r probedRig) {
		id := r.accepted(create("p", 1, 10, 101)).ID
		r.say(101, alive)
		wantLists := func(want ...srte.Label) {
			t.Helper()
			var got []srte.Label
			if p := r.plane.State().Policies[key(1)]; p != nil {
				for _, list := range p.Lists {
					got = append(got, list.Labels[0])
				}
			}
			equal(t, "lists", got, want)
		}
		r.must(r.do(r.Context(), func() {
			r.setLists(r.byID[id], []srte.List{{Weight: 1, Segments: labels(102)}, {Weight: 3, Segments: labels(103)}})
		}))
		r.wantInstalled(1, 101)
		r.say(102, alive)
		wantLists(102)
		r.say(103, alive)
		wantLists(102, 103)
		r.say(103, dead)
		wantLists(102)
		equal(t, "the list's cause", r.state(1).Candidates[0].Lists[1].Problem.Cause, srte.CauseProbesLost)
		r.say(102, dead)
		r.wantInstalled(1)
		r.wantCauses(1, srte.CauseProbesLost)
		r.wantProbed(102, 103)
	})
}

func TestTheSummaryOfProbesIsBounded(t *testing.T) {
	runProbed(t, func(r probedRig) {
		var events []exchange.Event
		for i := range uint32(maxListedProbes) {
			events = append(events, create(fmt.Sprint(i), 1, i, 101))
		}
		r.send(append(events, create("last", 1, 5000, 102))...)
		r.wantProbed(101, 102)
		r.say(102, dead)
		s, err := r.Summary(r.Context())
		r.must(err)
		equal(t, "states", s.Probes.States, map[srte.LivenessState]int{srte.LivenessPending: maxListedProbes, srte.LivenessFailed: 1})
		equal(t, "listed", len(s.Probes.Lists), maxListedProbes)
		equal(t, "the first", s.Probes.Lists[0].Preference, 5000)
	})
}
