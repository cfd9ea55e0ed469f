package message

import (
	"bytes"
	"net/netip"
)

// PolicyID is the extended association ID of an SR Policy association: with the
// association's source, it identifies the policy (RFC 9862 section 4.4).
type PolicyID struct {
	Color    uint32
	Endpoint netip.Addr
	Juniper  bool // use Juniper's type number
}

// TLVType returns [TLVExtendedAssociationID] or [TLVJuniperPolicyID].
func (t *PolicyID) TLVType() TLVType {
	if t.Juniper {
		return TLVJuniperPolicyID
	}
	return TLVExtendedAssociationID
}

func (t *PolicyID) appendValue(b []byte) ([]byte, error) {
	return appendAddr(be.AppendUint32(b, t.Color), "endpoint", t.Endpoint, sizeOf(t.Endpoint))
}

func isPolicyID(b []byte) bool { return len(b) == 4+ipv4Len || len(b) == 4+ipv6Len }

func policyID(b []byte) *PolicyID {
	return &PolicyID{Color: be.Uint32(b), Endpoint: addr(b[4:], len(b)-4)}
}

func decodeJuniperPolicyID(b []byte) (TLV, *fault) {
	if !isPolicyID(b) {
		return &UnknownTLV{Type: TLVJuniperPolicyID, Value: clone(b)}, nil
	}
	t := policyID(b)
	t.Juniper = true
	return t, nil
}

// Origin is the protocol that created a candidate path (RFC 9256 section 2.3).
type Origin uint8

// The origins that PCEP uses.
const (
	OriginPCEP          Origin = 10
	OriginBGP           Origin = 20
	OriginConfiguration Origin = 30
)

var originNames = map[Origin]string{OriginPCEP: "PCEP", OriginBGP: "BGP", OriginConfiguration: "configuration"}

// String returns the origin in a word.
func (o Origin) String() string { return nameOr(originNames[o], "origin", o) }

// CandidatePathID identifies a candidate path in its policy (RFC 9862 section 4.5.2).
type CandidatePathID struct {
	Origin Origin
	ASN    uint32
	// Originator is sent in 128 bits, so one whose first 96 are zero decodes
	// as IPv4. It is sent as zeros if unset.
	Originator    netip.Addr
	Discriminator uint32
	Juniper       bool // use Juniper's type number
}

const candidatePathIDLen = 28

// TLVType returns [TLVCandidatePathID] or [TLVJuniperCandidatePathID].
func (t *CandidatePathID) TLVType() TLVType {
	if t.Juniper {
		return TLVJuniperCandidatePathID
	}
	return TLVCandidatePathID
}

func (t *CandidatePathID) appendValue(b []byte) ([]byte, error) {
	originator := t.Originator
	if !originator.IsValid() {
		originator = netip.IPv4Unspecified()
	}
	size := sizeOf(originator)
	b = be.AppendUint32(append(b, byte(t.Origin), 0, 0, 0), t.ASN)
	b, err := appendAddr(append(b, zeros[size:]...), "originator", originator, size)
	return be.AppendUint32(b, t.Discriminator), err
}

func candidatePathID(b []byte, juniper bool) *CandidatePathID {
	t := &CandidatePathID{Origin: Origin(b[0]), ASN: be.Uint32(b[4:]), Discriminator: be.Uint32(b[24:]), Juniper: juniper}
	if bytes.HasPrefix(b[8:], zeros[ipv4Len:]) {
		t.Originator = addr(b[20:], ipv4Len)
	} else {
		t.Originator = addr(b[8:], ipv6Len)
	}
	return t
}

func decodeCandidatePathID(b []byte) (TLV, *fault) { return candidatePathID(b, false), nil }

func decodeJuniperCandidatePathID(b []byte) (TLV, *fault) {
	if len(b) != candidatePathIDLen {
		return &UnknownTLV{Type: TLVJuniperCandidatePathID, Value: clone(b)}, nil
	}
	return candidatePathID(b, true), nil
}

// DefaultPreference is that of a candidate path without a [Preference] TLV.
const DefaultPreference = 100

