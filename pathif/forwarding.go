package pathif

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
)

// answerWait is how long a path is reported as going up. zebra says nothing of
// a policy that stays down, so after this its silence is reported as down.
const answerWait = 3 * time.Second

// A plane is the back end for one path setup type, and what it last said of
// itself.
type plane struct {
	backend dataplane.Backend
	problem srte.Problem
	heard   bool
	// weights and prompt are those of its dataplane.Health.
	weights, prompt bool
}

func (l *Loop) planeOf(f *dataplane.Policy) *plane {
	if f.SRv6 != nil {
		return &l.planes[srte.SetupSRv6]
	}
	return &l.planes[srte.SetupMPLS]
}

func (l *Loop) reconcileDirty() {
	// Reconciling one policy can touch another, which waited for its binding SID.
	for i := 0; i < len(l.dirty); i++ {
		p := l.dirty[i]
		p.dirty = false
		l.reconcile(p)
	}
	l.dirty = emptied(l.dirty)
}

// reconcile makes all that follows from p's candidates and status true.
func (l *Loop) reconcile(p *policy) {
	l.computeLocally(p)
	l.claimBindings(p)
	l.probeLists(p)
	l.choose(p)
	var wanted *dataplane.Policy
	if c := p.best; c != nil && c.usable() {
		f := l.forwardingOf(c)
		wanted = &f
	}
	wanted = l.heedProbes(p, wanted)
	l.yieldBinding(p, wanted)
	l.forward(p, wanted)
	l.lend(p)

	label := l.configuredBinding(p.key, srte.SetupMPLS).label
	for _, c := range p.candidates {
		if oper := l.operOf(c); oper != c.path.Oper {
			l.editStatus(c).Oper = oper
		}
		if b := l.reportedLabel(c, label); b != c.path.BindingSID && c.path.Setup == srte.SetupMPLS {
			l.editStatus(c).BindingSID = b
		}
		if c.weighted != nil {
			l.reportLists(c)
		}
	}
	if len(p.candidates) == 0 && l.config.Policy(p.key) == nil && l.srv6[p.key] == nil {
		l.note(p, srte.PolicyRemoved, 0, "")
		delete(l.policies, p.key)
		l.index.remove(p)
		return
	}
	l.index.count(p)
	if p.up != p.wasUp {
		l.noteStatus(p)
	}
}

func (l *Loop) operOf(c *candidate) srte.Oper {
	switch p := c.policy; {
	case c.bridged():
		return c.bridgedOper()
	case c == p.best && p.up:
		return srte.OperActive
	case c == p.best && p.sent != 0 || c.awaited():
		return srte.OperGoingUp
	case c != p.best && c.valid():
		return srte.OperUp
	}
	return srte.OperDown
}

// nameOf returns the name that p goes by.
func (l *Loop) nameOf(p *policy) string {
	if configured := l.config.Policy(p.key); configured != nil && configured.Name != "" {
		return configured.Name
	}
	if configured := l.srv6[p.key]; configured != nil && configured.Name != "" {
		return srte.Printable(configured.Name)
	}
	if c := p.firstCandidate(func(c *candidate) bool { return c.path.Initiated() }); c != nil {
		return srte.Printable(cmp.Or(c.path.PolicyName, c.path.Name))
	}
	return ""
}

// forwardingOf returns what the data plane gets when the usable c is best.
// Most often the data plane has it already, and then it allocates nothing.
func (l *Loop) forwardingOf(c *candidate) dataplane.Policy {
	p := c.policy
	f := dataplane.Policy{Key: p.key, Name: l.nameOf(p)}
	switch b := l.bindingOf(p, c.path.Setup); {
	case c.path.Setup == srte.SetupSRv6:
		_, sids := l.stackOf(c.pushed())
		f.SRv6 = &dataplane.SRv6{BindingSID: b.srv6, SIDs: sids}
	case p.forwarding != nil && slices.EqualFunc(c.pushed(), p.forwarding.Labels, hasLabel):
		f.BindingSID, f.Labels = b.label, p.forwarding.Labels
	default:
		f.BindingSID = b.label
		f.Labels, _ = l.stackOf(c.pushed())
	}
	if c.weighted != nil {
		l.addLists(&f, c)
	}
	return f
}

func hasLabel(s srte.Segment, label srte.Label) bool { return s.Label == label }

// stackOf returns the labels or the SIDs of usable segments.
func (l *Loop) stackOf(segments []srte.Segment) (labels []srte.Label, sids []netip.Addr) {
	if segments[0].SRv6 != nil {
		return nil, l.settings.SRv6.NextCSID.Pushed(segments)
	}
	labels = make([]srte.Label, len(segments))
	for i, s := range segments {
		labels[i] = s.Label
	}
	return labels, nil
}

// forward tells the data plane the difference between p.forwarding and draft,
// which may be nil and is not kept.
func (l *Loop) forward(p *policy, draft *dataplane.Policy) {
	old := p.forwarding
	if draft.Equal(old) {
		return
	}
	var wanted *dataplane.Policy
	if draft != nil {
		wanted = new(*draft)
	}
	p.forwarding, p.refusal, p.requested = wanted, nil, 0
	if old != nil && (wanted == nil || l.planeOf(old) != l.planeOf(wanted)) {
		l.write(p, l.planeOf(old).backend, nil)
		l.setStatus(p, false)
	}
	if l.debug.On(logging.Policy) {
		if wanted == nil {
			l.log.Debugf("policy %s: taken out of the data plane", p.key)
		} else {
			l.log.Debugf("policy %s: installing segments %v", p.key, p.best.path.Segments)
		}
	}
	if wanted == nil {
		return
	}
	plane := l.planeOf(wanted)
	l.write(p, plane.backend, wanted)
	if !p.up && plane.problem.Cause == "" {
		p.sent = l.now()
		l.awaiting = append(l.awaiting, question{p, p.sent})
		l.wakeAt(p.sent.add(answerWait))
	}
}

// setStatus records the data plane's answer, or the end of waiting for one.
func (l *Loop) setStatus(p *policy, up bool) {
	p.up, p.sent = up, 0
	for len(l.awaiting) > 0 && !l.awaiting[0].open() {
		l.awaiting[0], l.awaiting = question{}, l.awaiting[1:]
	}
	if len(l.awaiting) == 0 {
		l.awaiting = nil
	}
}

// A question is a policy's forwarding state on its way through the data plane.
type question struct {
	policy *policy
	sent   instant
}

// open is false once it has been answered, or the policy has been sent again.
func (q question) open() bool { return q.policy.sent == q.sent }

func (l *Loop) expireAnswers(now instant) {
	for len(l.awaiting) > 0 {
		q := l.awaiting[0]
		if deadline := q.sent.add(answerWait); deadline > now {
			// Looking at most once a second keeps the turns few after a burst.
			l.wakeAt(max(deadline, now.add(time.Second)))
			return
		}
		if l.awaiting = l.awaiting[1:]; q.open() {
			l.setStatus(q.policy, false)
			l.touch(q.policy)
		}
	}
}
