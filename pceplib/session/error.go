package session

import (
	"errors"

	"example.com/pathd-pcep/pceplib/message"
)

// Why Queue and Send do not take a message.
var (
	ErrFull   = errors.New("the session's send buffer is full")
	ErrNotUp  = errors.New("the session is not up yet")
	ErrClosed = errors.New("the session has ended")
)

// Reason says why a session ended or never came up. Expect more of them in later releases.
type Reason uint8

// The reasons.
const (
	// Closed: the application called Close or cancelled the context.
	Closed Reason = iota + 1
	// BadConfig: see Config.Validate.
	BadConfig

	// BindFailed: the source address is not ours, or the source port is taken.
	BindFailed
	// Refused: nothing listens at the peer's port.
	Refused
	// Unreachable: there is no route to the peer, or connecting failed in another way.
	Unreachable
	// ConnectTimeout: the peer did not answer.
	ConnectTimeout
	// MD5Timeout: the peer did not answer signed segments. That is all that can be seen of
	// a different or missing key, and it looks the same as a peer that is away.
	MD5Timeout
	// MD5Unavailable: the system did not take the key.
	MD5Unavailable

	// TLSMismatch: only one side wants PCEPS.
	TLSMismatch
	// CertificateRejected: we do not trust the peer's certificate, or it has none.
	CertificateRejected
	// CertificateRejectedByPeer: the peer does not trust ours.
	CertificateRejectedByPeer
	// TLSFailed: the StartTLS exchange or the handshake failed in another way.
	TLSFailed

	// OpenWaitExpired: no acceptable Open came within a minute.
	OpenWaitExpired
	// KeepWaitExpired: our Open got no answer within a minute.
	KeepWaitExpired
	// OpenRejected: the peer's Open was unacceptable, or it sent something else in its place.
	OpenRejected
	// OpenRejectedByPeer: the peer answered our Open with a PCErr that leaves no way forward.
	OpenRejectedByPeer

	// PeerClosed: the peer sent a Close message.
	PeerClosed
	// ConnectionLost: the peer closed or reset the connection without one.
	ConnectionLost
	// DeadTimerExpired: the peer stayed silent for longer than its Open allows.
	DeadTimerExpired
	// SendStalled: the peer took none of our data for two minutes.
	SendStalled
	// Malformed: the peer sent bytes that are not PCEP.
	Malformed
	// TooManyUnknownMessages: see Config.MaxUnknownMessages.
	TooManyUnknownMessages
	// TooManyUnknownRequests: see Config.MaxUnknownRequests.
	TooManyUnknownRequests
)

var reasonNames = [...]string{
	Closed:                    "closed locally",
	BadConfig:                 "bad session configuration",
	BindFailed:                "cannot use the source address and port",
	Refused:                   "the peer refused the connection",
	Unreachable:               "cannot reach the peer",
	ConnectTimeout:            "no answer from the peer",
	MD5Timeout:                "no answer from the peer, which may have another TCP MD5 key or none",
	MD5Unavailable:            "cannot set the TCP MD5 key",
	TLSMismatch:               "only one side uses TLS",
	CertificateRejected:       "the peer's certificate is not accepted",
	CertificateRejectedByPeer: "the peer does not accept our certificate",
	TLSFailed:                 "TLS set-up failed",
	OpenWaitExpired:           "no acceptable Open from the peer in time",
	KeepWaitExpired:           "no answer to our Open in time",
	OpenRejected:              "the peer's Open is not accepted",
	OpenRejectedByPeer:        "the peer does not accept our Open",
	PeerClosed:                "the peer closed the session",
	ConnectionLost:            "the connection was lost",
	DeadTimerExpired:          "the dead timer expired",
	SendStalled:               "the peer has stopped reading",
	Malformed:                 "the peer sent a malformed message",
	TooManyUnknownMessages:    "too many unknown messages from the peer",
	TooManyUnknownRequests:    "too many unknown requests from the peer",
}

func (r Reason) String() string { return nameOf(reasonNames[:], r) }

// Error is the end of a session.
type Error struct {
	Reason Reason
	// Code is the PCErr, and Close the reason in the Close message, that ended the session, sent by
	// whichever side Reason says. They are zero where there was no such message.
	Code  message.ErrorCode
	Close message.CloseReason
	// Err has the details, if there are any.
	Err error
}

func (e *Error) Error() string {
	if e.Err == nil {
		return e.Reason.String()
	}
	return e.Reason.String() + ": " + e.Err.Error()
}

// Unwrap returns the details.
func (e *Error) Unwrap() error { return e.Err }
