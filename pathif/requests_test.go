package pathif

import (
	"fmt"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
)

func (r *rig) reload(f func(*settings.Settings)) {
	s := settings.Default()
	f(s)
	r.must(r.Reload(r.Context(), s))
	r.settle()
}

func TestRefusalsChangeNothing(t *testing.T) {
	run(t, func(r *rig) {
		r.explicit(1, 100, labels(16002))
		r.change(func(tx *config.Tx) { tx.Policy(key(1)).BindingSID = 1111 })
		r.dynamic(1, 200)
		mine := r.accepted(withBinding(create("mine", 2, 100, 16002), exchange.BindingSet, 50000)).ID
		r.reload(func(s *settings.Settings) { s.Policies.BindingRange.Last = 50000 })
		explicit, dynamic := r.path(1, 100).ID, r.path(1, 200).ID
		twin := create("twin", 2, 50, 16002)
		twin.Unique = true
		update := func(id srte.PLSPID, action exchange.BindingAction, label srte.Label) exchange.Update {
			return exchange.Update{ID: id, Segments: labels(777), Binding: exchange.Binding{Action: action, Label: label}}
		}
		before, _ := r.Policies(r.Context())
		writes := r.plane.State().Writes

		for _, c := range []struct {
			event exchange.Event
			want  exchange.Refusal
		}{
			{create("mine", 3, 100, 16002), exchange.RefusedNameInUse},
			{create(r.path(1, 100).Name, 3, 100, 16002), exchange.RefusedNameInUse},
			{create("deep", 3, 100, make([]srte.Label, 17)...), exchange.RefusedTooDeep},
			{twin, exchange.RefusedDuplicate},
			{withBinding(create("b", 3, 100, 16002), exchange.BindingSet, 1111), exchange.RefusedBindingTaken},
			{withBinding(create("b", 3, 100, 16002), exchange.BindingSet, 3), exchange.RefusedBindingInvalid},
			{withBinding(create("b", 3, 100, 16002), exchange.BindingAllocate, 0), exchange.RefusedBindingExhausted},
			{update(dynamic, exchange.BindingSet, 2222), exchange.RefusedBindingTaken},
			{update(dynamic, exchange.BindingRelease, 1111), exchange.RefusedBindingNotHeld},
			{update(mine, exchange.BindingRelease, 50001), exchange.RefusedBindingNotHeld},
			{update(99, exchange.BindingKeep, 0), exchange.RefusedUnknownPath},
			{update(explicit, exchange.BindingKeep, 0), exchange.RefusedNotDynamic},
			{exchange.Update{ID: dynamic, Owner: "thief"}, exchange.RefusedNotInitiated},
			{exchange.Update{ID: mine, Segments: []srte.Segment{{SRv6: &srte.SRv6SID{}}}}, exchange.RefusedSetupMismatch},
			{
				exchange.Update{ID: mine, Segments: []srte.Segment{{NAI: &srte.NAI{Type: srte.NAIIPv4Node, Local: key(1).Endpoint}}}},
				exchange.RefusedNAIUnresolved,
			},
			{exchange.Remove{ID: dynamic}, exchange.RefusedNotInitiated},
			{exchange.Remove{ID: 99}, exchange.RefusedUnknownPath},
		} {
			answers := r.send(c.event)
			if got, ok := answers[0].(exchange.Refused); !ok || got.Refusal != c.want || len(answers) != 1 {
				r.Errorf("%+v: got %+v, want refusal %d", c.event, answers, c.want)
			}
		}
		after, _ := r.Policies(r.Context())
		equal(r.T, "table", after, before)
		equal(r.T, "writes", r.plane.State().Writes, writes)
	})
}

func TestLimitOnInitiatedPaths(t *testing.T) {
	run(t, func(r *rig) {
		r.reload(func(s *settings.Settings) { s.Limits.InitiatedPaths = 1 })
		first := r.accepted(create("a", 1, 100, 16002))
		equal(r.T, "refusal", r.send(create("b", 2, 100, 16002))[0].(exchange.Refused).Refusal, exchange.RefusedLimit)
		r.send(exchange.Remove{ID: first.ID})
		equal(r.T, "next PLSP-ID", r.accepted(create("b", 2, 100, 16002)).ID, first.ID+1)
	})
}

