package zapi

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net/netip"

	"example.com/pathd-pcep/internal/ted"
)

// The kinds of link-state message.
const (
	elementNode = iota + 1
	elementLink
	elementPrefix
)

// Each element starts with a word whose bits say which fields follow. The
// fields have no lengths and do not come in the order of their bits, so an
// unknown bit leaves the rest unreadable.
const (
	nodeName = 1 << iota
	nodeRouterID
	nodeRouterID6
	nodeFlags
	nodeType
	nodeASN
	nodeSRGB
	nodeSRLB
	nodeMSD
	_ // SRv6, which has no field
	nodeArea
	nodeTopologies
	nodeUnknown
)

const (
	linkName = 1 << iota
	linkMetric
	linkTEMetric
	linkAdminGroup
	linkLocal
	linkRemote
	linkLocal6
	linkRemote6
	linkLocalID
	linkRemoteID
	linkMaxBandwidth
	linkMaxReservable
	linkUnreserved
	linkRemoteASN
	linkRemoteASBR
	linkRemoteASBR6
	linkDelay
	linkDelayRange
	linkJitter
	linkLoss
	linkAvailable
	linkResidual
	linkUtilized
	linkTopology
	linkSID // and the next three, in the order of ted.Link.SIDs
	_
	_
	_
	linkSRLGs
	linkExtendedAdminGroup
	linkSRv6 // and the next, for the backup
)

const (
	prefixFlags = 1 << iota
	prefixTag
	prefixExtendedTag
	prefixMetric
	prefixSID
	prefixSRv6
	prefixTopology
	prefixUnknown
)

const (
	routerKeySize = 12
	systemIDSize  = 6
)

// An element reads the fields that a message's flags announce.
type element struct {
	*reader
	dialect *dialect
	flags   uint32
}

func (e element) has(flag uint32) bool { return e.flags&flag != 0 }

// field reads a value if it is there, and otherwise returns the zero value.
func field[T any](e element, flag uint32, read func() T) (value T) {
	if e.has(flag) {
		value = read()
	}
	return value
}

func optional[T comparable](e element, flag uint32, read func() T) ted.Optional[T] {
	return ted.Optional[T]{Value: field(e, flag, read), Set: e.has(flag)}
}

// linkState reads the payload of a link-state update.
func (r *reader) linkState(d *dialect) ted.Update {
	u := ted.Update{Event: ted.Event(r.u8())}
	if u.Event < ted.Sync || u.Event > ted.Delete {
		r.fail(fmt.Errorf("unknown link-state event %d", u.Event))
	}
	switch kind := r.u8(); kind {
	case elementNode:
		router := r.routerKey()
		u.Node = element{r, d, r.flags(nodeUnknown)}.node(router)
	case elementLink:
		r.take(routerKeySize) // the far end, which the reverse link gives as well
		router := r.routerKey()
		u.Link = element{r, d, r.u32()}.link(router)
	case elementPrefix:
		router := r.routerKey()
		u.Prefix = element{r, d, r.flags(prefixUnknown)}.prefix(router)
	default:
		r.fail(fmt.Errorf("unknown link-state element %d", kind))
	}
	return u
}

func (r *reader) flags(firstUnknown uint16) uint32 {
	flags := r.u16()
	if flags >= firstUnknown {
		r.fail(fmt.Errorf("unknown link-state fields in %#x", flags))
	}
	return uint32(flags)
}

// routerKey reads a copy of a C structure, whose first member is in the byte
// order of the sender's machine. That member is small, so either order will do.
func (r *reader) routerKey() ted.RouterKey {
	b := r.take(routerKeySize)
	key := ted.RouterKey{Origin: ted.Origin(b[0] | b[3])}
	if key.Origin.ISIS() {
		key.ID = binary.BigEndian.Uint64(b[4:]) >> 16
	} else {
		key.ID = uint64(binary.BigEndian.Uint32(b[4:]))
	}
	return key
}

func (r *reader) name() string {
	name, _, _ := bytes.Cut(r.take(r.u8()), []byte{0})
	return string(name)
}

func (r *reader) words() []uint32 {
	words := make([]uint32, r.u8())
	for i := range words {
		words[i] = r.u32()
	}
	return words
}

func (r *reader) block() ted.Block { return ted.Block{First: r.u32(), Size: r.u32()} }

