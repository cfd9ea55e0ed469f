package kernel

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
)

// weighted returns the spread of a policy whose lists have these weights, numbers of next hops and of labels.
func weighted(binding srte.Label, weights []uint32, widths []int, depth int) spread {
	spec := &dataplane.Policy{BindingSID: binding}
	var firsts []start
	for i, weight := range weights {
		spec.Lists = append(spec.Lists, dataplane.List{Weight: weight, Labels: slices.Repeat([]srte.Label{srte.Label(100 + i)}, depth+1)})
		firsts = append(firsts, start{segment: &segment{}})
		for link := range widths[i] {
			firsts[i].hops = append(firsts[i].hops, hop{link: int32(link), via: neighbour4})
		}
	}
	return spreadOf(spec, firsts, nil)
}

func TestSmallestRatio(t *testing.T) {
	for _, c := range []struct {
		weights []uint32
		widths  []int
		binding srte.Label
		want    string
	}{
		{[]uint32{3, 1}, []int{1, 1}, 1111, "[3 1] [0.75 0.25]"},
		{[]uint32{3000, 1000}, []int{1, 1}, 1111, "[3 1] [0.75 0.25]"},
		{[]uint32{3, 1}, []int{2, 1}, 1111, "[3 3 2] [0.75 0.25]"},
		{[]uint32{3, 5, 1}, []int{1, 0, 1}, 1111, "[3 1] [0.75 0 0.25]"},
		{[]uint32{math.MaxUint32, 1}, []int{1, 1}, 1111, "[126 1] [0.992 0.00787]"},
		{[]uint32{math.MaxUint32, 1}, []int{1, 1}, 0, "[255 1] [0.996 0.00391]"},
	} {
		s := weighted(c.binding, c.weights, c.widths, 1)
		var weights []uint8
		for _, h := range s.hops {
			weights = append(weights, h.weight)
		}
		if got := fmt.Sprintf("%d %.3g", weights, s.shares); got != c.want {
			t.Errorf("weights %v with %v next hops: got %s, want %s", c.weights, c.widths, got, c.want)
		}
	}
}

func TestSharesAreThoseOfTheRoute(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		lists := rapid.IntRange(1, srte.MaxLists).Draw(t, "lists")
		weights := rapid.SliceOfN(rapid.Uint32Min(1), lists, lists).Draw(t, "weights")
		widths := rapid.SliceOfN(rapid.IntRange(1, 8), lists, lists).Draw(t, "widths")
		s := weighted(1111, weights, widths, rapid.IntRange(1, srte.MaxSegments).Draw(t, "depth"))
		hops := s.repeated()
		if len(hops) > labelRouteRoom(hops) || len(s.hops) > maxMembers {
			t.Fatalf("%d next hops and %d members do not fit", len(hops), len(s.hops))
		}
		counts := make([]float64, lists)
		for _, h := range hops {
			counts[h.labels[0]-100]++
		}
		for i, count := range counts {
			if count == 0 || math.Abs(count/float64(len(hops))-s.shares[i]) > 1e-9 {
				t.Fatalf("list %d has %v of %d next hops and is said to have %v", i, count, len(hops), s.shares[i])
			}
		}
	})
}