// Preference ranks a candidate path; the highest wins (RFC 9862 section 4.5.4).
type Preference struct {
	Preference uint32
	Juniper    bool // use Juniper's type number
}

// TLVType returns [TLVPreference] or [TLVJuniperPreference].
func (t *Preference) TLVType() TLVType {
	if t.Juniper {
		return TLVJuniperPreference
	}
	return TLVPreference
}

func (t *Preference) appendValue(b []byte) ([]byte, error) {
	return be.AppendUint32(b, t.Preference), nil
}

func decodePreference(b []byte) (TLV, *fault) { return &Preference{Preference: be.Uint32(b)}, nil }

func decodeJuniperPreference(b []byte) (TLV, *fault) {
	if len(b) != 4 {
		return &UnknownTLV{Type: TLVJuniperPreference, Value: clone(b)}, nil
	}
	return &Preference{Preference: be.Uint32(b), Juniper: true}, nil
}

// PolicyName names an SR Policy (RFC 9862 section 4.5.1).
type PolicyName struct {
	Name string // any bytes: escape it before showing it
}

// TLVType returns [TLVPolicyName].
func (*PolicyName) TLVType() TLVType { return TLVPolicyName }

func (t *PolicyName) appendValue(b []byte) ([]byte, error) { return append(b, t.Name...), nil }

func decodePolicyName(b []byte) (TLV, *fault) { return &PolicyName{Name: string(b)}, nil }

// CandidatePathName names a candidate path (RFC 9862 section 4.5.3).
type CandidatePathName struct {
	Name string // any bytes: escape it before showing it
}

// TLVType returns [TLVCandidatePathName].
func (*CandidatePathName) TLVType() TLVType { return TLVCandidatePathName }

func (t *CandidatePathName) appendValue(b []byte) ([]byte, error) { return append(b, t.Name...), nil }

func decodeCandidatePathName(b []byte) (TLV, *fault) { return &CandidatePathName{Name: string(b)}, nil }

// ComputationPriority orders recomputation after a change of topology; the
// lowest goes first (RFC 9862 section 5.2.1).
type ComputationPriority struct {
	Priority uint8
}

// TLVType returns [TLVComputationPriority].
func (*ComputationPriority) TLVType() TLVType { return TLVComputationPriority }

func (t *ComputationPriority) appendValue(b []byte) ([]byte, error) {
	return append(b, t.Priority, 0, 0, 0), nil
}

func decodeComputationPriority(b []byte) (TLV, *fault) {
	return &ComputationPriority{Priority: b[0]}, nil
}

// ExplicitNullPolicy says which unlabeled packets get an explicit null label
// (RFC 9862 section 5.2.2).
type ExplicitNullPolicy struct {
	Policy uint8 // 1: IPv4; 2: IPv6; 3: both; 4: neither
}

// TLVType returns [TLVExplicitNullPolicy].
func (*ExplicitNullPolicy) TLVType() TLVType { return TLVExplicitNullPolicy }

func (t *ExplicitNullPolicy) appendValue(b []byte) ([]byte, error) {
	return append(b, t.Policy, 0, 0, 0), nil
}

func decodeExplicitNullPolicy(b []byte) (TLV, *fault) { return &ExplicitNullPolicy{Policy: b[0]}, nil }

// InvalidationDrop is the D flag in both fields of an [Invalidation].
const InvalidationDrop = 1

// Invalidation controls dropping traffic while a policy is invalid (RFC 9862
// section 5.2.3).
type Invalidation struct {
	Operational uint8 // [InvalidationDrop]: traffic is being dropped
	Configured  uint8 // [InvalidationDrop]: dropping is enabled
}

// TLVType returns [TLVInvalidation].
func (*Invalidation) TLVType() TLVType { return TLVInvalidation }

func (t *Invalidation) appendValue(b []byte) ([]byte, error) {
	return append(b, t.Operational, t.Configured, 0, 0), nil
}

func decodeInvalidation(b []byte) (TLV, *fault) {
	return &Invalidation{Operational: b[0], Configured: b[1]}, nil
}
