package yang

import (
	"cmp"
	"slices"
	"strconv"

	"example.com/pathd-pcep/internal/model/srte"
)

// A stateTree gives the state of one policy after another the module's shape. It writes each over the last: new nodes
// for every policy would be several times the table's size in garbage, for each listing.
type stateTree struct {
	policy     *node
	candidates []*srte.CandidateState
}

// of returns p's node, which is valid until the next call.
func (t *stateTree) of(p *srte.PolicyState) *node {
	t.choose(p)
	if t.policy == nil {
		t.policy = &node{schema: module().policies}
	}
	n := t.policy
	n.overwrite("color", strconv.FormatUint(uint64(p.Key.Color), 10))
	n.overwrite("endpoint", p.Key.Endpoint.String())
	n.overwrite("is-operational", strconv.FormatBool(p.Up))
	for i, entry := range n.resize("candidate-path", len(t.candidates)) {
		c := t.candidates[i]
		entry.overwrite("preference", strconv.FormatUint(uint64(c.Path.Preference), 10))
		entry.overwrite("is-best-candidate-path", strconv.FormatBool(c.Best))
		entry.overwrite("discriminator", strconv.FormatUint(uint64(c.Path.Discriminator), 10))
	}
	return n
}

// choose finds the candidates to show. The module knows a candidate by its preference alone. Of several with the
// same, the one in use is shown, or else the first in rank.
func (t *stateTree) choose(p *srte.PolicyState) {
	t.candidates = t.candidates[:0]
	if best := p.Best(); best != nil {
		t.candidates = append(t.candidates, best)
	}
	for i := range p.Candidates {
		t.candidates = append(t.candidates, &p.Candidates[i])
	}
	slices.SortStableFunc(t.candidates, func(a, b *srte.CandidateState) int { return cmp.Compare(a.Path.Preference, b.Path.Preference) })
	t.candidates = slices.CompactFunc(t.candidates, func(a, b *srte.CandidateState) bool { return a.Path.Preference == b.Path.Preference })
}

// overwrite gives a leaf below n a value, and adds the leaf if it is missing.
func (n *node) overwrite(name, value string) {
	leaf := n.child(name)
	if leaf == nil {
		leaf = n.add(name)
	}
	leaf.value = value
}

// resize adds or removes entries at the end of a list below n until it has count of them, and returns them.
func (n *node) resize(name string, count int) []*node {
	position := n.schema.child(name).position
	start, _ := slices.BinarySearchFunc(n.children, position, func(c *node, position int) int { return cmp.Compare(c.schema.position, position) })
	end := start
	for end < len(n.children) && n.children[end].schema.position == position {
		end++
	}
	for ; end < start+count; end++ {
		n.add(name)
	}
	n.children = slices.Delete(n.children, start+count, end)
	return n.children[start : start+count]
}
