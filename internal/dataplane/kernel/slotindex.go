package kernel

import "example.com/pathd-pcep/internal/model/srte"

// A slotIndex finds the slot of a destination. Labels have a map of their own,
// whose keys are a twelfth of the size.
type slotIndex struct {
	labels   map[srte.Label]*slot
	prefixes map[destination]*slot
}

func newSlotIndex() slotIndex {
	return slotIndex{labels: make(map[srte.Label]*slot), prefixes: make(map[destination]*slot)}
}

func (x slotIndex) len() int { return len(x.labels) + len(x.prefixes) }

func (x slotIndex) at(d destination) *slot {
	if d.prefix.IsValid() {
		return x.prefixes[d]
	}
	return x.labels[d.label]
}

func (x slotIndex) set(d destination, s *slot) {
	if d.prefix.IsValid() {
		x.prefixes[d] = s
	} else {
		x.labels[d.label] = s
	}
}

func (x slotIndex) delete(d destination) {
	if d.prefix.IsValid() {
		delete(x.prefixes, d)
	} else {
		delete(x.labels, d.label)
	}
}

func (x slotIndex) all(yield func(destination, *slot) bool) {
	for label, s := range x.labels {
		if !yield(destination{label: label}, s) {
			return
		}
	}
	for d, s := range x.prefixes {
		if !yield(d, s) {
			return
		}
	}
}
