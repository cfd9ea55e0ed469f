package config

import (
	"cmp"
	"slices"

	"example.com/pathd-pcep/internal/model/srte"
)

// Config is the running configuration.
type Config struct {
	te       TE
	pcep     *PCEP
	lists    map[string]*SegmentList
	policies map[srte.PolicyKey]*Policy
	// listOrder and policyOrder have the same entries as the maps, and view is nil or what View returned since the last change.
	listOrder   ordered[SegmentList]
	policyOrder ordered[Policy]
	view        func() Snapshot
	// users holds, for each list's name, the policies that refer to it.
	users map[string]keySet
	// names holds the policy that has each name.
	names  map[string]srte.PolicyKey
	serial uint64
	// locked keeps out every change but the northbound's.
	locked bool
}

// New returns an empty configuration.
func New() *Config {
	return &Config{
		lists:    map[string]*SegmentList{},
		policies: map[srte.PolicyKey]*Policy{},
		users:    map[string]keySet{},
		names:    map[string]srte.PolicyKey{},

		listOrder:   newOrdered(func(l *SegmentList) uint64 { return l.serial }),
		policyOrder: newOrdered(func(p *Policy) uint64 { return p.serial }),
	}
}

// reserve sizes the maps of an empty configuration, which spares a large file
// their growth step by step.
func (c *Config) reserve(policies, lists int) {
	c.lists, c.users = make(map[string]*SegmentList, lists), make(map[string]keySet, lists)
	c.policies, c.names = make(map[srte.PolicyKey]*Policy, policies), make(map[string]srte.PolicyKey, policies)
}

// TE returns the mpls-te lines.
func (c *Config) TE() TE { return c.te }

// PCEP returns the pcep block, or nil.
func (c *Config) PCEP() *PCEP { return c.pcep }

// SegmentList returns the list with that name, or nil.
func (c *Config) SegmentList(name string) *SegmentList { return c.lists[name] }

// Policy returns the policy with that key, or nil.
func (c *Config) Policy(key srte.PolicyKey) *Policy { return c.policies[key] }

// Snapshot returns the whole configuration, in the order in which it was configured. On the main loop, use View.
func (c *Config) Snapshot() Snapshot {
	return Snapshot{
		TE:           c.te,
		PCEP:         c.pcep,
		SegmentLists: c.listOrder.tree.Items(),
		Policies:     c.policyOrder.tree.Items(),
	}
}

// Sort puts the snapshot's lists in the order in which they were configured. Those of a Config are in it already.
func (s Snapshot) Sort() {
	slices.SortFunc(s.SegmentLists, func(a, b *SegmentList) int { return cmp.Compare(a.serial, b.serial) })
	slices.SortFunc(s.Policies, func(a, b *Policy) int { return cmp.Compare(a.serial, b.serial) })
}

func (c *Config) unindex(p *Policy) {
	if c.names[p.Name] == p.Key {
		delete(c.names, p.Name)
	}
	for _, cand := range p.Candidates {
		if users := c.users[cand.SegmentList].without(p.Key); users.empty() {
			delete(c.users, cand.SegmentList)
		} else {
			c.users[cand.SegmentList] = users
		}
	}
}

func (c *Config) index(p *Policy) {
	if p.Name != "" {
		c.names[p.Name] = p.Key
	}
	for _, cand := range p.Candidates {
		if cand.SegmentList != "" {
			c.users[cand.SegmentList] = c.users[cand.SegmentList].with(p.Key)
		}
	}
}
