package yang

import (
	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/srte"
)

// entryID names a segment list or, if list is empty, a policy.
type entryID struct {
	list   string
	policy srte.PolicyKey
}

func idOf(n *node) entryID {
	if n.schema == module().lists {
		return entryID{list: n.text("name")}
	}
	return entryID{policy: policyKeyOf(n)}
}

// node returns the entry with nothing but its keys.
func (id entryID) node() *node {
	if id.list != "" {
		return listKeyNode(id.list)
	}
	return policyKeyNode(id.policy)
}

func (id entryID) String() string { return id.node().String() }

// in returns the entry that c has under id.
func (id entryID) in(c *config.Config) entry {
	if id.list != "" {
		return entry{list: c.SegmentList(id.list)}
	}
	return entry{policy: c.Policy(id.policy)}
}

// write makes e the entry under id.
func (id entryID) write(tx *config.Tx, e entry) {
	switch {
	case e.list != nil:
		tx.AddSegmentList(id.list).Entries = e.list.Entries
	case e.policy != nil:
		p := tx.AddPolicy(id.policy)
		p.Name, p.BindingSID, p.Candidates = e.policy.Name, e.policy.BindingSID, e.policy.Candidates
	case id.list != "":
		tx.DeleteSegmentList(id.list)
	default:
		tx.DeletePolicy(id.policy)
	}
}

// entry is a segment list or a policy as the configuration holds it. The zero
// value is one that does not exist.
type entry struct {
	list   *config.SegmentList
	policy *config.Policy
}

func entryOf(n *node) (e entry, err error) {
	if n == nil {
		return e, nil
	}
	if err := n.complete(); err != nil {
		return e, err
	}
	if n.schema == module().lists {
		e.list, err = listOf(n)
	} else {
		e.policy, err = policyOf(n)
	}
	return e, err
}

func (e entry) node() *node {
	if e.list != nil {
		return listNode(e.list)
	}
	return policyNode(e.policy)
}

// same reports whether both say the same.
func (e entry) same(o entry) bool { return e == o || e.node().equal(o.node()) }
