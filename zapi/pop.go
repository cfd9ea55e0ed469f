package zapi

import (
	"maps"
	"slices"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/dataplane/kernel"
	"example.com/pathd-pcep/internal/model/srte"
)

// ownPops are labels of ours that pop toward a neighbor, as an adjacency SID does.
// One is made where a first label is swapped and FRR's daemons have no such label.
// zebra removes them when the connection closes.
type ownPops struct {
	wanted map[kernel.Neighbor]srte.Label
	sent   map[srte.Label]kernel.Neighbor
	// dirty says that one may be missing from zebra, or no longer needed.
	dirty bool
}

func newOwnPops() ownPops {
	return ownPops{wanted: map[kernel.Neighbor]srte.Label{}, sent: map[srte.Label]kernel.Neighbor{}}
}

func (p *ownPops) has(label srte.Label) bool {
	for _, wanted := range p.wanted {
		if wanted == label {
			return true
		}
	}
	return false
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

// ownPopToward returns 0 if there can be none. It takes the highest free label,
// because FRR's label manager hands them out from the lowest.
func (t *table) ownPopToward(n kernel.Neighbor) srte.Label {
	if label := t.pops.wanted[n]; label != 0 || !n.Addr.IsValid() {
		return label
	}
	for above := min(t.kernel.Size, srte.MaxLabel+1); above > srte.MinLabel; above-- {
		if label := above - 1; t.isFree(label) && !t.pops.has(label) {
			t.pops.wanted[n], t.pops.dirty = label, true
			return label
		}
	}
	return 0
}

// yieldPops gives up those whose label something else has or wants now.
func (t *table) yieldPops() {
	maps.DeleteFunc(t.pops.wanted, func(_ kernel.Neighbor, label srte.Label) bool { return !t.isFree(label) })
	t.pops.dirty = t.pops.dirty || len(t.pops.sent) > 0
}

// writePops encodes the differences. Until Settle, an inherited policy may need any.
func (t *table) writePops(enc *encoder) {
	p := &t.pops
	if !p.dirty {
		return
	}
	p.dirty = false
	if t.settled {
		used := map[srte.Label]bool{}
		for _, f := range t.firsts.labels {
			if f.labels != nil {
				used[f.labels[0]] = true
			}
		}
		maps.DeleteFunc(p.wanted, func(_ kernel.Neighbor, label srte.Label) bool { return !used[label] })
	}
	for _, label := range slices.Sorted(maps.Keys(p.sent)) {
		if p.wanted[p.sent[label]] != label {
			enc.popLabel(cmdLabelDelete, label, p.sent[label])
			delete(p.sent, label)
			t.audit.suspect(label)
		}
	}
	for n, label := range p.wanted {
		if _, sent := p.sent[label]; !sent {
			enc.popLabel(cmdLabelAdd, label, n)
			p.sent[label] = n
		}
	}
}

func (e *encoder) popLabel(c command, label srte.Label, n kernel.Neighbor) {
	e.begin(c)
	e.u8(0) // for no prefix
	e.u8(lspTypeSRTE)
	e.u32(uint32(label))
	e.u16(1)
	e.nexthop(dataplane.RouteHop{Link: uint32(n.Link), Via: n.Addr, Labels: []srte.Label{implicitNull}})
	e.end()
}
