package zapi

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"

	"github.com/google/go-cmp/cmp"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/dataplane/kernel"
	"example.com/pathd-pcep/internal/model/srte"
)

// A world is a main loop, a session and a zebra, with the queues between them
// moved by hand, so that a seed decides every race.
type world struct {
	*session
	zebra              *modelZebra
	toZebra, fromZebra []byte
	// blind leaves the news of the kernel to the test.
	blind bool
	seen  kernel.LabelNews

	// What the main loop wants, and what it has heard.
	wanted  map[srte.PolicyKey]*dataplane.Policy
	status  map[srte.PolicyKey]dataplane.Status
	watched map[dataplane.FirstSegment]bool
	inUse   map[srte.Label]bool
}

func newWorld(release string) *world {
	return &world{
		session: sessionFor(release),
		zebra:   newModelZebra(release),
		wanted:  map[srte.PolicyKey]*dataplane.Policy{},
		status:  map[srte.PolicyKey]dataplane.Status{},
		watched: map[dataplane.FirstSegment]bool{},
		inUse:   map[srte.Label]bool{},
	}
}

func (w *world) want(p *dataplane.Policy) {
	w.wanted[p.Key] = p
	w.Set(p)
}

func (w *world) zebraStep() {
	if len(w.toZebra) > 0 {
		c, body, rest := cutMessage(w.enc.dialect, w.toZebra)
		w.toZebra = rest
		w.zebra.handle(c, body)
	}
}

func (w *world) readerStep() {
	if w.fromZebra = append(w.fromZebra, w.zebra.takeOutput()...); len(w.fromZebra) > 0 {
		_, _, rest := cutMessage(w.enc.dialect, w.fromZebra)
		if err := w.hear(w.fromZebra[:len(w.fromZebra)-len(rest)]); err != nil {
			w.zebra.faults = append(w.zebra.faults, err.Error())
		}
		w.fromZebra = rest
	}
}

func (w *world) kernelStep() {
	if news := w.zebra.kernel(); !w.blind && !reflect.DeepEqual(news, w.seen) {
		w.seen = news
		w.takeLabels(news)
	}
}

func (w *world) mainLoopStep() {
	for _, event := range w.takeEvents() {
		switch e := event.(type) {
		case dataplane.Status:
			if w.wanted[e.Key] != nil {
				w.status[e.Key] = e
			}
		case dataplane.LabelUse:
			w.inUse[e.Label] = e.Holder != ""
		case dataplane.Reachability:
			if _, ok := w.watched[e.Segment]; ok {
				w.watched[e.Segment] = e.Resolves
			}
		}
	}
	w.out.staleFor = 0
}

// settle reports whether everything came to rest.
func (w *world) settle() bool {
	for range 1000 {
		w.kernelStep()
		w.toZebra = append(w.toZebra, w.takeWrites()...)
		if len(w.toZebra)+len(w.fromZebra)+len(w.zebra.out.buf) == 0 {
			w.mainLoopStep()
			return true
		}
		w.zebraStep()
		w.readerStep()
	}
	return false
}

// pass lets audits go by, and reports whether everything came to rest after each.
func (w *world) pass(audits int) bool {
	for range audits {
		if w.table.runAudit(w.enc); !w.settle() {
			return false
		}
	}
	return true
}

// handOver replaces the session with that of a next process, which has the same wishes.
func (w *world) handOver() {
	known := kernel.LabelNews{Routes: w.table.kernel.foreign, LabelSupport: w.table.kernel.LabelSupport}
	l, enc, err := readLegacy(must(json.Marshal(w.bequeath())))
	w.session = &session{Client: must(New(Options{})), enc: must(enc, err), frames: w.frames}
	w.adopt(l)
	w.seen = kernel.LabelNews{}
	if w.kernelStep(); w.blind {
		w.takeLabels(known)
	}
	clear(w.status)
	clear(w.inUse)
	for s := range w.watched {
		w.watched[s] = false
		w.Watch(s)
	}
	for _, key := range slices.SortedFunc(maps.Keys(w.wanted), srte.PolicyKey.Compare) {
		w.Set(w.wanted[key])
	}
}

