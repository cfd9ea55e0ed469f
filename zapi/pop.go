package zapi

import (
	"maps"
	"slices"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/dataplane/kernel"
	"example.com/pathd-pcep/internal/model/srte"
)

// A pop is what a label of ours does: it pops toward a neighbor, as an adjacency SID does.
type pop struct {
	kernel.Neighbor
	// forRefresh gives it implicit null twice. The kernel gets neither, but to bgpd
	// that is a next hop unlike any other label's.
	forRefresh bool
}

// ownPops are made where a first label is swapped and FRR's daemons have no label that
// pops, and for a refresh. zebra removes them when the connection closes.
type ownPops struct {
	wanted map[pop]srte.Label
	sent   map[srte.Label]pop
	// dirty says that one may be missing from zebra, or no longer needed.
	dirty bool
	// surplus says that zebra may have one that is not wanted.
	surplus bool
}

func newOwnPops() ownPops {
	return ownPops{wanted: map[pop]srte.Label{}, sent: map[srte.Label]pop{}}
}

func (p *ownPops) has(label srte.Label) bool {
	for _, wanted := range p.wanted {
		if wanted == label {
			return true
		}
	}
	_, sent := p.sent[label]
	return sent
}

// dropForRefresh gives up those that were made for a refresh.
func (p *ownPops) dropForRefresh() {
	for kind := range p.wanted {
		if kind.forRefresh {
			delete(p.wanted, kind)
			p.dirty = true
		}
	}
}

// forgetSent notes that zebra has none of them.
func (p *ownPops) forgetSent() {
	clear(p.sent)
	p.dirty = true
}

// isFree reports whether nothing else has or wants a label.
func (t *table) isFree(label srte.Label) bool {
	return label < t.kernel.Size && t.kernel.foreign[label] == nil && t.bindings[label] == nil &&
		t.firsts.labels[label] == nil && t.cleaners[label] == nil
}

// ownPopToward returns 0 if there can be none.
func (t *table) ownPopToward(n kernel.Neighbor) srte.Label {
	if !n.Addr.IsValid() {
		return 0
	}
	return t.ownPop(pop{Neighbor: n})
}

// ownPop returns 0 if no label is free. It takes the highest, because FRR's label
// manager hands them out from the lowest.
func (t *table) ownPop(kind pop) srte.Label {
	if label := t.pops.wanted[kind]; label != 0 {
		return label
	}
	for above := min(t.kernel.Size, srte.MaxLabel+1); above > srte.MinLabel; above-- {
		label := above - 1
		// A refresh waits for its label to show in the kernel, so it must not be there yet.
		if t.isFree(label) && !t.pops.has(label) && (!kind.forRefresh || t.kernel.ours[label] == nil) {
			t.pops.wanted[kind], t.pops.dirty = label, true
			return label
		}
	}
	return 0
}

// refreshPop returns the label that a refresh can use toward a neighbor, or 0 until that is in the kernel.
func (t *table) refreshPop(n kernel.Neighbor) srte.Label {
	if label := t.ownPop(pop{Neighbor: n, forRefresh: true}); t.isInstalled(label) {
		return label
	}
	return 0
}

func (t *table) isInstalled(pop srte.Label) bool {
	_, sent := t.pops.sent[pop]
	return sent && t.kernel.ours[pop] != nil
}

// anyRefreshPop is refreshPop for any neighbor of a family. Until it has a label, each
// call picks one at random, so that a neighbor that is down does not hold it up for ever.
func (t *table) anyRefreshPop(ipv6 bool) srte.Label {
	for kind, label := range t.pops.wanted {
		if kind.forRefresh && kind.Addr.Is6() == ipv6 && t.isInstalled(label) {
			return label
		}
	}
	for _, way := range t.kernel.ways() {
		if way.IPv6 == ipv6 {
			return t.refreshPop(t.kernel.foreign[way.Label].Hops[0].Neighbor)
		}
	}
	return 0
}

// yieldPops gives up those whose label something else has or wants now.
func (t *table) yieldPops() {
	maps.DeleteFunc(t.pops.wanted, func(_ pop, label srte.Label) bool { return !t.isFree(label) })
	t.pops.dirty = t.pops.dirty || len(t.pops.sent) > 0
}

// addPops encodes those that zebra lacks. Until Settle, an inherited policy may need any.
func (t *table) addPops(enc *encoder) {
	p := &t.pops
	if !p.dirty {
		return
	}
	p.dirty, p.surplus = false, true
	if t.settled {
		used := map[srte.Label]bool{}
		for _, f := range t.firsts.labels {
			if f.labels != nil {
				used[f.labels[0]] = true
			}
		}
		maps.DeleteFunc(p.wanted, func(kind pop, label srte.Label) bool { return !used[label] && !kind.forRefresh })
	}
	for kind, label := range p.wanted {
		if _, sent := p.sent[label]; !sent {
			enc.popLabel(cmdLabelAdd, label, kind)
			p.sent[label] = kind
		}
	}
}

// deleteSurplusPops waits until all policies have moved off them: those in the queue,
// and the inherited ones. zebra can crash on a policy whose first label it has freed.
func (t *table) deleteSurplusPops(enc *encoder) {
	if t.pops.surplus && len(t.queue) == 0 {
		t.pops.surplus = false
		t.deletePops(enc, func(label srte.Label) bool { return !t.startsInherited(label) })
	}
}

// startsInherited reports whether label is the first of a policy that waits for Settle.
func (t *table) startsInherited(label srte.Label) bool {
	if t.settled {
		return false
	}
	for _, e := range t.entries {
		if e.inherited && e.sent.Labels[0] == label {
			return true
		}
	}
	return false
}

// deletePops encodes the deletion of those that are not wanted and are due.
func (t *table) deletePops(enc *encoder, due func(srte.Label) bool) {
	p := &t.pops
	for _, label := range slices.Sorted(maps.Keys(p.sent)) {
		if p.wanted[p.sent[label]] != label && due(label) {
			enc.popLabel(cmdLabelDelete, label, p.sent[label])
			delete(p.sent, label)
			t.audit.suspect(label)
			t.wakeOwner(t.bindings[label])
			t.firsts.stale = t.firsts.stale || t.firsts.labels[label] != nil
		}
	}
}

// hopLink is the kind of next hop that is an interface alone, which no route of ours has.
const hopLink = 1

func (e *encoder) popLabel(c command, label srte.Label, kind pop) {
	out := []srte.Label{implicitNull}
	if kind.forRefresh {
		out = append(out, implicitNull)
	}
	e.begin(c)
	e.u8(0) // for no prefix
	e.u8(lspTypeSRTE)
	e.u32(uint32(label))
	e.u16(1)
	hopKind := len(e.buf) + 4 // after the VRF
	e.nexthop(dataplane.RouteHop{Link: uint32(kind.Link), Via: kind.Addr, Labels: out})
	if !kind.Addr.IsValid() {
		e.buf[hopKind] = hopLink
	}
	e.end()
}