func (e element) node(router ted.RouterKey) *ted.Node {
	n := &ted.Node{Router: router}
	n.Name = field(e, nodeName, e.name)
	n.RouterID = field(e, nodeRouterID, e.ipv4)
	n.RouterID6 = field(e, nodeRouterID6, e.ipv6)
	field(e, nodeFlags, e.u8)
	n.Type = optional(e, nodeType, e.u8)
	n.ASN = optional(e, nodeASN, e.u32)
	if n.SRGB = optional(e, nodeSRGB, e.block); n.SRGB.Set {
		e.u8() // its flags
		n.Algorithms = [2]uint8(e.take(2))
	}
	n.SRLB = optional(e, nodeSRLB, e.block)
	n.MSD = optional(e, nodeMSD, e.u8)
	if e.has(nodeArea) {
		n.Area = bytes.Clone(e.take(e.u8()))
	}
	for range field(e, nodeTopologies, e.u8) {
		e.u16()
	}
	return n
}

func (e element) link(router ted.RouterKey) *ted.Link {
	l := &ted.Link{Router: router, NumberedKey: e.dialect.has(numberedEdges)}
	l.Name = field(e, linkName, e.name)
	l.Metric = field(e, linkMetric, e.u32)
	l.TEMetric = optional(e, linkTEMetric, e.u32)
	l.AdminGroup = optional(e, linkAdminGroup, e.u32)
	l.ExtendedAdminGroup = field(e, linkExtendedAdminGroup, e.words)
	l.Local, l.Remote = field(e, linkLocal, e.ipv4), field(e, linkRemote, e.ipv4)
	l.Local6, l.Remote6 = field(e, linkLocal6, e.ipv6), field(e, linkRemote6, e.ipv6)
	l.LocalID, l.RemoteID = optional(e, linkLocalID, e.u32), optional(e, linkRemoteID, e.u32)
	l.MaxBandwidth = optional(e, linkMaxBandwidth, e.f32)
	l.MaxReservable = optional(e, linkMaxReservable, e.f32)
	l.Unreserved = optional(e, linkUnreserved, e.classBandwidths)
	l.RemoteASN = optional(e, linkRemoteASN, e.u32)
	l.RemoteASBR, l.RemoteASBR6 = field(e, linkRemoteASBR, e.ipv4), field(e, linkRemoteASBR6, e.ipv6)
	l.Delay = optional(e, linkDelay, e.u32)
	l.MinDelay, l.MaxDelay = optional(e, linkDelayRange, e.u32), optional(e, linkDelayRange, e.u32)
	l.Jitter = optional(e, linkJitter, e.u32)
	l.Loss = optional(e, linkLoss, e.u32)
	l.Available = optional(e, linkAvailable, e.f32)
	l.Residual = optional(e, linkResidual, e.f32)
	l.Utilized = optional(e, linkUtilized, e.f32)
	// After a SID comes the neighbor on a LAN: an address, or for IPv6 a system ID.
	for i, neighborSize := range [...]uint8{4, 4, systemIDSize, systemIDSize} {
		if e.has(linkSID << i) {
			l.SIDs[i] = ted.Some(ted.AdjacencySID{Value: e.u32(), Flags: e.u8(), Weight: e.u8()})
			e.take(neighborSize)
		}
	}
	for i := range l.SRv6 {
		if e.has(linkSRv6 << i) {
			l.SRv6[i] = ted.Some(ted.SRv6SID{Addr: e.ipv6(), Flags: e.u8(), Weight: e.u8(), Behavior: e.u16()})
			e.take(systemIDSize)
			e.skipSRv6Structure()
		}
	}
	l.SRLGs = field(e, linkSRLGs, e.words)
	field(e, linkTopology, e.u16)
	return l
}

func (r *reader) classBandwidths() (classes [8]float32) {
	for i := range classes {
		classes[i] = r.f32()
	}
	return classes
}

func (e element) skipSRv6Structure() {
	if !e.dialect.has(bareSRv6) && e.u8() != 0 {
		e.take(4)
	}
}

func (e element) prefix(router ted.RouterKey) *ted.Prefix {
	family, bits := e.u8(), e.u16()
	p := &ted.Prefix{Router: router, Prefix: netip.PrefixFrom(e.address(uint16(family)), int(bits))}
	if !p.Prefix.IsValid() {
		e.fail(fmt.Errorf("a prefix cannot be %d bits long", bits))
	}
	p.Flags = optional(e, prefixFlags, e.u8)
	p.Tag = optional(e, prefixTag, e.u32)
	p.ExtendedTag = optional(e, prefixExtendedTag, e.u64)
	p.Metric = field(e, prefixMetric, e.u32)
	if e.has(prefixSID) {
		p.SID = ted.Some(ted.PrefixSID{Value: e.u32(), Flags: e.u8(), Algorithm: e.u8()})
	}
	if e.has(prefixSRv6) {
		p.SRv6 = ted.Some(ted.SRv6SID{Addr: e.ipv6(), Behavior: e.u16(), Flags: e.u8()})
		e.skipSRv6Structure()
	}
	field(e, prefixTopology, e.u16)
	return p
}
