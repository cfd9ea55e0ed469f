package exchange

import (
	"net/netip"
	"slices"
	"strings"
	"time"

	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/pceplib/session"
)

// Status is a copy of the controller's state.
type Status struct {
	// PCEs are in the order of Configure.Peers.
	PCEs []PCEStatus
	// Outstanding counts requests that the main loop has yet to answer.
	Outstanding int
	Orphans     int
	// Expiries says when each path that no PCE looks after is flushed. Several callers may share it.
	Expiries map[srte.PLSPID]time.Time
}

// Custody says which PCE looks after an initiated path.
type Custody struct {
	// PCE is the owner's name, or its address if it is no longer configured.
	PCE string
	// Orphan is set while no connected PCE controls the path. It is removed at
	// Expires, unless one takes it before.
	Orphan  bool
	Expires time.Time
}

// CustodyOf returns the zero Custody for a configured path.
func (s *Status) CustodyOf(path *srte.Path) Custody {
	if !path.Initiated() {
		return Custody{}
	}
	var c Custody
	c.PCE, _, _ = strings.Cut(path.Owner, " ")
	c.Expires, c.Orphan = s.Expiries[path.ID]
	i := slices.IndexFunc(s.PCEs, func(p PCEStatus) bool { return p.Owner == path.Owner })
	if i < 0 {
		i = slices.IndexFunc(s.PCEs, func(p PCEStatus) bool { return SameOwner(p.Owner, path.Owner) })
	}
	if i >= 0 {
		owner := &s.PCEs[i]
		c.PCE = owner.Peer.Name
		if !c.Orphan && !owner.Expires.IsZero() {
			c.Orphan, c.Expires = true, owner.Expires
		}
	}
	return c
}

// SameOwner reports whether two values of Path.Owner stand for one PCE, known by
// its address or, should that have changed, by its speaker identity (RFC 8232
// section 3.2.1).
func SameOwner(a, b string) bool {
	addressA, speakerA, _ := strings.Cut(a, " ")
	addressB, speakerB, _ := strings.Cut(b, " ")
	return addressA == addressB || speakerA != "" && speakerA == speakerB
}

// A Transport says how a session is protected. Its text appears in JSON output.
type Transport string

// The transports. TLS over a connection with an MD5 key is TransportTLS.
const (
	TransportClear Transport = "clear"
	TransportMD5   Transport = "md5"
	TransportTLS   Transport = "tls"
)

// MaxRefusals is how many refusals are kept for each PCE.
const MaxRefusals = 16

// A RefusedRequest is a PCErr that a PCE was sent. Its texts are safe to print.
type RefusedRequest struct {
	Time time.Time
	// Request is "create", "update", "remove", "take over", "reply" or "message".
	Request string
	// Name and Policy are the path's, where they are known.
	Name   string
	Policy srte.PolicyKey
	// Type and Value are the PCErr's numbers, and Error their meaning.
	Type, Value uint8
	Error       string
	// Detail says what was wrong, and Remedy what the operator can do.
	Detail, Remedy string
}

// A PCEState is a stage in the life of a session, as FRR names them.
type PCEState uint8

// The stages of a session.
const (
	PCEDisconnected PCEState = iota
	PCEConnecting
	PCESynchronizing
	PCEOperating
)

// Up reports whether the session is established.
func (s PCEState) Up() bool { return s >= PCESynchronizing }

// PCEStatus describes the connection to one PCE.
type PCEStatus struct {
	Peer config.Peer
	// Source is the local address in use; invalid while unknown.
	Source netip.AddrPort
	MSD    uint8
	State  PCEState
	// Problem is why the session is not up.
	Problem srte.Problem
	Best    bool
	// Since is when the session came up.
	Since time.Time
	// The timers in the PCE's Open, in seconds.
	Keepalive, DeadTimer uint8
	// What the PCE's Open advertised.
	Stateful, SR  bool
	NextRequestID uint32
	// Delegated counts the paths delegated to this PCE, and Backlog those whose
	// report waits for it to read.
	Delegated, Backlog int
	// Counters are those of the session that is up.
	Counters session.Counters

	// Transport is that of the session, or of the next attempt.
	Transport Transport
	// Dialect names the way in which the PCE is spoken to, and Forms the newer or
	// vendor's forms that it gets. Capabilities are what both Opens allow. All
	// three are words for people, and empty while the session is not up.
	Dialect             string
	Forms, Capabilities []string
	// Overloaded is set while the PCE has asked for no requests.
	Overloaded bool
	// Refusals are the latest, oldest first, of any session; Refused counts all.
	Refusals []RefusedRequest
	Refused  uint64
	// Owner is what Path.Owner says of this PCE's paths.
	Owner string
	// Expires is set while the PCE is away and its delegations wait for it: it is
	// when its paths go if no PCE has taken them.
	Expires time.Time
}
