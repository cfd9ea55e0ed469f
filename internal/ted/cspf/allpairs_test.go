package cspf

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"

	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/ted"
)

// A pair is a TE metric and a delay.
type pair [2]uint64

// allSegments returns the worst costs of each segment that keeps off admin group 1, by the
// routers at its ends. It shares no code with the search, and prunes nothing.
func allSegments(n *ted.Network) [][][]pair {
	const far = 1 << 40
	all := make([][][]pair, len(n.Routers))
	for from := range all {
		all[from] = make([][]pair, len(all))
		dist, worst, open := slices.Repeat([]uint64{far}, len(all)), make([]pair, len(all)), []int{from}
		for dist[from] = 0; len(open) > 0; {
			v := slices.MinFunc(open, func(a, b int) int { return cmp.Compare(dist[a], dist[b]) })
			open = slices.DeleteFunc(open, func(o int) bool { return o == v })
			if worst[v][0] < far {
				all[from][v] = append(all[from][v], worst[v])
			}
			for _, a := range n.Routers[v].Adjacencies {
				if a.Down || a.NoTransit && v != from {
					continue
				}
				to, d := int(a.To-1), dist[v]+uint64(a.Metric)
				cost := pair{worst[v][0] + uint64(a.TEMetric.Value), worst[v][1] + uint64(a.Delay.Value)}
				if a.AdminGroup == 1 || a.NoTransit && v != 0 || to == 0 {
					cost[0] += far
				}
				if v == from && cost[0] < far {
					all[from][to] = append(all[from][to], cost)
				}
				if dist[to] == far {
					open = append(open, to)
				}
				if d < dist[to] {
					dist[to], worst[to] = d, cost
				} else if d == dist[to] {
					worst[to] = pair{max(worst[to][0], cost[0]), max(worst[to][1], cost[1])}
				}
			}
		}
	}
	return all
}

// cheapest returns, for each router, the costs of the lists that no other beats, the cheapest first.
func cheapest(segments [][][]pair, depth int, mostDelay uint64) [][]pair {
	reached := make([][]pair, len(segments))
	reached[0] = []pair{{}}
	for range depth {
		next := make([][]pair, len(segments))
		for to := range next {
			found := slices.Clone(reached[to])
			for from := range segments {
				for _, s := range segments[from][to] {
					for _, p := range reached[from] {
						found = append(found, pair{p[0] + s[0], p[1] + s[1]})
					}
				}
			}
			slices.SortFunc(found, func(a, b pair) int { return slices.Compare(a[:], b[:]) })
			below := mostDelay + 1
			for _, p := range found {
				if p[1] < below {
					next[to], below = append(next[to], p), p[1]
				}
			}
		}
		reached = next
	}
	return reached
}

// The networks that brute force can take are too small for searches from both ends, for
// rounds that drop much, and for trees that outlast a change.
func TestASharedSearchIsExactInLargerNetworks(t *testing.T) {
	const routers, mostDelay = 90, 22
	var paths, detours, refusals int
	for seed := range uint64(8) {
		random, s := rand.New(rand.NewPCG(seed, 2)), newSketch(routers)
		attributes := func() ted.Attributes {
			return ted.Attributes{TEMetric: ted.Some(1 + random.Uint32N(30)), Delay: ted.Some(1 + random.Uint32N(9)), AdminGroup: random.Uint32N(12) / 11}
		}
		for i := range 3 * routers {
			s.join(uint64(1+i%routers), uint64(1+(i+1+random.IntN([]int{12, routers - 1}[seed%2]))%routers), 1+random.Uint32N(6), attributes())
		}
		depth, c := 2+int(seed%3), with("te", "pd<22")
		c.ExcludeAny = new(uint32(1))
		var table Table[int]
		results := make([]*Result, routers)
		// Few targets leave a search much to drop.
		asked := random.Perm(routers - 1)[:[]int{routers - 1, 6}[seed/4]]
		for _, i := range asked {
			table.Ask(i+1, Request{Endpoint: loopback(uint64(i + 2)), Constraints: c, MSD: uint8(depth)})
		}
		for step := range 12 {
			n := s.network()
			table.Follow(n)
			drain(&table, func(i int, r *Result) { results[i] = r })
			want := cheapest(allSegments(n), depth, mostDelay)
			for _, i := range asked {
				r, best := results[i+1], want[i+1]
				switch {
				case r.Computed == nil && len(best) == 0 && r.Problem.Cause == srte.CauseNoLocalPath:
					refusals++
				case r.Computed == nil || len(best) == 0 || r.Computed.Cost != best[0][0] || len(r.Labels) > depth:
					t.Fatalf("seed %d, step %d, r%d: got %v %+v %v, want the first of %v", seed, step, i+2, r.Labels, r.Computed, r.Problem, best)
				case r.unbeatable:
					paths++
				default:
					detours++
				}
			}
			for range 3 {
				r := s[random.IntN(routers)]
				switch a := &r.Adjacencies[random.IntN(len(r.Adjacencies))]; step % 4 {
				case 0:
					a.Attributes = attributes()
				case 1, 2:
					a.Metric = 1 + random.Uint32N(9)
				default:
					for i := range r.Adjacencies {
						r.Adjacencies[i].NoTransit = true
					}
				}
			}
		}
	}
	if min(paths, detours, refusals) < 100 {
		t.Errorf("%d cheapest ways, %d detours and %d refusals: the networks are too tame", paths, detours, refusals)
	}
}
