package yang

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"example.com/pathd-pcep/internal/model/config"
)

// MaxNodes bounds the leaves, containers and entries that drafts hold. A policy
// with a candidate and a list of three labels of its own takes 27.
const MaxNodes = 4_000_000

// lookupsAtOnce keeps each question to the main loop short.
const lookupsAtOnce = 2048

var (
	// ErrTooLarge is the refusal of a change that needs more nodes than allowed.
	ErrTooLarge = fmt.Errorf("the candidates may hold %d nodes in all: commit in smaller steps", MaxNodes)
	// ErrStale is the refusal to overwrite what someone else has committed.
	ErrStale = errors.New("was changed by someone else after this candidate took it: call UpdateCandidate")
)

// Running is what a Draft needs of the main loop.
type Running interface {
	Read(ctx context.Context, look func(c *config.Config)) error
}

// A Draft is a set of changes to the running configuration, which need not be
// valid until it is planned. It holds only the segment lists and policies that
// it touches. The zero value changes nothing. A method that fails leaves the
// Draft as it was.
type Draft struct {
	// Room is the most that Size may grow to.
	Room int

	changes map[entryID]change
	// order is that of first touch, in which new entries are added.
	order []entryID
	size  int
}

// change is an entry as the draft found it, and as it is to be.
type change struct {
	base entry
	now  packed
}

// Size is the number of nodes held.
func (d *Draft) Size() int { return d.size }

func (d *Draft) put(id entryID, c change) {
	old, known := d.changes[id]
	if !known {
		if d.changes == nil {
			d.changes = map[entryID]change{}
		}
		d.order = append(d.order, id)
		d.size++
	}
	d.changes[id] = c
	d.size += c.now.size - old.now.size
}

// stage returns a scratch Draft with the present form of the entries ids and,
// with all, of every other.
func (d *Draft) stage(ctx context.Context, running Running, ids []entryID, all bool) (*Draft, error) {
	bases := make([]entry, 0, len(ids))
	for some := range slices.Chunk(ids, lookupsAtOnce) {
		err := running.Read(ctx, func(c *config.Config) {
			for _, id := range some {
				bases = append(bases, id.in(c))
			}
		})
		if err != nil {
			return nil, err
		}
	}
	view := func() config.Snapshot { return config.Snapshot{} }
	if all {
		if err := running.Read(ctx, func(c *config.Config) { view = c.View() }); err != nil {
			return nil, err
		}
	}
	whole, staged := view(), &Draft{}
	take := func(id entryID, base entry) {
		if _, taken := staged.changes[id]; taken {
			return
		}
		c, touched := d.changes[id]
		if !touched {
			c = change{base: base, now: pack(base.node())}
		}
		staged.put(id, c)
	}
	for i, id := range ids {
		take(id, bases[i])
	}
	for _, l := range whole.SegmentLists {
		take(entryID{list: l.Name}, entry{list: l})
	}
	for _, p := range whole.Policies {
		take(entryID{policy: p.Key}, entry{policy: p})
	}
	if all {
		for _, id := range d.order {
			take(id, entry{})
		}
	}
	return staged, nil
}

// adopt takes over the entries of staged, if they fit.
func (d *Draft) adopt(staged *Draft) error {
	size := d.size + staged.size
	for id := range staged.changes {
		if old, known := d.changes[id]; known {
			size -= 1 + old.now.size
		}
	}
	if size > d.Room && size > d.size {
		return ErrTooLarge
	}
	for _, id := range staged.order {
		d.put(id, staged.changes[id])
	}
	return nil
}

func (d *Draft) set(id entryID, now packed) { d.put(id, change{base: d.changes[id].base, now: now}) }

func (d *Draft) merge(ctx context.Context, b branches) error {
	for i, id := range b.ids {
		now := b.entries[i]
		if old := d.changes[id].now; old.exists() {
			n := old.node().merged(now.node())
			if n.crowded() {
				return tooManyEntries(n)
			}
			now = pack(n)
		}
		d.set(id, now)
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// Load merges doc into the draft or, with replace, makes it the whole of the
// segment lists and policies.
func (d *Draft) Load(ctx context.Context, running Running, doc Document, replace bool) error {
	staged, err := d.stage(ctx, running, doc.ids, replace)
	if err != nil {
		return err
	}
	if replace {
		for _, id := range staged.order {
			staged.set(id, packed{})
		}
	}
	if err := staged.merge(ctx, doc.branches); err != nil {
		return err
	}
	return d.adopt(staged)
}

// Rebase lays the draft's changes over the running configuration as it now is.
func (d *Draft) Rebase(ctx context.Context, running Running) error {
	theirs, err := new(Draft).stage(ctx, running, d.order, false)
	if err != nil {
		return err
	}
	for _, id := range d.order {
		mine := d.changes[id]
		theirs.set(id, pack(rebased(mine.base.node(), mine.now.node(), theirs.changes[id].now.node())))
	}
	return d.adopt(theirs)
}

// A Plan is a draft in the configuration's own form, quick to apply.
type Plan struct{ writes []write }

type write struct {
	id        entryID
	base, now entry
}

// Plan checks each entry by itself, and leaves out those that did not change.
func (d *Draft) Plan(ctx context.Context) (Plan, error) {
	var p Plan
	for _, id := range d.order {
		c := d.changes[id]
		now, err := entryOf(c.now.node())
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return Plan{}, err
		}
		if !now.same(c.base) {
			p.writes = append(p.writes, write{id: id, base: c.base, now: now})
		}
	}
	return p, nil
}

// Len is the number of segment lists and policies that change.
func (p Plan) Len() int { return len(p.writes) }

// Apply makes the changes in tx, whose validation checks the rest.
func (p Plan) Apply(tx *config.Tx) error {
	for _, w := range p.writes {
		if !w.id.in(tx.Base()).same(w.base) {
			return fmt.Errorf("%s %w", w.id, ErrStale)
		}
		w.id.write(tx, w.now)
	}
	return nil
}
