package config

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"example.com/pathd-pcep/internal/model/srte"
)

// Limits on one entry.
const (
	// MaxNameLength is the longest name that FRR's model allows.
	MaxNameLength = 64
	// MaxCandidates is the most configured candidates in one policy.
	MaxCandidates = 256
	// MaxEntries is the most lines in one segment list. A list longer than
	// srte.MaxSegments loads, as in FRR, but cannot be installed.
	MaxEntries = 256
	// MaxPolicies is the most configured policies, and the most segment lists.
	MaxPolicies = 500_000
	// MaxMD5KeyLength is the longest key that Linux takes for TCP MD5.
	MaxMD5KeyLength = 80
	// MaxDecimal bounds a bandwidth or a metric, which FRR's model keeps as a 64-bit count of millionths.
	MaxDecimal = math.MaxInt64 / 1_000_000
)

// ErrMissing is in the error for a reference to a segment list that is not there.
var ErrMissing = errors.New("does not exist")

// Validate reports what Commit would refuse.
func (t *Tx) Validate() error {
	for name, l := range t.lists {
		if err := t.validateList(name, l); err != nil {
			return fmt.Errorf("segment-list %s: %w", srte.Printable(name), err)
		}
	}
	names := make(map[string]srte.PolicyKey, len(t.policies))
	for key, p := range t.policies {
		if p == nil {
			continue
		}
		if err := t.validatePolicy(p, names); err != nil {
			return fmt.Errorf("policy %s: %w", key, err)
		}
	}
	if countAfter(t.base.policies, t.policies) > MaxPolicies || countAfter(t.base.lists, t.lists) > MaxPolicies {
		return fmt.Errorf("at most %d policies and as many segment lists are allowed", MaxPolicies)
	}
	if t.pcep != nil {
		return t.pcep.validate()
	}
	return nil
}

// countAfter returns how many entries base will have once changes are applied.
func countAfter[K comparable, V any](base, changes map[K]*V) int {
	n := len(base)
	if n+len(changes) <= MaxPolicies {
		return n + len(changes) // An upper bound will do.
	}
	for key, v := range changes {
		if base[key] != nil {
			n--
		}
		if v != nil {
			n++
		}
	}
	return n
}

func (p *PCEP) validate() error {
	if max(len(p.Peers), len(p.PCEs), len(p.Groups)) > MaxPeers {
		return fmt.Errorf("at most %d each of pce, pce-config and peer are allowed", MaxPeers)
	}
	for _, g := range p.Groups {
		if err := errors.Join(validateName(g.Name), g.Options.validate()); err != nil {
			return fmt.Errorf("pce-config: %w", err)
		}
	}
	for _, pce := range p.PCEs {
		if err := errors.Join(validateName(pce.Name), pce.Options.validate()); err != nil {
			return fmt.Errorf("pce: %w", err)
		}
	}
	return nil
}

func (o Options) validate() error {
	if len(o.MD5Key) > MaxMD5KeyLength || srte.Printable(o.MD5Key) != o.MD5Key {
		return fmt.Errorf("a TCP MD5 key must be printable and have at most %d bytes", MaxMD5KeyLength)
	}
	return nil
}

func (t *Tx) validateList(name string, l *SegmentList) error {
	if l == nil {
		for key := range t.base.users[name].all {
			if _, touched := t.policies[key]; !touched {
				return fmt.Errorf("still used by policy %s", key)
			}
		}
		return nil
	}
	if len(l.Entries) > MaxEntries {
		return fmt.Errorf("at most %d segments are allowed", MaxEntries)
	}
	for i, e := range l.Entries {
		if e.Segment.Label > srte.MaxLabel {
			return fmt.Errorf("index %d: label %d is above %d", e.Index, e.Segment.Label, srte.MaxLabel)
		}
		if slices.ContainsFunc(l.Entries[:i], func(o Entry) bool { return o.Index == e.Index }) {
			return fmt.Errorf("index %d is given twice", e.Index)
		}
	}
	return validateName(name)
}

func (t *Tx) validatePolicy(p *Policy, names map[string]srte.PolicyKey) error {
	switch {
	case !p.Key.Endpoint.IsValid() || p.Key.Endpoint.Zone() != "":
		return fmt.Errorf("the endpoint is not a plain IP address")
	case p.BindingSID != 0 && (p.BindingSID < srte.MinLabel || p.BindingSID > srte.MaxLabel):
		return fmt.Errorf("binding SID %d is outside %d-%d", p.BindingSID, srte.MinLabel, srte.MaxLabel)
	case len(p.Candidates) > MaxCandidates:
		return fmt.Errorf("at most %d candidate paths are allowed", MaxCandidates)
	}
	if p.Name != "" {
		if err := validateName(p.Name); err != nil {
			return err
		}
		other, taken := names[p.Name]
		if holder, held := t.base.names[p.Name]; held && !taken {
			_, touched := t.policies[holder]
			other, taken = holder, !touched
		}
		if taken {
			return fmt.Errorf("policy %s already has the name %s", other, p.Name)
		}
		names[p.Name] = p.Key
	}
	for i, c := range p.Candidates {
		if err := t.validateCandidate(c, p.Candidates[:i]); err != nil {
			return fmt.Errorf("candidate-path preference %d: %w", c.Preference, err)
		}
	}
	return nil
}

func (t *Tx) validateCandidate(c Candidate, earlier []Candidate) error {
	for _, o := range earlier {
		if o.Preference == c.Preference {
			return fmt.Errorf("the preference is given twice")
		}
		if o.Name == c.Name {
			return fmt.Errorf("preference %d already has the name %s", o.Preference, srte.Printable(c.Name))
		}
	}
	if c.SegmentList != "" {
		l, touched := t.lists[c.SegmentList]
		if !touched {
			l = t.base.lists[c.SegmentList]
		}
		if l == nil {
			return fmt.Errorf("segment-list %s %w", srte.Printable(c.SegmentList), ErrMissing)
		}
	}
	return validateName(c.Name)
}

// validateName keeps out whatever would not come back as the same one word when
// the configuration is written and read again.
func validateName(name string) error {
	switch {
	case name == "" || len(name) > MaxNameLength:
		return fmt.Errorf("a name must have 1 to %d bytes", MaxNameLength)
	case srte.Printable(name) != name || strings.ContainsFunc(name, unicode.IsSpace):
		return fmt.Errorf("the name %s holds a space or a character that cannot be printed", srte.Printable(name))
	}
	return nil
}
