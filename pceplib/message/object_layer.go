package message

import "slices"

// InterLayerFlags are the flags of an [InterLayer].
type InterLayerFlags uint32

// The flags of RFC 8282 section 3.1.
const (
	InterLayerAllowed   InterLayerFlags = 1 << 0 // I: the path may cross layers
	InterLayerMulti     InterLayerFlags = 1 << 1 // M: show the hops of lower layers
	InterLayerTriggered InterLayerFlags = 1 << 2 // T: lower-layer LSPs may be signaled on demand
)

// InterLayer says whether a path may cross layers (RFC 8282 section 3.1).
type InterLayer struct {
	Header
	Flags InterLayerFlags
}

// Class returns [ClassInterLayer].
func (*InterLayer) Class() Class { return ClassInterLayer }

// ObjectType returns 1.
func (*InterLayer) ObjectType() uint8 { return 1 }

func (o *InterLayer) appendValue(b []byte) ([]byte, error) {
	return be.AppendUint32(b, uint32(o.Flags)), nil
}

func decodeInterLayer(h Header, _ uint8, b []byte) (Object, trailer, *fault) {
	return &InterLayer{Header: h, Flags: InterLayerFlags(be.Uint32(b))}, trailer{}, nil
}

// A Layer is one row of a [SwitchLayer], in the code points of RFC 3471.
type Layer struct {
	Encoding  uint8
	Switching uint8
	Include   bool // I: the path must use the layer; otherwise it must not
}

// SwitchLayer lists layers that a path must use or avoid (RFC 8282 section 3.2).
type SwitchLayer struct {
	Header
	Layers []Layer // at least one
}

// Class returns [ClassSwitchLayer].
func (*SwitchLayer) Class() Class { return ClassSwitchLayer }

// ObjectType returns 1.
func (*SwitchLayer) ObjectType() uint8 { return 1 }

func (o *SwitchLayer) appendValue(b []byte) ([]byte, error) {
	if len(o.Layers) == 0 {
		return b, doesNotFit("number of layers", 0)
	}
	for _, l := range o.Layers {
		b = append(b, l.Encoding, l.Switching, 0, bit[uint8](l.Include, 1))
	}
	return b, nil
}

func decodeSwitchLayer(h Header, _ uint8, b []byte) (Object, trailer, *fault) {
	o := &SwitchLayer{Header: h}
	for row := range slices.Chunk(b, 4) {
		o.Layers = append(o.Layers, Layer{Encoding: row[0], Switching: row[1], Include: row[3]&1 != 0})
	}
	return o, trailer{}, nil
}

// Adaptation is the REQ-ADAP-CAP object: what both ends of a path must be able
// to adapt into it (RFC 8282 section 3.3).
type Adaptation struct {
	Header
	Switching, Encoding uint8
}

// Class returns [ClassAdaptation].
func (*Adaptation) Class() Class { return ClassAdaptation }

// ObjectType returns 1.
func (*Adaptation) ObjectType() uint8 { return 1 }

func (o *Adaptation) appendValue(b []byte) ([]byte, error) {
	return append(b, o.Switching, o.Encoding, 0, 0), nil
}

func decodeAdaptation(h Header, _ uint8, b []byte) (Object, trailer, *fault) {
	return &Adaptation{Header: h, Switching: b[0], Encoding: b[1]}, trailer{}, nil
}

// ServerIndication marks a path as one of the server layer (RFC 8282 section 3.5).
type ServerIndication struct {
	Header
	Switching, Encoding uint8
	TLVs                []TLV
}

// Class returns [ClassServerIndication].
func (*ServerIndication) Class() Class { return ClassServerIndication }

// ObjectType returns 1.
func (*ServerIndication) ObjectType() uint8 { return 1 }

func (o *ServerIndication) tlvs() []TLV { return o.TLVs }

func (o *ServerIndication) appendValue(b []byte) ([]byte, error) {
	return appendTLVs(append(b, o.Switching, o.Encoding, 0, 0), o.TLVs)
}

func decodeServerIndication(h Header, _ uint8, b []byte) (Object, trailer, *fault) {
	o := &ServerIndication{Header: h, Switching: b[0], Encoding: b[1]}
	return o, trailer{list: &o.TLVs, at: 4}, nil
}
