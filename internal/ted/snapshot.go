package ted

import (
	"cmp"
	"maps"
	"slices"
)

// How FRR's pathd names its database.
const (
	databaseName = "PATHD TED"
	databaseKey  = 1
)

// A Snapshot is the database at one moment. Taking it is a flat copy; sorting
// and linking wait until it is shown, in whichever goroutine does that.
type Snapshot struct {
	vertices []entry[Node]
	edges    []entry[Link]
	subnets  []entry[Prefix]
	full     bool
}

// Snapshot returns a copy of the database.
func (db *DB) Snapshot() *Snapshot {
	s := &Snapshot{
		vertices: make([]entry[Node], 0, len(db.vertices)),
		edges:    slices.AppendSeq(make([]entry[Link], 0, len(db.edges)), maps.Values(db.edges)),
		subnets:  slices.AppendSeq(make([]entry[Prefix], 0, len(db.subnets)), maps.Values(db.subnets)),
		full:     db.Full(),
	}
	for _, v := range db.vertices {
		s.vertices = append(s.vertices, v.entry)
	}
	return s
}

// A graph is a Snapshot in order and linked up.
type graph struct {
	vertices []*shownVertex
	edges    []*shownEdge
	subnets  []entry[Prefix]
}

type shownVertex struct {
	entry[Node]
	outgoing, incoming []*shownEdge
	subnets            []*Prefix
}

type shownEdge struct {
	entry[Link]
	// to is nil while the other direction is not advertised.
	from, to *Node
}

func (s *Snapshot) graph() graph {
	var g graph
	vertices := make(map[uint64]*shownVertex, len(s.vertices))
	for _, e := range s.vertices {
		v := &shownVertex{entry: e}
		vertices[e.value.Router.ID] = v
		g.vertices = append(g.vertices, v)
	}
	slices.SortFunc(g.vertices, func(a, b *shownVertex) int { return cmp.Compare(a.value.Router.ID, b.value.Router.ID) })

	owners := make(map[linkKey]*shownVertex, len(s.edges))
	for _, e := range s.edges {
		owners[e.value.key()] = vertices[e.value.Router.ID]
		g.edges = append(g.edges, &shownEdge{entry: e})
	}
	slices.SortFunc(g.edges, func(a, b *shownEdge) int { return compareLinkKeys(a.value.key(), b.value.key()) })
	for _, e := range g.edges {
		from := vertices[e.value.Router.ID]
		e.from, from.outgoing = from.value, append(from.outgoing, e)
		if to := owners[e.value.reverseKey()]; to != nil {
			e.to, to.incoming = to.value, append(to.incoming, e)
		}
	}

	g.subnets = slices.SortedFunc(slices.Values(s.subnets), func(a, b entry[Prefix]) int {
		return comparePrefixes(a.value.Prefix, b.value.Prefix)
	})
	for _, e := range g.subnets {
		v := vertices[e.value.Router.ID]
		v.subnets = append(v.subnets, e.value)
	}
	return g
}

// The words of FRR's show commands.

func (e entry[T]) status() string { return word(e.event, "Unknown", "Sync", "New", "Update") }

func (n *Node) typeName() string {
	return word(n.Type.Value, "Unknown", "Standard", "ABR", "ASBR", "Remote ASBR", "Pseudo")
}

// algorithmName is empty for an unused place.
func algorithmName(algorithm uint8) string {
	switch algorithm {
	case 0:
		return "SPF"
	case 255:
		return ""
	}
	return "S-SPF"
}

func behaviorName(behavior uint16) string {
	return word(behavior, "unknown", "End", "End.X", "End.T", "End.DX2", "End.DX6", "End.DX4", "End.DT6", "End.DT4",
		"End.B6", "End.B6.Encap", "End.BM", "End.S", "End.AS", "End.AM", "unknown", "End.DT46")
}

func (l *Link) lossPercent() float64 { return float64(l.Loss.Value) * 0.000003 }
