package settings

import (
	"fmt"
	"net/netip"

	"example.com/pathd-pcep/internal/model/srte"
)

// A Color holds the options of the policies with one color or, given an
// endpoint, of one policy.
type Color struct {
	Color    uint32     `yaml:"color"`
	Endpoint netip.Addr `yaml:"endpoint"`

	Liveness *Liveness `yaml:"liveness"`

	Computation Computation `yaml:"computation"`
	// Metric is what this router minimises for a candidate that has only bounds.
	Metric        string              `yaml:"metric"`
	OnDemand      *OnDemand           `yaml:"on-demand"`
	Candidates    []WeightedCandidate `yaml:"candidates"`
	OnInvalid     string              `yaml:"on-invalid"`
	Encapsulation string              `yaml:"encapsulation"`
}

// A ColorIndex finds the options of a policy.
type ColorIndex map[srte.PolicyKey]*Color

// IndexColors returns the index of s.Colors.
func (s *Settings) IndexColors() ColorIndex {
	index := make(ColorIndex, len(s.Colors))
	for i, c := range s.Colors {
		index[srte.PolicyKey{Color: c.Color, Endpoint: c.Endpoint}] = &s.Colors[i]
	}
	return index
}

var noOptions Color

// Of returns the entry with key's endpoint, else the one without an endpoint,
// else an empty one. Entries are not merged. The result must not be changed.
func (index ColorIndex) Of(key srte.PolicyKey) *Color {
	if c := index[key]; c != nil {
		return c
	}
	if c := index[srte.PolicyKey{Color: key.Color}]; c != nil {
		return c
	}
	return &noOptions
}

func (c *checker) colors(colors []Color) {
	seen := map[srte.PolicyKey]string{}
	for i := range colors {
		color, at := &colors[i], fmt.Sprintf("colors[%d]", i)
		c.require(c.doc.Has(at+".color"), at+".color", "a color is needed")
		if color.Endpoint.IsValid() {
			c.address(at+".endpoint", color.Endpoint)
		}
		key := srte.PolicyKey{Color: color.Color, Endpoint: color.Endpoint}
		if c.require(seen[key] == "", at, "%s is for the same policies", seen[key]) {
			seen[key] = at
		}
		c.weightedCandidates(at, color)
		c.liveness(at, color)
		c.computation(at, color)
	}
}
