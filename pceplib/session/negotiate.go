package session

import (
	"errors"
	"fmt"
	"time"

	"example.com/pathd-pcep/pceplib/message"
)

// openTimeout is the fixed length of OpenWait and KeepWait (RFC 5440 section 6.2),
// and serves as StartTLSWait too.
const openTimeout = time.Minute

// negotiation is the state of the exchange of Opens (RFC 5440 appendix A).
type negotiation struct {
	localOK  bool // the peer has accepted our Open
	remoteOK bool // we have accepted the peer's
	up       bool
	// Each side gets one second chance.
	proposed, reopened bool
	// heard says that the peer has sent anything at all.
	heard bool
	// lastRefusal is the likely reason if the peer hangs up instead of taking its second chance.
	lastRefusal *Error
	// deadTimer is the peer's; zero for none.
	deadTimer time.Duration
}

func (r *reader) sendOpen() {
	r.setTimer(openTimeout)
	// One step, so that a Close is sent exactly if the Open was.
	r.mu.Lock()
	alive := r.err == nil
	if alive {
		r.state = StateOpenWait
		r.appendOwn(message.New(message.TypeOpen, r.local))
		r.flushLocked()
	}
	r.mu.Unlock()
	if alive {
		r.tell(Event{Kind: Connected})
	}
}

// tell sends an event during the negotiation, and then gives the peer its full time.
func (r *reader) tell(e Event) {
	r.emit(e)
	r.setTimer(openTimeout)
}

// negotiate deals with what arrives before the session is up; m is nil if it was unreadable.
func (r *reader) negotiate(m *message.Message, err error) {
	first := !r.heard
	r.heard = true
	switch {
	case m == nil:
		code := message.ErrInvalidOpen
		if errors.Is(err, message.ErrUnsupportedVersion) {
			code = message.ErrUnsupportedVersion
		}
		r.endWithError(OpenRejected, code, err)
	case m.Type == message.TypeOpen && !r.remoteOK:
		r.receiveOpen(m)
	case m.Type == message.TypeKeepalive && (r.remoteOK || r.proposed):
		r.localOK = true
	case m.Type == message.TypeError:
		r.receiveRefusal(m)
	case m.Type == message.TypeClose:
		r.peerClosed(m)
	case m.Type == message.TypeStartTLS && first && r.config.TLS == nil:
		r.endWithError(TLSMismatch, message.ErrTLSOptional, errors.New("the peer asks for TLS, which is not configured here"))
	case m.Type == message.TypeStartTLS:
		r.endWithError(TLSFailed, message.ErrLateStartTLS, message.ErrLateStartTLS)
	default:
		r.endWithError(OpenRejected, message.ErrInvalidOpen, fmt.Errorf("unexpected %v before the session is up", m.Type))
	}

	switch {
	case r.remoteOK && r.localOK:
		if r.up = r.setState(StateUp); r.up {
			r.emit(Event{Kind: Up})
		}
	case r.remoteOK:
		r.setState(StateKeepWait)
	}
}

func (r *reader) receiveOpen(m *message.Message) {
	if err := m.Validate(); err != nil {
		r.endWithError(OpenRejected, codeOf(err, message.ErrInvalidOpen), err)
		return
	}
	open := message.Find[*message.Open](m.Objects)
	r.mu.Lock()
	r.peer = open
	r.mu.Unlock()
	if r.config.CheckOpen != nil {
		if err := r.config.CheckOpen(open); err != nil {
			r.endWithError(OpenRejected, codeOf(err, message.ErrNotNegotiable), err)
			return
		}
	}

	proposal, err := r.config.judgeTimers(open)
	switch {
	case err == nil:
		r.remoteOK, r.lastRefusal = true, nil
		if open.Keepalive > 0 {
			r.deadTimer = open.DeadTimer
		}
		r.sendOwn(message.New(message.TypeKeepalive))
		r.setTimer(openTimeout)
	case r.proposed:
		r.endWithError(OpenRejected, message.ErrSecondOpenUnacceptable, err)
	default:
		r.proposed = true
		r.lastRefusal = &Error{Reason: OpenRejected, Code: message.ErrNegotiable, Err: err}
		r.sendOwn(message.New(message.TypeError, &message.ErrorObject{Code: message.ErrNegotiable}, proposal))
		r.tell(Event{Kind: OpenRefused, Err: err})
	}
}

