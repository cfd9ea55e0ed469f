package message

import "net/netip"

// SymbolicPathName names an LSP for its whole life (RFC 8231 section 7.3.2).
type SymbolicPathName struct {
	Name string // any bytes: escape it before showing it
}

// TLVType returns [TLVSymbolicPathName].
func (*SymbolicPathName) TLVType() TLVType { return TLVSymbolicPathName }

func (t *SymbolicPathName) appendValue(b []byte) ([]byte, error) { return append(b, t.Name...), nil }

func (t *SymbolicPathName) decode(b []byte) TLV {
	t.Name = string(b)
	return t
}

// LSPIdentifiers is the IPV4- or IPV6-LSP-IDENTIFIERS TLV, by the family of its
// addresses, which must agree (RFC 8231 section 7.3.1).
type LSPIdentifiers struct {
	Sender           netip.Addr
	LSPID, TunnelID  uint16
	ExtendedTunnelID netip.Addr // sent as zeros if unset
	Endpoint         netip.Addr
}

// TLVType returns [TLVIPv4LSPIdentifiers] or [TLVIPv6LSPIdentifiers].
func (t *LSPIdentifiers) TLVType() TLVType {
	if t.Sender.Is4() {
		return TLVIPv4LSPIdentifiers
	}
	return TLVIPv6LSPIdentifiers
}

func (t *LSPIdentifiers) appendValue(b []byte) ([]byte, error) {
	size := sizeOf(t.Sender)
	b, err := appendAddr(b, "sender", t.Sender, size)
	if err != nil {
		return b, err
	}
	b = be.AppendUint16(be.AppendUint16(b, t.LSPID), t.TunnelID)
	if !t.ExtendedTunnelID.IsValid() {
		b = append(b, zeros[:size]...)
	} else if b, err = appendAddr(b, "extended tunnel ID", t.ExtendedTunnelID, size); err != nil {
		return b, err
	}
	return appendAddr(b, "endpoint", t.Endpoint, size)
}

var zeros [ipv6Len]byte

func (t *LSPIdentifiers) decode(b []byte) TLV {
	size := (len(b) - 4) / 3
	t.Sender, t.LSPID, t.TunnelID = addr(b, size), be.Uint16(b[size:]), be.Uint16(b[size+2:])
	t.ExtendedTunnelID, t.Endpoint = addr(b[size+4:], size), addr(b[2*size+4:], size)
	return t
}

// LSPFailure says why an LSP went down or an update failed.
type LSPFailure uint32

// The codes of RFC 8231 section 7.3.3.
const (
	LSPFailureUnknown LSPFailure = iota + 1
	LSPFailureLimitReached
	LSPFailureTooManyUpdates
	LSPFailureUnacceptableParameters
	LSPFailureInternal
	LSPFailureAdministrativelyDown
	LSPFailurePreempted
	LSPFailureSignaling

	LSPFailureSIDVerification LSPFailure = 10 // RFC 9603
)

var lspFailureNames = map[LSPFailure]string{
	LSPFailureUnknown: "unknown reason", LSPFailureLimitReached: "limit of PCE-controlled LSPs reached",
	LSPFailureTooManyUpdates: "too many pending updates", LSPFailureUnacceptableParameters: "unacceptable parameters",
	LSPFailureInternal: "internal error", LSPFailureAdministrativelyDown: "administratively down",
	LSPFailurePreempted: "preempted", LSPFailureSignaling: "RSVP signaling error",
	LSPFailureSIDVerification: "SID verification failed",
}

// String returns the cause in words.
func (c LSPFailure) String() string { return nameOr(lspFailureNames[c], "code", c) }

// LSPErrorCode reports a failure in an LSP object (RFC 8231 section 7.3.3).
type LSPErrorCode struct {
	Code LSPFailure
}

// TLVType returns [TLVLSPErrorCode].
func (*LSPErrorCode) TLVType() TLVType { return TLVLSPErrorCode }

func (t *LSPErrorCode) appendValue(b []byte) ([]byte, error) {
	return be.AppendUint32(b, uint32(t.Code)), nil
}

func decodeLSPErrorCode(b []byte) (TLV, *fault) {
	return &LSPErrorCode{Code: LSPFailure(be.Uint32(b))}, nil
}

// RSVPErrorSpec carries an IPv4 or IPv6 ERROR_SPEC of RFC 2205 (RFC 8231 section
// 7.3.4). One that carries any other RSVP object decodes as an [UnknownTLV].
type RSVPErrorSpec struct {
	Node        netip.Addr
	Flags, Code uint8
	Value       uint16
}

const rsvpErrorSpecClass = 6

// TLVType returns [TLVRSVPErrorSpec].
func (*RSVPErrorSpec) TLVType() TLVType { return TLVRSVPErrorSpec }

func (t *RSVPErrorSpec) appendValue(b []byte) ([]byte, error) {
	size := sizeOf(t.Node)
	b, err := appendAddr(append(b, 0, byte(8+size), rsvpErrorSpecClass, familyType(t.Node)), "node", t.Node, size)
	return be.AppendUint16(append(b, t.Flags, t.Code), t.Value), err
}

func decodeRSVPErrorSpec(b []byte) (TLV, *fault) {
	size := len(b) - 8
	if size < ipv4Len || int(be.Uint16(b)) != len(b) || b[2] != rsvpErrorSpecClass ||
		(b[3] != 1 && b[3] != 2) || size != familySize(b[3]) {
		return &UnknownTLV{Type: TLVRSVPErrorSpec, Value: clone(b)}, nil
	}
	return &RSVPErrorSpec{Node: addr(b[4:], size), Flags: b[4+size], Code: b[5+size], Value: be.Uint16(b[6+size:])}, nil
}

// DBVersion is the version of a PCC's LSP database, in an Open or an LSP object
// (RFC 8232 section 3.3.1).
type DBVersion struct {
	Version uint64
}

// TLVType returns [TLVDBVersion].
func (*DBVersion) TLVType() TLVType { return TLVDBVersion }

func (t *DBVersion) appendValue(b []byte) ([]byte, error) { return be.AppendUint64(b, t.Version), nil }

func decodeDBVersion(b []byte) (TLV, *fault) { return &DBVersion{Version: be.Uint64(b)}, nil }

// Color is the color of an LSP, in its LSP object (RFC 9863 section 3.2).
type Color struct {
	Color uint32
}

// TLVType returns [TLVColor].
func (*Color) TLVType() TLVType { return TLVColor }

func (t *Color) appendValue(b []byte) ([]byte, error) { return be.AppendUint32(b, t.Color), nil }

func decodeColor(b []byte) (TLV, *fault) { return &Color{Color: be.Uint32(b)}, nil }
