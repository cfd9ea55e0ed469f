package pathif

import (
	"cmp"
	"context"
	"slices"

	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
)

const (
	// historyLength is how many changes each policy remembers.
	historyLength = 16
	// journalLength is how many changes a follower may fall behind.
	journalLength = 4096
)

// A record is a change in the small form that every policy keeps.
type record struct {
	at         instant
	preference uint32
	// what is a place in journal.happenings.
	what uint32
}

type happening struct {
	kind  srte.ChangeKind
	cause srte.Cause
}

// journal is a ring of the latest changes to all policies and PCEs.
type journal struct {
	ring []journalEntry
	// happenings has each that there has been. Kinds and causes are constants, so they are few.
	happenings []happening
	// last is the newest entry's sequence number.
	last uint64
	// grown, if a follower waits on it, is closed once last passes waitingAt.
	grown     chan struct{}
	waitingAt uint64
}

type journalEntry struct {
	record
	policy   srte.PolicyKey
	pce      *exchange.PCEChanged
	liveness *srte.Liveness
	list     int
}

func (j *journal) append(e journalEntry) {
	if j.ring == nil {
		j.ring = make([]journalEntry, 0, journalLength)
	}
	if len(j.ring) < journalLength {
		j.ring = append(j.ring, e)
	} else {
		j.ring[j.last%journalLength] = e
	}
	j.last++
}

func (j *journal) placeOf(h happening) uint32 {
	i := slices.Index(j.happenings, h)
	if i < 0 {
		i, j.happenings = len(j.happenings), append(j.happenings, h)
	}
	return uint32(i)
}

func (j *journal) notify() {
	if j.grown != nil && j.last > j.waitingAt {
		close(j.grown)
		j.grown = nil
	}
}

func (l *Loop) note(p *policy, kind srte.ChangeKind, preference uint32, cause srte.Cause) {
	r := record{at: l.now(), what: l.journal.placeOf(happening{kind, cause}), preference: preference}
	switch len(p.history) {
	case 0:
		p.history = make([]record, 0, 2) // A policy that is made comes up.
	case historyLength:
		p.history = slices.Delete(p.history, 0, 1)
	}
	p.history = append(p.history, r)
	l.journal.append(journalEntry{record: r, policy: p.key})
}

func (l *Loop) noteStatus(p *policy) {
	p.wasUp = p.up
	if p.up {
		l.note(p, srte.PolicyUp, p.best.path.Preference, "")
		l.limit.Infof(l.log, "policy %s is up", p.key)
		return
	}
	cause, preference := srte.CauseNoSegments, uint32(0)
	if len(p.candidates) > 0 {
		c := cmp.Or(p.best, p.candidates[0])
		cause, preference = l.problemOf(c).Cause, c.path.Preference
	}
	l.note(p, srte.PolicyDown, preference, cause)
	l.limit.Entry(l.log).Warnf("policy %s is down: %s", p.key, cause)
}

func (l *Loop) notePCE(kind srte.ChangeKind, e exchange.PCEChanged) {
	r := record{at: l.now(), what: l.journal.placeOf(happening{kind, e.Problem.Cause})}
	l.journal.append(journalEntry{record: r, pce: &e})
}

func (l *Loop) changeOf(r record, key srte.PolicyKey) srte.Change {
	what := l.journal.happenings[r.what]
	return srte.Change{
		Time: l.timeOf(r.at), Kind: what.kind, Policy: key, Preference: r.preference,
		Problem: srte.Problem{Cause: what.cause},
	}
}

// Changes returns the changes that are still known and have a sequence number
// above after. With wait, it waits until there is one. A gap in the numbers
// tells a slow reader what it missed.
func (l *Loop) Changes(ctx context.Context, after uint64, wait bool) ([]srte.Change, error) {
	for {
		var grown chan struct{}
		changes, err := ask(ctx, l, func() []srte.Change {
			j := &l.journal
			after = min(after, j.last)
			if after == j.last && j.grown == nil {
				j.grown, j.waitingAt = make(chan struct{}), j.last
			}
			grown = j.grown
			return l.changesAfter(after)
		})
		if err != nil || len(changes) > 0 || !wait {
			return changes, err
		}
		select {
		case <-grown:
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-l.stopped:
			return nil, errStopped
		}
	}
}

func (l *Loop) changesAfter(after uint64) []srte.Change {
	j := &l.journal
	var changes []srte.Change
	for n := max(after, j.last-uint64(len(j.ring))); n < j.last; n++ {
		e := j.ring[n%journalLength]
		change := l.changeOf(e.record, e.policy)
		change.Sequence, change.Liveness, change.List = n+1, e.liveness, e.list
		if e.pce != nil {
			change.PCE, change.Detail = e.pce.Name, srte.Printable(e.pce.Problem.Detail)
		}
		changes = append(changes, change)
	}
	return changes
}
