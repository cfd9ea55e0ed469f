package yang

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/srte"
)

// The module allows a little more than FRR's commands can say. That is refused
// here, as it would be lost when the configuration is saved.

func localOnly(n *node) error {
	if origin := n.text("protocol-origin"); origin != localOrigin {
		return fmt.Errorf("%s: protocol-origin must be %s in configuration, not %s", n, localOrigin, origin)
	}
	return nil
}

func listOf(n *node) (*config.SegmentList, error) {
	l := &config.SegmentList{Name: n.text("name")}
	for s := range n.each("segment") {
		segment := srte.Segment{Label: srte.Label(s.number("sid-value")), HasLabel: s.child("sid-value") != nil}
		if nai := s.child("nai"); nai != nil {
			var err error
			if segment.NAI, err = naiOf(nai); err != nil {
				return nil, fmt.Errorf("%s/%s/nai: %w", n, s, err)
			}
		}
		if !segment.HasLabel && segment.NAI == nil {
			return nil, fmt.Errorf("%s/%s: a segment needs sid-value or nai", n, s)
		}
		l.Entries = append(l.Entries, config.Entry{Index: s.number("index"), Segment: segment})
	}
	return l, localOnly(n)
}

func naiOf(n *node) (*srte.NAI, error) {
	word := n.text("type")
	nai := &srte.NAI{
		Type:           srte.NAIType(slices.Index(naiWords, word)),
		Local:          n.address("local-address"),
		Remote:         n.address("remote-address"),
		PrefixLen:      uint8(n.number("local-prefix-len")),
		Algorithm:      uint8(n.number("algorithm")),
		LocalInterface: n.number("local-interface"),
	}
	// The leaves that go with a type are those that it is printed with.
	want := &node{schema: n.schema}
	fillNAI(want, nai)
	if len(want.children) == 2 {
		return nil, fmt.Errorf("frr.conf has no command for the type %s: use an adjacency, local_iface or algo type", word)
	}
	for _, s := range n.schema.children {
		switch needed, given := want.child(s.name) != nil, n.child(s.name) != nil; {
		case needed && !given:
			return nil, fmt.Errorf("the type %s needs %s", word, s.name)
		case given && !needed:
			return nil, fmt.Errorf("the type %s has no %s", word, s.name)
		}
	}
	switch v4 := strings.HasPrefix(word, "ipv4"); {
	case nai.Local.Is4() != v4, nai.Remote.IsValid() && nai.Remote.Is4() != v4:
		return nil, fmt.Errorf("an address is not of the family of the type %s", word)
	case int(nai.PrefixLen) > nai.Local.BitLen():
		return nil, fmt.Errorf("local-prefix-len %d is longer than the address", nai.PrefixLen)
	case nai.Algorithm > 1:
		return nil, fmt.Errorf("frr.conf takes algorithm 0 or 1, not %d", nai.Algorithm)
	}
	return nai, nil
}

func policyKeyOf(n *node) srte.PolicyKey {
	return srte.PolicyKey{Color: n.number("color"), Endpoint: n.address("endpoint")}
}

func policyOf(n *node) (*config.Policy, error) {
	p := &config.Policy{Key: policyKeyOf(n), Name: n.text("name"), BindingSID: srte.Label(n.number("binding-sid"))}
	for c := range n.each("candidate-path") {
		if err := localOnly(c); err != nil {
			return nil, fmt.Errorf("%s/%w", n, err)
		}
		candidate, err := candidateOf(c)
		if err != nil {
			return nil, fmt.Errorf("%s/%s: %w", n, c, err)
		}
		p.Candidates = append(p.Candidates, candidate)
	}
	return p, nil
}

func candidateOf(n *node) (config.Candidate, error) {
	c := config.Candidate{
		Preference:  n.number("preference"),
		Name:        n.text("name"),
		Dynamic:     n.text("type") == "dynamic",
		SegmentList: n.text("segment-list-name"),
		Constraints: constraintsOf(n.child("constraints")),
	}
	switch {
	case c.Dynamic && c.SegmentList != "":
		return c, errors.New("a dynamic candidate has no segment-list-name")
	case !c.Dynamic && c.SegmentList == "":
		return c, errors.New("an explicit candidate needs segment-list-name")
	case !c.Dynamic && c.Constraints != nil:
		return c, errors.New("an explicit candidate has no constraints")
	}
	return c, nil
}

func constraintsOf(n *node) *srte.Constraints {
	if n == nil || n.empty() {
		return nil
	}
	c := &srte.Constraints{}
	if b := n.child("bandwidth"); b != nil {
		c.Bandwidth = &srte.Bandwidth{Value: b.decimal("value"), Required: b.flag("required")}
	}
	for name, filter := range affinities(c) {
		if affinity := n.child("affinity"); affinity.child(name) != nil {
			*filter = new(affinity.number(name))
		}
	}
	for m := range n.each("metrics") {
		kind, _ := srte.ParseMetricType(m.text("type"))
		c.Metrics = append(c.Metrics, srte.Metric{
			Type: kind, Value: m.decimal("value"),
			Bound: m.flag("is-bound"), Required: m.flag("required"), Computed: m.flag("is-computed"),
		})
	}
	if o := n.child("objective-function"); o != nil {
		kind, _ := srte.ParseObjectiveType(o.text("type"))
		c.Objective = &srte.Objective{Type: kind, Required: o.flag("required")}
	}
	return c
}
