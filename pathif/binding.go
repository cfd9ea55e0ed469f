package pathif

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
)

// A bindingSID is a label or an SRv6 SID. The zero value is none.
type bindingSID struct {
	label srte.Label
	srv6  netip.Addr
}

func (b bindingSID) none() bool { return b == bindingSID{} }

func (b bindingSID) String() string {
	if b.srv6.IsValid() {
		return b.srv6.String()
	}
	return fmt.Sprint(b.label)
}

// bindings knows who has each binding SID. A PCE is refused a place in line for
// one, but the configuration cannot be.
type bindings struct {
	claims
	// foreign names the other programs that have labels in the kernel.
	foreign map[srte.Label]string
	// tableSize is the first label that the kernel has no room for; 0 if unknown.
	tableSize srte.Label
	// pools is indexed by srte.Setup.
	pools [2]pool
}

func (s *bindings) free(b bindingSID) bool { return s.holder(b) == nil && s.foreign[b.label] == "" }

func (s *bindings) noteFreed(b bindingSID) {
	for i := range s.pools {
		s.pools[i].giveBack(b)
	}
}

func (l *Loop) onLabelUse(e dataplane.LabelUse) {
	s := &l.bindings
	// No binding SID is a reserved label, and zero stands for one that is no label.
	if e.Label < srte.MinLabel {
		return
	}
	if e.Holder == "" {
		delete(s.foreign, e.Label)
		s.noteFreed(bindingSID{label: e.Label})
		return
	}
	if s.foreign == nil {
		s.foreign = map[srte.Label]string{}
	}
	s.foreign[e.Label] = e.Holder
}

// ownBinding returns the binding SID that came with c itself.
func (c *candidate) ownBinding() bindingSID {
	if sid := c.path.BindingSRv6; sid != nil {
		return bindingSID{srv6: *sid}
	}
	return bindingSID{label: c.binding}
}

// configuredBinding returns the binding SID that the operator gave a policy.
func (l *Loop) configuredBinding(key srte.PolicyKey, setup srte.Setup) bindingSID {
	if setup == srte.SetupSRv6 {
		if p := l.srv6[key]; p != nil {
			return bindingSID{srv6: p.BindingSID}
		}
	} else if p := l.config.Policy(key); p != nil {
		return bindingSID{label: p.BindingSID}
	}
	return bindingSID{}
}

// bindingOf returns the binding SID that p forwards on when it uses setup: the
// configured one, that of its best candidate, or else that of another, so that
// traffic sent to the SID survives a fallback (RFC 9256 section 6.2).
func (l *Loop) bindingOf(p *policy, setup srte.Setup) bindingSID {
	if b := l.configuredBinding(p.key, setup); !b.none() {
		return b
	}
	has := func(c *candidate) bool { return c.path.Setup == setup && !c.ownBinding().none() }
	if p.best != nil && !p.best.gone && has(p.best) {
		return p.best.ownBinding()
	}
	if c := p.firstCandidate(has); c != nil {
		return c.ownBinding()
	}
	return bindingSID{}
}

// claimBindings brings p's places in line up to date.
func (l *Loop) claimBindings(p *policy) {
	var room [4]bindingSID
	wanted := room[:0]
	want := func(b bindingSID) {
		if !b.none() && !slices.Contains(wanted, b) {
			wanted = append(wanted, b)
		}
	}
	want(l.configuredBinding(p.key, srte.SetupMPLS))
	want(l.configuredBinding(p.key, srte.SetupSRv6))
	for _, c := range p.candidates {
		want(c.ownBinding())
	}
	if slices.Equal(wanted, p.claimed) {
		return
	}
	for _, b := range p.claimed {
		if slices.Contains(wanted, b) {
			continue
		}
		if next := l.bindings.leave(b, p); next != nil {
			l.touch(next)
		} else {
			l.bindings.noteFreed(b)
		}
	}
	for _, b := range wanted {
		if !slices.Contains(p.claimed, b) {
			l.bindings.join(b, p)
		}
	}
	p.claimed = append([]bindingSID(nil), wanted...)
}

// bindingIn returns the binding SID of f, which may be nil.
func bindingIn(f *dataplane.Policy) bindingSID {
	switch {
	case f == nil:
		return bindingSID{}
	case f.SRv6 != nil:
		return bindingSID{srv6: f.SRv6.BindingSID}
	}
	return bindingSID{label: f.BindingSID}
}

// yieldBinding takes the binding SID out of wanted, which is about to be p's
// forwarding and may be nil, if another policy has it. The path stays valid
// (RFC 9256 section 6.2).
func (l *Loop) yieldBinding(p *policy, wanted *dataplane.Policy) {
	b := bindingIn(wanted)
	switch holder := l.bindings.holder(b); {
	case holder != nil && holder != p:
		if wanted.BindingSID = 0; wanted.SRv6 != nil {
			wanted.SRv6.BindingSID = netip.Addr{}
		}
		l.setUnbound(p, &srte.Problem{Cause: srte.CauseBindingTaken, Detail: fmt.Sprintf("policy %s has %s", holder.key, b)})
	case b.none() || b != bindingIn(p.forwarding):
		p.unbound = nil
	}
}

