package cspf

import (
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"golang.org/x/sys/unix"
	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"

	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/ted"
)

const (
	benchRouters  = 5000
	benchLinks    = 20_000
	benchPolicies = 1000
)

// generate joins each router to the next, and lays the other links between routers
// at most reach apart. TE metrics have nothing to do with the IGP's, which is the
// hard case for the encoding.
func generate(reach int) sketch {
	random, s, joined := rand.New(rand.NewPCG(1, 2)), newSketch(benchRouters), map[[2]int]bool{}
	for len(joined) < benchLinks {
		a := len(joined) % benchRouters
		b := (a + 1) % benchRouters
		if len(joined) >= benchRouters {
			b = (a + 1 + random.IntN(reach)) % benchRouters
		}
		if pair := [2]int{min(a, b), max(a, b)}; !joined[pair] {
			joined[pair] = true
			s.join(uint64(a+1), uint64(b+1), 10*(1+random.Uint32N(10)), ted.Attributes{
				TEMetric: ted.Some(1 + random.Uint32N(100)), Delay: ted.Some(100 + random.Uint32N(5000)),
				AdminGroup: 1 << random.IntN(8), Bandwidth: ted.Some[float32](1e9),
			})
		}
	}
	return s
}

// A race takes the CPU time of our work and of gonum's Dijkstra in turn.
type race struct {
	*testing.B
	graph       *simple.WeightedDirectedGraph
	ours, gonum time.Duration
	worst       float64
}

func newRace(b *testing.B, s sketch) *race {
	g := simple.NewWeightedDirectedGraph(0, 0)
	for _, r := range s {
		for _, a := range r.Adjacencies {
			g.SetWeightedEdge(g.NewWeightedEdge(simple.Node(r.Key.ID), simple.Node(a.To), float64(a.TEMetric.Value)))
		}
	}
	return &race{B: b, graph: g}
}

func (r *race) now() time.Duration {
	var spent unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &spent); err != nil {
		r.Fatal(err)
	}
	return time.Duration(spent.Nano())
}

func (r *race) cpuTime(work func()) time.Duration {
	start := r.now()
	work()
	return r.now() - start
}

func (r *race) lap(work func()) {
	// Neither pays for what the other has left.
	collect := func() {
		r.StopTimer()
		runtime.GC()
	}
	collect()
	r.StartTimer()
	ours := r.cpuTime(work)
	collect()
	r.ours, r.gonum = r.ours+ours, r.gonum+r.cpuTime(func() { path.DijkstraFrom(simple.Node(1), r.graph) })
	r.worst = max(r.worst, float64(ours))
	r.StartTimer()
}

func (r *race) report() {
	if r.gonum == 0 {
		return
	}
	r.ReportMetric(float64(r.gonum)/float64(r.N), "gonum-ns")
	r.ReportMetric(float64(r.ours)/float64(r.gonum), "x-gonum")
	r.ReportMetric(r.worst*float64(r.N)/float64(r.gonum), "worst-x-gonum")
}

func eachShape(b *testing.B, run func(*race, sketch)) {
	for _, shape := range []struct {
		name  string
		reach int
	}{{"mesh", benchRouters - 1}, {"regional", 400}} {
		b.Run(shape.name, func(b *testing.B) {
			s := generate(shape.reach)
			r := newRace(b, s)
			run(r, s)
			r.report()
		})
	}
}

func benchRequest(random *rand.Rand, c *srte.Constraints) Request {
	return Request{Endpoint: loopback(uint64(2 + random.IntN(benchRouters-1))), Constraints: c}
}

// Each path starts from a bare Network, so it also pays for laying out the graph.
func BenchmarkOnePath(b *testing.B) {
	eachShape(b, func(r *race, s sketch) {
		n, random := s.network(), rand.New(rand.NewPCG(3, 4))
		n.Prepare()
		for r.Loop() {
			r.lap(func() {
				if result := NewPlanner(n).Compute(benchRequest(random, with("te"))); result.Computed == nil {
					r.Fatal(result.Problem)
				}
			})
		}
	})
}

// The bound is halfway between the least delay and that of the cheapest path, so it always binds.
func BenchmarkOneBoundedPath(b *testing.B) {
	eachShape(b, func(r *race, s sketch) {
		n, random := s.network(), rand.New(rand.NewPCG(3, 4))
		helper := NewPlanner(n)
		for r.Loop() {
			r.StopTimer()
			request := benchRequest(random, with("te"))
			cheapest := helper.Compute(request).Labels
			request.Constraints = with("pd")
			least := helper.Compute(request).Computed.Cost
			g := helper.graph(ted.IPv4)
			goal, _, _ := goalOf(request.Constraints, srte.MaxSegments)
			most := g.judge(goal).check(cheapest, []node{g.nodeOf(n.Owner(request.Endpoint).Key.ID)}).cost()
			request.Constraints = with("te", "pd<0")
			request.Constraints.Metrics[1].Value = float64(least+most) / 2
			r.StartTimer()
			r.lap(func() {
				if result := NewPlanner(n).Compute(request); result.Computed == nil || result.Warnings != nil {
					r.Fatal(result.Problem, result.Warnings)
				}
			})
		}
	})
}

// Each lap changes both metrics of a link that some policy uses, and lasts from the
// routers' advertisements until every policy has its answer.
func BenchmarkSettle(b *testing.B) {
	eachShape(b, func(r *race, s sketch) {
		random := rand.New(rand.NewPCG(5, 6))
		var table Table[int]
		for i := range benchPolicies {
			c := with([]string{"te", "te", "igp", "pd"}[i%4])
			if i%3 == 0 {
				c.ExcludeAny = new(uint32(1) << (i % 8))
			}
			table.Ask(i, benchRequest(random, c))
		}
		results, computed := make([]*Result, benchPolicies), 0
		settle := func() {
			n := s.network()
			n.Prepare()
			table.Follow(n)
			drain(&table, func(i int, result *Result) {
				results[i] = result
				computed++
			})
		}
		settle()
		for computed = 0; r.Loop(); {
			var used []link
			for used == nil {
				used = results[random.IntN(benchPolicies)].links
			}
			l, igpMetric, teMetric := used[random.IntN(len(used))], 10*(1+random.Uint32N(10)), 1+random.Uint32N(100)
			for _, end := range []link{l, {l.to, l.from}} {
				for i, a := range s[end.from-1].Adjacencies {
					if a.To == end.to {
						a.Metric, a.TEMetric.Value = igpMetric, teMetric
						s[end.from-1].Adjacencies[i] = a
					}
				}
			}
			r.lap(settle)
		}
		r.ReportMetric(float64(computed)/float64(r.N), "recomputed/op")
	})
}
