package settings

import (
	"math"
	"slices"
	"time"

	"example.com/pathd-pcep/internal/model/srte"
)

const (
	defaultLinger = 30 * time.Second
	maxLinger     = 24 * time.Hour
)

// A Computation says who computes a color's dynamic candidates. Empty means the PCE.
type Computation string

// The choices for a Computation.
const (
	ComputationPCE          Computation = "pce"
	ComputationLocal        Computation = "local"
	ComputationPCEThenLocal Computation = "pce-then-local"
)

// TED tunes how the topology is read.
type TED struct {
	// HiddenLevel1 names the IS-IS areas that may have a level 1 which this router is not in.
	HiddenLevel1 string `yaml:"hidden-level-1"`
}

func (c *checker) ted(t TED) {
	c.require(slices.Contains([]string{"other-areas", "only-other-areas", "all-areas", "none"}, t.HiddenLevel1), "ted.hidden-level-1",
		"want other-areas, only-other-areas, all-areas or none, not %.40q", t.HiddenLevel1)
}

// WithMetric returns the constraints by which this router computes a candidate: its own, and
// the color's metric if those name none to minimise.
func (c *Color) WithMetric(own *srte.Constraints) *srte.Constraints {
	kind, given := srte.ParseMetricType(c.Metric)
	if !given || own != nil && slices.ContainsFunc(own.Metrics, func(m srte.Metric) bool { return !m.Bound && m.Type != srte.MetricSIDDepth }) {
		return own
	}
	all := own.Clone()
	all.Metrics = append(all.Metrics, srte.Metric{Type: kind})
	return all
}

// OnDemand is the template of the policies that BGP's next hops call for.
type OnDemand struct {
	// Metric is the one to minimise, in FRR's word.
	Metric   string   `yaml:"metric"`
	Bounds   Bounds   `yaml:"bounds"`
	Affinity Affinity `yaml:"affinity"`
	// Bandwidth is in bytes a second.
	Bandwidth *float64 `yaml:"bandwidth"`
	// Linger is how long a policy outlives its last route.
	Linger time.Duration `yaml:"linger"`
}

// Bounds are the most that a path may cost.
type Bounds struct {
	IGP      *uint32 `yaml:"igp"`
	TE       *uint32 `yaml:"te"`
	HopCount *uint32 `yaml:"hc"`
	Delay    *uint32 `yaml:"pd"`
	MSD      *uint32 `yaml:"msd"`
}

func (b Bounds) each(yield func(word string, bound *uint32) bool) {
	_ = yield("igp", b.IGP) && yield("te", b.TE) && yield("hc", b.HopCount) && yield("pd", b.Delay) && yield("msd", b.MSD)
}

// Affinity holds masks of administrative groups.
type Affinity struct {
	ExcludeAny *uint32 `yaml:"exclude-any"`
	IncludeAny *uint32 `yaml:"include-any"`
	IncludeAll *uint32 `yaml:"include-all"`
}

// Constraints returns the template as a candidate's constraints. All but the
// metric to minimise are required.
func (o *OnDemand) Constraints() *srte.Constraints {
	c := &srte.Constraints{ExcludeAny: o.Affinity.ExcludeAny, IncludeAny: o.Affinity.IncludeAny, IncludeAll: o.Affinity.IncludeAll}
	if o.Bandwidth != nil {
		c.Bandwidth = &srte.Bandwidth{Value: *o.Bandwidth, Required: true}
	}
	if kind, given := srte.ParseMetricType(o.Metric); given {
		c.Metrics = []srte.Metric{{Type: kind}}
	}
	for word, bound := range o.Bounds.each {
		if kind, _ := srte.ParseMetricType(word); bound != nil {
			c.Metrics = append(c.Metrics, srte.Metric{Type: kind, Value: float64(*bound), Bound: true, Required: true})
		}
	}
	return c
}

// Demands reports whether any color has policies made on demand.
func (s *Settings) Demands() bool {
	return slices.ContainsFunc(s.Colors, func(c Color) bool { return c.OnDemand != nil })
}

// computation checks a color's entry and fills in its defaults.
func (c *checker) computation(at string, color *Color) {
	c.require(slices.Contains([]Computation{"", ComputationPCE, ComputationLocal, ComputationPCEThenLocal}, color.Computation),
		at+".computation", "want pce, local or pce-then-local, not %.40q", color.Computation)
	c.metric(at, color.Metric)
	c.require(color.Metric == "" || color.Computation == ComputationLocal || color.Computation == ComputationPCEThenLocal,
		at+".metric", "only this router goes by it: set computation to local or pce-then-local")
	o := color.OnDemand
	if at += ".on-demand"; o == nil {
		return
	}
	if !c.doc.Has(at + ".linger") {
		o.Linger = defaultLinger
	}
	c.require(color.Color != 0, at, "color 0 is that of a route without one")
	c.metric(at, o.Metric)
	c.require(0 <= o.Linger && o.Linger <= maxLinger, at+".linger", "want 0s to %v, not %v", maxLinger, o.Linger)
	if b := o.Bandwidth; b != nil {
		c.require(0 <= *b && *b <= math.MaxFloat32, at+".bandwidth", "want a number of bytes a second, not %v", *b)
	}
}

func (c *checker) metric(at, word string) {
	c.require(slices.Contains([]string{"", "igp", "te", "hc", "pd"}, word), at+".metric",
		"want igp, te, hc (hop count) or pd (delay), not %.40q", word)
}
