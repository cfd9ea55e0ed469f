package cspf

import (
	"context"
	"maps"
	"slices"
	"sync/atomic"

	"example.com/pathd-pcep/internal/ted"
)

// maxSetbacks is how often the search for an entry is interrupted before it runs to its
// end, so that a network that never rests does not keep it from an answer. Unless it mends
// broken paths itself, it still yields to a change that hits a path.
const maxSetbacks = 3

// A stage is the work that an entry waits for. Earlier stages go first.
type stage uint8

const (
	// The network has changed on its path, and its list has yet to be checked.
	stageHit stage = iota
	// Its list no longer keeps the constraints.
	stageBroken
	// Its list was hit, and keeps them, but another may be better.
	stageShaken
	// It is new, or the network has changed elsewhere, and it has yet to be checked.
	stageUnchecked
	// It has no list.
	stageWanting
	// Its list keeps the constraints, but another may be better.
	stageImprovable
	stageSettled
)

// A Table keeps the answers to standing requests right while the network changes.
// The zero value is empty, and needs a network before Work.
type Table[K comparable] struct {
	planner *Planner
	entries map[K]*entry[K]
	// due has each stage's entries, oldest first, so that none waits for ever.
	due [stageSettled][]*batch[K]
	// batches finds those of due that wait for a search.
	batches map[batchKey]*batch[K]
	// crossed counts, for each router, the links of paths that lead to it.
	crossed map[uint64]int
	// announced is the network that Follow will be given next.
	announced atomic.Pointer[ted.Network]
}

type entry[K comparable] struct {
	key     K
	request Request
	// result is the latest answer, or nil.
	result   *Result
	stage    stage
	question *question
	setbacks int
}

// A batch holds the entries that share a search, or one that is to be checked.
type batch[K comparable] struct {
	batchKey
	entries []*entry[K]
}

type batchKey struct {
	stage  stage
	family ted.Family
	goal   goal
}

// Ask adds or replaces a request.
func (t *Table[K]) Ask(key K, r Request) {
	if t.entries == nil {
		t.entries, t.batches, t.crossed = map[K]*entry[K]{}, map[batchKey]*batch[K]{}, map[uint64]int{}
	}
	t.Drop(key)
	t.entries[key] = &entry[K]{key: key, request: r}
	t.enqueue(t.entries[key], stageUnchecked, nil)
}

// Drop removes a request.
func (t *Table[K]) Drop(key K) {
	if e := t.entries[key]; e != nil {
		e.stage = stageSettled
		t.count(e.result, -1)
		delete(t.entries, key)
	}
}

// count adds a result, which may be nil, to crossed, or takes it away.
func (t *Table[K]) count(r *Result, sign int) {
	if r == nil {
		return
	}
	for _, l := range r.links {
		if t.crossed[l.to] += sign; t.crossed[l.to] == 0 {
			delete(t.crossed, l.to)
		}
	}
}

// Crossed returns, in order, the IDs in the keys of the routers that paths go to or through.
func (t *Table[K]) Crossed() []uint64 { return slices.Sorted(maps.Keys(t.crossed)) }

// enqueue takes a question for the stages that are a search.
func (t *Table[K]) enqueue(e *entry[K], at stage, q *question) {
	e.stage, e.question = at, q
	key := batchKey{stage: at}
	if q != nil {
		key.family, key.goal = q.family, q.goal
	}
	b := t.batches[key]
	if b == nil {
		b = &batch[K]{batchKey: key}
		t.due[at] = append(t.due[at], b)
	}
	if b.entries = append(b.entries, e); q != nil {
		t.batches[key] = b
	}
}

// Follow moves to another network, and makes the requests due that it can affect.
func (t *Table[K]) Follow(n *ted.Network) {
	old := t.planner
	if old != nil && old.net == n {
		return
	}
	t.planner = NewPlanner(n)
	effect := effectOf[K](old, t.planner)
	// What was due is checked again, in the new network.
	waiting := slices.Concat(t.due[:]...)
	clear(t.due[:])
	clear(t.batches)
	for _, b := range waiting {
		for _, e := range b.waiting() {
			if e.stage < stageUnchecked {
				t.enqueue(e, stageHit, nil)
			} else {
				t.enqueue(e, min(stageUnchecked, effect(e)), nil)
			}
		}
	}
	for _, e := range t.entries {
		if e.stage != stageSettled {
			continue
		}
		if at := effect(e); at != stageSettled {
			t.enqueue(e, at, nil)
		}
	}
}

