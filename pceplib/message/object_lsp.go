package message

// MaxPLSPID is the highest value that a PLSP-ID's 20 bits hold. It and zero are
// reserved.
const MaxPLSPID = 1<<20 - 1

// Operational is the state of an LSP (RFC 8231 section 7.3).
type Operational uint8

// The operational states.
const (
	OperationalDown Operational = iota
	OperationalUp
	OperationalActive // up and carrying traffic
	OperationalGoingDown
	OperationalGoingUp
)

var operationalNames = map[Operational]string{
	OperationalDown: "down", OperationalUp: "up", OperationalActive: "active",
	OperationalGoingDown: "going-down", OperationalGoingUp: "going-up",
}

// String returns the state in a word.
func (s Operational) String() string { return nameOr(operationalNames[s], "state", s) }

// LSP identifies a path and gives its state (RFC 8231 section 7.3).
type LSP struct {
	Header
	PLSPID         uint32 // 20 bits
	Delegate       bool   // D
	Sync           bool   // S
	Remove         bool   // R
	Administrative bool   // A: the path is wanted up
	Operational    Operational
	Create         bool   // C: a PCE created the path (RFC 8281)
	PCEAllocation  bool   // P: the PCE allocates the binding value (RFC 9604)
	OtherFlags     uint16 // the 12-bit flag field without the above
	TLVs           []TLV
}

const (
	lspD uint32 = 1 << 0
	lspS uint32 = 1 << 1
	lspR uint32 = 1 << 2
	lspA uint32 = 1 << 3
	lspC uint32 = 1 << 7
	lspP uint32 = 1 << 11

	lspOtherFlags = 0x700
	lspStateMask  = 0x7
)

// Class returns [ClassLSP].
func (*LSP) Class() Class { return ClassLSP }

// ObjectType returns 1.
func (*LSP) ObjectType() uint8 { return 1 }

func (o *LSP) tlvs() []TLV { return o.TLVs }

// Name returns the symbolic path name, or "" if there is none. It may hold any bytes.
func (o *LSP) Name() string {
	if t := Find[*SymbolicPathName](o.TLVs); t != nil {
		return t.Name
	}
	return ""
}

func (o *LSP) appendValue(b []byte) ([]byte, error) {
	switch {
	case o.PLSPID > MaxPLSPID:
		return b, doesNotFit("PLSP-ID", o.PLSPID)
	case o.Operational > lspStateMask:
		return b, doesNotFit("operational", o.Operational)
	case o.OtherFlags&^lspOtherFlags != 0:
		return b, doesNotFit("other flags", o.OtherFlags)
	}
	word := o.PLSPID<<12 | uint32(o.OtherFlags) | uint32(o.Operational)<<4 |
		bit(o.Delegate, lspD) | bit(o.Sync, lspS) | bit(o.Remove, lspR) |
		bit(o.Administrative, lspA) | bit(o.Create, lspC) | bit(o.PCEAllocation, lspP)
	return appendTLVs(be.AppendUint32(b, word), o.TLVs)
}

func (o *LSP) decode(h Header, b []byte) (Object, trailer, *fault) {
	word := be.Uint32(b)
	*o = LSP{
		Header: h, PLSPID: word >> 12, Operational: Operational(word >> 4 & lspStateMask),
		Delegate: word&lspD != 0, Sync: word&lspS != 0, Remove: word&lspR != 0,
		Administrative: word&lspA != 0, Create: word&lspC != 0, PCEAllocation: word&lspP != 0,
		OtherFlags: uint16(word & lspOtherFlags),
	}
	return o, trailer{list: &o.TLVs, at: 4}, nil
}

// SRP ties a PCE's request to the report or error that answers it (RFC 8231
// section 7.2).
type SRP struct {
	Header
	ID         uint32
	Remove     bool   // R: remove the LSP (RFC 8281)
	OtherFlags uint32 // the flag field without R
	TLVs       []TLV
}

const srpR uint32 = 1

// Class returns [ClassSRP].
func (*SRP) Class() Class { return ClassSRP }

// ObjectType returns 1.
func (*SRP) ObjectType() uint8 { return 1 }

func (o *SRP) tlvs() []TLV { return o.TLVs }

func (o *SRP) appendValue(b []byte) ([]byte, error) {
	if o.OtherFlags&srpR != 0 {
		return b, doesNotFit("other flags", o.OtherFlags)
	}
	b = be.AppendUint32(b, o.OtherFlags|bit(o.Remove, srpR))
	return appendTLVs(be.AppendUint32(b, o.ID), o.TLVs)
}

func (o *SRP) decode(h Header, b []byte) (Object, trailer, *fault) {
	flags := be.Uint32(b)
	*o = SRP{Header: h, ID: be.Uint32(b[4:]), Remove: flags&srpR != 0, OtherFlags: flags &^ srpR}
	return o, trailer{list: &o.TLVs, at: 8}, nil
}
