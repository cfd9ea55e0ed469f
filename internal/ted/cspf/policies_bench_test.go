package cspf

import (
	"flag"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"

	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/ted"
)

var benchChanges = flag.Int("changes", 8, "changes of each kind in BenchmarkPolicies")

// mostBroken is the most paths that a failure in BenchmarkPolicies breaks.
const mostBroken = 20

// A headend has policies with the same constraints, in a network that changes.
type headend struct {
	*race
	sketch  sketch
	random  *rand.Rand
	table   Table[int]
	ends    []uint64
	results []*Result
	// costs has, for each kind of work, what each lap took in runs of gonum's Dijkstra.
	costs map[string][]float64
}

// BenchmarkPolicies has 1,000 policies that minimise the TE metric. The delay bound is
// a quarter above the least delay to the farthest router.
func BenchmarkPolicies(b *testing.B) {
	for _, kind := range []struct {
		name    string
		msd     uint8
		bounded bool
	}{{"msd", 5, false}, {"delay", 0, true}, {"both", 5, true}} {
		b.Run(kind.name, func(b *testing.B) {
			eachShape(b, func(r *race, s sketch) {
				c := with("te")
				if kind.bounded {
					least := NewPlanner(s.network()).graph(ted.IPv4).view(filter{}).leastCosts(delay)
					c.Metrics = append(c.Metrics, srte.Metric{Type: metricTypes[delay], Bound: true, Value: float64(slices.Max(least) * 5 / 4)})
				}
				h := &headend{race: r, sketch: s, costs: map[string][]float64{}}
				for r.Loop() {
					h.run(Request{Constraints: c, MSD: kind.msd})
				}
				h.report()
			})
		})
	}
}

func (h *headend) run(request Request) {
	h.random, h.table = rand.New(rand.NewPCG(7, 8)), Table[int]{}
	h.ends, h.results = make([]uint64, benchPolicies), make([]*Result, benchPolicies)
	for i, place := range h.random.Perm(benchRouters - 1)[:benchPolicies] {
		h.ends[i] = uint64(place + 2)
		request.Endpoint = loopback(h.ends[i])
		h.table.Ask(i, request)
	}
	h.settle("all", nil)
	for range *benchChanges {
		h.raiseUnused(func(a *ted.Adjacency) { a.TEMetric.Value++ })
		h.settle("te+1", nil)
	}
	for range *benchChanges {
		h.failRouter()
	}
	for range *benchChanges {
		h.raiseUnused(func(a *ted.Adjacency) { a.Metric++ })
		h.settle("igp+1", nil)
	}
}

// settle notes the time from the routers' advertisements until the awaited policies
// have their answers or, if there are none, until no work is left.
func (h *headend) settle(work string, awaited map[int]bool) {
	runtime.GC()
	start := h.now()
	var spent time.Duration
	answered := map[int]bool{}
	n := h.sketch.network()
	n.Prepare()
	h.table.Follow(n)
	drain(&h.table, func(i int, r *Result) {
		h.results[i] = r
		if slices.ContainsFunc(append(r.Warnings, r.Problem), func(p srte.Problem) bool { return p.Cause == srte.CauseSearchCut }) {
			h.costs["cut"] = append(h.costs["cut"], 1)
		}
		if awaited[i] {
			spent, answered[i] = h.now()-start, true
		}
	})
	if len(answered) < len(awaited) {
		h.Fatalf("of %v, only %v have an answer", awaited, answered)
	}
	if awaited == nil {
		spent = h.now() - start
	}
	runtime.GC()
	const runs = 5
	gonum := h.cpuTime(func() {
		for range runs {
			path.DijkstraFrom(simple.Node(1), h.graph)
		}
	}) / runs
	h.costs[work] = append(h.costs[work], float64(spent)/float64(gonum))
	h.costs["gonum-ms"] = append(h.costs["gonum-ms"], gonum.Seconds()*1000)
}

// raiseUnused changes one direction of a link that no path uses.
func (h *headend) raiseUnused(raise func(*ted.Adjacency)) {
	for {
		r := h.sketch[h.random.IntN(benchRouters)]
		if len(r.Adjacencies) == 0 {
			continue
		}
		a := &r.Adjacencies[h.random.IntN(len(r.Adjacencies))]
		if !slices.ContainsFunc(h.results, func(result *Result) bool { return slices.Contains(result.links, link{r.Key.ID, a.To}) }) {
			raise(a)
			return
		}
	}
}

// failRouter takes away a router that is no endpoint, and that as many paths cross as
// mostBroken allows, of 200 that it looks at.
func (h *headend) failRouter() {
	var victim uint64
	var broken map[int]bool
	for range 200 {
		id, crossing := uint64(2+h.random.IntN(benchRouters-1)), map[int]bool{}
		for i, r := range h.results {
			if slices.ContainsFunc(r.links, func(l link) bool { return l.to == id }) {
				crossing[i] = true
			}
		}
		if len(crossing) > len(broken) && len(crossing) <= mostBroken && !slices.Contains(h.ends, id) {
			victim, broken = id, crossing
		}
	}
	h.costs["broken"] = append(h.costs["broken"], float64(len(broken)))
	h.sketch[victim-1].Adjacencies = nil
	h.settle("mend", broken)
}

func (h *headend) report() {
	h.ReportMetric(float64(len(h.costs["cut"])), "cut")
	delete(h.costs, "cut")
	for work, laps := range h.costs {
		var sum float64
		for _, cost := range laps {
			sum += cost
		}
		h.ReportMetric(sum/float64(len(laps)), work)
		if !slices.Contains([]string{"all", "broken", "gonum-ms"}, work) {
			h.ReportMetric(slices.Max(laps), work+"-worst")
		}
	}
	h.ReportMetric(float64(len(slices.DeleteFunc(h.results, func(r *Result) bool { return r.Computed != nil }))), "pathless")
}
