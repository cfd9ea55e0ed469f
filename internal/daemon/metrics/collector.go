package metrics

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"

	"example.com/pathd-pcep/internal/base/crash"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/pceplib/message"
	"example.com/pathd-pcep/pceplib/session"
)

// collector asks the daemon at each scrape, so that nothing is counted twice
// and the hot path pays for no metric but the latency.
type collector struct {
	source Source
	probes probeMetrics

	policies, paths, orphans, dataplane, queue *prometheus.Desc
	pceUp, pceBest, pceDown, pceSince          *prometheus.Desc
	delegated, backlog, messages               *prometheus.Desc
}

func desc(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(namespace+"_"+name, help, labels, nil)
}

func newCollector(source Source) *collector {
	return &collector{
		source:    source,
		probes:    newProbeMetrics(),
		policies:  desc("policies", "SR policies, by status and by the origin of the best candidate.", "status", "origin"),
		paths:     desc("candidate_paths", "Candidate paths, by origin.", "origin"),
		orphans:   desc("orphaned_paths", "Paths whose PCE has gone."),
		dataplane: desc("dataplane_up", "Whether policies of this kind can be installed.", "kind"),
		queue:     desc("queue_depth", "Changes that wait for a part of the daemon.", "queue"),
		pceUp:     desc("pce_up", "Whether the session with the PCE is established.", "pce"),
		pceBest:   desc("pce_best", "Whether the PCE is the one that gets delegations.", "pce"),
		pceDown:   desc("pce_down_cause", "1 for the cause that keeps a PCE down.", "pce", "cause"),
		pceSince:  desc("pce_session_start_time_seconds", "When the current session came up, as Unix time.", "pce"),
		delegated: desc("pce_delegated_paths", "Paths delegated to the PCE.", "pce"),
		backlog:   desc("pce_queue_depth", "Reports that wait for the PCE to read.", "pce"),
		messages:  desc("pce_messages_total", "PCEP messages of the current session.", "pce", "direction", "type"),
	}
}

func (c *collector) Describe(descs chan<- *prometheus.Desc) {
	for _, d := range append(c.probes.descs(),
		c.policies, c.paths, c.orphans, c.dataplane, c.queue,
		c.pceUp, c.pceBest, c.pceDown, c.pceSince, c.delegated, c.backlog, c.messages,
	) {
		descs <- d
	}
}

type sink chan<- prometheus.Metric

func (s sink) gauge(desc *prometheus.Desc, value int, labels ...string) {
	s <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, float64(value), labels...)
}

func (s sink) flag(desc *prometheus.Desc, set bool, labels ...string) {
	if set {
		s.gauge(desc, 1, labels...)
	} else {
		s.gauge(desc, 0, labels...)
	}
}

func (c *collector) Collect(metrics chan<- prometheus.Metric) {
	defer crash.OnPanic() // The registry would recover.
	summary, status, err := ask(context.Background(), c.source)
	if err != nil {
		metrics <- prometheus.NewInvalidMetric(c.policies, err)
		return
	}
	out := sink(metrics)
	out.gauge(c.policies, summary.LocalUp, "active", "local")
	out.gauge(c.policies, summary.LocalDown, "inactive", "local")
	out.gauge(c.policies, summary.InitiatedUp, "active", "pcep")
	out.gauge(c.policies, summary.InitiatedDown, "inactive", "pcep")
	out.gauge(c.paths, summary.Paths-summary.InitiatedPaths, "local")
	out.gauge(c.paths, summary.InitiatedPaths, "pcep")
	out.gauge(c.orphans, status.Orphans)
	out.flag(c.dataplane, summary.MPLS.Cause == "", "mpls")
	out.flag(c.dataplane, summary.SRv6.Cause == "", "srv6")
	out.gauge(c.queue, status.Outstanding, "main-loop")
	out.gauge(c.queue, summary.ControllerBacklog, "controller")
	out.gauge(c.queue, summary.DataplaneBacklog, "dataplane")
	out.gauge(c.queue, summary.StoreBacklog, "store")
	c.probes.collect(out, summary.Probes)
	for _, pce := range status.PCEs {
		c.collectPCE(out, pce)
	}
}

func (c *collector) collectPCE(out sink, pce exchange.PCEStatus) {
	name := srte.Printable(pce.Peer.Name)
	out.flag(c.pceUp, pce.State.Up(), name)
	out.flag(c.pceBest, pce.Best && pce.State.Up(), name)
	out.gauge(c.delegated, pce.Delegated, name)
	out.gauge(c.backlog, pce.Backlog, name)
	if pce.State.Up() {
		out.gauge(c.pceSince, int(pce.Since.Unix()), name)
	} else if pce.Problem.Cause != "" {
		out.gauge(c.pceDown, 1, name, string(pce.Problem.Cause))
	}
	for direction, traffic := range map[string]session.Traffic{"received": pce.Counters.Received, "sent": pce.Counters.Sent} {
		for kind, count := range byType(traffic) {
			out <- prometheus.MustNewConstMetric(c.messages, prometheus.CounterValue, float64(count), name, direction, kind)
		}
	}
}

// byType gives a fixed set of counts, whatever types a PCE makes up.
func byType(traffic session.Traffic) map[string]uint64 {
	counts := map[string]uint64{"malformed": traffic.Malformed, "other": 0}
	for _, t := range []message.Type{
		message.TypeOpen, message.TypeKeepalive, message.TypeRequest, message.TypeReply, message.TypeNotification, message.TypeError,
		message.TypeClose, message.TypeReport, message.TypeUpdate, message.TypeInitiate, message.TypeStartTLS,
	} {
		counts[t.String()] = 0
	}
	for t, n := range traffic.Messages {
		if _, known := counts[t.String()]; known {
			counts[t.String()] = n
		} else {
			counts["other"] += n
		}
	}
	return counts
}
