package srte

// A Cause says why a candidate path does not carry traffic. Its text appears in
// JSON output and never changes. The empty Cause means that nothing is wrong.
type Cause string

// Causes that a data plane gives.
const (
	CauseZebraAway        Cause = "zebra-away"
	CauseZebraUnsupported Cause = "zebra-unsupported"
	CauseNoMPLS           Cause = "no-mpls"
	CauseNoSRv6           Cause = "no-srv6"
	CauseUnresolved       Cause = "first-segment-unresolved"
	CauseFamilyMismatch   Cause = "address-family-mismatch"
	CauseLabelSwapped     Cause = "first-label-swapped"
	CauseBindingTaken     Cause = "binding-sid-taken"
	CauseNotSteered       Cause = "prefix-not-steered"
	CauseNextHopInvalid   Cause = "bgp-next-hop-invalid"
	CauseRoutesDeleted    Cause = "routes-deleted"
	CauseKernelRefused    Cause = "kernel-refused"
)

// Causes that lie in the path itself.
const (
	CauseNoSegments  Cause = "no-segments"
	CauseTooDeep     Cause = "too-many-segments"
	CauseNAIUnknown  Cause = "nai-not-in-ted"
	CauseNAIMismatch Cause = "label-contradicts-nai"
	CauseHeldDown    Cause = "held-down"
	CauseOutranked   Cause = "outranked"
)

// Causes for one of a candidate's weighted lists.
const (
	CauseZeroWeight     Cause = "weight-zero"
	CauseOneList        Cause = "one-list-only"
	CauseWeightsIgnored Cause = "weights-unused"
)

// Causes that probes give. None of those named unprobed makes a candidate invalid.
const (
	CauseProbesLost      Cause = "probes-lost"
	CauseAwaitingProbes  Cause = "awaiting-probes"
	CauseOldListInUse    Cause = "old-list-in-use"
	CauseProbeForbidden  Cause = "unprobed-no-capability"
	CauseProbeNoWayBack  Cause = "unprobed-no-way-back"
	CauseProbeNoNextHop  Cause = "unprobed-no-next-hop"
	CauseProbeCannotSend Cause = "unprobed-cannot-send"
	CauseProbeLimit      Cause = "unprobed-too-many"
)

// Causes for a dynamic candidate that has no segments.
const (
	CauseNoPCE     Cause = "no-pce"
	CauseComputing Cause = "computing"
	CauseNoPath    Cause = "no-path"
	CauseNoAnswer  Cause = "no-answer"
	CauseBadAnswer Cause = "answer-refused"
)

// Causes for a dynamic candidate that this router computes.
const (
	CauseNoTopology  Cause = "no-topology"
	CauseUnsupported Cause = "constraint-unsupported"
	CauseNoLocalPath Cause = "no-local-path"
	CauseSearchCut   Cause = "search-cut-short"
)

// Causes for a PCE that is down.
const (
	CauseConnecting    Cause = "connecting"
	CauseNoAddress     Cause = "no-address"
	CauseNoSource      Cause = "no-source-address"
	CauseTLSRequired   Cause = "tls-required"
	CauseOwnAddress    Cause = "own-address"
	CauseRefused       Cause = "connection-refused"
	CauseUnreachable   Cause = "unreachable"
	CauseBindFailed    Cause = "bind-failed"
	CauseMD5           Cause = "md5-mismatch"
	CauseCertificate   Cause = "certificate-mismatch"
	CauseOpenRejected  Cause = "open-rejected"
	CauseDeadTimer     Cause = "dead-timer"
	CauseClosedByPCE   Cause = "closed-by-pce"
	CauseProtocolError Cause = "protocol-error"
)

// A Problem is a Cause with the particulars, in plain words.
type Problem struct {
	Cause  Cause  `json:"cause,omitempty"`
	Detail string `json:"detail,omitempty"`
}
