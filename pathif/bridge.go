package pathif

import (
	"slices"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
)

// carrier is the probed candidate that a policy forwards on. It keeps the probes
// of the lists in the data plane running after the candidate has got others, so
// that traffic stays on the old until the new have answered.
type carrier struct {
	candidate *candidate
	probes    []*probe
	// bridging is set while it does.
	bridging bool
}

// bridged reports whether c carries traffic on lists that it no longer has.
func (c *candidate) bridged() bool {
	cr := c.policy.carrier
	return cr != nil && cr.bridging && cr.candidate == c
}

// checkBridge decides whether the old lists still stand in for the new.
func (p *policy) checkBridge() {
	cr := p.carrier
	if cr == nil {
		return
	}
	cr.bridging = false
	if !p.up || cr.candidate.gone || slices.ContainsFunc(cr.probes, func(old *probe) bool { return old.State != srte.LivenessAlive }) {
		return
	}
	unproven := false
	for list := range cr.candidate.eachList {
		pr := list.probe
		if pr == nil {
			continue
		}
		// A list that this router cannot probe at all would wait for ever.
		waits := pr.failed() || pr.doubted() && !pr.HeldDown || pr.acts && pr.Problem.Cause == srte.CauseProbeNoWayBack
		if !waits || slices.ContainsFunc(cr.probes, func(old *probe) bool { return old.target.SameList(&pr.target) }) {
			return
		}
		unproven = true
	}
	cr.bridging = unproven
}

// heedProbes returns what the data plane gets in the place of wanted.
func (l *Loop) heedProbes(p *policy, wanted *dataplane.Policy) *dataplane.Policy {
	c, old := p.best, p.carrier
	if len(l.probes.byKey) == 0 {
		return wanted
	}
	if wanted != nil && c.bridged() {
		wanted.Labels, wanted.Lists = p.forwarding.Labels, p.forwarding.Lists
		if wanted.SRv6 != nil {
			wanted.SRv6.SIDs = p.forwarding.SRv6.SIDs
		}
		return wanted
	}
	if wanted != nil && (c.lost() || c.awaited()) {
		wanted = nil
	}
	if p.carrier = nil; wanted != nil {
		p.carrier = carrierOf(c)
	}
	if old != nil {
		for _, pr := range old.probes {
			l.leaveProbe(pr, p)
		}
	}
	return wanted
}

// carrierOf returns nil unless probes decide for c.
func carrierOf(c *candidate) *carrier {
	lists := []*candidate{c}
	if c.weighted != nil {
		lists = c.sharing()
	}
	if pr := lists[0].probe; pr == nil || !pr.acts {
		return nil
	}
	cr := &carrier{candidate: c}
	for _, list := range lists {
		cr.probes = append(cr.probes, list.probe)
		list.probe.users[c.policy]++
	}
	return cr
}

// bridgedOper returns the state to report for a bridged candidate: that of the
// segments that the PCE knows it by.
func (c *candidate) bridgedOper() srte.Oper {
	if c.anyList(func(list *candidate) bool { return list.probe != nil && list.probe.State == srte.LivenessPending }) {
		return srte.OperGoingUp
	}
	return srte.OperDown
}
