package session

import (
	"strconv"

	"example.com/pathd-pcep/pceplib/message"
)

// Event is something that happened on a session.
type Event struct {
	Session *Session
	Kind    Kind
	// Messages is set for Received: all that had arrived, up to 128, in order. The receiver may keep them.
	// A PCNtf is valid. Each entry of a PCReq, PCRep, PCRpt, PCUpd or PCInitiate is for the
	// receiver to check and answer: see [message.Message.Entries].
	Messages []*message.Message
	// RequestID is set for RequestTimeout.
	RequestID uint32
	// Err says what was wrong, for OpenRefused, OpenCountered, Invalid and Down.
	// For Down it is the *Error that [Session.Err] returns.
	Err error
}

// Kind tells events apart. Ignore kinds that you do not know.
type Kind uint8

// The kinds of event.
const (
	// Connected: the transport is there, TLS included, and our Open is on its way.
	Connected Kind = iota + 1
	// OpenRefused: the peer's timers were out of range, and it was offered others.
	OpenRefused
	// OpenCountered: the peer asked for other timers, and a second Open carries them.
	OpenCountered
	// Up: both Opens are accepted, and messages can be sent.
	Up
	// Received: the peer sent messages for the application.
	Received
	// Invalid: the peer sent something that the session has answered with a PCErr. It stays up.
	Invalid
	// Writable: the send buffer, which was found full, has room again.
	Writable
	// RequestTimeout: a PCReq went unanswered. To cancel or repeat it is up to the application.
	RequestTimeout
	// Down: the session has ended or never came up, and its connection is closed. It is the
	// last event, and may be left out once the application has closed the session itself.
	Down
)

var kindNames = [...]string{
	Connected: "connected", OpenRefused: "open refused", OpenCountered: "open countered",
	Up: "up", Received: "received", Invalid: "invalid", Writable: "writable",
	RequestTimeout: "request timeout", Down: "down",
}

func (k Kind) String() string { return nameOf(kindNames[:], k) }

// State is a session's place in the state machine of RFC 5440 appendix A.
type State uint8

// The states, in the order in which a session passes them.
const (
	StateTCPPending State = iota
	StateTLSWait          // the StartTLS exchange and the handshake, RFC 8253
	StateOpenWait
	StateKeepWait
	StateUp
	StateIdle // ended
)

var stateNames = [...]string{"TCPPending", "TLSWait", "OpenWait", "KeepWait", "Up", "Idle"}

func (s State) String() string { return nameOf(stateNames[:], s) }

func nameOf[T ~uint8](names []string, value T) string {
	if int(value) < len(names) && names[value] != "" {
		return names[value]
	}
	return "unknown (" + strconv.Itoa(int(value)) + ")"
}

// emit hands an event to the application, unless that has closed the session.
func (s *Session) emit(e Event) {
	e.Session = s
	select {
	case <-s.dismissed.Done():
		return
	default:
	}
	select {
	case s.events <- e:
	case <-s.dismissed.Done():
	}
}
