package message

import (
	"slices"
	"strconv"
)

// MaxLabel is the highest MPLS label.
const MaxLabel = 1<<20 - 1

// A label stack entry has the label above 12 bits of traffic class, bottom of
// stack and TTL.
const (
	labelShift   = 12
	labelLowMask = 1<<labelShift - 1
)

// SR is an SR-MPLS segment (RFC 8664 section 4.3). The usual one is
// &SR{Label: 16001}. The flags S, F and M follow from the fields.
type SR struct {
	Loose      bool
	LegacyType bool // use type 5, as some speakers did before 36 was assigned

	Kind       SIDKind
	HasLow     bool   // C: the PCE has chosen Low too
	Low        uint16 // the 12 bits of traffic class, bottom of stack and TTL
	OtherFlags uint16 // the 12-bit flag field without F, S, C and M
	Label      uint32 // 20 bits, if Kind is SIDLabel
	Index      uint32 // if Kind is SIDIndex

	NAI NAI
}

// SIDKind says what an [SR] has for a SID.
type SIDKind uint8

// The kinds of SID.
const (
	SIDLabel  SIDKind = iota // an MPLS label
	SIDIndex                 // an index into a label block
	SIDAbsent                // none: the PCC resolves the NAI
)

var sidKindNames = map[SIDKind]string{SIDLabel: "label", SIDIndex: "index", SIDAbsent: "absent"}

// String returns the kind in a word.
func (k SIDKind) String() string { return nameOr(sidKindNames[k], "kind", k) }

const (
	srM uint16 = 1 << 0
	srC uint16 = 1 << 1
	srS uint16 = 1 << 2
	srF uint16 = 1 << 3

	// segmentOtherFlags are the unassigned flags of SR and SRv6 sub-objects.
	segmentOtherFlags = 0xff0
)

// NewLabelERO returns the ERO of a label stack, outermost label first.
func NewLabelERO(labels ...uint32) *ERO {
	ero := &ERO{Subobjects: slices.Grow([]Subobject(nil), len(labels))}
	segments := make([]SR, len(labels))
	for i, label := range labels {
		segments[i].Label = label
		ero.Subobjects = append(ero.Subobjects, &segments[i])
	}
	return ero
}

// SubobjectType returns [SubobjectSR] or [SubobjectSRLegacy].
func (s *SR) SubobjectType() SubobjectType {
	if s.LegacyType {
		return SubobjectSRLegacy
	}
	return SubobjectSR
}

// IsLoose returns Loose.
func (s *SR) IsLoose() bool { return s.Loose }

func (s *SR) appendValue(b []byte) ([]byte, error) {
	switch {
	case s.Kind > SIDAbsent:
		return b, doesNotFit("SID", s.Kind)
	case s.Label > MaxLabel:
		return b, doesNotFit("label", s.Label)
	case s.Low > labelLowMask:
		return b, doesNotFit("low bits", s.Low)
	case s.OtherFlags&^segmentOtherFlags != 0:
		return b, doesNotFit("other flags", s.OtherFlags)
	case s.Kind != SIDLabel && (s.Label != 0 || s.Low != 0 || s.HasLow), s.Kind != SIDIndex && s.Index != 0:
		return b, doesNotFit("a value that does not belong to SID kind", s.Kind)
	}
	b = be.AppendUint16(b, uint16(s.NAI.Type)<<12|s.OtherFlags|bit(s.NAI.Type == NAIAbsent, srF)|
		bit(s.Kind == SIDAbsent, srS)|bit(s.HasLow, srC)|bit(s.Kind == SIDLabel, srM))
	if s.Kind != SIDAbsent {
		b = be.AppendUint32(b, s.Label<<labelShift|uint32(s.Low)|s.Index)
	}
	return s.NAI.append(b)
}

// decode applies the checks of RFC 8664 sections 5.2.1 and 5.3. Type 5 predates
// them: either F or the NAI type may say that there is no NAI, and the flags of an
// absent SID mean nothing.
func (s *SR) decode(b []byte, kind routeKind) *fault {
	if len(b) < 2 {
		return badLength(len(b), "at least 2")
	}
	flags, nai := be.Uint16(b), NAIType(b[0]>>4)
	if s.LegacyType {
		flags, nai = fromLegacy(flags, nai)
	}
	if f := checkSRFlags(flags, nai, kind); f != nil {
		return f
	}
	sidLen := int(bit[uint8](flags&srS == 0, 4))
	if want := 2 + sidLen + nai.size(); len(b) != want {
		return badLength(len(b), strconv.Itoa(want))
	}
	switch {
	case flags&srS != 0:
		s.Kind = SIDAbsent
	case flags&srM != 0:
		s.Label, s.Low, s.HasLow = be.Uint32(b[2:])>>labelShift, be.Uint16(b[4:])&labelLowMask, flags&srC != 0
	default:
		s.Kind, s.Index = SIDIndex, be.Uint32(b[2:])
	}
	s.OtherFlags = flags & segmentOtherFlags
	s.NAI.decode(nai, b[2+sidLen:])
	return nil
}

func fromLegacy(flags uint16, nai NAIType) (uint16, NAIType) {
	if flags&srS != 0 {
		flags &^= srC | srM
	}
	if flags&srF != 0 || nai == NAIAbsent {
		return flags | srF, NAIAbsent
	}
	return flags, nai
}

func checkSRFlags(flags uint16, nai NAIType, kind routeKind) *fault {
	switch {
	case flags&(srS|srF) == srS|srF:
		return faultf(kind.pick(ErrEmptySegmentInERO, ErrEmptySegmentInRRO), "has neither SID nor NAI")
	case !nai.known():
		return faultf(ErrUnsupportedNAIType, "has %v", nai)
	case (nai == NAIAbsent) != (flags&srF != 0):
		return faultf(ErrMalformedObject, "the F flag contradicts NAI type %d", uint8(nai))
	case flags&srS != 0 && flags&(srC|srM) != 0:
		return faultf(ErrMalformedObject, "the C or M flag is set without a SID")
	case flags&(srC|srM) == srC:
		return faultf(ErrMalformedObject, "the C flag is set without M")
	}
	return nil
}

// pick chooses between the codes that one fault has in an ERO and in an RRO.
func (k routeKind) pick(inERO, inRRO ErrorCode) ErrorCode {
	if k == recorded {
		return inRRO
	}
	return inERO
}
