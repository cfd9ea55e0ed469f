package message

import (
	"net/netip"
	"strconv"
)

// BindingType says what a [Binding] holds.
type BindingType uint8

// The binding types of RFC 9604 section 4.
const (
	BindingLabel         BindingType = 0 // Label
	BindingLabelEntry    BindingType = 1 // Label and Low
	BindingSRv6          BindingType = 2 // SID
	BindingSRv6Structure BindingType = 3 // SID, Behavior and Structure
)

var bindingNames = map[BindingType]string{
	BindingLabel: "label", BindingLabelEntry: "label stack entry",
	BindingSRv6: "SRv6 SID", BindingSRv6Structure: "SRv6 SID with structure",
}

// String returns the type in words.
func (t BindingType) String() string { return nameOr(bindingNames[t], "binding type", t) }

// bindingSizes are the lengths of the TLV's value, by type.
var bindingSizes = [...]int{BindingLabel: 7, BindingLabelEntry: 8, BindingSRv6: 20, BindingSRv6Structure: 28}

// Binding is the TE-PATH-BINDING TLV: an LSP's binding label or SID (RFC 9604
// section 4). Type says which fields are sent. One of an unassigned type decodes
// as an [UnknownTLV].
type Binding struct {
	Type       BindingType
	Remove     bool  // R: withdraw this value
	OtherFlags uint8 // the flag field without R
	Empty      bool  // no value: the receiver is asked to allocate one

	Label     uint32 // 20 bits
	Low       uint16 // the 12 bits of traffic class, bottom of stack and TTL
	SID       netip.Addr
	Behavior  uint16
	Structure SIDStructure
}

const bindingR uint8 = 0x80

// TLVType returns [TLVBinding].
func (*Binding) TLVType() TLVType { return TLVBinding }

func (t *Binding) appendValue(b []byte) ([]byte, error) {
	switch {
	case t.Type > BindingSRv6Structure:
		return b, doesNotFit("binding", t.Type)
	case t.OtherFlags&bindingR != 0:
		return b, doesNotFit("other flags", t.OtherFlags)
	case t.Label > MaxLabel:
		return b, doesNotFit("label", t.Label)
	case t.Low > labelLowMask:
		return b, doesNotFit("low bits", t.Low)
	case *t != t.sent():
		return b, doesNotFit("a value that does not belong to binding type", uint8(t.Type))
	}
	b = append(b, byte(t.Type), t.OtherFlags|bit(t.Remove, bindingR), 0, 0)
	switch {
	case t.Empty:
		return b, nil
	case t.Type == BindingLabel:
		return append(b, byte(t.Label>>12), byte(t.Label>>4), byte(t.Label<<4)), nil
	case t.Type == BindingLabelEntry:
		return be.AppendUint32(b, t.Label<<labelShift|uint32(t.Low)), nil
	}
	b, err := appendAddr(b, "SID", t.SID, ipv6Len)
	if t.Type == BindingSRv6Structure {
		b = t.Structure.append(be.AppendUint16(append(b, 0, 0), t.Behavior))
	}
	return b, err
}

// sent returns t without the fields that its type has no room for.
func (t *Binding) sent() Binding {
	s := Binding{Type: t.Type, Remove: t.Remove, OtherFlags: t.OtherFlags, Empty: t.Empty}
	switch {
	case t.Empty:
	case t.Type == BindingLabel:
		s.Label = t.Label
	case t.Type == BindingLabelEntry:
		s.Label, s.Low = t.Label, t.Low
	case t.Type == BindingSRv6:
		s.SID = t.SID
	default:
		s.SID, s.Behavior, s.Structure = t.SID, t.Behavior, t.Structure
	}
	return s
}

func decodeBinding(b []byte) (TLV, *fault) {
	kind := BindingType(b[0])
	if kind > BindingSRv6Structure {
		return &UnknownTLV{Type: TLVBinding, Value: clone(b)}, nil
	}
	t := &Binding{Type: kind, Remove: b[1]&bindingR != 0, OtherFlags: b[1] &^ bindingR, Empty: len(b) == 4}
	switch {
	case t.Empty:
	// Some speakers count a label's byte of padding in the length.
	case kind == BindingLabel && (len(b) == 7 || len(b) == 8):
		t.Label = uint32(b[4])<<12 | uint32(b[5])<<4 | uint32(b[6])>>4
	case len(b) != bindingSizes[kind]:
		return nil, badLength(len(b), "4 or "+strconv.Itoa(bindingSizes[kind]))
	case kind == BindingLabelEntry:
		t.Label, t.Low = be.Uint32(b[4:])>>labelShift, be.Uint16(b[6:])&labelLowMask
	case kind == BindingSRv6:
		t.SID = addr(b[4:], ipv6Len)
	default:
		t.SID, t.Behavior, t.Structure = addr(b[4:], ipv6Len), be.Uint16(b[22:]), sidStructure(b[24:])
	}
	return t, t.Structure.check()
}
