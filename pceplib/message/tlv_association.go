package message

import "slices"

// AssociationTypeList names the association types that a speaker supports (RFC
// 8697 section 4.1).
type AssociationTypeList struct {
	Types []AssociationType
}

// TLVType returns [TLVAssociationTypeList].
func (*AssociationTypeList) TLVType() TLVType { return TLVAssociationTypeList }

func (t *AssociationTypeList) appendValue(b []byte) ([]byte, error) {
	return appendWords(b, t.Types), nil
}

func decodeAssociationTypeList(b []byte) (TLV, *fault) {
	types, f := words[AssociationType](b)
	return &AssociationTypeList{Types: types}, f
}

// An AssociationRange is a block of association IDs kept for the operator.
type AssociationRange struct {
	Type         AssociationType
	Start, Count uint16
}

// AssociationRanges is the OP-CONF-ASSOC-RANGE TLV of an Open (RFC 8697 section 5).
type AssociationRanges struct {
	Ranges []AssociationRange
}

// TLVType returns [TLVAssociationRanges].
func (*AssociationRanges) TLVType() TLVType { return TLVAssociationRanges }

func (t *AssociationRanges) appendValue(b []byte) ([]byte, error) {
	for _, r := range t.Ranges {
		b = be.AppendUint16(append(b, 0, 0), uint16(r.Type))
		b = be.AppendUint16(be.AppendUint16(b, r.Start), r.Count)
	}
	return b, nil
}

func decodeAssociationRanges(b []byte) (TLV, *fault) {
	if len(b)%8 != 0 {
		return nil, badLength(len(b), "a multiple of 8")
	}
	t := new(AssociationRanges)
	for row := range slices.Chunk(b, 8) {
		t.Ranges = append(t.Ranges, AssociationRange{
			Type: AssociationType(be.Uint16(row[2:])), Start: be.Uint16(row[4:]), Count: be.Uint16(row[6:]),
		})
	}
	return t, nil
}

// GlobalAssociationSource makes an association unique across domains (RFC 8697
// section 6.1.1).
type GlobalAssociationSource struct {
	Source uint32
}

// TLVType returns [TLVGlobalAssociationSource].
func (*GlobalAssociationSource) TLVType() TLVType { return TLVGlobalAssociationSource }

func (t *GlobalAssociationSource) appendValue(b []byte) ([]byte, error) {
	return be.AppendUint32(b, t.Source), nil
}

func decodeGlobalAssociationSource(b []byte) (TLV, *fault) {
	return &GlobalAssociationSource{Source: be.Uint32(b)}, nil
}

// ExtendedAssociationID lengthens an association's ID (RFC 8697 section 6.1.2).
// In an SR Policy association a well-formed one decodes as a [PolicyID].
type ExtendedAssociationID struct {
	ID []byte
}

// TLVType returns [TLVExtendedAssociationID].
func (*ExtendedAssociationID) TLVType() TLVType { return TLVExtendedAssociationID }

func (t *ExtendedAssociationID) appendValue(b []byte) ([]byte, error) { return append(b, t.ID...), nil }

func decodeExtendedAssociationID(b []byte) (TLV, *fault) {
	return &ExtendedAssociationID{ID: clone(b)}, nil
}
