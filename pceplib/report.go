package pceplib

import (
	"net/netip"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/pceplib/message"
)

// A Record is a path as one PCE is to see it.
type Record struct {
	// Path has only an ID if it is one that does not exist.
	Path *srte.Path
	// Version is that of the LSP database.
	Version            uint64
	Delegated, Removed bool
	// Withdrawn are binding SIDs that the PCE may still believe the path to have.
	Withdrawn []exchange.Binding
}

// A Report is a Record and the occasion for sending it.
type Report struct {
	Record
	// SRP is the SRP-ID of the request that it answers, or zero.
	SRP uint32
	// RemovalAsked echoes the R flag of that request.
	RemovalAsked bool
	Sync         bool
}

// A draft is the room in which a session builds each message, so that the usual
// report allocates nothing.
type draft struct {
	message           message.Message
	srp               message.SRP
	setup             message.PathSetupType
	lsp               message.LSP
	identifiers       message.LSPIdentifiers
	name              message.SymbolicPathName
	version           message.DBVersion
	color             message.Color
	binding           message.Binding
	ciscoBinding      message.CiscoBinding
	cisco             message.Vendor
	standard, juniper association
	route             route
	// header is that of SRP, LSP and ERO. pathd sets the P flag, which RFC 8231 has clear.
	header message.Header
}

func (d *draft) start(t message.Type) {
	d.message.Type, d.message.Objects = t, d.message.Objects[:0]
}

func (d *draft) add(o message.Object) { d.message.Objects = append(d.message.Objects, o) }

func (d *draft) addTLV(t message.TLV) { d.lsp.TLVs = append(d.lsp.TLVs, t) }

func (d *draft) setupType(setup srte.Setup) message.TLV {
	d.setup.Type = message.SetupSR
	if setup == srte.SetupSRv6 {
		d.setup.Type = message.SetupSRv6
	}
	return &d.setup
}

// addSRP is for every report of a path: without the setup type in it, the path
// would be one of RSVP-TE (RFC 8408 section 5).
func (d *draft) addSRP(id uint32, remove bool, setup srte.Setup) {
	d.srp = message.SRP{Header: d.header, ID: id, Remove: remove, TLVs: append(d.srp.TLVs[:0], d.setupType(setup))}
	d.add(&d.srp)
}

// addLSP adds an LSP object with the TLVs that name a path.
func (s *Session) addLSP(lsp message.LSP, path *srte.Path) {
	d := &s.draft
	lsp.Header, lsp.PLSPID, lsp.TLVs = d.header, uint32(path.ID), d.lsp.TLVs[:0]
	d.lsp = lsp
	d.add(&d.lsp)
	d.identifiers = message.LSPIdentifiers{Sender: netip.IPv4Unspecified(), Endpoint: netip.IPv4Unspecified()}
	d.addTLV(&d.identifiers)
	if endpoint := path.Policy.Endpoint; endpoint.IsValid() {
		headend := s.headend(endpoint)
		d.identifiers = message.LSPIdentifiers{Sender: headend, ExtendedTunnelID: headend, Endpoint: endpoint}
		d.name.Name = path.Name
		d.addTLV(&d.name)
	}
}

func (s *Session) addVersion(version uint64) {
	if s.caps.versioned {
		s.draft.version.Version = version
		s.draft.addTLV(&s.draft.version)
	}
}

