package message

import "slices"

// StatefulFlags are the abilities in a [StatefulCapability].
type StatefulFlags uint32

// The flags of RFC 8231, 8232, 8281 and 9863.
const (
	StatefulUpdate           StatefulFlags = 1 << 0  // U
	StatefulIncludeDBVersion StatefulFlags = 1 << 1  // S
	StatefulInstantiation    StatefulFlags = 1 << 2  // I
	StatefulTriggeredResync  StatefulFlags = 1 << 3  // T
	StatefulDeltaSync        StatefulFlags = 1 << 4  // D
	StatefulTriggeredInitial StatefulFlags = 1 << 5  // F
	StatefulColor            StatefulFlags = 1 << 11 // the COLOR TLV
)

// StatefulCapability makes a session stateful (RFC 8231 section 7.1.1).
type StatefulCapability struct {
	Flags StatefulFlags
}

// TLVType returns [TLVStatefulCapability].
func (*StatefulCapability) TLVType() TLVType { return TLVStatefulCapability }

func (t *StatefulCapability) appendValue(b []byte) ([]byte, error) {
	return be.AppendUint32(b, uint32(t.Flags)), nil
}

func decodeStatefulCapability(b []byte) (TLV, *fault) {
	return &StatefulCapability{Flags: StatefulFlags(be.Uint32(b))}, nil
}

// SpeakerEntityID names a speaker whatever its address (RFC 8232 section 3.3.2).
type SpeakerEntityID struct {
	ID string // any bytes
}

// TLVType returns [TLVSpeakerEntityID].
func (*SpeakerEntityID) TLVType() TLVType { return TLVSpeakerEntityID }

func (t *SpeakerEntityID) appendValue(b []byte) ([]byte, error) { return append(b, t.ID...), nil }

func decodeSpeakerEntityID(b []byte) (TLV, *fault) { return &SpeakerEntityID{ID: string(b)}, nil }

// SetupType is the way in which a path is set up (RFC 8408).
type SetupType uint8

// The path setup types.
const (
	SetupRSVPTE SetupType = 0
	SetupSR     SetupType = 1 // RFC 8664
	SetupPCECC  SetupType = 2 // RFC 9050
	SetupSRv6   SetupType = 3 // RFC 9603
)

var setupNames = map[SetupType]string{SetupRSVPTE: "RSVP-TE", SetupSR: "SR", SetupPCECC: "PCECC", SetupSRv6: "SRv6"}

// String returns the type's short name.
func (t SetupType) String() string { return nameOr(setupNames[t], "setup type", t) }

// PathSetupType stands in an RP or SRP (RFC 8408 section 4). Without it a path
// is an RSVP-TE one.
type PathSetupType struct {
	Type SetupType
}

// TLVType returns [TLVPathSetupType].
func (*PathSetupType) TLVType() TLVType { return TLVPathSetupType }

func (t *PathSetupType) appendValue(b []byte) ([]byte, error) {
	return append(b, 0, 0, 0, byte(t.Type)), nil
}

func (t *PathSetupType) decode(b []byte) TLV {
	t.Type = SetupType(b[3])
	return t
}

// PathSetupTypeCapability lists a speaker's setup types (RFC 8408 section 3).
type PathSetupTypeCapability struct {
	Types []SetupType
	TLVs  []TLV // [SRCapability] and [SRv6Capability]
}

// TLVType returns [TLVPathSetupTypeCapability].
func (*PathSetupTypeCapability) TLVType() TLVType { return TLVPathSetupTypeCapability }

func (t *PathSetupTypeCapability) appendValue(b []byte) ([]byte, error) {
	if len(t.Types) > 0xff {
		return b, doesNotFit("number of setup types", len(t.Types))
	}
	start := len(b)
	b = append(b, 0, 0, 0, byte(len(t.Types)))
	for _, setup := range t.Types {
		b = append(b, byte(setup))
	}
	// The length counts the padding between the parts, but not after the last.
	for i := range t.TLVs {
		b = pad(b, start)
		at := len(b)
		var err error
		if b, err = appendTLVs(b, t.TLVs[i:i+1]); err != nil {
			return b, err
		}
		b = b[:at+tlvHeaderLen+int(be.Uint16(b[at+2:]))]
	}
	return b, nil
}

func (d *decoder) pathSetupTypeCapability(b []byte) (TLV, *fault) {
	end := 4 + int(b[3])
	if end > len(b) {
		return nil, faultf(ErrMalformedObject, "counts %d setup types but has room for %d", b[3], len(b)-4)
	}
	t := new(PathSetupTypeCapability)
	for _, setup := range b[4:end] {
		t.Types = append(t.Types, SetupType(setup))
	}
	end = min(padded(end), len(b))
	var f *fault
	t.TLVs, f = d.tlvs(b[end:], tlvHeaderLen+end, inSetupTypes)
	return t, f
}

