package yang

import (
	"bufio"
	"iter"
	"slices"
	"strings"
)

// printer writes the layout of libyang, which FRR prints with.
type printer struct {
	*bufio.Writer

	defaults bool
}

func (p printer) put(depth int, parts ...string) {
	// The writer keeps its first error for Flush.
	for range depth {
		_, _ = p.WriteString("  ")
	}
	for _, s := range parts {
		_, _ = p.WriteString(s)
	}
}

// shown returns the children of n that are printed.
func (p printer) shown(n *node) []*node {
	return slices.DeleteFunc(slices.Clone(n.children), func(c *node) bool {
		return c.empty() || !p.defaults && c.schema.fallback != "" && c.value == c.schema.fallback
	})
}

// json prints entries, of which there is at least one, inside the module's top.
func (p printer) json(entries iter.Seq[*node]) {
	p.put(0, "{\n  \"", Module, ":pathd\": {\n    \"srte\": {\n")
	p.jsonMembers(3, entries)
	p.put(0, "    }\n  }\n}\n")
}

func (p printer) jsonMembers(depth int, members iter.Seq[*node]) {
	var previous *schema
	closeList := func() {
		if previous.keys > 0 {
			p.put(0, "\n")
			p.put(depth, "]")
		}
	}
	for n := range members {
		s := n.schema
		if previous != nil {
			if s != previous {
				closeList()
			}
			p.put(0, ",\n")
		}
		switch {
		case s.keys == 0:
			p.put(depth, `"`, s.name, `": `)
			p.jsonValue(depth, n)
		case s != previous:
			p.put(depth, `"`, s.name, "\": [\n")
			fallthrough
		default:
			p.put(depth + 1)
			p.jsonValue(depth+1, n)
		}
		previous = s
	}
	if previous != nil {
		closeList()
		p.put(0, "\n")
	}
}

func (p printer) jsonValue(depth int, n *node) {
	switch leaf := n.schema.leaf; {
	case leaf == nil:
		p.put(0, "{\n")
		p.jsonMembers(depth+1, slices.Values(p.shown(n)))
		p.put(depth, "}")
	case leaf.bare:
		p.put(0, n.value)
	default:
		p.put(0, `"`, jsonEscapes.Replace(n.value), `"`)
	}
}

// Values are printable, so no other character needs an escape.
var (
	jsonEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`)
	xmlEscapes  = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")
)

func (p printer) xml(entries iter.Seq[*node]) {
	p.put(0, `<pathd xmlns="`, Namespace, "\">\n  <srte>\n")
	for n := range entries {
		p.xmlElement(entryDepth, n)
	}
	p.put(0, "  </srte>\n</pathd>\n")
}

func (p printer) xmlElement(depth int, n *node) {
	name := n.schema.name
	if n.schema.leaf != nil {
		p.put(depth, "<", name, ">", xmlEscapes.Replace(n.value), "</", name, ">\n")
		return
	}
	p.put(depth, "<", name, ">\n")
	for _, c := range p.shown(n) {
		p.xmlElement(depth+1, c)
	}
	p.put(depth, "</", name, ">\n")
}