// sendReport queues a PCRpt that gives the path a certain state.
func (s *Session) sendReport(r *Report, state srte.Oper) {
	d, path, standard := &s.draft, r.Path, s.manner.standard
	d.start(message.TypeReport)
	d.addSRP(r.SRP, r.RemovalAsked || r.Removed && !standard, path.Setup)
	lsp := message.LSP{Delegate: r.Delegated, Sync: r.Sync, Remove: r.Removed, Create: path.Initiated()}
	if lsp.Administrative = r.Delegated; standard {
		lsp.Administrative = !r.Removed
	}
	if !r.Removed {
		lsp.Operational = message.Operational(state)
	}
	s.addLSP(lsp, path)
	s.addVersion(r.Version)
	if !path.Policy.Endpoint.IsValid() {
		d.addRoute(nil, false)
		s.send(&d.message)
		return
	}
	if standard && !r.Removed && state == srte.OperDown && len(path.Segments) > 0 {
		d.addTLV(&message.LSPErrorCode{Code: message.LSPFailureUnknown})
	}
	forms := s.formsFor(path)
	s.addColor(path, forms)
	d.addBindings(&r.Record, forms)
	s.addListLimit(path, forms)
	s.addAssociations(path, forms)
	switch legacy := forms&formLegacyHop != 0; {
	case s.manner.brittle && lacksSIDs(path):
		d.addRoute(nil, false)
	case path.Lists != nil && forms&formMultipath != 0:
		s.addLists(path, legacy)
	default:
		d.addRoute(path.Segments, legacy)
	}
	s.addConstraints(intended(path), standard)
	d.addCisco(path, forms)
	s.send(&d.message)
}

func (s *Session) addColor(path *srte.Path, forms Dialect) {
	if forms&formColor != 0 {
		s.draft.color.Color = path.Policy.Color
		s.draft.addTLV(&s.draft.color)
	}
}

func (d *draft) addCisco(path *srte.Path, forms Dialect) {
	if forms&formCisco != 0 {
		v := message.CiscoPolicy{Color: path.Policy.Color, Preference: path.Preference, HasColor: true, HasPreference: true}.Vendor()
		d.cisco.Enterprise, d.cisco.Data = v.Enterprise, append(d.cisco.Data[:0], v.Data...)
		d.add(&d.cisco)
	}
}

// EndSync queues the marker that ends a synchronisation (RFC 8231 section 5.6).
// trigger is the SRP-ID that asked for it, or zero.
func (s *Session) EndSync(trigger uint32, version uint64) {
	d := &s.draft
	d.start(message.TypeReport)
	if trigger != 0 {
		d.addSRP(trigger, false, srte.SetupMPLS)
	}
	s.addLSP(message.LSP{}, &srte.Path{})
	s.addVersion(version)
	d.addRoute(nil, false)
	s.send(&d.message)
	s.sendLate(version)
}

// Request queues a PCReq for a configured path, with all of its constraints.
func (s *Session) Request(id uint32, path *srte.Path) {
	if s.debug.On(logging.PCEPPath) {
		s.log.Debugf("request %d: %s", id, describe(path))
	}
	s.send(s.draftRequest(id, path))
}

func (s *Session) draftRequest(id uint32, path *srte.Path) *message.Message {
	d := &s.draft
	d.start(message.TypeRequest)
	d.add(&message.RP{Header: message.Process, Flags: message.RPSupplyObjective, RequestID: id, TLVs: []message.TLV{d.setupType(path.Setup)}})
	d.add(&message.Endpoints{Header: message.Process, Source: s.headend(path.Policy.Endpoint), Destination: path.Policy.Endpoint})
	if s.caps.Stateful && !s.manner.bareRequests {
		s.addLSP(message.LSP{Administrative: true}, path)
		d.lsp.Header = 0
		s.addListLimit(path, s.formsFor(path))
	}
	s.addConstraints(path.Constraints, true)
	if s.manner.standard {
		s.addAssociations(path, formAssociation)
	}
	return &d.message
}

// Cancel queues the PCNtf that withdraws a request (RFC 5440 section 7.14).
func (s *Session) Cancel(id uint32) {
	s.send(message.New(message.TypeNotification,
		&message.RP{Flags: message.RPSupplyObjective, RequestID: id, TLVs: []message.TLV{s.draft.setupType(srte.SetupMPLS)}},
		&message.Notification{Code: message.NotifyPCCCancels}))
}
