package console

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/srte"
)

func (c *Console) addConstraintCommands() {
	const affinity = "affinity <exclude-any|include-any|include-all>$type"
	metric := "metric [bound] <" + strings.Join(srte.MetricWords(), "|") + ">$type"
	objectives := strings.Join(srte.ObjectiveWords(), "|")
	c.shell.Add(c.nodes.candidate,
		cmd("bandwidth BANDWIDTH$value [required]", "Ask for bandwidth, in bytes a second", c.setBandwidth),
		cmd("no bandwidth [BANDWIDTH] [required]", "Remove the bandwidth constraint", func(s *call) error {
			return c.editConstraints(s, func(set *srte.Constraints) { set.Bandwidth = nil })
		}),
		cmd(affinity+" BITPATTERN$value", "Filter links by administrative group, such as 0x000000ff", c.setAffinity),
		cmd("no "+affinity+" [BITPATTERN]", "Remove an affinity filter", func(s *call) error {
			kind := s.Word("type")
			return c.editConstraints(s, func(set *srte.Constraints) { *affinityFilter(set, kind) = nil })
		}),
		cmd(metric+" METRIC$value [required] [computed]", "Minimise a metric, or with bound stay under it", c.setMetric),
		cmd("no "+metric+" [METRIC] [required] [computed]", "Remove a metric constraint", func(s *call) error {
			kind, _ := srte.ParseMetricType(s.Word("type"))
			return c.editConstraints(s, func(set *srte.Constraints) { set.Metrics = slices.DeleteFunc(set.Metrics, hasType(kind)) })
		}),
		cmd("objective-function <"+objectives+">$type [required]", "Choose what the PCE optimises", func(s *call) error {
			kind, _ := srte.ParseObjectiveType(s.Word("type"))
			objective := &srte.Objective{Type: kind, Required: s.Has("required")}
			return c.editConstraints(s, func(set *srte.Constraints) { set.Objective = objective })
		}),
		cmd("no objective-function ["+objectives+"] [required]", "Remove the objective function", func(s *call) error {
			return c.editConstraints(s, func(set *srte.Constraints) { set.Objective = nil })
		}),
	)
}

func (c *Console) editConstraints(s *call, change func(*srte.Constraints)) error {
	key, preference := s.State.policy, s.State.preference
	return c.edit(s, func(tx *config.Tx) error {
		p := tx.Policy(key)
		if p == nil {
			return errGone("policy", key.String())
		}
		cand := p.Candidate(preference)
		if cand == nil || !cand.Dynamic {
			return errGone("dynamic candidate-path preference", fmt.Sprint(preference))
		}
		cand.Constraints = cand.Constraints.Clone()
		change(cand.Constraints)
		return nil
	})
}

func (c *Console) setBandwidth(s *call) error {
	value, err := parseDecimal(s.Word("value"))
	if err != nil {
		return err
	}
	bandwidth := &srte.Bandwidth{Value: value, Required: s.Has("required")}
	return c.editConstraints(s, func(set *srte.Constraints) { set.Bandwidth = bandwidth })
}

func (c *Console) setAffinity(s *call) error {
	digits, isHex := strings.CutPrefix(s.Word("value"), "0x")
	bits, err := strconv.ParseUint(digits, 16, 32)
	if !isHex || err != nil {
		return fmt.Errorf("%.40q is not a bit pattern: write 0x and up to eight hexadecimal digits", s.Word("value"))
	}
	kind := s.Word("type")
	return c.editConstraints(s, func(set *srte.Constraints) { *affinityFilter(set, kind) = new(uint32(bits)) })
}

func affinityFilter(set *srte.Constraints, kind string) **uint32 {
	switch kind {
	case "exclude-any":
		return &set.ExcludeAny
	case "include-any":
		return &set.IncludeAny
	}
	return &set.IncludeAll
}

func (c *Console) setMetric(s *call) error {
	value, err := parseDecimal(s.Word("value"))
	if err != nil {
		return err
	}
	kind, _ := srte.ParseMetricType(s.Word("type"))
	metric := srte.Metric{Type: kind, Value: value, Bound: s.Has("bound"), Required: s.Has("required"), Computed: s.Has("computed")}
	var replaced bool
	err = c.editConstraints(s, func(set *srte.Constraints) {
		replaced = slices.ContainsFunc(set.Metrics, func(m srte.Metric) bool { return m.Type == kind && m.Bound != metric.Bound })
		set.Metrics = upsert(set.Metrics, metric, hasType(kind))
	})
	if err == nil && replaced {
		notice := fmt.Sprintf("`metric %s%s` replaces `metric %s%[2]s`, since FRR keeps one line for each metric. "+
			"To have this router minimise it under a bound, keep the bound here and give the color `metric: %[2]s` in the settings.",
			when(metric.Bound, "bound "), kind, when(!metric.Bound, "bound "))
		s.Printf("%% Notice: %s\n", notice)
		c.log.Warnf("Policy %s, preference %d: %s", s.State.policy, s.State.preference, notice)
	}
	return err
}

func hasType(kind srte.MetricType) func(srte.Metric) bool {
	return func(m srte.Metric) bool { return m.Type == kind }
}

// FRR's model keeps a bandwidth or a metric as a 64-bit count of millionths.
var decimal = regexp.MustCompile(`^[+-]?[0-9]+(\.[0-9]{1,6}0*)?$`)

func parseDecimal(word string) (float64, error) {
	value, err := strconv.ParseFloat(word, 64)
	if err != nil || !decimal.MatchString(word) || math.Abs(value) > config.MaxDecimal {
		return 0, fmt.Errorf("%.40q is not a number up to %d with at most six decimal places", word, config.MaxDecimal)
	}
	return value, nil
}

func formatDecimal(value float64) string {
	if value == math.Trunc(value) {
		return strconv.FormatInt(int64(value), 10)
	}
	return strconv.FormatFloat(value, 'f', 6, 64)
}

func writeConstraints(w printer, set *srte.Constraints) {
	if b := set.Bandwidth; b != nil {
		w.Printf("    bandwidth %s%s\n", formatDecimal(b.Value), when(b.Required, " required"))
	}
	for _, kind := range []string{"exclude-any", "include-any", "include-all"} {
		if bits := *affinityFilter(set, kind); bits != nil {
			w.Printf("    affinity %s 0x%08x\n", kind, *bits)
		}
	}
	for _, m := range set.Metrics {
		w.Printf("    metric %s%s %s%s%s\n",
			when(m.Bound, "bound "), m.Type, formatDecimal(m.Value), when(m.Required, " required"), when(m.Computed, " computed"))
	}
	if o := set.Objective; o != nil {
		w.Printf("    objective-function %s%s\n", o.Type, when(o.Required, " required"))
	}
}