// judgeTimers returns what is wrong with the timers of an Open, and then a copy that has acceptable ones.
func (c *Config) judgeTimers(open *message.Open) (*message.Open, error) {
	proposal := *open
	proposal.Keepalive = c.PeerKeepalive.clamp(open.Keepalive)
	proposal.DeadTimer = c.PeerDeadTimer.clamp(open.DeadTimer)
	switch {
	case proposal.Keepalive != open.Keepalive:
		// Do not propose a dead timer that would expire between the keepalives that we propose.
		if proposal.DeadTimer <= proposal.Keepalive {
			proposal.DeadTimer = c.PeerDeadTimer.clamp(min(4*proposal.Keepalive, maxOpenTimer))
		}
		return &proposal, fmt.Errorf("keepalive %v is outside %v", open.Keepalive, c.PeerKeepalive)
	case open.Keepalive > 0 && proposal.DeadTimer != open.DeadTimer:
		// Without keepalives the dead timer has no meaning (RFC 5440 section 7.3).
		if proposal.DeadTimer <= proposal.Keepalive {
			proposal.Keepalive = c.PeerKeepalive.clamp(max((proposal.DeadTimer / 4).Truncate(time.Second), time.Second))
		}
		return &proposal, fmt.Errorf("dead timer %v is outside %v", open.DeadTimer, c.PeerDeadTimer)
	}
	return open, nil
}

// receiveRefusal deals with a PCErr in answer to our Open.
func (r *reader) receiveRefusal(m *message.Message) {
	refusal := message.Find[*message.ErrorObject](m.Objects)
	if refusal == nil {
		r.endWithError(OpenRejected, message.ErrInvalidOpen, m.Validate())
		return
	}
	proposal := message.Find[*message.Open](m.Objects)
	if refusal.Code != message.ErrNegotiable || proposal == nil {
		r.end(refusedWith(refusal.Code, OpenRejectedByPeer), nil)
		return
	}
	open := *r.Local()
	_, err := r.config.judgeTimers(proposal)
	switch {
	case r.reopened:
		err = errors.New("it refuses our second Open too")
	case err != nil:
		err = fmt.Errorf("in its proposal, %w", err)
	case proposal.Keepalive == open.Keepalive && proposal.DeadTimer == open.DeadTimer:
		err = errors.New("it proposes a change to something other than the timers")
	}
	if err != nil {
		r.endWithError(OpenRejectedByPeer, message.ErrProposalUnacceptable, err)
		return
	}
	open.Keepalive, open.DeadTimer = proposal.Keepalive, proposal.DeadTimer
	r.reopened, r.localOK = true, false
	r.mu.Lock()
	r.local = &open
	r.mu.Unlock()
	r.sendOwn(message.New(message.TypeOpen, &open))
	r.tell(Event{Kind: OpenCountered, Err: fmt.Errorf("the peer wants keepalive %v and dead timer %v", open.Keepalive, open.DeadTimer)})
}

func (r *reader) negotiationTimedOut() {
	switch {
	case r.remoteOK:
		r.endWithError(KeepWaitExpired, message.ErrKeepWaitExpired, nil)
	case r.lastRefusal != nil:
		r.endWithError(OpenWaitExpired, message.ErrOpenWaitExpired, r.lastRefusal.Err)
	default:
		r.endWithError(OpenWaitExpired, message.ErrOpenWaitExpired, nil)
	}
}

// refusedWith returns the end of a session that the peer has refused with a PCErr.
func refusedWith(code message.ErrorCode, otherwise Reason) *Error {
	if code == message.ErrTLSRequired || code == message.ErrTLSOptional {
		otherwise = TLSMismatch
	}
	return &Error{Reason: otherwise, Code: code, Err: code}
}

// codeOf returns the PCErr that err calls for.
func codeOf(err error, otherwise message.ErrorCode) message.ErrorCode {
	if code, ok := errors.AsType[message.ErrorCode](err); ok {
		return code
	}
	return otherwise
}