func TestNothingIsLeftAfterCreateAndRemove(t *testing.T) {
	run(t, func(r *rig) {
		r.resolves(false, 16000)
		var removals []exchange.Event
		for i := range uint32(30) {
			e := withBinding(create(fmt.Sprint("p", i), i%7, i, 16000+srte.Label(i%3)), exchange.BindingAllocate, 0)
			e.Path.Segments[0].NAI = &srte.NAI{Type: srte.NAIIPv4Node, Local: key(1).Endpoint}
			removals = append(removals, exchange.Remove{ID: r.accepted(e).ID})
		}
		r.send(removals...)
		plane := r.plane.State()
		r.must(r.do(r.Context(), func() {
			left := []int{
				len(r.policies), len(r.byID), len(r.names), len(r.usingTED), len(r.awaiting), r.initiated,
				len(r.bindings.labels), len(r.bindings.sids), len(r.bindings.waiting),
				len(r.watches.all), len(r.paths), len(plane.Policies), plane.Watches,
			}
			equal(r.T, "left over", left, make([]int, len(left)))
		}))
	})
}

func TestBindingSIDSurvivesFallback(t *testing.T) {
	run(t, func(r *rig) {
		r.explicit(1, 100, labels(16003))
		equal(r.T, "allocated", r.accepted(withBinding(create("a", 1, 200, 16002), exchange.BindingAllocate, 0)).BindingSID, 50000)
		r.resolves(false, 16002)
		r.wantInstalled(1, 16003)
		equal(r.T, "installed", r.plane.State().Policies[key(1)].BindingSID, 50000)
	})
}

func TestSecondClaimWaitsForTheBindingSID(t *testing.T) {
	run(t, func(r *rig) {
		for color := uint32(1); color <= 2; color++ {
			r.explicit(color, 100, labels(16002))
			r.change(func(tx *config.Tx) { tx.Policy(key(color)).BindingSID = 1111 })
		}
		r.wantInstalled(2, 16002)
		r.wantUnbound(2, 100, srte.CauseBindingTaken)
		equal(r.T, "installed", r.plane.State().Policies[key(2)].BindingSID, 0)
		r.change(func(tx *config.Tx) { tx.DeletePolicy(key(1)) })
		r.wantInstalled(2, 16002)
		equal(r.T, "reported", r.path(2, 100).BindingSID, 1111)
	})
}

func TestSRv6PoliciesFollowTheSettings(t *testing.T) {
	run(t, func(r *rig) {
		sid, binding := netip.MustParseAddr("2001:db8::2"), netip.MustParseAddr("2001:db8:b::1")
		r.reload(func(s *settings.Settings) {
			s.SRv6.BindingPrefix = netip.MustParsePrefix("2001:db8:b::/127")
			s.SRv6.Policies = []settings.SRv6Policy{{
				Color: 1, Endpoint: key(1).Endpoint, BindingSID: binding,
				Candidates: []settings.SRv6Candidate{{Name: "a", Preference: 1, Segments: []netip.Addr{sid}}},
			}}
		})
		installed := r.plane.State().Policies[key(1)].SRv6
		equal(r.T, "SIDs", append(installed.SIDs, installed.BindingSID), []netip.Addr{sid, binding})

		e := withBinding(create("v6", 2, 100), exchange.BindingAllocate, 0)
		e.Path.Setup, e.Path.Segments = srte.SetupSRv6, r.path(1, 1).Segments
		equal(r.T, "allocated", *r.accepted(e).BindingSRv6, binding.Prev())

		r.reload(func(*settings.Settings) {})
		equal(r.T, "policies", len(r.plane.State().Policies), 1)
	})
}

func TestInstallLatencyIsObservedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var seen []time.Duration
		r := newRig(t, Options{Installed: func(d time.Duration) { seen = append(seen, d) }})
		r.start()
		e := create("a", 1, 100, 16002)
		e.Ticket.Received = time.Now()
		time.Sleep(5 * time.Millisecond)
		r.accepted(e)
		r.resolves(false, 16002)
		r.resolves(true, 16002)
		equal(t, "latencies", seen, []time.Duration{5 * time.Millisecond})
	})
}
