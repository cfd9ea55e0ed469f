// Package exchange is all that the main loop and the controller have in
// common: two sealed types, Command and Event, and the channels between them.
//
//	main loop ── []Command ──▶ controller
//	main loop ◀── []Event ──── controller
//
// Neither side ever waits to send. Each keeps what it has to say in its own
// Port and offers it in the select that also receives. A Port stays bounded
// because its owner stops making work while it is backed up: the main loop
// leaves changed paths in its dirty set, and the controller stops reading from
// PCEs.
package exchange

// A Port is one goroutine's end of the link. Use it in a select:
//
//	case batch := <-port.In():
//	case port.Out() <- port.Pending():
//		port.Sent()
type Port[In, Out any] struct {
	in      <-chan []In
	out     chan<- []Out
	pending []Out
}

type (
	// LoopPort is the main loop's end.
	LoopPort = Port[Event, Command]
	// ControllerPort is the controller's end.
	ControllerPort = Port[Command, Event]
)

// NewLink returns both ends of a link.
func NewLink() (*LoopPort, *ControllerPort) {
	commands, events := make(chan []Command, 1), make(chan []Event, 1)
	return &LoopPort{in: events, out: commands}, &ControllerPort{in: commands, out: events}
}

// In delivers the other side's batches, in order.
func (p *Port[In, Out]) In() <-chan []In { return p.in }

// Send queues v.
func (p *Port[In, Out]) Send(v Out) { p.pending = append(p.pending, v) }

// SendAll queues a copy of vs.
func (p *Port[In, Out]) SendAll(vs []Out) { p.pending = append(p.pending, vs...) }

// Pending returns what is queued.
func (p *Port[In, Out]) Pending() []Out { return p.pending }

// Out returns the channel for Pending, or nil while nothing is queued.
func (p *Port[In, Out]) Out() chan<- []Out {
	if len(p.pending) == 0 {
		return nil
	}
	return p.out
}

// Sent records that the other side now owns the pending batch.
func (p *Port[In, Out]) Sent() { p.pending = nil }

// Flush hands the pending batch over if that takes no waiting.
func (p *Port[In, Out]) Flush() {
	select {
	case p.Out() <- p.pending:
		p.Sent()
	default:
	}
}
