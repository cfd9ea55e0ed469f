package cspf

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/ted"
)

// A metric is a cost that adds up along a path, as an array index.
type metric uint8

const (
	igp metric = iota
	te
	hops
	delay
	metrics
)

// metricTypes has IANA's number for each metric.
var metricTypes = [metrics]srte.MetricType{igp: 1, te: 2, hops: 3, delay: 12}

// minimumCost is the objective function that asks for the least metric (RFC 5541 section 4).
const minimumCost srte.ObjectiveType = 1

// costs has a value for each metric.
type costs [metrics]uint64

// endless is more than any path costs, and can be added a few times.
const endless = math.MaxUint64 >> 4

// A filter says which links a path may use.
type filter struct {
	excludeAny, includeAny, includeAll uint32
	bandwidth                          float32
	// needsDelay leaves out links that advertise none.
	needsDelay bool
	// reads leaves out links on which one of these could not be read.
	reads ted.AttributeSet
	// anyUnknownGroup lets a link whose admin group is unknown pass every affinity.
	anyUnknownGroup bool
}

func (f filter) admitsLink(a *ted.Adjacency) bool {
	if f.anyUnknownGroup && a.GroupUnknown {
		f.excludeAny, f.includeAny, f.includeAll = 0, 0, 0
	}
	return f.admits(&a.Attributes)
}

// admits has the rules of RFC 3209 section 4.7.4 for affinities.
func (f filter) admits(a *ted.Attributes) bool {
	return a.AdminGroup&f.excludeAny == 0 && (f.includeAny == 0 || a.AdminGroup&f.includeAny != 0) &&
		a.AdminGroup&f.includeAll == f.includeAll && a.Bandwidth.Value >= f.bandwidth && (a.Delay.Set || !f.needsDelay) &&
		a.Unread&f.reads == 0
}

// A goal is what the constraints ask for.
type goal struct {
	filter
	objective metric
	// bounds is endless for a metric that has none.
	bounds costs
	// depth is the most segments. With shallowest, their number comes before the objective.
	depth      int
	shallowest bool
}

// tracked lists the metrics that matter, the objective first.
func (g *goal) tracked() []metric {
	all := []metric{g.objective}
	for m, bound := range g.bounds {
		if metric(m) != g.objective && bound != endless {
			all = append(all, metric(m))
		}
	}
	return all
}

// goalOf reads constraints. It returns those that it cannot judge, in the words of
// their commands.
func goalOf(c *srte.Constraints, depth int) (g goal, required, optional []string) {
	g = goal{bounds: costs{endless, endless, endless, endless}, depth: depth}
	if c == nil {
		return g, nil, nil
	}
	cannot := func(isRequired bool, words string) {
		if isRequired {
			required = append(required, words)
		} else {
			optional = append(optional, words)
		}
	}
	g.excludeAny, g.includeAny, g.includeAll = valueOf(c.ExcludeAny), valueOf(c.IncludeAny), valueOf(c.IncludeAll)
	g.bandwidth = asPrinted(valueOf(c.Bandwidth).Value)
	if o := c.Objective; o != nil && o.Type != minimumCost {
		cannot(o.Required, "objective-function "+o.Type.String())
	}
	chosen := objectiveOf(c.Metrics)
	for i, given := range c.Metrics {
		m, known := metricOf(given.Type)
		bound := uint64(min(max(given.Value, 0), endless))
		switch {
		case given.Type == srte.MetricSIDDepth && given.Bound:
			g.depth = int(min(uint64(g.depth), bound))
		case given.Type == srte.MetricSIDDepth:
			g.shallowest = true
		case known && given.Bound:
			g.bounds[m] = min(g.bounds[m], bound)
		case i == chosen:
			g.objective = m
		case known:
			cannot(given.Required, fmt.Sprintf("%s beside %s", metricWords(given), metricWords(c.Metrics[chosen])))
		default:
			cannot(given.Required, metricWords(given))
		}
	}
	g.reads = g.attributes()
	g.needsDelay = g.reads&ted.AttributeDelay != 0
	return g, required, optional
}

// attributes returns those that the goal depends on.
func (g *goal) attributes() (set ted.AttributeSet) {
	for _, m := range g.tracked() {
		set |= [metrics]ted.AttributeSet{te: ted.AttributeTEMetric, delay: ted.AttributeDelay}[m]
	}
	if g.excludeAny|g.includeAny|g.includeAll != 0 {
		set |= ted.AttributeAdminGroup
	}
	if g.bandwidth > 0 {
		set |= ted.AttributeBandwidth
	}
	return set
}

// asPrinted rounds a bandwidth to the six digits in which the IGPs print a link's, so
// that a link has enough for a path that asks for exactly its figure.
func asPrinted(bandwidth float64) float32 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(float64(float32(bandwidth)), 'e', 5, 64), 32)
	return float32(rounded)
}

// objectiveOf returns the place of the metric to minimise: the first that is
// required, else the first. It is negative if there is none.
func objectiveOf(all []srte.Metric) int {
	chosen := -1
	for i, m := range all {
		if _, known := metricOf(m.Type); known && !m.Bound && (chosen < 0 || m.Required && !all[chosen].Required) {
			chosen = i
		}
	}
	return chosen
}

func metricOf(t srte.MetricType) (metric, bool) {
	for m, known := range metricTypes {
		if t == known {
			return metric(m), true
		}
	}
	return 0, false
}

func metricWords(m srte.Metric) string {
	if m.Bound {
		return fmt.Sprintf("metric bound %s %s", m.Type, strconv.FormatFloat(m.Value, 'f', -1, 64))
	}
	return "metric " + m.Type.String()
}

func (g *goal) boundWords(m metric) string {
	return fmt.Sprintf("metric bound %s %d", metricTypes[m], g.bounds[m])
}

func quoted(words []string) string { return "`" + strings.Join(words, "`, `") + "`" }

func valueOf[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}
