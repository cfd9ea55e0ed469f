package config

import (
	"slices"

	"example.com/pathd-pcep/internal/model/srte"
)

// A Tx is a change in the making. Its getters return private copies to edit in
// place; nothing shows until Commit. It costs only what it touches.
type Tx struct {
	base *Config
	te   TE
	// A nil value in these maps marks a deletion.
	lists    map[string]*SegmentList
	policies map[srte.PolicyKey]*Policy

	pcep        *PCEP
	pcepTouched bool
	serial      uint64

	// exclusive passes the lock; locked is the lock's state after Commit.
	exclusive, locked bool
}

// A Diff names what a commit may have changed.
type Diff struct {
	// Policies includes those whose segment list was edited.
	Policies []srte.PolicyKey
	// Lists names the segment lists that were made, edited or removed.
	Lists    []string
	TE, PCEP bool
}

// Begin starts a change. Only one may be open at a time.
func (c *Config) Begin() *Tx { return &Tx{base: c, te: c.te, serial: c.serial} }

const smallChange = 8

// Restart drops what has not been committed and starts the next change, with
// the memory of the last. It spares a run of small changes most of their cost.
func (t *Tx) Restart() {
	// Clearing a map costs as much as the most that it ever held.
	if len(t.lists)+len(t.policies) > smallChange {
		t.lists, t.policies = nil, nil
	}
	clear(t.lists)
	clear(t.policies)
	lists, policies := t.lists, t.policies
	*t = *t.base.Begin()
	t.lists, t.policies = lists, policies
}

// Base returns the configuration as it was before the change, to read.
func (t *Tx) Base() *Config { return t.base }

// TE returns the mpls-te lines.
func (t *Tx) TE() *TE { return &t.te }

// PCEP returns the pcep block, which it creates if need be.
func (t *Tx) PCEP() *PCEP {
	if !t.pcepTouched {
		t.pcep, t.pcepTouched = t.base.pcep.clone(), true
	} else if t.pcep == nil {
		t.pcep = &PCEP{}
	}
	return t.pcep
}

// DeletePCEP removes the pcep block.
func (t *Tx) DeletePCEP() { t.pcep, t.pcepTouched = nil, true }

// SegmentList returns the list with that name, or nil.
func (t *Tx) SegmentList(name string) *SegmentList {
	l, touched := t.lists[name]
	if old := t.base.lists[name]; !touched && old != nil {
		l = &SegmentList{Name: name, Entries: slices.Clone(old.Entries), serial: old.serial}
		put(&t.lists, name, l)
	}
	return l
}

// AddSegmentList returns the list with that name, which it creates if need be.
func (t *Tx) AddSegmentList(name string) *SegmentList {
	l := t.SegmentList(name)
	if l == nil {
		t.serial++
		l = &SegmentList{Name: name, serial: t.serial}
		put(&t.lists, name, l)
	}
	return l
}

// DeleteSegmentList removes a list, if it exists.
func (t *Tx) DeleteSegmentList(name string) { put(&t.lists, name, nil) }

// Policy returns the policy with that key, or nil.
func (t *Tx) Policy(key srte.PolicyKey) *Policy {
	p, touched := t.policies[key]
	if old := t.base.policies[key]; !touched && old != nil {
		p = new(*old)
		p.Candidates = slices.Clone(old.Candidates)
		put(&t.policies, key, p)
	}
	return p
}

// AddPolicy returns the policy with that key, which it creates if need be.
func (t *Tx) AddPolicy(key srte.PolicyKey) *Policy {
	p := t.Policy(key)
	if p == nil {
		t.serial++
		p = &Policy{Key: key, serial: t.serial}
		put(&t.policies, key, p)
	}
	return p
}

// DeletePolicy removes a policy, if it exists.
func (t *Tx) DeletePolicy(key srte.PolicyKey) { put(&t.policies, key, nil) }

// Replace makes s the whole configuration. The entries of s pass to the
// configuration, in their order, and must not be used again.
func (t *Tx) Replace(s Snapshot) {
	t.te, t.pcep, t.pcepTouched = s.TE, s.PCEP, true
	t.lists = make(map[string]*SegmentList, len(s.SegmentLists))
	t.policies = make(map[srte.PolicyKey]*Policy, len(s.Policies))
	for name := range t.base.lists {
		t.lists[name] = nil
	}
	for key := range t.base.policies {
		t.policies[key] = nil
	}
	for _, l := range s.SegmentLists {
		t.serial++
		l.serial, t.lists[l.Name] = t.serial, l
	}
	for _, p := range s.Policies {
		t.serial++
		p.serial, t.policies[p.Key] = t.serial, p
	}
}

func put[K comparable, V any](m *map[K]*V, key K, v *V) {
	if *m == nil {
		*m = map[K]*V{}
	}
	(*m)[key] = v
}

// Commit validates the change and applies it. On an error nothing has changed.
func (t *Tx) Commit() (Diff, error) {
	if t.base.locked && !t.exclusive {
		return Diff{}, ErrLocked
	}
	if err := t.Validate(); err != nil {
		return Diff{}, err
	}
	c := t.base
	diff := Diff{TE: c.te != t.te, PCEP: t.pcepTouched}
	c.te, c.serial, c.locked, c.view = t.te, t.serial, t.locked, nil
	if t.pcepTouched {
		c.pcep = t.pcep
	}
	if len(c.policies)+len(c.lists) == 0 {
		c.reserve(len(t.policies), len(t.lists))
	}
	diff.Policies = make([]srte.PolicyKey, 0, len(t.policies))
	for key, p := range t.policies {
		old := c.policies[key]
		if old != nil {
			c.unindex(old)
		}
		c.policyOrder.replace(old, p)
		if p == nil {
			delete(c.policies, key)
		}
		diff.Policies = append(diff.Policies, key)
	}
	for key, p := range t.policies {
		if p != nil {
			c.policies[key] = p
			c.index(p)
		}
	}
	for name, l := range t.lists {
		c.listOrder.replace(c.lists[name], l)
		if l == nil {
			delete(c.lists, name)
		} else {
			c.lists[name] = l
		}
		diff.Lists = append(diff.Lists, name)
		for key := range c.users[name].all {
			diff.Policies = append(diff.Policies, key)
		}
	}
	slices.SortFunc(diff.Policies, srte.PolicyKey.Compare)
	diff.Policies = slices.Compact(diff.Policies)
	return diff, nil
}
