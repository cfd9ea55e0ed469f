package console

import (
	"strconv"

	"example.com/pathd-pcep/internal/model/explain"
	"example.com/pathd-pcep/internal/model/listing"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/ted/picture"
	"example.com/pathd-pcep/vty"
)

var (
	// bounded are FRR's words for the metrics that `what-if` takes a bound for.
	bounded       = []string{"igp", "te", "hc", "pd"}
	affinityKinds = []string{"exclude-any", "include-any", "include-all"}
)

// addTopologyCommands adds the commands behind pcepctl map and path.
func (c *Console) addTopologyCommands() {
	c.shell.Add(c.shell.Enable,
		cmd("show sr-te map "+filterSyntax+" [all-routers]", "Draw the network and the policies, in Graphviz's DOT", c.large(c.showMap)),
		cmd(whatIfSyntax(), "Compute a path, and install nothing", c.large(c.showWhatIf)),
	)
}

func whatIfSyntax() string {
	constraints := "metric <igp|te|hc|pd>$objective|msd (0-255)$most-msd|bandwidth BANDWIDTH$rate"
	for _, word := range bounded {
		constraints += "|max-" + word + " (0-4294967295)$most-" + word
	}
	for _, kind := range affinityKinds {
		constraints += "|" + kind + " BITPATTERN$bits-" + kind
	}
	return "show sr-te what-if <A.B.C.D|X:X::X:X>$address [{" + constraints + "}] [json]"
}

func (c *Console) showMap(s *call) error {
	filter := filterOf(s)
	policies, err := c.loop.List(s.Context(), listing.Filter(filter), listing.Causes)
	if err != nil {
		return err
	}
	report, err := c.report(s, policies)
	if err != nil {
		return err
	}
	if filter.Names() && policies.Empty() {
		return vty.Warnf("%s", report.Absence())
	}
	var chosen []srte.Inspection
	for in := range policies.All {
		if report.Chooses(in) {
			chosen = append(chosen, *in)
		}
	}
	if err := policies.Err(); err != nil {
		return err
	}
	network, err := c.loop.Network(s.Context())
	if err != nil {
		return vty.Warnf("%v", err)
	}
	return picture.Write(s, network, chosen, s.Has("all-routers"))
}

// showWhatIf fails, without a message, if there is no path.
func (c *Console) showWhatIf(s *call) error {
	constraints, err := constraintsOf(s)
	if err != nil {
		return err
	}
	state, err := c.loop.WhatIf(s.Context(), s.Addr("address"), constraints)
	if err != nil {
		return err
	}
	answer := explain.WhatIfOf(state)
	write := answer.WriteText
	if s.Has("json") {
		write = answer.WriteJSON
	}
	if err := write(s); err != nil || answer.Computed != nil {
		return err
	}
	return &vty.Error{Status: vty.Warning}
}

func constraintsOf(s *call) (*srte.Constraints, error) {
	set := &srte.Constraints{}
	if kind, given := srte.ParseMetricType(s.Word("objective")); given {
		set.Metrics = []srte.Metric{{Type: kind}}
	}
	for _, word := range append(bounded, "msd") {
		if kind, _ := srte.ParseMetricType(word); s.Has("most-" + word) {
			set.Metrics = append(set.Metrics, srte.Metric{Type: kind, Value: float64(s.Uint("most-" + word)), Bound: true})
		}
	}
	for _, kind := range affinityKinds {
		if s.Has("bits-" + kind) {
			bits, err := strconv.ParseUint(s.Word("bits-"+kind), 0, 32)
			if err != nil {
				return nil, vty.Warnf("%.40q is not a pattern of 32 bits, such as 0x4", s.Word("bits-"+kind))
			}
			*affinityFilter(set, kind) = new(uint32(bits))
		}
	}
	if s.Has("rate") {
		value, err := parseDecimal(s.Word("rate"))
		if err != nil {
			return nil, vty.Warnf("%v", err)
		}
		if value < 0 {
			return nil, vty.Warnf("a bandwidth cannot be negative")
		}
		set.Bandwidth = &srte.Bandwidth{Value: value}
	}
	return set, nil
}
