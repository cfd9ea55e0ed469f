package yang

import (
	"fmt"
	"iter"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

// maxNested is the most children of one node below a segment list or policy. It
// is above what the configuration takes, and keeps searches among them short.
const maxNested = 512

// node is a leaf, a container or one entry of a list. Its children are in the
// schema's order, so an entry begins with its keys; the entries of one list are
// in the order in which they were added.
type node struct {
	schema   *schema
	value    string
	children []*node
}

// child returns the first child with that name. A nil node has no children.
func (n *node) child(name string) *node {
	for c := range n.each(name) {
		return c
	}
	return nil
}

func (n *node) each(name string) iter.Seq[*node] {
	return func(yield func(*node) bool) {
		if n == nil {
			return
		}
		for _, c := range n.children {
			if c.schema.name == name && !yield(c) {
				return
			}
		}
	}
}

// text returns the value of a leaf below n, else its default, else "".
func (n *node) text(name string) string {
	if c := n.child(name); c != nil {
		return c.value
	}
	if n == nil {
		return ""
	}
	return n.schema.child(name).fallback
}

// The typed readers return zero for a missing leaf. Values were checked when
// they were set.

func (n *node) number(name string) uint32 {
	v, _ := strconv.ParseUint(n.text(name), 10, 32)
	return uint32(v)
}

func (n *node) decimal(name string) float64 {
	v, _ := strconv.ParseFloat(n.text(name), 64)
	return v
}

func (n *node) address(name string) netip.Addr {
	v, _ := netip.ParseAddr(n.text(name))
	return v
}

func (n *node) flag(name string) bool { return n.text(name) == "true" }

// insert puts c in its place and returns it.
func (n *node) insert(c *node) *node {
	i := len(n.children)
	for i > 0 && n.children[i-1].schema.position > c.schema.position {
		i--
	}
	n.children = slices.Insert(n.children, i, c)
	return c
}

// add returns a new, empty container or entry below n.
func (n *node) add(name string) *node { return n.insert(&node{schema: n.schema.child(name)}) }

// set adds a leaf, unless value is empty, and returns n.
func (n *node) set(name, value string) *node {
	if value != "" {
		n.add(name).value = value
	}
	return n
}

func (n *node) setNumber(name string, v uint32) *node {
	return n.set(name, strconv.FormatUint(uint64(v), 10))
}

func (n *node) setFlag(name string, v bool) *node { return n.set(name, strconv.FormatBool(v)) }

// twin returns the index of the child that is the same leaf, container or entry
// as c, or -1.
func (n *node) twin(c *node) int {
	return slices.IndexFunc(n.children, func(o *node) bool {
		return o.schema == c.schema && slices.EqualFunc(o.keys(), c.keys(), (*node).equal)
	})
}

func (n *node) keys() []*node { return n.children[:n.schema.keys] }

func (n *node) equal(o *node) bool {
	if n == nil || o == nil {
		return n == o
	}
	return n.schema == o.schema && n.value == o.value && slices.EqualFunc(n.children, o.children, (*node).equal)
}

// merged returns n with o laid over it. Either may be nil; neither is changed,
// and the result shares their subtrees.
func (n *node) merged(o *node) *node {
	switch {
	case o == nil:
		return n
	case n == nil, o.schema.leaf != nil:
		return o
	}
	result := &node{schema: n.schema, children: slices.Clone(n.children)}
	for _, c := range o.children {
		if i := result.twin(c); i < 0 {
			result.insert(c)
		} else {
			result.children[i] = result.children[i].merged(c)
		}
	}
	return result
}

// rebased returns theirs with the changes that led from base to mine. Where both
// changed one thing, mine wins. Nil stands for a node that does not exist.
func rebased(base, mine, theirs *node) *node {
	switch {
	case mine.equal(base):
		return theirs
	case mine == nil, theirs == nil, mine.schema.leaf != nil:
		return mine
	}
	result := &node{schema: mine.schema}
	for _, c := range theirs.merged(mine).children {
		if r := rebased(base.like(c), mine.like(c), theirs.like(c)); r != nil {
			result.children = append(result.children, r)
		}
	}
	return result
}

// like returns the twin of c, or nil.
func (n *node) like(c *node) *node {
	if n != nil {
		if i := n.twin(c); i >= 0 {
			return n.children[i]
		}
	}
	return nil
}

// crowded reports whether n or a node below it has more than maxNested children.
func (n *node) crowded() bool {
	return len(n.children) > maxNested || slices.ContainsFunc(n.children, (*node).crowded)
}

func tooManyEntries(n *node) error {
	return fmt.Errorf("a %s may hold at most %d entries", n.schema.name, maxNested)
}

// size counts n and all below it.
func (n *node) size() int {
	if n == nil {
		return 0
	}
	total := 1
	for _, c := range n.children {
		total += c.size()
	}
	return total
}

// empty reports whether n is a container that says nothing.
func (n *node) empty() bool {
	s := n.schema
	return s.leaf == nil && s.keys == 0 && !s.presence && !slices.ContainsFunc(n.children, func(c *node) bool { return !c.empty() })
}

// String gives n as a step of a path.
func (n *node) String() string {
	var b strings.Builder
	b.WriteString(n.schema.name)
	for _, k := range n.keys() {
		fmt.Fprintf(&b, "[%s='%s']", k.schema.name, k.value)
	}
	return b.String()
}

// complete returns an error for the first mandatory leaf that is missing.
func (n *node) complete() error {
	for _, s := range n.schema.children {
		if s.mandatory && n.child(s.name) == nil {
			return fmt.Errorf("%s: %s is missing", n, s.name)
		}
	}
	for _, c := range n.children {
		if err := c.complete(); err != nil {
			return fmt.Errorf("%s/%w", n, err)
		}
	}
	return nil
}