// SRCapability is a sub-TLV of [PathSetupTypeCapability] (RFC 8664 section
// 4.1.2). In the draft-07 encoding it stands directly in the Open object.
type SRCapability struct {
	ResolvesNAI  bool  // N: the PCC can turn an NAI into a SID
	UnlimitedMSD bool  // X: there is no limit, and MSD is zero
	OtherFlags   uint8 // the flag field without N and X
	MSD          uint8 // the deepest label stack that the PCC can push
}

const (
	srCapabilityX     uint8 = 1 << 0
	srCapabilityN     uint8 = 1 << 1
	srCapabilityFlags       = srCapabilityX | srCapabilityN
)

// TLVType returns [TLVSRCapability].
func (*SRCapability) TLVType() TLVType { return TLVSRCapability }

func (t *SRCapability) appendValue(b []byte) ([]byte, error) {
	if t.OtherFlags&srCapabilityFlags != 0 {
		return b, doesNotFit("other flags", t.OtherFlags)
	}
	return append(b, 0, 0, t.OtherFlags|bit(t.ResolvesNAI, srCapabilityN)|bit(t.UnlimitedMSD, srCapabilityX), t.MSD), nil
}

func decodeSRCapability(b []byte) (TLV, *fault) {
	return &SRCapability{
		ResolvesNAI: b[2]&srCapabilityN != 0, UnlimitedMSD: b[2]&srCapabilityX != 0,
		OtherFlags: b[2] &^ srCapabilityFlags, MSD: b[3],
	}, nil
}

// MSDType says what an [MSD] limits.
type MSDType uint8

// The SRv6 limits of RFC 9352 section 4.
const (
	MSDMaxSegmentsLeft MSDType = 41
	MSDMaxEndPop       MSDType = 42
	MSDMaxHEncaps      MSDType = 44
	MSDMaxEndD         MSDType = 45
)

// An MSD is one limit on the number of SRv6 SIDs.
type MSD struct {
	Type  MSDType
	Value uint8
}

// SRv6Capability is a sub-TLV of [PathSetupTypeCapability] (RFC 9603 section 4.1.1).
type SRv6Capability struct {
	ResolvesNAI bool   // N: the PCC can turn an NAI into a SID
	OtherFlags  uint16 // the flag field without N
	MSDs        []MSD
}

const srv6CapabilityN uint16 = 1 << 1

// TLVType returns [TLVSRv6Capability].
func (*SRv6Capability) TLVType() TLVType { return TLVSRv6Capability }

func (t *SRv6Capability) appendValue(b []byte) ([]byte, error) {
	if t.OtherFlags&srv6CapabilityN != 0 {
		return b, doesNotFit("other flags", t.OtherFlags)
	}
	b = be.AppendUint16(append(b, 0, 0), t.OtherFlags|bit(t.ResolvesNAI, srv6CapabilityN))
	for _, msd := range t.MSDs {
		b = append(b, byte(msd.Type), msd.Value)
	}
	return b, nil
}

func decodeSRv6Capability(b []byte) (TLV, *fault) {
	if len(b)%2 != 0 {
		return nil, badLength(len(b), "an even number")
	}
	flags := be.Uint16(b[2:])
	t := &SRv6Capability{ResolvesNAI: flags&srv6CapabilityN != 0, OtherFlags: flags &^ srv6CapabilityN}
	for pair := range slices.Chunk(b[4:], 2) {
		t.MSDs = append(t.MSDs, MSD{Type: MSDType(pair[0]), Value: pair[1]})
	}
	return t, nil
}

// SRPolicyFlags are the abilities in an [SRPolicyCapability].
type SRPolicyFlags uint32

// The flags of RFC 9862 section 5.1.
const (
	SRPolicyComputationPriority SRPolicyFlags = 1 << 0 // P
	SRPolicyExplicitNull        SRPolicyFlags = 1 << 1 // E
	SRPolicyInvalidation        SRPolicyFlags = 1 << 2 // I
	SRPolicyStateless           SRPolicyFlags = 1 << 4 // L: PCReq and PCRep may be used
)

// SRPolicyCapability announces RFC 9862 (its section 5.1).
type SRPolicyCapability struct {
	Flags SRPolicyFlags
}

// TLVType returns [TLVSRPolicyCapability].
func (*SRPolicyCapability) TLVType() TLVType { return TLVSRPolicyCapability }

func (t *SRPolicyCapability) appendValue(b []byte) ([]byte, error) {
	return be.AppendUint32(b, uint32(t.Flags)), nil
}

func decodeSRPolicyCapability(b []byte) (TLV, *fault) {
	return &SRPolicyCapability{Flags: SRPolicyFlags(be.Uint32(b))}, nil
}

// ObjectiveList names the objective functions of a PCE (RFC 5541 section 2.1).
type ObjectiveList struct {
	Codes []Objective
}

// TLVType returns [TLVObjectiveList].
func (*ObjectiveList) TLVType() TLVType { return TLVObjectiveList }

func (t *ObjectiveList) appendValue(b []byte) ([]byte, error) { return appendWords(b, t.Codes), nil }

func decodeObjectiveList(b []byte) (TLV, *fault) {
	codes, f := words[Objective](b)
	return &ObjectiveList{Codes: codes}, f
}