func (w *world) restartZebra() {
	w.mainLoopStep()
	w.table.disconnect()
	for label := range w.zebra.bindings {
		w.zebra.orphans[label] = true
	}
	w.zebra.hangUp()
	clear(w.zebra.policies)
	clear(w.zebra.routes)
	clear(w.zebra.heard)
	w.enc.buf, w.toZebra, w.fromZebra = nil, nil, nil
	clear(w.status)
	for s := range w.watched {
		w.watched[s] = false
	}
}

func (w *world) randomStep(r *rand.Rand) {
	color := r.Uint32N(4)
	label := srte.Label(16001 + r.IntN(3))
	binding := []srte.Label{0, 1001, 1002, 1003, 1004}[r.IntN(5)]
	switch n := r.IntN(100); {
	case n < 16:
		w.want(policy(color, binding, label, srte.Label(100+r.IntN(2))))
	case n < 22:
		delete(w.wanted, key(color))
		delete(w.status, key(color))
		w.Delete(key(color))
	case n < 27:
		s := dataplane.FirstSegment{Label: label}
		if _, ok := w.watched[s]; ok {
			delete(w.watched, s)
			w.Unwatch(s)
		} else {
			w.watched[s] = false
			w.Watch(s)
		}
	case n < 34:
		w.zebra.route(label, r.IntN(3))
	case n < 36 && binding != 0:
		if w.zebra.foreign[binding] = true; r.IntN(2) == 0 {
			delete(w.zebra.foreign, binding)
		}
	case n < 37:
		w.restartZebra()
	case n < 38:
		w.zebra.lost[binding] = true
	case n < 39:
		w.handOver()
	case n < 40:
		w.Settle()
	case n < 43:
		w.table.runAudit(w.enc)
	case n < 46:
		w.kernelStep()
	case n < 57:
		w.toZebra = append(w.toZebra, w.takeWrites()...)
	case n < 78:
		w.zebraStep()
	case n < 95:
		w.readerStep()
	default:
		w.mainLoopStep()
	}
}

// disagreement compares the main loop's wishes and beliefs with zebra's state.
func (w *world) disagreement() string {
	bindings, routes, claimed := map[srte.Label]modelBinding{}, map[srte.PolicyKey]modelBinding{}, map[srte.Label]bool{}
	for key, p := range w.wanted {
		status, path := w.status[key], modelBinding{p.Labels, w.zebra.nextHops[p.Labels[0]]}
		if status.Up != (path.NextHops != 0) {
			return fmt.Sprintf("%s is believed up=%t, with next hops %d", key, status.Up, path.NextHops)
		}
		if status.Up {
			routes[key] = path
		}
		if label := p.BindingSID; label != 0 && status.Unbound == nil {
			if claimed[label] || w.zebra.foreign[label] {
				return fmt.Sprintf("label %d has two owners", label)
			}
			if claimed[label] = true; status.Up {
				bindings[label] = path
			}
		}
	}
	for key, p := range w.wanted {
		if label := p.BindingSID; w.status[key].Unbound != nil && !claimed[label] && !w.zebra.foreign[label] {
			return fmt.Sprintf("%s is refused a free label", key)
		}
	}
	for label := srte.Label(1001); label <= 1004; label++ {
		if _, bound := bindings[label]; w.inUse[label] != w.zebra.foreign[label] || bound && w.zebra.lost[label] {
			return fmt.Sprintf("label %d is wrongly believed in use, free or installed", label)
		}
	}
	for s, resolves := range w.watched {
		if resolves != (w.zebra.nextHops[s.Label] != 0) {
			return fmt.Sprintf("label %d is wrongly believed to resolve=%t", s.Label, resolves)
		}
	}
	for label := range w.zebra.orphans {
		if len(routes) > 0 && !w.zebra.foreign[label] {
			return fmt.Sprintf("the kernel keeps label %d", label)
		}
	}
	routed, n := maps.Clone(w.zebra.routes), len(w.wanted)+len(w.watched)
	maps.DeleteFunc(routed, func(key srte.PolicyKey, _ modelBinding) bool { return isProbe(key) })
	return cmp.Diff([]string(nil), w.zebra.faults) + cmp.Diff(bindings, w.zebra.bindings) + cmp.Diff(routes, routed) +
		cmp.Diff([3]int{n, n, 0}, [3]int{len(w.zebra.policies), len(w.table.entries), w.Backlog()})
}
