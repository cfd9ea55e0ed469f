package message

import (
	"net/netip"
	"strconv"
)

// AssociationType says what binds the LSPs of an [Association].
type AssociationType uint16

// The association types that IANA has assigned, and Juniper's.
const (
	AssociationPathProtection           AssociationType = 1
	AssociationDisjoint                 AssociationType = 2
	AssociationPolicy                   AssociationType = 3
	AssociationSingleSidedBidirectional AssociationType = 4
	AssociationDoubleSidedBidirectional AssociationType = 5
	AssociationSRPolicy                 AssociationType = 6 // RFC 9862
	AssociationVirtualNetwork           AssociationType = 7
	AssociationJuniperSRPolicy          AssociationType = 0xffe1 // from before RFC 9862
)

var associationNames = map[AssociationType]string{
	AssociationPathProtection: "path protection", AssociationDisjoint: "disjoint", AssociationPolicy: "policy",
	AssociationSingleSidedBidirectional: "single-sided bidirectional",
	AssociationDoubleSidedBidirectional: "double-sided bidirectional",
	AssociationSRPolicy:                 "SR Policy", AssociationVirtualNetwork: "virtual network",
	AssociationJuniperSRPolicy: "SR Policy (Juniper)",
}

// String returns the type in words.
func (t AssociationType) String() string { return nameOr(associationNames[t], "association", t) }

// IsSRPolicy reports whether t is the SR Policy association, in either form.
func (t AssociationType) IsSRPolicy() bool {
	return t == AssociationSRPolicy || t == AssociationJuniperSRPolicy
}

// Association puts an LSP in a group (RFC 8697 section 6.1). For an SR Policy
// (RFC 9862) ID is 1, Source is the headend, and the TLVs include a [PolicyID]
// and a [CandidatePathID].
type Association struct {
	Header
	Type       AssociationType
	ID         uint16
	Source     netip.Addr
	Remove     bool   // R: take the LSP out of the group
	OtherFlags uint16 // the flag field without R
	TLVs       []TLV
}

const associationR uint16 = 1

// Class returns [ClassAssociation].
func (*Association) Class() Class { return ClassAssociation }

func (o *Association) tlvs() []TLV { return o.TLVs }

// ObjectType returns 1 for an IPv4 source and 2 for IPv6.
func (o *Association) ObjectType() uint8 { return familyType(o.Source) }

func (o *Association) appendValue(b []byte) ([]byte, error) {
	if o.OtherFlags&associationR != 0 {
		return b, doesNotFit("other flags", o.OtherFlags)
	}
	b = be.AppendUint16(append(b, 0, 0), o.OtherFlags|bit(o.Remove, associationR))
	b = be.AppendUint16(b, uint16(o.Type))
	b, err := appendAddr(be.AppendUint16(b, o.ID), "source", o.Source, sizeOf(o.Source))
	if err != nil {
		return b, err
	}
	return appendTLVs(b, o.TLVs)
}

func decodeAssociation(h Header, objectType uint8, b []byte) (Object, trailer, *fault) {
	size := familySize(objectType)
	if len(b) < 8+size {
		return nil, trailer{}, badLength(len(b), "at least "+strconv.Itoa(8+size))
	}
	flags := be.Uint16(b[2:])
	o := &Association{
		Header: h, Type: AssociationType(be.Uint16(b[4:])), ID: be.Uint16(b[6:]), Source: addr(b[8:], size),
		Remove: flags&associationR != 0, OtherFlags: flags &^ associationR,
	}
	rest := trailer{list: &o.TLVs, at: 8 + size}
	if o.Type.IsSRPolicy() {
		rest.scope = inSRPolicy
	}
	return o, rest, nil
}
