package message

// EnterpriseCisco is Cisco's private enterprise number.
const EnterpriseCisco = 9

// Vendor is the VENDOR-INFORMATION object (RFC 7470 section 4).
type Vendor struct {
	Header
	Enterprise uint32
	Data       []byte // whole 32-bit words: the object cannot say where padding starts
}

// Class returns [ClassVendor].
func (*Vendor) Class() Class { return ClassVendor }

// ObjectType returns 1.
func (*Vendor) ObjectType() uint8 { return 1 }

func (o *Vendor) appendValue(b []byte) ([]byte, error) {
	return append(be.AppendUint32(b, o.Enterprise), o.Data...), nil
}

func decodeVendor(h Header, _ uint8, b []byte) (Object, trailer, *fault) {
	return &Vendor{Header: h, Enterprise: be.Uint32(b), Data: clone(b[4:])}, trailer{}, nil
}

// CiscoPolicy is what Cisco's [Vendor] object says of an SR Policy.
type CiscoPolicy struct {
	Color, Preference       uint32
	HasColor, HasPreference bool
}

// The sub-TLVs of Cisco's object.
const (
	ciscoColor      = 1
	ciscoPreference = 3
)

// CiscoPolicy reads the color and preference from Cisco's object, skipping its
// other sub-TLVs. It reports false for another vendor or a broken list.
func (o *Vendor) CiscoPolicy() (CiscoPolicy, bool) {
	var p CiscoPolicy
	if o.Enterprise != EnterpriseCisco {
		return p, false
	}
	for rest := o.Data; len(rest) > 0; {
		t, value, next, ok := cutTLV(rest)
		switch {
		case !ok, (t == ciscoColor || t == ciscoPreference) && len(value) != 4:
			return CiscoPolicy{}, false
		case t == ciscoColor:
			p.Color, p.HasColor = be.Uint32(value), true
		case t == ciscoPreference:
			p.Preference, p.HasPreference = be.Uint32(value), true
		}
		rest = next
	}
	return p, true
}

// Vendor returns the object that carries p.
func (p CiscoPolicy) Vendor() *Vendor {
	data := make([]byte, 0, 16)
	if p.HasColor {
		data = be.AppendUint32(append(data, 0, ciscoColor, 0, 4), p.Color)
	}
	if p.HasPreference {
		data = be.AppendUint32(append(data, 0, ciscoPreference, 0, 4), p.Preference)
	}
	return &Vendor{Enterprise: EnterpriseCisco, Data: data}
}

// VendorTLV is the VENDOR-INFORMATION-TLV (RFC 7470 section 4).
type VendorTLV struct {
	Enterprise uint32
	Data       []byte
}

// TLVType returns [TLVVendor].
func (*VendorTLV) TLVType() TLVType { return TLVVendor }

func (t *VendorTLV) appendValue(b []byte) ([]byte, error) {
	return append(be.AppendUint32(b, t.Enterprise), t.Data...), nil
}

func decodeVendorTLV(b []byte) (TLV, *fault) {
	return &VendorTLV{Enterprise: be.Uint32(b), Data: clone(b[4:])}, nil
}

// CiscoBinding is Cisco's binding SID in an LSP object, from before RFC 9604.
// Other forms of that TLV decode as [UnknownTLV].
type CiscoBinding struct {
	Label uint32 // 20 bits
	Low   uint16 // the other 12 bits of the label stack entry, usually zero
}

// TLVType returns [TLVCiscoBinding].
func (*CiscoBinding) TLVType() TLVType { return TLVCiscoBinding }

func (t *CiscoBinding) appendValue(b []byte) ([]byte, error) {
	switch {
	case t.Label > MaxLabel:
		return b, doesNotFit("label", t.Label)
	case t.Low > labelLowMask:
		return b, doesNotFit("low bits", t.Low)
	}
	return be.AppendUint32(append(b, 0, 0), t.Label<<labelShift|uint32(t.Low)), nil
}

func decodeCiscoBinding(b []byte) (TLV, *fault) {
	if len(b) != 6 || be.Uint16(b) != 0 {
		return &UnknownTLV{Type: TLVCiscoBinding, Value: clone(b)}, nil
	}
	entry := be.Uint32(b[2:])
	return &CiscoBinding{Label: entry >> labelShift, Low: uint16(entry & labelLowMask)}, nil
}
