package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
)

// metric names something that is measured, in seconds or bytes unless it is a share or a ratio to ip(8).
type metric string

const (
	initiateTime     metric = "initiate.time"
	initiateCPU      metric = "initiate.cpu"
	initiateZebraCPU metric = "initiate.zebra-cpu"
	initiateMemory   metric = "initiate.memory"
	echoMedian       metric = "echo.median"
	echoP99          metric = "echo.p99"
	updateMedian     metric = "update.median"
	updateP99        metric = "update.p99"
	updateCPU        metric = "update.cpu"
	startTime        metric = "start.time"
	startCPU         metric = "start.cpu"
	startZebraCPU    metric = "start.zebra-cpu"
	vtyshTime        metric = "vtysh.time"
	vtyshCPU         metric = "vtysh.cpu"
	scaleTime        metric = "scale.time"
	scaleMemory      metric = "scale.memory"
	scaleVTY         metric = "scale.slowest-vty"
	scaleSilence     metric = "scale.longest-silence"
	kernelTime       metric = "kernel.time"
	kernelZebraShare metric = "kernel.zebra-share"

	netlinkInstall     metric = "netlink.install-over-ip"
	netlinkFallback    metric = "netlink.fallback-over-ip"
	netlinkPaced       metric = "netlink-paced.install-over-ip"
	prefixFallback     metric = "prefixes.fallback-over-ip"
	zebraFallback      metric = "zebra-fallback.over-ip"
	zebraFallbackShare metric = "zebra-fallback.zebra-share"
)

// figures are what one run measured.
type figures map[metric]float64

// results hold each run's figure, by metric and daemon.
type results map[metric]map[string][]float64

func (r results) add(daemon string, run figures) {
	for m, value := range run {
		if r[m] == nil {
			r[m] = map[string][]float64{}
		}
		r[m][daemon] = append(r[m][daemon], value)
	}
}

// median is NaN for what was not measured, and so is all that is computed from it.
func (r results) median(m metric, daemon string) float64 { return quantile(r[m][daemon], 0.5) }

// quantile interpolates between the two nearest values.
func quantile(values []float64, q float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	sorted := slices.Sorted(slices.Values(values))
	low, fraction := math.Modf(q * float64(len(sorted)-1))
	below, above := sorted[int(low)], sorted[min(int(low)+1, len(sorted)-1)]
	return below + (above-below)*fraction
}

// row is a line of the table.
type row struct {
	metric metric
	label  string
	format func(float64) string
	// compared says that stock's figure over ours means something.
	compared bool
}

func (o options) table() []row {
	const cpu, zebraCPU = "… CPU time per policy", "… zebra's CPU time per policy"
	const zebraShare = "… zebra's share of the CPU time"
	return []row{
		{initiateTime, fmt.Sprintf("%d PCInitiate, %d in flight, until all are reported", o.count(burstPolicies), inFlight), seconds, true},
		{initiateCPU, cpu, seconds, true},
		{initiateZebraCPU, zebraCPU, seconds, false},
		{initiateMemory, "… peak memory", megabytes, true},
		{updateMedian, fmt.Sprintf("PCUpd to its PCRpt among %d policies, median", o.count(burstPolicies)), seconds, true},
		{updateP99, "… 99th percentile", seconds, true},
		{updateCPU, "… CPU time per update", seconds, true},
		{echoMedian, "bare TCP echo on loopback, median", seconds, false},
		{echoP99, "… 99th percentile", seconds, false},
		{startTime, fmt.Sprintf("start from a file of %d policies, until synchronised", o.count(filePolicies)), seconds, true},
		{startCPU, cpu, seconds, true},
		{startZebraCPU, zebraCPU, seconds, false},
		{vtyshTime, fmt.Sprintf("`vtysh -b` with %d policies, until all are reported", o.count(filePolicies)), seconds, true},
		{vtyshCPU, cpu, seconds, true},
		{scaleTime, fmt.Sprintf("%d PCInitiate, until all are reported", o.count(scalePolicies)), seconds, false},
		{scaleMemory, "… peak memory", megabytes, false},
		{scaleVTY, "… slowest VTY answer", seconds, false},
		{scaleSilence, "… longest silence, with a keepalive of 1 s", seconds, false},
		{probeCPU, fmt.Sprintf("%d candidates probed every %v, share of a core", o.count(probedCandidates), probeInterval), percent, false},
		{probeFalseAlarms, fmt.Sprintf("… false alarms during %d PCInitiate", o.count(burstPolicies)), significant, false},
		{probeVerdict, fmt.Sprintf("… from a silent fault until all have failed, with %d misses, at worst", probeMisses), intervals, false},
		{probeFallback, "zebra: from a silent fault until a ping has moved, at worst", intervals, false},
		// Under emulation a time means nothing by itself.
		{kernelTime, fmt.Sprintf("%d PCInitiate, until all are in the kernel", o.count(kernelPolicies)), func(float64) string { return "" }, true},
		{kernelZebraShare, zebraShare, percent, false},
		{netlinkInstall, fmt.Sprintf("netlink: %d PCInitiate at once, until all are in the kernel", o.count(fallbackPolicies)), timesIP, false},
		{netlinkFallback, "… their first label goes, until all have fallen back", timesIP, false},
		{netlinkPaced, fmt.Sprintf("netlink: %d PCInitiate, %d in flight, until all are in the kernel", o.count(fallbackPolicies), inFlight), timesIP, false},
		{prefixFallback, fmt.Sprintf("netlink: a policy with %d steered prefixes falls back", o.count(steeredPrefixes)), timesIP, false},
		{zebraFallback, fmt.Sprintf("zebra: %d policies fall back", o.count(fallbackPolicies)), timesIP, false},
		{zebraFallbackShare, zebraShare, percent, false},
	}
}

