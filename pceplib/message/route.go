package message

import (
	"fmt"
	"strconv"
)

// A Subobject is one hop of an [ERO], [RRO] or [IRO]. It is always a pointer to
// one of this package's structs.
type Subobject interface {
	Element
	// SubobjectType returns the type, which may depend on the fields.
	SubobjectType() SubobjectType
	// IsLoose reports whether the L flag is set, which it cannot be in an RRO.
	IsLoose() bool
}

// SubobjectType is the type of a sub-object.
type SubobjectType uint8

// The sub-object types that have a struct.
const (
	SubobjectIPv4       SubobjectType = 1
	SubobjectIPv6       SubobjectType = 2
	SubobjectLabel      SubobjectType = 3
	SubobjectUnnumbered SubobjectType = 4
	SubobjectSRLegacy   SubobjectType = 5
	SubobjectASN        SubobjectType = 32
	SubobjectSR         SubobjectType = 36
	SubobjectSRv6       SubobjectType = 40
)

var subobjectNames = map[SubobjectType]string{
	SubobjectIPv4: "IPv4 prefix", SubobjectIPv6: "IPv6 prefix", SubobjectLabel: "label",
	SubobjectUnnumbered: "unnumbered interface", SubobjectSRLegacy: "SR legacy",
	SubobjectASN: "AS number", SubobjectSR: "SR", SubobjectSRv6: "SRv6",
}

// Known reports whether this package has a struct for sub-objects of type t.
func (t SubobjectType) Known() bool { return subobjectNames[t] != "" }

// String returns the type's short name.
func (t SubobjectType) String() string { return nameOr(subobjectNames[t], "type", t) }

// ERO is the route that a path is to take (RFC 5440 section 7.9).
type ERO struct {
	Header
	Subobjects []Subobject
}

// Class returns [ClassERO].
func (*ERO) Class() Class { return ClassERO }

// ObjectType returns 1.
func (*ERO) ObjectType() uint8 { return 1 }

func (o *ERO) appendValue(b []byte) ([]byte, error) { return appendRoute(b, o.Subobjects, explicit) }

// RRO is the route that a path really takes (RFC 5440 section 7.10).
type RRO struct {
	Header
	Subobjects []Subobject
}

// Class returns [ClassRRO].
func (*RRO) Class() Class { return ClassRRO }

// ObjectType returns 1.
func (*RRO) ObjectType() uint8 { return 1 }

func (o *RRO) appendValue(b []byte) ([]byte, error) { return appendRoute(b, o.Subobjects, recorded) }

// IRO is a list of hops that a path must include (RFC 5440 section 7.12).
type IRO struct {
	Header
	Subobjects []Subobject
}

// Class returns [ClassIRO].
func (*IRO) Class() Class { return ClassIRO }

// ObjectType returns 1.
func (*IRO) ObjectType() uint8 { return 1 }

func (o *IRO) appendValue(b []byte) ([]byte, error) { return appendRoute(b, o.Subobjects, explicit) }

// routeKind tells the two layouts of a sub-object's first byte apart: an
// explicit route has the L flag and 7 bits of type, a recorded one 8 of type.
type routeKind bool

const (
	explicit routeKind = false
	recorded routeKind = true

	subobjectHeaderLen       = 2
	looseFlag          uint8 = 0x80
)

func appendRoute(b []byte, hops []Subobject, kind routeKind) ([]byte, error) {
	for i, hop := range hops {
		if hop == nil {
			return b, doesNotFit("sub-object", "nil")
		}
		start, t, loose := len(b), hop.SubobjectType(), hop.IsLoose()
		var err error
		b, err = hop.appendValue(append(b, byte(t)|bit(loose, looseFlag), 0))
		switch n := len(b) - start; {
		case err != nil:
		case kind == recorded && loose:
			err = doesNotFit("the loose flag", "of a recorded hop")
		case kind == explicit && uint8(t) >= looseFlag:
			err = doesNotFit("type", uint8(t))
		case n > 0xff:
			err = tooLong(n, 0xff)
		default:
			b[start+1] = byte(n)
		}
		if err != nil {
			return b, fmt.Errorf("sub-object %d (%v): %w", i+1, t, err)
		}
	}
	return b, nil
}

func (k routeKind) typeOf(first byte) (t SubobjectType, loose bool) {
	if k == recorded {
		return SubobjectType(first), false
	}
	return SubobjectType(first &^ looseFlag), first&looseFlag != 0
}

// countHops checks that the sub-objects fill b exactly.
func countHops(b []byte, kind routeKind) (hops, segments int, f *fault) {
	for at := 0; at < len(b); hops++ {
		left := len(b) - at
		if left < subobjectHeaderLen || b[at+1] < subobjectHeaderLen || int(b[at+1]) > left {
			f = faultf(ErrMalformedObject, "length is not from 2 to the %d bytes left", left)
			return 0, 0, f.within("sub-object "+strconv.Itoa(hops+1), objectHeaderLen+at)
		}
		if t, _ := kind.typeOf(b[at]); t == SubobjectSR || t == SubobjectSRLegacy {
			segments++
		}
		at += int(b[at+1])
	}
	return hops, segments, nil
}

func (d *decoder) route(b []byte, kind routeKind) ([]Subobject, *fault) {
	count, segments, f := countHops(b, kind)
	if count == 0 {
		return nil, f
	}
	hops := takeList(&d.spareHops, count, 0)
	spare := make([]SR, segments) // one allocation for the whole label stack
	at := 0
	for i := range hops {
		t, loose := kind.typeOf(b[at])
		body := b[at+subobjectHeaderLen : at+int(b[at+1])]
		switch t {
		case SubobjectSR, SubobjectSRLegacy:
			sr := &spare[0]
			spare = spare[1:]
			sr.Loose, sr.LegacyType = loose, t == SubobjectSRLegacy
			hops[i], f = sr, sr.decode(body, kind)
		case SubobjectSRv6:
			hops[i], f = decodeSRv6(loose, body, kind)
		default:
			hops[i], f = decodeRSVPHop(t, loose, body)
		}
		if f != nil {
			return nil, f.within(fmt.Sprintf("sub-object %d (%v)", i+1, t), objectHeaderLen+at)
		}
		at += subobjectHeaderLen + len(body)
	}
	return hops, nil
}

// An UnknownSubobject is a sub-object that has no struct here.
type UnknownSubobject struct {
	Type  SubobjectType
	Loose bool
	Body  []byte // what follows the type and length
}

// SubobjectType returns Type.
func (s *UnknownSubobject) SubobjectType() SubobjectType { return s.Type }

// IsLoose returns Loose.
func (s *UnknownSubobject) IsLoose() bool { return s.Loose }

func (s *UnknownSubobject) appendValue(b []byte) ([]byte, error) { return append(b, s.Body...), nil }
