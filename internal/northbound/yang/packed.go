package yang

import "encoding/binary"

// A packed is a segment list or a policy at rest. As nodes it takes over ten times the memory, so only the entry that
// is being worked on has that form. The zero value is an entry that does not exist.
//
// Each node is its position in the schema and a uvarint: the length of the value that follows, or the number of children.
type packed struct {
	data string
	// size counts the nodes.
	size int
}

func pack(n *node) packed {
	if n == nil {
		return packed{}
	}
	return packed{data: string(n.appendPacked(make([]byte, 0, 256))), size: n.size()}
}

func (n *node) appendPacked(b []byte) []byte {
	b = binary.AppendUvarint(append(b, byte(n.schema.position)), uint64(len(n.value)+len(n.children)))
	b = append(b, n.value...)
	for _, c := range n.children {
		b = c.appendPacked(b)
	}
	return b
}

func (p packed) exists() bool { return p.size > 0 }

// list returns the list of which p, which exists, is an entry.
func (p packed) list() *schema { return module().srte.children[p.data[0]] }

// node returns nil for an entry that does not exist.
func (p packed) node() *node {
	if !p.exists() {
		return nil
	}
	u := unpacker{text: p.data, bytes: []byte(p.data), nodes: make([]node, p.size)}
	return u.next(module().srte)
}

type unpacker struct {
	text  string
	bytes []byte
	at    int
	// nodes has room for those still to come.
	nodes []node
}

func (u *unpacker) next(parent *schema) *node {
	n := &u.nodes[0]
	n.schema, u.nodes = parent.children[u.bytes[u.at]], u.nodes[1:]
	count, width := binary.Uvarint(u.bytes[u.at+1:])
	u.at += 1 + width
	if n.schema.leaf != nil {
		n.value = u.text[u.at : u.at+int(count)]
		u.at += int(count)
		return n
	}
	n.children = make([]*node, count)
	for i := range n.children {
		n.children[i] = u.next(n.schema)
	}
	return n
}
