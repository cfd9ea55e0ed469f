package session

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"example.com/pathd-pcep/pceplib/message"
)

// errSecondSession is the value that RFC 5440 section 7.15 gives for an Open on a running session.
const errSecondSession = message.ErrSecondSession | 1

// maxBatch is the most messages in one event. The application can then work on the start of a burst
// while the rest is being decoded.
const maxBatch = 128

// maxDiscards bounds the reads spent on a peer that goes on sending after the session's end.
const maxDiscards = 4096

// reader is the part of a session that only its reader goroutine touches.
type reader struct {
	*Session
	stream net.Conn
	negotiation

	// batch is what has been read for the application and not yet delivered.
	batch []*message.Message
	// answered says that the last read made us send a PCErr.
	answered bool

	unknownMessages, unknownRequests minuteLimit
}

func newReader(s *Session, stream net.Conn) *reader {
	return &reader{
		Session:         s,
		stream:          stream,
		unknownMessages: minuteLimit{limit: s.config.MaxUnknownMessages},
		unknownRequests: minuteLimit{limit: s.config.MaxUnknownRequests},
	}
}

// run reads until the session has ended and the connection has nothing more.
func (r *reader) run() {
	r.sendOpen()
	buffer := make([]byte, message.MaxLen+1)
	held, heard := 0, true
	for {
		// The dead timer starts anew only with a whole message, and counts no time in which
		// we were not listening.
		if waited := r.awaitTurn(); (heard || waited) && r.up {
			r.setTimer(r.deadTimer)
		}
		if r.running.Err() != nil {
			break
		}
		n, err := r.stream.Read(buffer[held:])
		held += n
		used := r.consume(buffer[:held])
		held, heard = copy(buffer, buffer[used:held]), used > 0
		r.deliver()
		if err != nil {
			r.readFailed(err)
		}
	}
	// See finishSending. The shutdown's own timer bounds the wait.
	r.setTimer(0)
	for range maxDiscards {
		if _, err := r.stream.Read(buffer); err != nil {
			return
		}
	}
}

// awaitTurn waits while the application has paused the session, or while a peer that does not
// read could pile up our answers. It tells whether it did wait.
func (r *reader) awaitTurn() (waited bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for r.err == nil && r.up && (r.paused || r.answered && r.out.size() > 2*r.config.SendBuffer) {
		waited = true
		r.readable.Wait()
	}
	r.answered = false
	return waited
}

// setTimer bounds the wait for the peer; zero for no bound.
func (r *reader) setTimer(d time.Duration) {
	var deadline time.Time
	if d > 0 {
		deadline = time.Now().Add(d)
	}
	_ = r.stream.SetReadDeadline(deadline) // If it fails, so does Read.
}

// consume deals with the whole messages at the start of data, and returns their length.
func (r *reader) consume(data []byte) (used int) {
	for r.running.Err() == nil {
		n, raw, err := message.Split(data[used:], false)
		if err != nil {
			// Let the decoder, the trace and the counters see what broke the stream.
			n, raw = len(data)-used, data[used:]
		}
		if n == 0 {
			break
		}
		used += n
		m, err := r.decode(raw)
		switch {
		case !r.up:
			r.negotiate(m, err)
		case m == nil:
			r.endWithClose(Malformed, message.CloseMalformed, err)
		default:
			r.handle(m)
		}
		if len(r.batch) == maxBatch {
			r.deliver()
		}
	}
	return used
}

// decode is message.Decode with the trace and the counters.
func (s *Session) decode(raw []byte) (*message.Message, error) {
	if s.config.Trace != nil {
		s.config.Trace(Inbound, raw)
	}
	m, err := message.Decode(raw)
	s.mu.Lock()
	defer s.mu.Unlock()
	if m == nil {
		s.tallies.received.malformed++
	} else {
		s.tallies.received.count(m)
	}
	return m, err
}

// handle deals with a message on a session that is up.
func (r *reader) handle(m *message.Message) {
	switch m.Type {
	case message.TypeReport, message.TypeUpdate, message.TypeInitiate:
		r.batch = append(r.batch, m)
	case message.TypeRequest:
		r.batch = append(r.batch, m)
		for rp := range message.All[*message.RP](m.Objects) {
			if rp.RequestID == 0 {
				r.countUnknownRequest()
			}
		}
	case message.TypeReply:
		if r.matchReplies(m) {
			r.batch = append(r.batch, m)
		}
	case message.TypeError, message.TypeNotification:
		if r.valid(m) {
			r.trackCancelled(m)
			r.batch = append(r.batch, m)
		}
	case message.TypeKeepalive:
		r.valid(m)
	case message.TypeClose:
		r.peerClosed(m)
	case message.TypeOpen:
		r.refuse(&message.Error{Code: errSecondSession, Reason: "an Open on a session that is up"})
	case message.TypeStartTLS:
		r.endWithError(TLSFailed, message.ErrLateStartTLS, message.ErrLateStartTLS)
	default:
		r.valid(m)
		if r.unknownMessages.reached(time.Now()) {
			r.endWithClose(TooManyUnknownMessages, message.CloseUnknownMessages, fmt.Errorf("the last was %v", m.Type))
		}
	}
}

// valid checks a message's grammar and answers a fault.
func (r *reader) valid(m *message.Message) bool {
	fault, bad := errors.AsType[*message.Error](m.Validate())
	switch {
	case !bad:
		return true
	case fault.Close != 0:
		r.endWithClose(Malformed, fault.Close, fault)
	case m.Type == message.TypeError:
		return true // to answer one PCErr with another could go on for ever
	default:
		r.refuse(fault)
	}
	return false
}

// refuse answers a fault with its PCErr and tells the application.
func (r *reader) refuse(fault *message.Error) {
	if r.running.Err() != nil {
		return
	}
	r.deliver()
	r.sendOwn(fault.Answer())
	r.answered = true
	r.emit(Event{Kind: Invalid, Err: fault})
}

func (r *reader) deliver() {
	if len(r.batch) > 0 {
		r.emit(Event{Kind: Received, Messages: r.batch})
		r.batch = nil
	}
}

func (r *reader) peerClosed(m *message.Message) {
	cause := &Error{Reason: PeerClosed}
	if told := message.Find[*message.Close](m.Objects); told != nil {
		cause.Close, cause.Err = told.Reason, errors.New(told.Reason.String())
	}
	r.end(cause, nil)
}

func (r *reader) readFailed(err error) {
	timedOut := errors.Is(err, os.ErrDeadlineExceeded)
	switch {
	case timedOut && r.up:
		r.endWithClose(DeadTimerExpired, message.CloseDeadTimer, fmt.Errorf("no message for %v", r.deadTimer))
	case timedOut:
		r.negotiationTimedOut()
	case certificateAlert(err):
		// In TLS 1.3 the client learns of this only after its handshake has ended.
		r.end(&Error{Reason: CertificateRejectedByPeer, Err: err}, nil)
	case r.lastRefusal != nil && !r.up:
		r.end(r.lastRefusal, nil)
	case errors.Is(err, io.EOF):
		r.end(&Error{Reason: ConnectionLost, Err: errHungUp}, nil)
	default:
		r.end(&Error{Reason: ConnectionLost, Err: err}, nil)
	}
}

var errHungUp = fmt.Errorf("the peer closed the connection (%w)", io.EOF)
