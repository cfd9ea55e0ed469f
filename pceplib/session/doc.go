// Package session runs PCEP sessions (RFC 5440) for a PCC or a PCE over any [net.Conn].
//
// A [Session] owns the connection, the optional TLS upgrade (RFC 8253), the Open
// negotiation, every timer and the counters. It deals with Open, Keepalive, Close and
// StartTLS itself, and answers messages that it cannot decode or does not know. All other
// messages go to the application, which checks their entries and gives them meaning.
//
// # Events
//
// [Dial] and [Start] return at once, and tell what happens next on a channel that the caller
// provides. Any number of sessions can share one channel, so one goroutine can serve them all:
//
//	socket ──▶ reader ───── Up, Received, Invalid, Down ──▶ ┐
//	           notifier ─── Writable, RequestTimeout ─────▶ ├ events ──▶ application
//	socket ◀── writer ◀──── what the socket did not take ◀─── Queue, Flush
//
// The reader, the notifier and the writer are the session's three goroutines. No method
// blocks, and each may be called from any goroutine.
//
// # Flow control
//
// The session reads no further while an event waits to be taken, or between [Session.Pause] and
// [Session.Resume]. TCP then slows the peer down. Meanwhile the dead timer stands still and
// keepalives still go out.
//
// Messages to send wait in a bounded buffer. When it is full [Session.Queue] returns [ErrFull],
// and a [Writable] event says when to go on.
package session
