package message

import "math"

// BandwidthKind tells the object types of [Bandwidth] apart. It is one less
// than the Object-Type, so that the zero value is the usual one.
type BandwidthKind uint8

// The kinds of bandwidth.
const (
	BandwidthRequested BandwidthKind = 0
	BandwidthExisting  BandwidthKind = 1 // of an LSP to be reoptimized
	BandwidthCisco     BandwidthKind = 4 // Cisco's dialect
)

var bandwidthNames = map[BandwidthKind]string{
	BandwidthRequested: "requested", BandwidthExisting: "existing", BandwidthCisco: "Cisco",
}

// String returns the kind in a word.
func (k BandwidthKind) String() string { return nameOr(bandwidthNames[k], "kind", k) }

// Bandwidth is the bandwidth of a path (RFC 5440 section 7.7).
type Bandwidth struct {
	Header
	Kind  BandwidthKind
	Value float32 // bytes a second
}

// Class returns [ClassBandwidth].
func (*Bandwidth) Class() Class { return ClassBandwidth }

// ObjectType returns 1, 2 or 5, by Kind.
func (o *Bandwidth) ObjectType() uint8 { return uint8(o.Kind) + 1 }

func (o *Bandwidth) appendValue(b []byte) ([]byte, error) {
	if o.Kind > BandwidthExisting && o.Kind != BandwidthCisco {
		return b, doesNotFit("bandwidth", o.Kind)
	}
	return be.AppendUint32(b, math.Float32bits(o.Value)), nil
}

func decodeBandwidth(h Header, objectType uint8, b []byte) (Object, trailer, *fault) {
	o := &Bandwidth{Header: h, Kind: BandwidthKind(objectType - 1), Value: math.Float32frombits(be.Uint32(b))}
	return o, trailer{}, nil
}

// MetricType says what a [Metric] measures.
type MetricType uint8

// The metric types of RFC 5440, 5541, 8306, 8664, 8233, 8282 and 8685.
const (
	MetricIGP MetricType = iota + 1
	MetricTE
	MetricHopCount
	MetricAggregateBandwidth
	MetricMostLoadedLink
	MetricCumulativeIGP
	MetricCumulativeTE
	MetricP2MPIGP
	MetricP2MPTE
	MetricP2MPHopCount
	MetricSIDDepth
	MetricDelay
	MetricDelayVariation
	MetricLoss
	MetricP2MPDelay
	MetricP2MPDelayVariation
	MetricP2MPLoss
	MetricAdaptations
	MetricLayers
	MetricDomainCount
	MetricBorderNodeCount
)

var metricNames = map[MetricType]string{
	MetricIGP: "IGP", MetricTE: "TE", MetricHopCount: "hop count",
	MetricAggregateBandwidth: "aggregate bandwidth", MetricMostLoadedLink: "most loaded link",
	MetricCumulativeIGP: "cumulative IGP", MetricCumulativeTE: "cumulative TE",
	MetricP2MPIGP: "P2MP IGP", MetricP2MPTE: "P2MP TE", MetricP2MPHopCount: "P2MP hop count",
	MetricSIDDepth: "SID depth", MetricDelay: "delay", MetricDelayVariation: "delay variation", MetricLoss: "loss",
	MetricP2MPDelay: "P2MP delay", MetricP2MPDelayVariation: "P2MP delay variation", MetricP2MPLoss: "P2MP loss",
	MetricAdaptations: "adaptations", MetricLayers: "layers",
	MetricDomainCount: "domain count", MetricBorderNodeCount: "border node count",
}

// String returns the type in words.
func (t MetricType) String() string { return nameOr(metricNames[t], "metric", t) }

// Metric is a cost to minimize, a bound on it, or its value (RFC 5440 section 7.8).
type Metric struct {
	Header
	Type       MetricType
	Bound      bool  // B: Value must not be exceeded
	Computed   bool  // C: the reply must give the path's value
	OtherFlags uint8 // the flag field without B and C
	Value      float32
}

const (
	metricB     uint8 = 1 << 0
	metricC     uint8 = 1 << 1
	metricFlags       = metricB | metricC
)

// Class returns [ClassMetric].
func (*Metric) Class() Class { return ClassMetric }

// ObjectType returns 1.
func (*Metric) ObjectType() uint8 { return 1 }

func (o *Metric) appendValue(b []byte) ([]byte, error) {
	if o.OtherFlags&metricFlags != 0 {
		return b, doesNotFit("other flags", o.OtherFlags)
	}
	b = append(b, 0, 0, o.OtherFlags|bit(o.Bound, metricB)|bit(o.Computed, metricC), byte(o.Type))
	return be.AppendUint32(b, math.Float32bits(o.Value)), nil
}

func decodeMetric(h Header, _ uint8, b []byte) (Object, trailer, *fault) {
	return &Metric{
		Header: h, Type: MetricType(b[3]), Value: math.Float32frombits(be.Uint32(b[4:])),
		Bound: b[2]&metricB != 0, Computed: b[2]&metricC != 0, OtherFlags: b[2] &^ metricFlags,
	}, trailer{}, nil
}

