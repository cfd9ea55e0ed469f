package pathif

import (
	"context"
	"sync"
	"time"

	"github.com/tidwall/btree"

	"example.com/pathd-pcep/internal/model/srte"
)

const (
	// pageWork bounds one question to the loop. Passing a policy or one of its candidates counts 1.
	pageWork = 4096
	// pageTime is how long a client keeps its turn while it formats a page. One that takes longer is waiting to write.
	pageTime = 3 * time.Millisecond
)

// An index answers clients' questions about all policies without holding up the loop.
type index struct {
	ordered *btree.BTreeG[*policy]
	hint    btree.PathHint
	// counts has the number of policies of each class.
	counts [classes]int
	// turn is held by the one client that reads and formats a page. Were all to do so at once, they would take the
	// processors from the loop. askingUsage is held by the one that asks the data plane about routes. These two are the
	// only fields for other goroutines.
	turn, askingUsage chan struct{}
}

// A class is what a policy is counted as.
type class uint8

const (
	uncounted class = iota
	localDown
	localUp
	initiatedDown
	initiatedUp
	classes
)

func newIndex() index {
	before := func(a, b *policy) bool { return a.key.Compare(b.key) < 0 }
	return index{
		ordered: btree.NewBTreeGOptions(before, btree.Options{NoLocks: true}),
		turn:    make(chan struct{}, 1), askingUsage: make(chan struct{}, 1),
	}
}

func (x *index) add(p *policy) { x.ordered.SetHint(p, &x.hint) }

func (x *index) remove(p *policy) {
	x.ordered.DeleteHint(p, &x.hint)
	x.move(p, uncounted)
}

// count follows each change of p's status or best candidate.
func (x *index) count(p *policy) {
	c := p.best
	if c == nil && len(p.candidates) > 0 {
		c = p.candidates[0]
	}
	now := localDown
	if c != nil && c.path.Initiated() {
		now = initiatedDown
	}
	if p.up {
		now++
	}
	x.move(p, now)
}

func (x *index) move(p *policy, to class) {
	x.counts[p.class]--
	x.counts[to]++
	p.class = to
}

// page visits policies in order, starting at from, until the work that visit reports adds up to a page. It returns the
// key to go on from, or nil.
func (x *index) page(from srte.PolicyKey, visit func(*policy) (work int)) (next *srte.PolicyKey) {
	done := 0
	x.ordered.Ascend(&policy{key: from}, func(p *policy) bool {
		if done >= pageWork {
			next = new(p.key)
			return false
		}
		done += 1 + len(p.candidates) + visit(p)
		return true
	})
	return next
}

// takeTurn waits for the client's turn, which lasts until release is called or pageTime is over.
func (x *index) takeTurn(ctx context.Context) (release func(), err error) {
	select {
	case x.turn <- struct{}{}:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	end := sync.OnceFunc(func() { <-x.turn })
	timer := time.AfterFunc(pageTime, end)
	return func() {
		timer.Stop()
		end()
	}, nil
}

// A walk is one client's way through the policies, a page at a time.
type walk struct {
	loop *Loop
	// release ends the turn in which the last page was read.
	release func()
}

// page runs index.page on the loop. The client's turn lasts while it works on that page, unless this is the last.
func (w *walk) page(ctx context.Context, from srte.PolicyKey, visit func(*policy) (work int)) (next *srte.PolicyKey, err error) {
	if w.release != nil {
		w.release()
	}
	x := &w.loop.index
	if w.release, err = x.takeTurn(ctx); err != nil {
		return nil, err
	}
	next, err = ask(ctx, w.loop, func() *srte.PolicyKey { return x.page(from, visit) })
	if next == nil {
		w.release()
	}
	return next, err
}
