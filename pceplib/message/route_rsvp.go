package message

import (
	"net/netip"
	"strconv"
)

// Prefix is an IPv4 or IPv6 hop (RFC 3209 sections 4.3.3 and 4.4.1).
type Prefix struct {
	Loose  bool
	Prefix netip.Prefix // host bits are kept
	Flags  uint8        // in an RRO, 1: local protection available; 2: in use
}

// SubobjectType returns [SubobjectIPv4] or [SubobjectIPv6].
func (s *Prefix) SubobjectType() SubobjectType { return SubobjectType(familyType(s.Prefix.Addr())) }

// IsLoose returns Loose.
func (s *Prefix) IsLoose() bool { return s.Loose }

func (s *Prefix) appendValue(b []byte) ([]byte, error) {
	if !s.Prefix.IsValid() {
		return b, doesNotFit("prefix", s.Prefix)
	}
	b, err := appendAddr(b, "prefix", s.Prefix.Addr(), sizeOf(s.Prefix.Addr()))
	return append(b, byte(s.Prefix.Bits()), s.Flags), err
}

// Label is a hop's 32-bit label (RFC 3209 section 4.4.1.3, RFC 3473 section
// 5.1). A label of another size decodes as an [UnknownSubobject].
type Label struct {
	Loose bool
	Flags uint8 // 0x80: upstream; in an RRO, 1: global
	CType uint8 // 1: MPLS; 2: generalized
	Label uint32
}

// SubobjectType returns [SubobjectLabel].
func (*Label) SubobjectType() SubobjectType { return SubobjectLabel }

// IsLoose returns Loose.
func (s *Label) IsLoose() bool { return s.Loose }

func (s *Label) appendValue(b []byte) ([]byte, error) {
	return be.AppendUint32(append(b, s.Flags, s.CType), s.Label), nil
}

// Unnumbered is a hop over an interface without an address (RFC 3477).
type Unnumbered struct {
	Loose       bool
	Flags       uint8      // in an RRO, as for [Prefix]
	RouterID    netip.Addr // IPv4
	InterfaceID uint32
}

// SubobjectType returns [SubobjectUnnumbered].
func (*Unnumbered) SubobjectType() SubobjectType { return SubobjectUnnumbered }

// IsLoose returns Loose.
func (s *Unnumbered) IsLoose() bool { return s.Loose }

func (s *Unnumbered) appendValue(b []byte) ([]byte, error) {
	b, err := appendAddr(append(b, s.Flags, 0), "router ID", s.RouterID, ipv4Len)
	return be.AppendUint32(b, s.InterfaceID), err
}

// ASN is a hop through an autonomous system (RFC 3209 section 4.3.3.4).
type ASN struct {
	Loose bool
	ASN   uint16
}

// SubobjectType returns [SubobjectASN].
func (*ASN) SubobjectType() SubobjectType { return SubobjectASN }

// IsLoose returns Loose.
func (s *ASN) IsLoose() bool { return s.Loose }

func (s *ASN) appendValue(b []byte) ([]byte, error) { return be.AppendUint16(b, s.ASN), nil }

// rsvpHopSizes are the sizes of the bodies that have only one.
var rsvpHopSizes = map[SubobjectType]int{
	SubobjectIPv4: ipv4Len + 2, SubobjectIPv6: ipv6Len + 2, SubobjectUnnumbered: 10, SubobjectASN: 2,
}

func decodeRSVPHop(t SubobjectType, loose bool, b []byte) (Subobject, *fault) {
	switch want, fixed := rsvpHopSizes[t]; {
	case fixed && len(b) != want:
		return nil, badLength(len(b), strconv.Itoa(want))
	case t == SubobjectIPv4, t == SubobjectIPv6:
		size := len(b) - 2
		prefix := netip.PrefixFrom(addr(b, size), int(b[size]))
		if !prefix.IsValid() {
			return nil, faultf(ErrMalformedObject, "prefix length %d", b[size])
		}
		return &Prefix{Loose: loose, Prefix: prefix, Flags: b[size+1]}, nil
	case t == SubobjectLabel && len(b) == 6:
		return &Label{Loose: loose, Flags: b[0], CType: b[1], Label: be.Uint32(b[2:])}, nil
	case t == SubobjectUnnumbered:
		return &Unnumbered{Loose: loose, Flags: b[0], RouterID: addr(b[2:], ipv4Len), InterfaceID: be.Uint32(b[6:])}, nil
	case t == SubobjectASN:
		return &ASN{Loose: loose, ASN: be.Uint16(b)}, nil
	}
	return &UnknownSubobject{Type: t, Loose: loose, Body: clone(b)}, nil
}