// onBindingStatus takes the data plane's word on the binding SID that it was given.
func (l *Loop) onBindingStatus(p *policy, problem *srte.Problem) {
	if !bindingIn(p.forwarding).none() {
		l.setUnbound(p, problem)
	}
}

func (l *Loop) setUnbound(p *policy, problem *srte.Problem) {
	if problem != nil && (p.unbound == nil || *p.unbound != *problem) {
		l.limit.Entry(l.log).Warnf("policy %s goes without its binding SID: %s", p.key, problem.Detail)
	}
	p.unbound = problem
}

// reportedLabel is the binding SID that PCEs are told of for c. They would send
// traffic to it, so one that does not lead into the policy is withdrawn.
func (l *Loop) reportedLabel(c *candidate, configured srte.Label) srte.Label {
	label := cmp.Or(configured, c.binding)
	if p := c.policy; p.unbound != nil && label == l.bindingOf(p, srte.SetupMPLS).label {
		return 0
	}
	return label
}

// grantBinding works out what a PCE's wish makes of the binding SID, now own,
// of one of key's candidates. It changes nothing.
func (l *Loop) grantBinding(key srte.PolicyKey, setup srte.Setup, own bindingSID, wish exchange.Binding) (bindingSID, *refusal) {
	if wish.Action == exchange.BindingKeep {
		return own, nil
	}
	named := bindingSID{label: wish.Label, srv6: wish.SRv6}
	configured := l.configuredBinding(key, setup)
	switch {
	case wish.Action == exchange.BindingRelease && (own.none() || !named.none() && named != own):
		return own, refuse(exchange.RefusedBindingNotHeld, "the path has no binding SID %s from a PCE", named)
	case wish.Action == exchange.BindingRelease:
		return bindingSID{}, nil
	case wish.Action == exchange.BindingAllocate && (!configured.none() || !own.none() && l.bindings.foreign[own.label] == ""):
		return own, nil
	case wish.Action == exchange.BindingAllocate:
		return l.allocateBinding(key, setup)
	case !validBinding(named, setup):
		return own, refuse(exchange.RefusedBindingInvalid, "%s cannot be this path's binding SID", named)
	case named == configured:
		return own, nil
	case !configured.none():
		return own, refuse(exchange.RefusedBindingTaken, "the policy is configured with binding SID %s", configured)
	}
	if holder := l.bindings.holder(named); holder != nil && holder.key != key {
		return own, refuse(exchange.RefusedBindingTaken, "policy %s has binding SID %s", holder.key, named)
	}
	if holder := l.bindings.foreign[named.label]; holder != "" {
		return own, refuse(exchange.RefusedBindingTaken, "label %s belongs to %s", named, holder)
	}
	if size := l.bindings.tableSize; size != 0 && named.label >= size {
		return own, refuse(exchange.RefusedBindingTaken, "label %s is not below net.mpls.platform_labels, which is %d", named, size)
	}
	return named, nil
}

func validBinding(b bindingSID, setup srte.Setup) bool {
	if setup == srte.SetupSRv6 {
		return b.label == 0 && b.srv6.Is6() && !b.srv6.Is4In6() && b.srv6.IsGlobalUnicast()
	}
	return !b.srv6.IsValid() && b.label >= srte.MinLabel && b.label <= srte.MaxLabel
}

// allocateBinding picks the SID that the policy already has, or a free one from
// the range in the settings.
func (l *Loop) allocateBinding(key srte.PolicyKey, setup srte.Setup) (bindingSID, *refusal) {
	s := &l.bindings
	if p := l.policies[key]; p != nil {
		if b := l.bindingOf(p, setup); !b.none() && s.foreign[b.label] == "" {
			return b, nil
		}
	}
	from := span{labels: l.settings.Policies.BindingRange}
	if setup == srte.SetupSRv6 {
		if from = (span{prefix: l.settings.SRv6.BindingPrefix.Masked()}); !from.prefix.IsValid() {
			return bindingSID{}, refuse(exchange.RefusedBindingExhausted, "the settings give no srv6.binding-sid-prefix")
		}
	} else if s.tableSize != 0 {
		if from.labels.Last = min(from.labels.Last, s.tableSize-1); from.labels.Last < from.labels.First {
			return bindingSID{}, refuse(exchange.RefusedBindingExhausted,
				"policies.binding-sid-range is not below net.mpls.platform_labels, which is %d", s.tableSize)
		}
	}
	if b := s.pools[setup].take(from, s.free); !b.none() {
		return b, nil
	}
	return bindingSID{}, refuse(exchange.RefusedBindingExhausted, "every binding SID in the settings' range is taken")
}

func (l *Loop) setBinding(c *candidate, b bindingSID) {
	if b == c.ownBinding() {
		return
	}
	path := l.edit(c)
	c.binding, path.BindingSRv6 = b.label, nil
	if b.srv6.IsValid() {
		path.BindingSRv6 = new(b.srv6)
	}
}
