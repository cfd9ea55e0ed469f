package message

import (
	"net/netip"
	"strconv"
)

// SIDStructure gives the lengths in bits of the parts of an SRv6 SID (RFC 9603
// section 4.3.1.1).
type SIDStructure struct {
	Block, Node, Function, Argument uint8
}

// Valid reports whether the parts fit in a SID.
func (s SIDStructure) Valid() bool {
	return int(s.Block)+int(s.Node)+int(s.Function)+int(s.Argument) <= 8*ipv6Len
}

func (s SIDStructure) check() *fault {
	if s.Valid() {
		return nil
	}
	return faultf(ErrInvalidSIDStructure, "the parts of the SID add up to more than 128 bits")
}

func (s SIDStructure) append(b []byte) []byte {
	return append(b, s.Block, s.Node, s.Function, s.Argument)
}

func sidStructure(b []byte) SIDStructure {
	return SIDStructure{Block: b[0], Node: b[1], Function: b[2], Argument: b[3]}
}

// BehaviorOpaque is the endpoint behavior of a SID whose behavior is not known.
const BehaviorOpaque = 0xffff

// SRv6 is an SRv6 segment (RFC 9603 section 4.3.1). The flags S, F and T follow
// from the fields.
type SRv6 struct {
	Loose      bool
	Verify     bool       // V: the PCC must verify the SID
	OtherFlags uint16     // the 12-bit flag field without V, T, F and S
	Behavior   uint16     // the endpoint behavior, as numbered by RFC 8986
	SID        netip.Addr // unset if the PCC is to resolve the NAI
	NAI        NAI        // absent, or of an IPv6 type

	Structure      *SIDStructure // optional, and only with a SID
	StructureFlags uint8         // none assigned
}

const (
	srv6S uint16 = 1 << 0
	srv6F uint16 = 1 << 1
	srv6T uint16 = 1 << 2
	srv6V uint16 = 1 << 3

	srv6FixedLen     = 6
	srv6StructureLen = 8
)

// SubobjectType returns [SubobjectSRv6].
func (*SRv6) SubobjectType() SubobjectType { return SubobjectSRv6 }

// IsLoose returns Loose.
func (s *SRv6) IsLoose() bool { return s.Loose }

func (s *SRv6) appendValue(b []byte) ([]byte, error) {
	switch {
	case s.OtherFlags&^segmentOtherFlags != 0:
		return b, doesNotFit("other flags", s.OtherFlags)
	case s.Structure == nil && s.StructureFlags != 0:
		return b, doesNotFit("flags of an absent structure", s.StructureFlags)
	}
	b = be.AppendUint16(b, uint16(s.NAI.Type)<<12|s.OtherFlags|bit(s.Verify, srv6V)|
		bit(s.Structure != nil, srv6T)|bit(s.NAI.Type == NAIAbsent, srv6F)|bit(!s.SID.IsValid(), srv6S))
	b = be.AppendUint16(append(b, 0, 0), s.Behavior)
	var err error
	if s.SID.IsValid() {
		if b, err = appendAddr(b, "SID", s.SID, ipv6Len); err != nil {
			return b, err
		}
	}
	b, err = s.NAI.append(b)
	if s.Structure != nil {
		b = append(s.Structure.append(b), 0, 0, 0, s.StructureFlags)
	}
	return b, err
}

// decodeSRv6 applies the checks of RFC 9603 sections 5.2.1 and 5.3.
func decodeSRv6(loose bool, b []byte, kind routeKind) (Subobject, *fault) {
	if len(b) < srv6FixedLen {
		return nil, badLength(len(b), "at least 6")
	}
	flags, nai := be.Uint16(b), NAIType(b[0]>>4)
	if f := checkSRv6Flags(flags, nai, kind); f != nil {
		return nil, f
	}
	naiAt := srv6FixedLen + int(bit[uint8](flags&srv6S == 0, ipv6Len))
	structureAt := naiAt + nai.size()
	if want := structureAt + int(bit[uint8](flags&srv6T != 0, srv6StructureLen)); len(b) != want {
		return nil, badLength(len(b), strconv.Itoa(want))
	}
	s := &SRv6{Loose: loose, Verify: flags&srv6V != 0, OtherFlags: flags & segmentOtherFlags, Behavior: be.Uint16(b[4:])}
	if flags&srv6S == 0 {
		s.SID = addr(b[srv6FixedLen:], ipv6Len)
	}
	s.NAI.decode(nai, b[naiAt:structureAt])
	if flags&srv6T != 0 {
		s.Structure, s.StructureFlags = new(sidStructure(b[structureAt:])), b[len(b)-1]
		return s, s.Structure.check()
	}
	return s, nil
}

func checkSRv6Flags(flags uint16, nai NAIType, kind routeKind) *fault {
	switch {
	case flags&(srv6S|srv6F) == srv6S|srv6F:
		return faultf(kind.pick(ErrEmptySRv6SegmentInERO, ErrEmptySRv6SegmentInRRO), "has neither SID nor NAI")
	case !nai.known() || naiLayouts[nai].addr == ipv4Len:
		return faultf(ErrUnsupportedSRv6NAIType, "has NAI type %d", uint8(nai))
	case (nai == NAIAbsent) != (flags&srv6F != 0):
		return faultf(ErrMalformedObject, "the F flag contradicts NAI type %d", uint8(nai))
	case flags&(srv6S|srv6T) == srv6S|srv6T:
		return faultf(ErrMalformedObject, "has a SID structure without a SID")
	}
	return nil
}
