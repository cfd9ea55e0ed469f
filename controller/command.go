package controller

import (
	"slices"

	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/pcc"
)

// obey carries out one command of the main loop.
func (c *Controller) obey(command exchange.Command) {
	switch command := command.(type) {
	case exchange.Start:
		c.db.start(command.Version)
	case exchange.Configure:
		c.configure(command)
	case exchange.Publish:
		c.published(command.Path)
	case exchange.Withdraw:
		c.withdraw(command.ID)
	case exchange.Accepted:
		c.accepted(command)
	case exchange.Removed:
		c.removed(command)
	case exchange.Refused:
		if p := c.requester(command.Ticket); p != nil {
			p.pcc.Refused(command)
		}
	case exchange.Clear:
		for _, p := range c.peers {
			if command.Name == "" || command.Name == p.config.Name {
				p.pcc.Reset()
			}
		}
	case exchange.Query:
		command.Reply <- c.status()
	}
}

// requester returns the peer that a ticket came from, if it is still configured.
func (c *Controller) requester(t exchange.Ticket) *peer {
	i := slices.IndexFunc(c.peers, func(p *peer) bool { return p.pcc.Issued(t) })
	if i < 0 {
		return nil
	}
	return c.peers[i]
}

func (c *Controller) published(path *srte.Path) {
	l, isNew := c.store(path)
	// A path that comes with a PCE's state, yet through no PCE, is from the store.
	if isNew && holdsPCEState(path) {
		c.restore(l)
	}
	c.settle(l)
}

// store puts the latest state of a path into the database, and notes whether a
// PCE has to compute it.
func (c *Controller) store(path *srte.Path) (l *lsp, isNew bool) {
	l, old := c.db.put(path)
	switch {
	case !delegable(path) || path.Initiated():
		c.setComputation(l, computed)
	case old == nil || !delegable(old):
		if needsRoute(path) {
			c.recompute(l)
		}
	case !old.Constraints.Equal(path.Constraints):
		c.recompute(l)
	}
	return l, old == nil
}

func (c *Controller) withdraw(id srte.PLSPID) *lsp {
	l := c.db.paths[id]
	if l == nil {
		return nil
	}
	c.setComputation(l, computed)
	// The holder stays, since even the last report must not revoke (RFC 8281 section 6).
	l.holder.count(l, -1)
	c.setClaimable(l, false)
	c.expiries.remove(l)
	c.db.remove(l)
	return l
}

func (c *Controller) accepted(a exchange.Accepted) {
	p := c.requester(a.Ticket)
	l, isNew := c.store(a.Path)
	switch {
	case isNew:
		// RFC 8281 section 6: a new path belongs to its creator, whatever its precedence.
		c.delegate(l, p)
	case pcc.IsReply(a.Ticket) && l.computation == applying:
		c.finishComputation(l, srte.Problem{})
	case p == nil:
	case l.holder == p || l.holder == nil && pcc.IsTakeOver(a.Ticket):
		l.returned &^= p.bit
		l.inherited = false
		c.delegate(l, p)
	}
	c.settle(l)
	switch {
	case p == nil:
	case pcc.IsReply(a.Ticket):
		p.pcc.Accepted(a.Ticket, p.view(l))
	default:
		p.pcc.Accepted(a.Ticket, p.record(l))
	}
}

func (c *Controller) removed(r exchange.Removed) {
	p, gone := c.requester(r.Ticket), c.withdraw(r.ID)
	switch {
	case p == nil:
	case gone == nil:
		p.pcc.Refused(exchange.Refused{Ticket: r.Ticket, ID: r.ID, Refusal: exchange.RefusedUnknownPath})
	default:
		p.pcc.Accepted(r.Ticket, p.record(gone))
	}
}

func (c *Controller) status() exchange.Status {
	// What earlier commands of the same batch have changed must show.
	c.review()
	var s exchange.Status
	for _, p := range c.peers {
		status := p.pcc.Status()
		status.Peer, status.Best, status.Delegated = p.config, p == c.best(), p.delegated
		if p.ready() && status.Stateful {
			status.Backlog = c.db.countAfter(p.pcc.Cursor())
		}
		if p.awaited() {
			status.Expires = p.lostAt.Add(stateTimeout(p.config.Options))
		}
		s.PCEs = append(s.PCEs, status)
		s.Outstanding += p.pcc.Outstanding()
	}
	for _, l := range c.claimable {
		if l.holder == nil {
			s.Orphans++
		}
	}
	s.Expiries = c.expiries.byID()
	return s
}