// effectOf returns a function that gives the stage which a change of network alone calls for.
func effectOf[K comparable](old, next *Planner) func(*entry[K]) stage {
	var changes [2]*change
	n := next.net
	return func(e *entry[K]) stage {
		if e.result == nil {
			return stageUnchecked
		}
		if n.Self == nil || old.net.Self == nil {
			return stageHit
		}
		f, owners := ted.FamilyOf(e.request.Endpoint), n.Owners(e.request.Endpoint)
		if changes[f] == nil {
			changes[f] = next.graph(f).changeFrom(old.graph(f))
		}
		if changes[f].hits(e.result, owners) {
			return stageHit
		}
		if changes[f].helps(e.result, owners) {
			return stageUnchecked
		}
		return stageSettled
	}
}

// Announce tells a running search of a newer network. Any goroutine may call it.
func (t *Table[K]) Announce(n *ted.Network) { t.announced.Store(n) }

// watchForHits returns a function that reports whether an announced network hits any path.
func (t *Table[K]) watchForHits() func() bool {
	judged, hit := t.planner.net, false
	return func() bool {
		n := t.announced.Load()
		if hit || n == nil || n == judged {
			return hit
		}
		judged = n
		// The table's own planner is in the middle of a search.
		effect := effectOf[K](NewPlanner(t.planner.net), NewPlanner(n))
		for _, e := range t.entries {
			hit = hit || len(e.request.Current) > 0 && effect(e) == stageHit
		}
		return hit
	}
}

// waiting leaves out the entries that were dropped or have their answers.
func (b *batch[K]) waiting() []*entry[K] {
	b.entries = slices.DeleteFunc(b.entries, func(e *entry[K]) bool { return e.stage != b.stage })
	return b.entries
}

// Step does the most urgent piece of work, and reports whether there was any. A search calls
// interrupt often. It ends early, to be taken up again, if that returns true or ctx ends.
//
// A request can get two answers: its list in use as soon as that has proved to keep the
// constraints, and then a better one.
func (t *Table[K]) Step(ctx context.Context, interrupt func() bool, answer func(K, *Result)) bool {
	i := slices.IndexFunc(t.due[:], func(batches []*batch[K]) bool { return len(batches) > 0 })
	if i < 0 {
		return false
	}
	b := t.due[i][0]
	give := func(e *entry[K], r *Result) {
		t.count(e.result, -1)
		t.count(r, 1)
		e.result, e.request.Current = r, r.Labels
		answer(e.key, r)
	}
	switch entries := b.waiting(); {
	case len(entries) == 0:
	case entries[0].question == nil:
		t.check(entries[0], give)
	default:
		t.search(ctx, entries, interrupt, give)
	}
	if len(b.waiting()) == 0 {
		t.due[i][0], t.due[i] = nil, t.due[i][1:]
		delete(t.batches, b.batchKey)
	}
	return true
}

func (t *Table[K]) check(e *entry[K], give func(*entry[K], *Result)) {
	q, r := t.planner.examine(e.request)
	if r != nil {
		give(e, r)
	}
	switch {
	case q == nil:
		e.settle()
	case r == nil && len(e.request.Current) > 0:
		t.enqueue(e, stageBroken, q)
	case r == nil:
		t.enqueue(e, stageWanting, q)
	case e.stage == stageHit:
		t.enqueue(e, stageShaken, q)
	default:
		t.enqueue(e, stageImprovable, q)
	}
}

func (e *entry[K]) settle() { e.stage, e.question, e.setbacks = stageSettled, nil, 0 }

func (t *Table[K]) search(ctx context.Context, entries []*entry[K], interrupt func() bool, give func(*entry[K], *Result)) {
	asked := make(map[*question]*entry[K], len(entries))
	questions := make([]*question, len(entries))
	patient := true
	for i, e := range entries {
		questions[i], asked[e.question] = e.question, e
		patient = patient && e.setbacks < maxSetbacks
		e.setbacks++
	}
	mending, hit := entries[0].stage == stageBroken, t.watchForHits()
	yields := func() bool { return interrupt() && (patient || !mending && hit()) || ctx.Err() != nil }
	solve(questions, yields, func(q *question, r *Result) {
		asked[q].settle()
		give(asked[q], r)
	})
}
