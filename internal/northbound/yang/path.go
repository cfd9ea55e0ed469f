package yang

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// entryDepth is the number of steps above a segment list or policy.
const entryDepth = 2

// A Path selects a part of the module. The zero value selects all of it.
type Path struct{ steps []step }

// step is one name of a path with the keys that were given for it.
type step struct {
	schema *schema
	// keys has an element for each key of a list, empty if it was not given.
	keys []string
}

// ParsePath reads a path such as
// /frr-pathd:pathd/srte/policy[color='1'][endpoint='192.0.2.1']/name. Keys
// that are left out match every entry.
func ParsePath(text string) (Path, error) {
	p, err := parseSteps(text)
	if err != nil {
		return Path{}, fmt.Errorf("path %s: %w", quote(text), err)
	}
	return p, nil
}

func parseSteps(rest string) (Path, error) {
	var p Path
	if rest != "" && rest != "/" && !strings.HasPrefix(rest, "/"+Module+":") {
		return p, fmt.Errorf("only /%s:pathd is served", Module)
	}
	for parent := module().root; rest != "" && rest != "/"; {
		if rest[0] != '/' {
			return p, fmt.Errorf("want / or [ at %s", quote(rest))
		}
		name := rest[1:]
		if end := strings.IndexAny(name, "/["); end >= 0 {
			name = name[:end]
		}
		s := parent.child(name)
		if s == nil {
			return p, unknownChild(parent, name)
		}
		st := step{schema: s, keys: make([]string, s.keys)}
		for rest = rest[1+len(name):]; strings.HasPrefix(rest, "["); {
			var err error
			if rest, err = st.parseKey(rest[1:]); err != nil {
				return p, err
			}
		}
		p.steps, parent = append(p.steps, st), s
	}
	return p, nil
}

func unknownChild(parent *schema, name string) error {
	if parent.name == "" {
		return fmt.Errorf("only %s:pathd is served, not %s", Module, quote(name))
	}
	return fmt.Errorf("%s has no %s", parent.name, quote(name))
}

// parseKey reads `name='value']` and returns what follows.
func (st step) parseKey(text string) (string, error) {
	name, rest, _ := strings.Cut(text, "=")
	key := st.schema.child(strings.TrimSpace(name))
	if key == nil || key.position >= st.schema.keys {
		return "", fmt.Errorf("%s has no key %s", st.schema.name, quote(name))
	}
	end := "]"
	if rest = strings.TrimSpace(rest); strings.HasPrefix(rest, "'") || strings.HasPrefix(rest, `"`) {
		end, rest = rest[:1]+"]", rest[1:]
	}
	value, rest, closed := strings.Cut(rest, end)
	if !closed {
		return "", fmt.Errorf("want %s after the key %s", end, key.name)
	}
	if st.keys[key.position] != "" {
		return "", fmt.Errorf("the key %s is given twice", key.name)
	}
	var err error
	if st.keys[key.position], err = key.leaf.parse(value); err != nil {
		return "", fmt.Errorf("%s: %w", key.name, err)
	}
	return rest, nil
}

func (st step) matches(n *node) bool {
	return n.schema == st.schema &&
		slices.EqualFunc(st.keys, n.keys(), func(want string, k *node) bool { return want == "" || want == k.value })
}

// build returns the node that the step names, with nothing but its keys.
func (st step) build() (*node, error) {
	n := &node{schema: st.schema}
	for i, value := range st.keys {
		name := st.schema.children[i].name
		if value == "" {
			return nil, fmt.Errorf("%s needs its key, as [%s='...']", st.schema.name, name)
		}
		n.set(name, value)
	}
	return n, nil
}

// below returns the steps from a segment list or policy down.
func (p Path) below() []step { return p.steps[min(entryDepth, len(p.steps)):] }

// branch returns an entry that holds just the end of steps, with value if that
// is a leaf.
func branch(steps []step, value string) (*node, error) {
	n, err := steps[0].build()
	switch s := steps[0].schema; {
	case err != nil:
		return nil, err
	case s.state:
		return nil, stateError(s)
	case s.leaf != nil:
		n.value, err = s.leaf.parse(value)
		return n, err
	case len(steps) == 1 && value != "":
		return nil, fmt.Errorf("%s takes no value", s.name)
	case len(steps) == 1:
		return n, nil
	}
	c, err := branch(steps[1:], value)
	if err != nil {
		return nil, err
	}
	if i := n.twin(c); i < 0 {
		n.insert(c)
	} else if !n.children[i].equal(c) {
		return nil, errKey
	}
	return n, nil
}

var errKey = errors.New("a key cannot be changed or deleted: delete its entry")

func stateError(s *schema) error { return fmt.Errorf("%s is state, not configuration", s.name) }

// selected returns the part of n that steps, which begin at n, select, with the
// keys on the way; or nil.
func selected(n *node, steps []step) *node {
	if len(steps) > 0 && !steps[0].matches(n) {
		return nil
	}
	if len(steps) <= 1 {
		return n
	}
	part, found := &node{schema: n.schema}, false
	for _, c := range n.children {
		if s := selected(c, steps[1:]); s != nil {
			part.children, found = append(part.children, s), true
		} else if c.schema.position < n.schema.keys {
			part.children = append(part.children, c)
		}
	}
	if !found {
		return nil
	}
	return part
}

var errNoData = errors.New("there is no such data")

// without returns a copy of n that lacks what steps, which begin below n, select.
func without(n *node, steps []step) (*node, error) {
	if steps[0].schema.position < n.schema.keys {
		return nil, errKey
	}
	if _, err := steps[0].build(); err != nil {
		return nil, err
	}
	i := slices.IndexFunc(n.children, steps[0].matches)
	if i < 0 {
		return nil, errNoData
	}
	rest := &node{schema: n.schema, children: slices.Clone(n.children)}
	if len(steps) == 1 {
		rest.children = slices.Delete(rest.children, i, i+1)
		return rest, nil
	}
	var err error
	rest.children[i], err = without(n.children[i], steps[1:])
	return rest, err
}
