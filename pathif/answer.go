package pathif

import (
	"time"

	"example.com/pathd-pcep/internal/model/exchange"
)

// verdictWait is how long an answer waits for a data plane that is usually prompt.
const verdictWait = 250 * time.Millisecond

// answer returns the command that accepts a request about c.
//
// A prompt data plane is about to say whether a new path works. Its answer then
// waits at the gate, and follows its status meanwhile, so that the PCE gets one
// report with the outcome instead of going-up and then a second.
func (l *Loop) answer(ticket exchange.Ticket, c *candidate) exchange.Accepted {
	private := !c.shared
	a := exchange.Accepted{Ticket: ticket, Path: l.published(c)}
	if private && l.verdictIsDue(c.policy) {
		c.shared, c.answering = false, true
	}
	return a
}

func (l *Loop) verdictIsDue(p *policy) bool { return p.sent != 0 && l.planeOf(p.forwarding).prompt }

// mayLeave reports whether a command that the store no longer holds up can go.
// Once it has, its path is shared.
func (l *Loop) mayLeave(command exchange.Command) bool {
	a, isAnswer := command.(exchange.Accepted)
	if !isAnswer {
		return true
	}
	c := l.byID[a.Path.ID]
	if c == nil || c.path != a.Path || !c.answering {
		return true
	}
	if p := c.policy; l.verdictIsDue(p) && !l.due(p.sent.add(verdictWait), l.now()) {
		return false
	}
	c.share()
	return true
}
