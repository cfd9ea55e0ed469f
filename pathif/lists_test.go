package pathif

import (
	"testing"
	"time"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
)

func (r *rig) takeWeights() {
	r.plane.SetHealth(dataplane.Health{Weights: true})
	r.settle()
}

func (r *rig) segmentList(name string, values ...srte.Label) {
	r.change(func(tx *config.Tx) {
		list := tx.AddSegmentList(name)
		list.Entries = nil
		for i, s := range labels(values...) {
			list.Entries = append(list.Entries, config.Entry{Index: uint32(i), Segment: s})
		}
	})
}

func (r *rig) weigh(preference uint32, lists ...settings.NamedList) {
	s := settings.Default()
	if lists != nil {
		s.Colors = []settings.Color{{
			Color: 1, Endpoint: key(1).Endpoint, Candidates: []settings.WeightedCandidate{{Preference: preference, Lists: lists}},
		}}
	}
	r.must(r.Reload(r.Context(), s))
	r.settle()
}

// threeToOne gives color 1 a candidate with lists A and B, above a plain one.
func threeToOne(r *rig) {
	r.explicit(1, 200, labels(16002, 16003))
	r.explicit(1, 100, labels(16005))
	r.segmentList("A", 16002, 16003)
	r.segmentList("B", 16003)
	r.weigh(200, settings.NamedList{SegmentList: "B", Weight: 1}, settings.NamedList{SegmentList: "A", Weight: 3})
}

type listView struct {
	Share float64
	Oper  srte.Oper
	Cause srte.Cause
}

func (r *rig) wantLists(want ...listView) {
	r.Helper()
	r.settle()
	c := r.state(1).Candidates[0]
	var got []listView
	for i, list := range c.Lists {
		got = append(got, listView{list.Share, r.paths[c.Path.ID].Lists[i].Oper, list.Problem.Cause})
	}
	equal(r.T, "lists", got, want)
}

func TestBrokenListGivesItsShareAwayAndTheCandidateFallsWithItsLast(t *testing.T) {
	run(t, func(r *rig) {
		r.takeWeights()
		threeToOne(r)
		equal(r.T, "installed", r.plane.State().Policies[key(1)].Lists, []dataplane.List{
			{Weight: 1, Labels: []srte.Label{16003}}, {Weight: 3, Labels: []srte.Label{16002, 16003}},
		})
		r.wantLists(listView{0.25, srte.OperActive, ""}, listView{0.75, srte.OperActive, ""})

		r.resolves(false, 16002)
		r.wantLists(listView{1, srte.OperActive, ""}, listView{0, srte.OperDown, srte.CauseUnresolved})
		equal(r.T, "reported alone", r.path(1, 200).Segments, labels(16003))
		r.wantCauses(1, "", srte.CauseOutranked)

		r.resolves(true, 16002)
		r.wantLists(listView{1, srte.OperActive, ""}, listView{0, srte.OperUp, srte.CauseHeldDown})
		time.Sleep(2 * time.Second)
		r.wantLists(listView{0.25, srte.OperActive, ""}, listView{0.75, srte.OperActive, ""})

		r.resolves(false, 16002)
		r.resolves(false, 16003)
		r.wantInstalled(1, 16005)
		r.wantCauses(1, srte.CauseUnresolved, "")
		r.resolves(true, 16003)
		r.wantCauses(1, srte.CauseHeldDown, "")
		time.Sleep(2 * time.Second)
		r.wantInstalled(1, 16003)
	})
}

func TestBackEndWithoutWeightsGetsTheHeaviestListThatWorks(t *testing.T) {
	run(t, func(r *rig) {
		threeToOne(r)
		r.wantInstalled(1, 16002, 16003)
		r.wantLists(listView{0, srte.OperUp, srte.CauseOneList}, listView{1, srte.OperActive, ""})
		r.resolves(false, 16002)
		r.wantInstalled(1, 16003)
		r.wantLists(listView{1, srte.OperActive, ""}, listView{0, srte.OperDown, srte.CauseUnresolved})
	})
}

func TestWeightedListsFollowBothFiles(t *testing.T) {
	run(t, func(r *rig) {
		r.takeWeights()
		threeToOne(r)
		id := r.path(1, 200).ID
		r.segmentList("B", 16004, 16003)
		equal(r.T, "edited", r.plane.State().Policies[key(1)].Lists[0].Labels, []srte.Label{16004, 16003})

		r.change(func(tx *config.Tx) { tx.DeleteSegmentList("B") })
		r.wantLists(listView{0, srte.OperDown, srte.CauseNoSegments}, listView{1, srte.OperActive, ""})
		equal(r.T, "why", r.state(1).Candidates[0].Lists[0].Problem.Detail, "frr.conf has no segment-list B")

		r.weigh(200, settings.NamedList{SegmentList: "A"})
		r.wantInstalled(1, 16005)
		r.wantCauses(1, srte.CauseZeroWeight, "")

		r.weigh(300, settings.NamedList{SegmentList: "A", Weight: 1})
		equal(r.T, "warnings", r.state(1).Warnings, []srte.Problem{{Cause: srte.CauseWeightsIgnored, Detail: "preference 300"}})

		r.weigh(0)
		r.wantInstalled(1, 16002, 16003)
		r.wantLists()
		equal(r.T, "PLSP-ID", r.path(1, 200).ID, id)
		equal(r.T, "watches", r.plane.State().Watches, 2)
	})
}

func TestPCEsListsAreTakenWholeOrRefused(t *testing.T) {
	lists := []srte.List{{ID: 7, Weight: 3, Segments: labels(16002, 16003)}, {ID: 8, Weight: 1, Segments: labels(16003)}}
	request := func(lists ...srte.List) exchange.Create {
		e := create("p", 1, 100)
		e.Path.Lists = lists
		return e
	}
	run(t, func(r *rig) {
		refusal := func(e exchange.Event) exchange.Refusal { return r.send(e)[0].(exchange.Refused).Refusal }
		// Without weights, a new path gets its heaviest list, and from then on has room for one.
		r.resolves(true, 16002)
		r.resolves(true, 16003)
		first := r.accepted(request(lists...)).ID
		r.wantInstalled(1, 16002, 16003)
		r.wantLists(listView{1, srte.OperActive, ""}, listView{0, srte.OperUp, srte.CauseOneList})
		equal(t, "without weights", refusal(exchange.Update{ID: first, Lists: lists}), exchange.RefusedTooManyLists)
		r.send(exchange.Remove{ID: first})

		r.takeWeights()
		equal(t, "too many", refusal(request(make([]srte.List, srte.MaxLists+1)...)), exchange.RefusedTooManyLists)
		deep := srte.List{Weight: 1, Segments: labels(make([]srte.Label, srte.MaxSegments+1)...)}
		equal(t, "a bad last list", refusal(request(lists[0], deep)), exchange.RefusedTooDeep)
		equal(t, "policies", len(r.plane.State().Policies), 0)

		id := r.accepted(request(lists...)).ID
		r.wantLists(listView{0.75, srte.OperActive, ""}, listView{0.25, srte.OperActive, ""})
		equal(t, "Path ID", r.paths[id].Lists[1].ID, 8)

		r.accepted(exchange.Update{ID: id, Segments: labels(16009)})
		r.wantInstalled(1, 16009)
		r.wantLists()
		r.accepted(exchange.Update{ID: id, Lists: lists})
		r.send(exchange.Remove{ID: id})
		equal(t, "watches", r.plane.State().Watches, 0)
	})
}
