package pathif

import (
	"slices"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
)

// table holds the policies with their indexes and dirty sets.
type table struct {
	policies  map[srte.PolicyKey]*policy
	index     index
	byID      map[srte.PLSPID]*candidate
	names     map[string]struct{}
	initiated int
	// usingTED holds the candidates that have a NAI.
	usingTED map[*candidate]struct{}
	// awaiting holds what the data plane may have yet to answer, oldest first.
	awaiting []question
	lastID   srte.PLSPID

	dirty       []*policy
	unpublished []*candidate
}

func newTable() table {
	return table{
		policies: map[srte.PolicyKey]*policy{},
		index:    newIndex(),
		byID:     map[srte.PLSPID]*candidate{},
		names:    map[string]struct{}{},
		usingTED: map[*candidate]struct{}{},
	}
}

type policy struct {
	key srte.PolicyKey
	// candidates are ordered by srte.Rank.
	candidates []*candidate
	best       *candidate
	carrier    *carrier
	// forwarding is what the data plane was last told, and refusal the reason
	// that it gave for being down.
	forwarding *dataplane.Policy
	refusal    *srte.Problem
	// unbound is why the binding SID does not lead into the policy.
	unbound *srte.Problem
	claimed []bindingSID
	history []record
	// batch is the one that the gate must have passed before forwarding may change.
	batch uint64
	// sent is when forwarding went out; requested is when a PCE asked for it.
	sent, requested instant
	up, dirty       bool
	// wasUp is the status in the last record.
	wasUp bool
	class class
}

type candidate struct {
	// path may be written only through edit.
	path   *srte.Path
	policy *policy
	watch  *watch
	probe  *probe
	// given holds the segments before the TED filled in labels; nil without NAI.
	given *[]srte.Segment
	// flaw is why the segments cannot be installed, and computation how the
	// request for them stands.
	flaw, computation *srte.Problem
	// weighted is nil unless path has Lists; whole is set in each part of those.
	weighted *weighted
	whole    *candidate
	// binding is the label that a PCE gave this candidate.
	binding srte.Label
	// The places in watch.users and among the parts of whole.
	watchPlace uint32
	partPlace  uint8
	// skip counts the first segments that lead to this router itself.
	skip uint8

	// shared is set once path has left the loop, and answering while it is only
	// in an answer that waits at the gate.
	shared, answering          bool
	unpublished, unsaved, gone bool
	// known is set once the controller has heard of the candidate.
	known bool
}

// givenSegments returns the segments as they were configured or received.
func (c *candidate) givenSegments() []srte.Segment {
	if c.given != nil {
		return *c.given
	}
	return c.path.Segments
}

// share returns the path for use outside the loop.
func (c *candidate) share() *srte.Path {
	c.shared, c.answering = true, false
	return c.path
}

// edit returns c's path for writing, and has it published and saved.
func (l *Loop) edit(c *candidate) *srte.Path {
	if c.answering {
		c.share() // The answer must show neither a later request nor what is not yet saved.
	}
	l.save(c)
	return l.editStatus(c)
}

// editStatus is edit for fields that the store does not keep.
func (l *Loop) editStatus(c *candidate) *srte.Path {
	if c.shared {
		c.path, c.shared = new(*c.path), false
	}
	if !c.unpublished && !c.answering && c.whole == nil {
		c.unpublished = true
		l.unpublished = append(l.unpublished, c)
	}
	return c.path
}

// touch has p reconciled before the turn ends.
func (l *Loop) touch(p *policy) {
	if !p.dirty {
		p.dirty = true
		l.dirty = append(l.dirty, p)
	}
}

func (l *Loop) policyFor(key srte.PolicyKey) *policy {
	p := l.policies[key]
	if p == nil {
		p = &policy{key: key}
		l.policies[key] = p
		l.index.add(p)
	}
	return p
}

// nextID returns a PLSP-ID that is not in use, or zero. IDs go round, so that a
// PCE's late message about a removed path does not hit a new one.
func (l *Loop) nextID() srte.PLSPID {
	if len(l.byID)+len(l.startup.reserved) >= int(srte.MaxPLSPID) {
		return 0
	}
	for {
		l.lastID = l.lastID%srte.MaxPLSPID + 1
		if _, reserved := l.startup.reserved[l.lastID]; !reserved && l.byID[l.lastID] == nil {
			return l.lastID
		}
	}
}

func (l *Loop) nameInUse(name string) bool {
	_, used := l.names[name]
	return used
}

// add takes over path, whose ID and name are free, as a new candidate.
func (l *Loop) add(path *srte.Path) *candidate {
	p := l.policyFor(path.Policy)
	c := &candidate{path: path, policy: p, binding: path.BindingSID}
	l.byID[path.ID] = c
	l.names[path.Name] = struct{}{}
	if path.Initiated() {
		l.initiated++
	}
	p.candidates = append(p.candidates, c)
	p.rank()
	l.setRoute(c, path.Segments, path.Lists)
	l.note(p, srte.CandidateAdded, path.Preference, "")
	return c
}

func (p *policy) rank() {
	slices.SortFunc(p.candidates, func(a, b *candidate) int { return srte.Rank(a.path, b.path) })
}

// remove takes c out of the table; the caller tells the controller.
func (l *Loop) remove(c *candidate) {
	p, path := c.policy, c.path
	c.gone = true
	delete(l.byID, path.ID)
	delete(l.names, path.Name)
	if path.Initiated() {
		l.initiated--
	}
	l.release(c)
	l.releaseParts(c.parts())
	l.stopComputing(c)
	p.candidates = slices.DeleteFunc(p.candidates, func(o *candidate) bool { return o == c })
	l.forget(c)
	l.note(p, srte.CandidateRemoved, path.Preference, "")
	l.touch(p)
}

// release ends all that follows c's own segments.
func (l *Loop) release(c *candidate) {
	delete(l.usingTED, c)
	l.unwatch(c)
	l.unprobe(c)
}

// withdraw removes c for a reason other than a PCE's request.
func (l *Loop) withdraw(c *candidate) {
	l.remove(c)
	if c.known {
		l.link.Send(exchange.Withdraw{ID: c.path.ID})
	}
}

// emptied returns s with no elements, keeping its memory only if that is small.
func emptied[T any](s []*T) []*T {
	if cap(s) > 1024 {
		return nil
	}
	clear(s)
	return s[:0]
}