// LSPA holds a path's affinities and priorities (RFC 5440 section 7.11).
type LSPA struct {
	Header
	ExcludeAny, IncludeAny, IncludeAll uint32
	SetupPriority, HoldingPriority     uint8 // 0 (highest) to 7
	LocalProtection                    bool  // L
	OtherFlags                         uint8 // the flag field without L
	TLVs                               []TLV
}

const lspaL uint8 = 1

// Class returns [ClassLSPA].
func (*LSPA) Class() Class { return ClassLSPA }

// ObjectType returns 1.
func (*LSPA) ObjectType() uint8 { return 1 }

func (o *LSPA) tlvs() []TLV { return o.TLVs }

func (o *LSPA) appendValue(b []byte) ([]byte, error) {
	if o.OtherFlags&lspaL != 0 {
		return b, doesNotFit("other flags", o.OtherFlags)
	}
	b = be.AppendUint32(b, o.ExcludeAny)
	b = be.AppendUint32(b, o.IncludeAny)
	b = be.AppendUint32(b, o.IncludeAll)
	b = append(b, o.SetupPriority, o.HoldingPriority, o.OtherFlags|bit(o.LocalProtection, lspaL), 0)
	return appendTLVs(b, o.TLVs)
}

func decodeLSPA(h Header, _ uint8, b []byte) (Object, trailer, *fault) {
	o := &LSPA{
		Header: h, ExcludeAny: be.Uint32(b), IncludeAny: be.Uint32(b[4:]), IncludeAll: be.Uint32(b[8:]),
		SetupPriority: b[12], HoldingPriority: b[13], LocalProtection: b[14]&lspaL != 0, OtherFlags: b[14] &^ lspaL,
	}
	return o, trailer{list: &o.TLVs, at: 16}, nil
}

// Objective is the code of an objective function.
type Objective uint16

// The objective functions of RFC 5541, 8306, 8233, 8685 and 8800.
const (
	ObjectiveMCP  Objective = iota + 1 // minimum cost path
	ObjectiveMLP                       // minimum load path
	ObjectiveMBP                       // maximum residual bandwidth path
	ObjectiveMBC                       // least aggregate bandwidth consumption
	ObjectiveMLL                       // least load on the most loaded link
	ObjectiveMCC                       // least cumulative cost of a set of paths
	ObjectiveSPT                       // shortest path tree
	ObjectiveMCT                       // minimum cost tree
	ObjectiveMPLP                      // minimum packet loss path
	ObjectiveMUP                       // most under-utilized path
	ObjectiveMRUP                      // most under-utilized path, by reservations
	ObjectiveMTD                       // fewest transit domains
	ObjectiveMBN                       // fewest border nodes
	ObjectiveMCTD                      // fewest common transit domains
	ObjectiveMSL                       // fewest shared links
	ObjectiveMSS                       // fewest shared SRLGs
	ObjectiveMSN                       // fewest shared nodes
)

var objectiveNames = map[Objective]string{
	ObjectiveMCP: "MCP", ObjectiveMLP: "MLP", ObjectiveMBP: "MBP", ObjectiveMBC: "MBC", ObjectiveMLL: "MLL",
	ObjectiveMCC: "MCC", ObjectiveSPT: "SPT", ObjectiveMCT: "MCT", ObjectiveMPLP: "MPLP", ObjectiveMUP: "MUP",
	ObjectiveMRUP: "MRUP", ObjectiveMTD: "MTD", ObjectiveMBN: "MBN", ObjectiveMCTD: "MCTD",
	ObjectiveMSL: "MSL", ObjectiveMSS: "MSS", ObjectiveMSN: "MSN",
}

// String returns the function's acronym.
func (c Objective) String() string { return nameOr(objectiveNames[c], "objective", c) }

// ObjectiveFunction says what a computation optimizes (RFC 5541 section 3.1).
type ObjectiveFunction struct {
	Header
	Code Objective
	TLVs []TLV
}

// Class returns [ClassObjectiveFunction].
func (*ObjectiveFunction) Class() Class { return ClassObjectiveFunction }

// ObjectType returns 1.
func (*ObjectiveFunction) ObjectType() uint8 { return 1 }

func (o *ObjectiveFunction) tlvs() []TLV { return o.TLVs }

func (o *ObjectiveFunction) appendValue(b []byte) ([]byte, error) {
	return appendTLVs(append(be.AppendUint16(b, uint16(o.Code)), 0, 0), o.TLVs)
}

func decodeObjectiveFunction(h Header, _ uint8, b []byte) (Object, trailer, *fault) {
	o := &ObjectiveFunction{Header: h, Code: Objective(be.Uint16(b))}
	return o, trailer{list: &o.TLVs, at: 4}, nil
}
