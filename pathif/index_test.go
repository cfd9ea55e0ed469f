package pathif

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/listing"
	"example.com/pathd-pcep/internal/model/srte"
)

// manyPages is a number of policies that takes several pages, also when the filter passes over most.
const manyPages = 5000

func (r *rig) createMany() {
	var events []exchange.Event
	for _, color := range rand.New(rand.NewPCG(1, 1)).Perm(manyPages) {
		events = append(events, create(fmt.Sprint("p", color), uint32(color), 100, 16002))
	}
	r.send(events...)
}

func (r *rig) list(filter listing.Filter, detail listing.Detail) *listing.Policies {
	r.Helper()
	policies, err := r.List(r.Context(), filter, detail)
	if err != nil {
		r.Fatal(err)
	}
	return policies
}

func TestListingGoesOnThroughChanges(t *testing.T) {
	run(t, func(r *rig) {
		r.createMany()
		policies := r.list(listing.Filter{}, listing.States)
		var colors []uint32
		for p := range policies.All {
			if colors = append(colors, p.Key.Color); p.Key.Color == 1000 {
				// The loop is free while the client is in the middle of the table.
				r.send(exchange.Remove{ID: r.path(1000, 100).ID}, exchange.Remove{ID: r.path(3000, 100).ID}, create("late", manyPages, 100, 16002))
			}
		}
		r.must(policies.Err())
		if !slices.IsSorted(colors) || len(slices.Compact(colors)) != manyPages || slices.Contains(colors, 3000) || !slices.Contains(colors, manyPages) {
			r.Errorf("got %d policies, or not those that there were when their page was read", len(colors))
		}
	})
}

func TestListingSaysWhenItIsCutShort(t *testing.T) {
	run(t, func(r *rig) {
		r.createMany()
		policies := r.list(listing.Filter{}, listing.States)
		r.stop()
		if n := len(slices.Collect(policies.All)); n == 0 || n > pageWork/listWork || policies.Err() == nil {
			r.Errorf("got %d policies and the error %v; want one page and an error", n, policies.Err())
		}
	})
}

func TestOnePolicyAmongManyHasItsHistory(t *testing.T) {
	run(t, func(r *rig) {
		r.createMany()
		for preference := range uint32(pageWork / listWork) {
			r.explicit(0, preference, labels(16002))
		}
		for _, color := range []uint32{0, manyPages / 2, manyPages - 1} {
			found := slices.Collect(r.list(listing.Filter{Name: fmt.Sprint("p", color)}, listing.Everything).All)
			if len(found) != 1 || found[0].Key != key(color) || len(found[0].History) == 0 {
				r.Errorf("p%d: got %+v", color, found)
			}
		}
	})
}

func TestSummaryAgreesWithTheTable(t *testing.T) {
	run(t, func(r *rig) {
		random := rand.New(rand.NewPCG(2, 1))
		for step := range 400 {
			color, label := uint32(random.IntN(12)), srte.Label(16002+random.IntN(3))
			switch random.IntN(5) {
			case 0:
				r.explicit(color, uint32(1+random.IntN(200)), labels(label))
			case 1:
				r.send(create(fmt.Sprint("p", step), color, uint32(1+random.IntN(200)), label))
			case 2:
				r.resolves(random.IntN(2) == 0, label)
			case 3:
				r.change(func(tx *config.Tx) { tx.DeletePolicy(key(color)) })
			default:
				for _, id := range slices.Sorted(maps.Keys(r.paths)) {
					if p := r.paths[id]; p.Initiated() && p.Policy == key(color) {
						r.send(exchange.Remove{ID: id})
					}
				}
			}
			want := map[[2]bool]int{}
			for p := range r.list(listing.Filter{}, listing.States).All {
				want[[2]bool{cmp.Or(p.Best(), &p.Candidates[0]).Path.Initiated(), p.Up}]++
			}
			got, err := r.Summary(r.Context())
			r.must(err)
			equal(r.T, fmt.Sprint("counts after step ", step), []int{got.LocalDown, got.LocalUp, got.InitiatedDown, got.InitiatedUp},
				[]int{want[[2]bool{false, false}], want[[2]bool{false, true}], want[[2]bool{true, false}], want[[2]bool{true, true}]})
		}
	})
}
