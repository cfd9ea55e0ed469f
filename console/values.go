package console

import (
	"slices"
	"strconv"

	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/explain"
	"example.com/pathd-pcep/internal/model/listing"
)

// values returns what exists of the kind that follows words, for Tab and "?". If the daemon is stopping, nothing does.
func (c *Console) values(s *call, words []string) []string {
	if len(words) == 0 {
		return nil
	}
	showing := words[0] == "show"
	switch keyword := words[len(words)-1]; {
	case keyword == "segment-list":
		return c.manyValues(s, func() []string {
			running, _ := c.loop.Config(s.Context())
			return each(running.SegmentLists, func(l *config.SegmentList) string { return l.Name })
		})
	case slices.Contains([]string{"pce", "peer", "session", "counters", "owner"}, keyword):
		if p, err := c.readPCEP(s); err == nil {
			return each(p.PCEs, func(pce config.PCE) string { return pce.Name })
		}
	case keyword == "pce-config", keyword == "config":
		if p, err := c.readPCEP(s); err == nil {
			return each(p.Groups, func(g config.Group) string { return g.Name })
		}
	case keyword == "color", keyword == "endpoint", keyword == "name" && showing:
		return c.manyValues(s, func() []string { return c.policyValues(s, words) })
	}
	return nil
}

// manyValues runs find as a large command. If other clients keep it from running, the keywords are still suggested.
func (c *Console) manyValues(s *call, find func() []string) (values []string) {
	_ = c.large(func(*call) error {
		values = find()
		return nil
	})(s)
	return values
}

// policyValues returns the colors, endpoints or names of the policies, as the last of words asks.
func (c *Console) policyValues(s *call, words []string) []string {
	var color string
	if i := slices.Index(words[:len(words)-1], "color"); i >= 0 {
		color = words[i+1]
	}
	policies, err := c.loop.List(s.Context(), listing.Filter{}, listing.States)
	if err != nil {
		return nil
	}
	var values []string
	for p := range policies.All {
		own := strconv.FormatUint(uint64(p.Key.Color), 10)
		switch keyword := words[len(words)-1]; {
		case color != "" && color != own:
		case keyword == "color":
			values = append(values, own)
		case keyword == "endpoint":
			values = append(values, p.Key.Endpoint.String())
		default:
			values = append(values, explain.Word(p.Name))
		}
	}
	return values
}

func each[T any](items []T, name func(T) string) []string {
	names := make([]string, len(items))
	for i, item := range items {
		names[i] = name(item)
	}
	return names
}
