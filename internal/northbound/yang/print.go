package yang

import (
	"bufio"
	"iter"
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

// shows reports whether a child is printed.
func (p printer) shows(n *node) bool {
	return !n.empty() && (p.defaults || n.schema.fallback == "" || n.value != n.schema.fallback)
}

// json prints entries, of which there is at least one, inside the module's top.
func (p printer) json(entries iter.Seq[*node]) {
	p.put(0, "{\n  \"", Module, ":pathd\": {\n    \"srte\": {\n")
	object := jsonObject{printer: p, depth: 3}
	for n := range entries {
		object.add(n)
	}
	object.end()
	p.put(0, "    }\n  }\n}\n")
}

// A jsonObject prints the members of one object, with the entries of each list as an array.
type jsonObject struct {
	printer

	depth int
	// previous is the schema of the last member, if there was one.
	previous *schema
}

func (o *jsonObject) add(n *node) {
	s := n.schema
	if o.previous != nil {
		if s != o.previous {
			o.endArray()
		}
		o.put(0, ",\n")
	}
	switch {
	case s.keys == 0:
		o.put(o.depth, `"`, s.name, `": `)
		o.jsonValue(o.depth, n)
	case s != o.previous:
		o.put(o.depth, `"`, s.name, "\": [\n")
		fallthrough
	default:
		o.put(o.depth + 1)
		o.jsonValue(o.depth+1, n)
	}
	o.previous = s
}

func (o *jsonObject) endArray() {
	if o.previous.keys > 0 {
		o.put(0, "\n")
		o.put(o.depth, "]")
	}
}

func (o *jsonObject) end() {
	if o.previous != nil {
		o.endArray()
		o.put(0, "\n")
	}
}

func (p printer) jsonValue(depth int, n *node) {
	switch leaf := n.schema.leaf; {
	case leaf == nil:
		p.put(0, "{\n")
		object := jsonObject{printer: p, depth: depth + 1}
		for _, c := range n.children {
			if p.shows(c) {
				object.add(c)
			}
		}
		object.end()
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
	for _, c := range n.children {
		if p.shows(c) {
			p.xmlElement(depth+1, c)
		}
	}
	p.put(depth, "</", name, ">\n")
}