// target is a bound on a figure that comes from the medians.
type target struct {
	label          string
	value, bound   float64
	boundIsMinimum bool
}

func (r results) targets() []target {
	our := func(m metric) float64 { return r.median(m, ours) }
	gain := func(m metric) float64 { return r.median(m, stock) / our(m) }
	return []target{
		{"PCInitiate, times faster than stock", gain(initiateTime), 30, true},
		{"PCUpd median, times the echo's", our(updateMedian) / our(echoMedian), 5, false},
		{"PCUpd 99th percentile, ms", 1000 * our(updateP99), 2, false},
		{"start, times faster than stock", gain(startTime), 200, true},
		{"peak memory, times stock's", 1 / gain(initiateMemory), 1.25, false},
		{"ten times the policies, times the time", our(scaleTime) / our(initiateTime), 12, false},
		{"ten times the policies, times the memory", our(scaleMemory) / our(initiateMemory), 12, false},
		{"slowest VTY answer meanwhile, s", our(scaleVTY), 1, false},
		{"longest silence meanwhile, keepalive periods", our(scaleSilence), 1.1, false},
		{"probes, share of a core", our(probeCPU), 0.2, false},
		{"false alarms of probes", our(probeFalseAlarms), 0, false},
		{"silent fault to verdict, intervals", our(probeVerdict), probeMisses + 1, false},
		{"silent fault to moved ping, intervals", our(probeFallback), probeMisses + 1, false},
		{"netlink installation, times `ip -M -batch`", our(netlinkInstall), 1.5, false},
		{"netlink fallback, times `ip -M -batch`", our(netlinkFallback), 1, false},
	}
}

// print writes the figures and the targets as Markdown tables.
func (r results) print(out io.Writer, o options) error {
	w := tabwriter.NewWriter(out, 0, 0, 1, ' ', 0)
	line := func(cells ...string) { fmt.Fprintf(w, "| %s\t|\n", strings.Join(cells, "\t| ")) }
	line("work", "stock pathd", "pathd-pcep", "stock / ours")
	line("---", "---", "---", "---")
	for _, row := range o.table() {
		if r[row.metric] == nil {
			continue
		}
		theirs, our, ratio := r.median(row.metric, stock), r.median(row.metric, ours), math.NaN()
		if row.compared {
			ratio = theirs / our
		}
		line(row.label, ifMeasured(theirs, row.format), ifMeasured(our, row.format), ifMeasured(ratio, significant))
	}
	fmt.Fprintln(w)
	line("target", "bound", "measured", "met")
	line("---", "---", "---", "---")
	for _, t := range r.targets() {
		bound, met := "at most", t.value <= t.bound
		if t.boundIsMinimum {
			bound, met = "at least", t.value >= t.bound
		}
		if !math.IsNaN(t.value) {
			line(t.label, fmt.Sprint(bound, " ", t.bound), significant(t.value), map[bool]string{true: "yes", false: "NO"}[met])
		}
	}
	return w.Flush()
}

func ifMeasured(value float64, format func(float64) string) string {
	if math.IsNaN(value) {
		return ""
	}
	return format(value)
}

// significant writes three digits, or all that come before the point.
func significant(value float64) string {
	if value >= 100 {
		return fmt.Sprintf("%.0f", value)
	}
	return fmt.Sprintf("%.3g", value)
}

func seconds(value float64) string {
	switch {
	case value >= 1:
		return significant(value) + " s"
	case value >= 1e-3:
		return significant(value*1e3) + " ms"
	}
	return significant(value*1e6) + " µs"
}

func megabytes(value float64) string { return significant(value/1e6) + " MB" }

func percent(share float64) string { return significant(100*share) + " %" }

func timesIP(ratio float64) string { return significant(ratio) + " × `ip`" }
