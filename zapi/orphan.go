package zapi

import (
	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
)

// An orphan is a binding SID that is in the kernel although no policy that is up
// has it. A killed zebra leaves those, and so does one that is told to remove a
// label while it is still installing it. zebra removes only what it has
// installed, so a cleaner policy installs the label once more, and the next audit
// deletes both.

const (
	// cleanerColors plus its label is a cleaner's color. Its endpoint is a probe's.
	cleanerColors = 1 << 20
	// unassignedLabel ends a cleaner's list, so that its packets are dropped.
	unassignedLabel = 4
)

func isCleaner(key srte.PolicyKey) bool { return key.Color >= cleanerColors && isProbe(key) }

// A sweep holds the first labels that the cleaners of one audit can choose from.
type sweep struct {
	ways     []dataplane.FirstSegment
	searched bool
}

// findWays returns a label that is known to resolve, or else all that should.
func (t *table) findWays() []dataplane.FirstSegment {
	for _, e := range t.entries {
		if e.up {
			return []dataplane.FirstSegment{e.sent.First()}
		}
	}
	return t.kernel.ways()
}

// ways returns the labels of FRR's daemons, on each of which a policy should come up.
func (k *labelTable) ways() (ways []dataplane.FirstSegment) {
	for label, r := range k.foreign {
		if holders[r.Protocol] != "" && len(r.Hops) > 0 {
			ways = append(ways, dataplane.FirstSegment{Label: label, IPv6: r.Hops[0].Addr.Is6()})
		}
	}
	return ways
}

func (t *table) clean(enc *encoder, label srte.Label, attempt int, s *sweep) {
	if !s.searched {
		s.ways, s.searched = t.findWays(), true
	}
	if len(s.ways) == 0 {
		return
	}
	way := s.ways[attempt%len(s.ways)]
	cleaner := &dataplane.Policy{
		Key:  srte.PolicyKey{Color: cleanerColors + uint32(label), Endpoint: probeKey(way).Endpoint},
		Name: "label-cleaner", Labels: []srte.Label{way.Label, unassignedLabel}, BindingSID: label,
	}
	t.cleaners[label] = cleaner
	enc.setPolicy(cleaner, label)
}

func (t *table) stopCleaning(enc *encoder) {
	for _, cleaner := range t.cleaners {
		t.stopCleaner(enc, cleaner.BindingSID)
	}
}

// stopCleaner reports whether label had a cleaner.
func (t *table) stopCleaner(enc *encoder, label srte.Label) bool {
	cleaner := t.cleaners[label]
	if cleaner != nil {
		enc.deletePolicy(cleaner)
		delete(t.cleaners, label)
	}
	return cleaner != nil
}
