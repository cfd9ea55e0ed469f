package ted

import (
	"fmt"
	"net/netip"
)

// An Update is one link-state message. Unless its Event is Mark or Sweep,
// exactly one of Node, Link and Prefix is set. Nothing that it points to ever
// changes.
type Update struct {
	Event  Event
	Node   *Node
	Link   *Link
	Prefix *Prefix
}

// An Event is what happened to an element.
type Event uint8

// The first four are numbered as FRR's IGPs send them.
const (
	Sync Event = iota + 1
	Add
	Change
	Delete
	// Mark says that the IGP has been asked for its whole database, and Sweep that
	// its answer is over: what it has not mentioned in between is gone.
	Mark
	Sweep
)

// From reports whether u concerns a database that imports igp, which is a word
// of the `mpls-te import` command: "isis" or "ospfv2".
func (u Update) From(igp string) bool {
	switch origin := u.Router().Origin; {
	case u.Event == Mark || u.Event == Sweep:
		return true
	case origin.ISIS():
		return igp == "isis"
	default:
		return origin == OSPFv2 && igp == "ospfv2"
	}
}

// Router returns the one that advertises the element.
func (u Update) Router() RouterKey {
	switch {
	case u.Node != nil:
		return u.Node.Router
	case u.Link != nil:
		return u.Link.Router
	case u.Prefix != nil:
		return u.Prefix.Router
	}
	return RouterKey{}
}

// String describes u for a debug log.
func (u Update) String() string {
	verb := word(u.Event, "unknown", "sync", "add", "update", "delete",
		"asked for the whole database", "got the whole database")
	switch {
	case u.Node != nil:
		return fmt.Sprintf("%s vertex %s", verb, u.Router())
	case u.Link != nil:
		return fmt.Sprintf("%s edge %s of %s", verb, u.Link.name(), u.Router())
	case u.Prefix != nil:
		return fmt.Sprintf("%s subnet %s of %s", verb, u.Prefix.Prefix, u.Router())
	}
	return verb
}

// An Origin is the protocol that advertised an element.
type Origin uint8

// The origins that FRR's IGPs use.
const (
	ISISLevel1 Origin = iota + 1
	ISISLevel2
	OSPFv2
)

// ISIS reports whether o is either level of IS-IS.
func (o Origin) ISIS() bool { return o == ISISLevel1 || o == ISISLevel2 }

func (o Origin) String() string {
	return word(o, "Unknown", "ISIS_L1", "ISIS_L2", "OSPFv2", "Direct", "Static")
}

// word returns the nth word, or the first for a number out of range.
func word[T ~uint8 | ~uint16](n T, words ...string) string {
	if int(n) < len(words) {
		return words[n]
	}
	return words[0]
}

// A RouterKey names the router that advertises an element.
type RouterKey struct {
	Origin Origin
	// ID is the IS-IS system ID or the OSPF router ID. It alone identifies a
	// vertex: a router is one vertex on all its levels and areas.
	ID uint64
}

func (k RouterKey) String() string {
	if k.Origin.ISIS() {
		return fmt.Sprintf("%04x.%04x.%04x", uint16(k.ID>>32), uint16(k.ID>>16), uint16(k.ID))
	}
	return k.addr().String()
}

func (k RouterKey) addr() netip.Addr {
	return netip.AddrFrom4([4]byte{byte(k.ID >> 24), byte(k.ID >> 16), byte(k.ID >> 8), byte(k.ID)})
}
