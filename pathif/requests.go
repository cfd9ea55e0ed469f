package pathif

import (
	"fmt"

	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
)

// maxCandidates bounds one policy, and so the work that one request can cause.
const maxCandidates = 1024

type refusal struct {
	reason exchange.Refusal
	detail string
}

func refuse(reason exchange.Refusal, format string, args ...any) *refusal {
	return &refusal{reason: reason, detail: fmt.Sprintf(format, args...)}
}

// fromController answers each request before it looks at the next. A request is
// checked in full before anything changes.
func (l *Loop) fromController(batch []exchange.Event) {
	for _, event := range batch {
		switch e := event.(type) {
		case exchange.Create:
			l.answerIfRefused(e.Ticket, 0, l.create(e))
		case exchange.Update:
			l.answerIfRefused(e.Ticket, e.ID, l.update(e))
		case exchange.Remove:
			l.answerIfRefused(e.Ticket, e.ID, l.removeInitiated(e))
		case exchange.Computation:
			if c := l.byID[e.ID]; c != nil {
				c.computation = new(e.Problem)
			}
		case exchange.PCEChanged:
			l.onPCEChanged(e)
		}
	}
}

func (l *Loop) answerIfRefused(ticket exchange.Ticket, id srte.PLSPID, r *refusal) {
	if r != nil {
		l.link.Send(exchange.Refused{Ticket: ticket, ID: id, Refusal: r.reason, Detail: r.detail})
	}
}

func (l *Loop) create(e exchange.Create) *refusal {
	path := e.Path
	if l.nameInUse(path.Name) {
		return refuse(exchange.RefusedNameInUse, "another path is named %s", srte.Printable(path.Name))
	}
	if limit := l.settings.Limits.InitiatedPaths; l.initiated >= limit {
		return refuse(exchange.RefusedLimit, "limits.initiated-paths is %d", limit)
	}
	if p := l.policies[path.Policy]; p != nil {
		if len(p.candidates) >= maxCandidates {
			return refuse(exchange.RefusedTooManyCandidates, "policy %s has %d candidate paths", p.key, maxCandidates)
		}
		if e.Unique && p.firstCandidate(func(c *candidate) bool { return c.path.SameCandidateID(path) }) != nil {
			return refuse(exchange.RefusedDuplicate, "policy %s has a candidate with that originator and discriminator", p.key)
		}
	}
	if r := l.checkRoute(path.Setup, path.Segments, path.Lists); r != nil {
		return r
	}
	binding, r := l.grantBinding(path.Policy, path.Setup, bindingSID{}, e.Binding)
	if r != nil {
		return r
	}
	if path.ID = l.nextID(); path.ID == 0 {
		return refuse(exchange.RefusedLimit, "every PLSP-ID is in use")
	}
	path.Origin, path.Dynamic, path.Oper = srte.OriginPCEP, true, srte.OperDown
	path.BindingSID, path.BindingSRv6 = 0, nil
	c := l.add(path)
	l.setBinding(c, binding)
	l.accept(e.Ticket, c)
	return nil
}

func (l *Loop) update(e exchange.Update) *refusal {
	c := l.byID[e.ID]
	switch {
	case c == nil:
		return refuse(exchange.RefusedUnknownPath, "no path has PLSP-ID %d", e.ID)
	case !c.path.Dynamic:
		return refuse(exchange.RefusedNotDynamic, "the path has explicit segments")
	case c.path.Undelegated:
		return refuse(exchange.RefusedNotDynamic, "this router computes the path itself")
	case e.Owner != "" && !c.path.Initiated():
		return refuse(exchange.RefusedNotInitiated, "the path is configured")
	}
	if !e.KeepPath {
		// A new path may have more, as the PCE learns its limit only from its first report.
		if len(e.Lists) > 1 && !l.planes[c.path.Setup].weights {
			return refuse(exchange.RefusedTooManyLists, "%d segment lists, where zebra takes one", len(e.Lists))
		}
		if r := l.checkRoute(c.path.Setup, e.Segments, e.Lists); r != nil {
			return r
		}
	}
	binding, r := l.grantBinding(c.policy.key, c.path.Setup, c.ownBinding(), e.Binding)
	if r != nil {
		return r
	}

	l.yieldOrKeep(c, &e)
	path := l.edit(c)
	e.ApplyDialect(path)
	if !e.KeepPath {
		path.Attributes, path.Outdated = e.Attributes, false
		l.setRoute(c, e.Segments, e.Lists)
	}
	if e.Owner != "" {
		path.Owner = e.Owner
	}
	if e.Preference != nil && path.Initiated() {
		path.Preference = *e.Preference
		c.policy.rank()
	}
	l.setBinding(c, binding)
	l.note(c.policy, srte.CandidateUpdated, path.Preference, "")
	l.accept(e.Ticket, c)
	return nil
}

// checkRoute is checkSegments for lists or, if there are none, segments.
func (l *Loop) checkRoute(setup srte.Setup, segments []srte.Segment, lists []srte.List) *refusal {
	switch {
	case len(lists) == 0:
		return l.checkSegments(setup, segments)
	case len(lists) > srte.MaxLists:
		return refuse(exchange.RefusedTooManyLists, "%d segment lists, where at most %d can be installed", len(lists), srte.MaxLists)
	}
	for _, list := range lists {
		if r := l.checkSegments(setup, list.Segments); r != nil {
			return r
		}
	}
	return nil
}

// accept answers a request with the state that it led to.
func (l *Loop) accept(ticket exchange.Ticket, c *candidate) {
	p := c.policy
	before := p.forwarding
	l.touch(p)
	l.reconcileDirty()
	if p.forwarding != before && !ticket.Received.IsZero() {
		p.requested = l.instantOf(ticket.Received)
	}
	l.link.Send(l.answer(ticket, c))
}

func (l *Loop) removeInitiated(e exchange.Remove) *refusal {
	c := l.byID[e.ID]
	switch {
	case c == nil:
		return refuse(exchange.RefusedUnknownPath, "no path has PLSP-ID %d", e.ID)
	case !c.path.Initiated():
		return refuse(exchange.RefusedNotInitiated, "the path is configured")
	}
	l.remove(c)
	// The next request may want a binding SID that this one frees.
	l.reconcileDirty()
	l.link.Send(exchange.Removed(e))
	return nil
}
