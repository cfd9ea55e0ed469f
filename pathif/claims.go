package pathif

import (
	"net/netip"
	"slices"

	"example.com/pathd-pcep/internal/model/srte"
)

// claims knows which policies want each binding SID. The first in line has it.
type claims struct {
	labels map[srte.Label]*policy
	sids   map[netip.Addr]*policy
	// waiting has the rest of each line, which is rarely anybody.
	waiting map[bindingSID][]*policy
}

func newClaims() claims {
	return claims{labels: map[srte.Label]*policy{}, sids: map[netip.Addr]*policy{}, waiting: map[bindingSID][]*policy{}}
}

// holder returns the policy that has b, or nil.
func (s claims) holder(b bindingSID) *policy {
	if b.srv6.IsValid() {
		return s.sids[b.srv6]
	}
	return s.labels[b.label]
}

func (s claims) give(b bindingSID, p *policy) {
	if b.srv6.IsValid() {
		s.sids[b.srv6] = p
	} else {
		s.labels[b.label] = p
	}
}

// join puts p at the end of the line for b.
func (s claims) join(b bindingSID, p *policy) {
	if s.holder(b) == nil {
		s.give(b, p)
	} else {
		s.waiting[b] = append(s.waiting[b], p)
	}
}

// leave takes p out of the line for b, and returns who has b then, or nil.
func (s claims) leave(b bindingSID, p *policy) *policy {
	line := slices.DeleteFunc(append([]*policy{s.holder(b)}, s.waiting[b]...), func(o *policy) bool { return o == p })
	if delete(s.waiting, b); len(line) == 0 {
		delete(s.labels, b.label)
		delete(s.sids, b.srv6)
		return nil
	}
	if s.give(b, line[0]); len(line) > 1 {
		s.waiting[b] = slices.Clone(line[1:])
	}
	return line[0]
}
