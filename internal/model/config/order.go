package config

import (
	"cmp"
	"slices"

	"example.com/pathd-pcep/internal/base/frrversion"
	"example.com/pathd-pcep/internal/model/srte"
)

// An Order is the order in which one release of pathd prints the entries of its
// YANG lists. It comes from the libyang that the release is built with, and has
// no effect on what the configuration means.
type Order struct {
	// ByKey is set if entries are sorted by their keys, as from libyang 3 on.
	// Otherwise they are in the order in which they were configured.
	ByKey bool
	// metricsFall is set if metrics are sorted from the highest type down, as in libyang 3.
	metricsFall bool
}

// OrderOf returns the order of Debian's build of an FRR release, such as "10.3".
// An unknown release counts as an old one.
func OrderOf(release string) Order {
	v := frrversion.Parse(release)
	return Order{ByKey: v.AtLeast(10, 1), metricsFall: v.AtLeast(10, 0) && !v.AtLeast(10, 7)}
}

// compareKeys orders policies as libyang does: by color, then IPv6 before IPv4, then by address.
func compareKeys(a, b srte.PolicyKey) int {
	return cmp.Or(cmp.Compare(a.Color, b.Color),
		cmp.Compare(b.Endpoint.BitLen(), a.Endpoint.BitLen()), a.Endpoint.Compare(b.Endpoint))
}

// Arrange returns s with its segment lists and policies in this order. s itself does not change. What is inside them is
// left to List and Policy, so that a caller holds a copy of only the one that it prints.
func (o Order) Arrange(s Snapshot) Snapshot {
	if !o.ByKey {
		return s
	}
	s.SegmentLists, s.Policies = slices.Clone(s.SegmentLists), slices.Clone(s.Policies)
	slices.SortFunc(s.SegmentLists, func(a, b *SegmentList) int { return cmp.Compare(a.Name, b.Name) })
	slices.SortFunc(s.Policies, func(a, b *Policy) int { return compareKeys(a.Key, b.Key) })
	return s
}

// List returns l with its entries in this order.
func (o Order) List(l *SegmentList) *SegmentList {
	if !o.ByKey {
		return l
	}
	l = new(*l)
	l.Entries = slices.Clone(l.Entries)
	slices.SortFunc(l.Entries, func(a, b Entry) int { return cmp.Compare(a.Index, b.Index) })
	return l
}

// Policy returns p, which may be nil, with its candidates and their metrics in this order.
func (o Order) Policy(p *Policy) *Policy {
	if !o.ByKey || p == nil {
		return p
	}
	p = new(*p)
	p.Candidates = slices.Clone(p.Candidates)
	slices.SortFunc(p.Candidates, func(a, b Candidate) int { return cmp.Compare(a.Preference, b.Preference) })
	for i, c := range p.Candidates {
		if c.Constraints == nil {
			continue
		}
		sorted := c.Constraints.Clone()
		slices.SortFunc(sorted.Metrics, func(a, b srte.Metric) int { return cmp.Compare(a.Type, b.Type) })
		if o.metricsFall {
			slices.Reverse(sorted.Metrics)
		}
		p.Candidates[i].Constraints = sorted
	}
	return p
}
