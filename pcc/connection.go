package pcc

import (
	"cmp"
	"fmt"
	"time"

	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/pceplib"
)

// Configure gives the PCC its options. It starts a new session only if they
// call for another Open or another connection.
func (p *PCC) Configure(peer config.Peer, global *exchange.Configure) {
	options := pceplib.NewOptions(peer, global)
	// A router ID outlives zebra, and so does the session.
	options.RouterID4 = cmp.Or(options.RouterID4, p.options.RouterID4)
	options.RouterID6 = cmp.Or(options.RouterID6, p.options.RouterID6)
	old := p.options
	p.options = options
	if options.SameSession(&old) {
		if p.session != nil {
			p.session.LearnRouterIDs(&options)
		}
		return
	}
	p.log = p.env.log.WithField("pce", p.Name())
	if peer.Address != old.Peer.Address {
		p.owner, p.dialect = peer.Address.String(), 0
	}
	p.restart("its options have changed")
}

// Reset ends the session and starts another at once.
func (p *PCC) Reset() { p.restart("it was cleared") }

// Stop ends the session for good. [Environment.Wait] waits for that.
func (p *PCC) Stop() {
	p.hangUp()
	p.backoff, p.trial = backoff{}, trial{}
}

func (p *PCC) restart(why string) {
	if p.up() {
		p.log.Info("resetting the PCEP session: " + why)
	}
	p.Stop()
	p.problem = srte.Problem{}
	p.memory.Forgive()
	p.connect()
}

func (p *PCC) connect() {
	p.backoff.at = time.Time{}
	switch pce := p.options.Peer.Address.Addr(); {
	case !pce.IsValid():
		p.problem = srte.Problem{Cause: srte.CauseNoAddress, Detail: "the PCE has no address line"}
	case p.options.LacksTLS:
		p.problem = srte.Problem{
			Cause:  srte.CauseTLSRequired,
			Detail: fmt.Sprintf("pcep.require-tls is set, and there is no pcep.pces.%s.tls", p.Name()),
		}
		p.log.Warn("not connecting: " + p.problem.Detail)
		return
	case !p.options.Source().Addr().IsValid():
		p.problem = srte.Problem{
			Cause:  srte.CauseNoSource,
			Detail: fmt.Sprintf("there is no source-address or router ID in the address family of %v", pce),
		}
	default:
		p.conn = p.conn>>32<<32 | uint64(uint32(p.conn)+1)
		p.stage = connecting
		// The reason for the last failure says more than that there is a new attempt.
		p.problem = cmp.Or(p.problem, srte.Problem{Cause: srte.CauseConnecting})
		p.session = pceplib.Dial(&p.options, pceplib.Attempt{
			SessionID: uint8(p.conn - 1), Offer: p.offer(), Dialect: &p.dialect, Memory: &p.memory,
			Dial: p.env.dial, Events: p.env.events, Log: p.log, Debug: p.env.debug,
		})
		p.note(fmt.Sprintf("connecting to %v from %v", p.options.Peer.Address, p.options.Source()))
		return
	}
	p.note("not connecting: " + p.problem.Detail)
}

// hangUp ends the session, if there is one, and forgets what belonged to it.
func (p *PCC) hangUp() {
	if p.session == nil {
		return
	}
	p.env.release(p.session)
	p.limit.Flush(p.log)
	p.session, p.stage = nil, disconnected
	p.intake = intake{outstanding: p.intake.outstanding, creations: p.intake.creations}
	p.requests = requests{lastID: p.requests.lastID}
	p.sync.answers = queue[answer]{}
	p.trial.began, p.trial.proven = time.Time{}, false
}

// lose ends a session that failed, and plans the next.
func (p *PCC) lose(why srte.Problem) {
	now, stateTimeout := time.Now(), time.Duration(p.options.Peer.SessionTimeout)*time.Second
	if p.up() {
		p.trial.fail(now)
	}
	switch {
	case !p.up():
		p.backoff.afterAttempt(now, stateTimeout)
	case p.trial.refusal != "":
		why.Detail = p.trial.refusal + "; " + why.Detail
		p.backoff.afterRefusal(now)
	default:
		p.backoff.afterSession(now, stateTimeout)
	}
	switch {
	case p.up():
		p.limit.Entry(p.log).Warn("PCEP session down: " + why.Detail)
	case why.Cause != p.problem.Cause:
		p.limit.Entry(p.log).Warn("no PCEP session: " + why.Detail)
	}
	p.hangUp()
	p.problem = why
	p.note(fmt.Sprintf("%s; trying again in %v", why.Detail, p.backoff.at.Sub(now).Round(time.Millisecond)))
}

// abort sends the PCErr that ends a session.
func (p *PCC) abort(fault pceplib.Fault) {
	p.session.Abort(fault)
	p.lose(srte.Problem{Cause: srte.CauseProtocolError, Detail: fault.String()})
}

// Deadline returns when Tick is due, or the zero time.
func (p *PCC) Deadline() time.Time {
	if p.stage == disconnected {
		return p.backoff.at
	}
	next := p.trial.deadline()
	for _, at := range [...]time.Time{p.requests.overloadEnd, p.requests.nextMuted()} {
		if next.IsZero() || !at.IsZero() && at.Before(next) {
			next = at
		}
	}
	return next
}

func due(deadline, now time.Time) bool { return !deadline.IsZero() && !now.Before(deadline) }

// Tick does what was waiting for the Deadline.
func (p *PCC) Tick() {
	if p.stage == disconnected {
		p.connect()
		return
	}
	now := time.Now()
	if due(p.trial.deadline(), now) {
		// A PCE that has complained and kept the session has got over it.
		p.trial.proven, p.trial.refusal, p.backoff = true, "", backoff{}
	}
	if due(p.requests.overloadEnd, now) {
		p.requests.overloaded, p.requests.overloadEnd = false, time.Time{}
	}
	p.expireMuted(now)
}

// Handle takes an event if it is from this PCC's session.
func (p *PCC) Handle(event pceplib.Event) bool {
	if p.session == nil || !p.session.Owns(event) {
		return false
	}
	for in := range p.session.Inputs(event) {
		switch in.Kind {
		case pceplib.Up:
			p.established()
		case pceplib.Down:
			p.lose(in.Problem)
		case pceplib.StateRefused:
			p.trial.refusal = in.Problem.Detail
		default:
			p.intake.inbox.push(in)
		}
		if p.session == nil {
			break
		}
	}
	return true
}

func (p *PCC) established() {
	caps := p.session.Capabilities()
	if caps.Speaker != "" && p.controller.SpeakerInUse(caps.Speaker) {
		p.abort(pceplib.Fault{Code: pceplib.SpeakerInUse, Reason: "another connected PCE has the same speaker identity"})
		return
	}
	p.caps, p.owner = caps, p.options.Peer.Address.String()
	if caps.Speaker != "" {
		p.owner += " " + caps.Speaker
	}
	p.stage, p.since, p.problem, p.trial.refusal = awaitingTrigger, time.Now(), srte.Problem{}, ""
	p.limit.Infof(p.log, "PCEP session up with %v (%s)", p.options.Peer.Address, p.options.Transport())
	p.note("both sides support: " + caps.String())
	p.planSync()
}
