package session

import (
	"errors"
	"net"
	"os"
	"syscall"
	"time"

	"example.com/pathd-pcep/pceplib/message"
)

const (
	// flushSize is the amount of queued data that is worth a system call without a Flush.
	flushSize = 32 << 10
	// The peer has stopped reading if one piece of writeSize takes stallTimeout.
	writeSize    = 16 << 10
	stallTimeout = 2 * time.Minute
)

// outbox holds encoded messages on their way to the peer.
type outbox struct {
	queued   []byte
	inFlight int // bytes that the writer has taken and not yet written
	lastSent time.Time
	// wanted says that the application has found the buffer full and waits for Writable.
	wanted bool

	// socket allows writing without the writer goroutine. It is nil unless the stream is plain TCP.
	socket syscall.RawConn
	// writeQueued is kept so that a Flush allocates no closure.
	writeQueued func(fd uintptr) bool
}

// Send is Queue followed by Flush.
func (s *Session) Send(m *message.Message) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	err := s.queueLocked(m)
	s.flushLocked()
	return err
}

// Queue encodes a message into the send buffer, to go out with the next Flush or sooner.
// The message is not kept. With ErrFull, ErrNotUp, ErrClosed or an encoding error nothing of it is sent.
func (s *Session) Queue(m *message.Message) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.queueLocked(m)
}

// Flush starts sending what is queued. What the socket does not take at once follows by itself.
func (s *Session) Flush() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.flushLocked()
}

// Full tells whether Queue would return ErrFull. If so, a Writable event will follow.
func (s *Session) Full() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.refuseLocked()
}

// Buffered returns the number of bytes that wait to be sent.
func (s *Session) Buffered() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.out.size()
}

func (o *outbox) size() int { return len(o.queued) + o.inFlight }

func (s *Session) queueLocked(m *message.Message) error {
	switch {
	case s.err != nil:
		return ErrClosed
	case s.state != StateUp:
		return ErrNotUp
	case s.refuseLocked():
		return ErrFull
	}
	if err := s.appendLocked(m); err != nil {
		return err
	}
	s.trackSent(m)
	if len(s.out.queued) >= flushSize {
		s.flushLocked()
	}
	return nil
}

// refuseLocked tells whether the buffer is full, and if so arranges for a Writable event.
func (s *Session) refuseLocked() bool {
	if s.out.size() >= s.config.SendBuffer {
		s.flushLocked()
	}
	if s.out.size() < s.config.SendBuffer {
		return false
	}
	s.out.wanted = true
	return true
}

func (s *Session) appendLocked(m *message.Message) error {
	start := len(s.out.queued)
	queued, err := m.Append(s.out.queued)
	if err != nil {
		s.tallies.sent.malformed++
		return err
	}
	s.out.queued = queued
	s.tallies.sent.count(m)
	if s.config.Trace != nil {
		s.config.Trace(Outbound, queued[start:])
	}
	return nil
}

// appendOwn queues a message of the session's own, even past the limit.
func (s *Session) appendOwn(m *message.Message) {
	_ = s.appendLocked(m) // These are short, and Validate has tried the Open.
}

// sendOwn sends a message of the session's own, unless the session has ended.
func (s *Session) sendOwn(m *message.Message) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err == nil {
		s.appendOwn(m)
		s.flushLocked()
	}
}

// flushLocked writes from the calling goroutine where that cannot block, which saves waking another.
func (s *Session) flushLocked() {
	o := &s.out
	if len(o.queued) == 0 || o.inFlight > 0 || s.err != nil {
		return
	}
	if o.socket != nil {
		_ = o.socket.Write(o.writeQueued) // The writer deals with what is left, errors included.
		o.lastSent = time.Now()
		s.madeRoom()
	}
	if len(o.queued) > 0 {
		wake(s.wakeWriter)
	}
}

// madeRoom wakes whoever waits for the buffer to drain.
func (s *Session) madeRoom() {
	s.readable.Signal()
	if s.writable() {
		wake(s.wakeNotifier)
	}
}

func (s *Session) writable() bool { return s.out.wanted && s.out.size() <= s.config.SendBuffer/2 }

// write is the writer goroutine. It returns when the session has ended, and tells whether all was sent.
func (s *Session) write(stream net.Conn) bool {
	s.allowDirectWrites(stream)
	keepalive := time.NewTimer(0)
	defer keepalive.Stop()
	var batch []byte
	for {
		s.mu.Lock()
		s.out.inFlight = 0
		next := s.keepAlive()
		batch, s.out.queued = s.out.queued, batch[:0]
		s.out.inFlight = len(batch)
		ended := s.err != nil
		s.mu.Unlock()

		switch {
		case len(batch) > 0:
			if err := s.writeBatch(stream, batch); err != nil {
				s.writeFailed(err)
				return false
			}
			continue
		case ended:
			return true
		case next > 0:
			keepalive.Reset(next)
		}
		select {
		case <-s.wakeWriter:
		case <-keepalive.C:
		case <-s.running.Done():
		}
	}
}

func (s *Session) allowDirectWrites(stream net.Conn) {
	tcp, ok := stream.(*net.TCPConn)
	if !ok {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	o := &s.out
	o.socket, _ = tcp.SyscallConn() // Without it the writer does all the work.
	o.writeQueued = func(fd uintptr) bool {
		o.queued = o.queued[:copy(o.queued, o.queued[writeNow(fd, o.queued):])]
		return true
	}
}

// keepAlive queues a Keepalive if one is due, and returns the time until it should look again;
// zero for never. Any message does as well as a Keepalive (RFC 5440 section 4.2.2).
func (s *Session) keepAlive() time.Duration {
	period := s.local.Keepalive
	if s.state != StateUp || period == 0 {
		return 0
	}
	if left := period - time.Since(s.out.lastSent); left > 0 {
		return left
	}
	if len(s.out.queued) == 0 {
		s.tallies.events.KeepaliveTimers++
		s.appendOwn(message.New(message.TypeKeepalive))
	}
	return period
}

func (s *Session) writeBatch(stream net.Conn, batch []byte) error {
	for len(batch) > 0 {
		_ = stream.SetWriteDeadline(time.Now().Add(stallTimeout)) // If it fails, so does Write.
		n, err := stream.Write(batch[:min(len(batch), writeSize)])
		if err != nil {
			return err
		}
		// Direct writes must not meet this deadline later on.
		_ = stream.SetWriteDeadline(time.Time{})
		batch = batch[n:]
		s.mu.Lock()
		s.out.inFlight, s.out.lastSent = len(batch), time.Now()
		s.madeRoom()
		s.mu.Unlock()
	}
	return nil
}

func (s *Session) writeFailed(err error) {
	if errors.Is(err, os.ErrDeadlineExceeded) {
		s.end(&Error{Reason: SendStalled}, nil)
		return
	}
	// The reader usually finds a better reason, such as a Close message, but it may be held back.
	select {
	case <-s.running.Done():
	case <-time.After(closeGrace):
		s.end(&Error{Reason: ConnectionLost, Err: err}, nil)
	}
}
