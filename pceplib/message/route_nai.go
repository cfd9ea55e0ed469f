package message

import (
	"fmt"
	"net/netip"
)

// NAIType says how an [NAI] names a node or adjacency.
type NAIType uint8

// The types of RFC 8664 section 4.3.2, with the fields that each uses.
const (
	NAIAbsent              NAIType = iota
	NAIIPv4Node                    // Local
	NAIIPv6Node                    // Local
	NAIIPv4Adjacency               // Local and Remote
	NAIIPv6Adjacency               // Local and Remote
	NAIUnnumberedAdjacency         // all four, with IPv4 node IDs as the addresses
	NAILinkLocalAdjacency          // all four, with the nodes' global IPv6 addresses
)

// naiLayout is the wire form of a type: one end or two, each an address and
// perhaps an interface ID.
type naiLayout struct {
	name       string
	ends, addr int
	interfaces bool
}

var naiLayouts = [...]naiLayout{
	NAIAbsent:              {"absent", 0, 0, false},
	NAIIPv4Node:            {"IPv4 node", 1, ipv4Len, false},
	NAIIPv6Node:            {"IPv6 node", 1, ipv6Len, false},
	NAIIPv4Adjacency:       {"IPv4 adjacency", 2, ipv4Len, false},
	NAIIPv6Adjacency:       {"IPv6 adjacency", 2, ipv6Len, false},
	NAIUnnumberedAdjacency: {"unnumbered adjacency", 2, ipv4Len, true},
	NAILinkLocalAdjacency:  {"link-local adjacency", 2, ipv6Len, true},
}

func (t NAIType) known() bool { return int(t) < len(naiLayouts) }

// String returns the type in words.
func (t NAIType) String() string {
	if !t.known() {
		return nameOr("", "NAI type", t)
	}
	return naiLayouts[t].name
}

// size returns the length on the wire of an NAI of a known type.
func (t NAIType) size() int {
	l := &naiLayouts[t]
	if l.interfaces {
		return l.ends * (l.addr + 4)
	}
	return l.ends * l.addr
}

// An NAI is the node or adjacency that a segment stands for (RFC 8664 section
// 4.3.2). The zero value means that there is none.
type NAI struct {
	Type                            NAIType
	Local, Remote                   netip.Addr
	LocalInterface, RemoteInterface uint32
}

// String returns the type and the fields that it uses.
func (n NAI) String() string {
	switch {
	case n.Type == NAIAbsent || !n.Type.known():
		return n.Type.String()
	case naiLayouts[n.Type].ends == 1:
		return fmt.Sprintf("%v %v", n.Type, n.Local)
	case naiLayouts[n.Type].interfaces:
		return fmt.Sprintf("%v %v#%d to %v#%d", n.Type, n.Local, n.LocalInterface, n.Remote, n.RemoteInterface)
	}
	return fmt.Sprintf("%v %v to %v", n.Type, n.Local, n.Remote)
}

func (n *NAI) append(b []byte) ([]byte, error) {
	if !n.Type.known() {
		return b, doesNotFit("NAI", n.Type)
	}
	l := &naiLayouts[n.Type]
	if l.ends < 1 && n.Local.IsValid() || l.ends < 2 && n.Remote.IsValid() ||
		!l.interfaces && n.LocalInterface|n.RemoteInterface != 0 {
		return b, doesNotFit("a value that does not belong to NAI type", n.Type)
	}
	var err error
	if l.ends > 0 {
		b, err = l.appendEnd(b, "local address", n.Local, n.LocalInterface)
	}
	if l.ends > 1 && err == nil {
		b, err = l.appendEnd(b, "remote address", n.Remote, n.RemoteInterface)
	}
	return b, err
}

func (l *naiLayout) appendEnd(b []byte, field string, a netip.Addr, id uint32) ([]byte, error) {
	b, err := appendAddr(b, field, a, l.addr)
	if l.interfaces {
		b = be.AppendUint32(b, id)
	}
	return b, err
}

// decode reads an NAI of a known type from the t.size() bytes of b.
func (n *NAI) decode(t NAIType, b []byte) {
	n.Type = t
	l := &naiLayouts[t]
	if l.ends > 0 {
		n.Local = addr(b, l.addr)
	}
	remote := b[len(b)/2:]
	if l.ends > 1 {
		n.Remote = addr(remote, l.addr)
	}
	if l.interfaces {
		n.LocalInterface, n.RemoteInterface = be.Uint32(b[l.addr:]), be.Uint32(remote[l.addr:])
	}
}
