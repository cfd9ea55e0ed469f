package liveness

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"example.com/pathd-pcep/internal/model/srte"
)

const (
	// firstAnswerWait is how long a new list has before it is Overdue. It is well
	// below the second after which a restarted daemon removes stale routes.
	firstAnswerWait = 400 * time.Millisecond
	// earlyRetry is how soon a new session looks again for its neighbor's address.
	earlyRetry = 20 * time.Millisecond
	// recoveryAnswers in a row end a failure, so that a stray one does not.
	recoveryAnswers = 3
)

// A Session probes one segment list.
type Session struct {
	target  Target
	figures figures
	verdict Verdict

	// due is the first of the four times below that is set, and place the index in the agenda.
	due                                   time.Time
	place                                 int
	sendAt, judgeAt, overdueAt, heldUntil time.Time

	exit *exit
	way  *way
	// flights holds the last Misses probes, each at its sequence number modulo that.
	flights  []flight
	sequence uint32
	id       uint16
	// hops and source are what those probes were sent with.
	hops   uint32
	source netip.Addr
	// proven is set once a probe has come back to source, and form is how that one was wrapped.
	proven bool
	form   form
	// streak counts the answers in a row, up to the probe numbered answered.
	streak    int
	answered  uint32
	flaps     srte.Flaps
	recovered time.Time
}

// A flight is a probe under way. The zero flight is one that is back, or given up.
type flight struct {
	token    token
	sequence uint32
	sent     time.Time
	// stalled marks one whose delay says nothing, because this process stood still.
	stalled bool
}

func (f flight) over() bool { return f.sent.IsZero() }

// patience is how long a probe may take: until the judgement that it is the first miss of.
func (t *Target) patience() time.Duration {
	return time.Duration(t.Misses)*t.Interval - t.Interval/2
}

func (p *Prober) begin(s *Session, now time.Time) {
	s.flights, s.id = make([]flight, s.target.Misses), p.packets.nextID()
	s.exit, s.way = p.useExit(s.target.exitKey()), p.useWay(&s.target)
	s.due, s.sendAt, s.overdueAt = now, now, now.Add(firstAnswerWait)
}

func (p *Prober) end(s *Session) {
	p.forgive(s)
	p.leaveExit(s.exit)
	p.leaveWay(s.way)
}

// serve does what is due for s.
func (p *Prober) serve(s *Session, now time.Time) {
	passed := func(t *time.Time) bool {
		if t.IsZero() || t.After(now) {
			return false
		}
		*t = time.Time{}
		return true
	}
	if planned := s.judgeAt; passed(&s.judgeAt) {
		p.judge(s, now, now.Sub(planned))
	}
	if passed(&s.heldUntil) && s.verdict.State == srte.LivenessAlive {
		p.decideAlive(s, now)
	}
	if !s.sendAt.After(now) {
		p.probe(s, now)
	}
	if passed(&s.overdueAt) && s.verdict.State == srte.LivenessPending {
		p.decide(s, Verdict{State: srte.LivenessPending, Overdue: true}, now)
	}
	s.due = s.sendAt
	for _, t := range [...]time.Time{s.judgeAt, s.overdueAt, s.heldUntil} {
		if !t.IsZero() && t.Before(s.due) {
			s.due = t
		}
	}
}

// probe sends the next probe of s, and plans what follows.
func (p *Prober) probe(s *Session, now time.Time) {
	t := &s.target
	missing := !s.newest().over()
	problem := p.send(s, now)
	// The cadence holds, but a late probe keeps its half interval for the answer.
	sent := time.Now()
	s.sendAt = later(s.sendAt.Add(t.Interval), sent.Add(t.Interval*3/4))
	switch {
	case problem.Cause == "":
		if s.sequence == 1 && !s.overdueAt.IsZero() {
			// A wait for the neighbor, or a stall, is not the list's doing.
			s.overdueAt = later(s.overdueAt, sent.Add(firstAnswerWait/2))
		}
		if s.verdict.State != srte.LivenessFailed && !slices.ContainsFunc(s.flights, flight.over) {
			s.judgeAt = sent.Add(t.Interval / 2)
		}
		if !s.proven && s.verdict.State != srte.LivenessFailed && (missing || t.Misses == 1) {
			p.scout(s, now)
		}
	case problem.Cause == srte.CauseProbeNoNextHop && s.verdict.State == srte.LivenessPending && !s.overdueAt.IsZero():
		s.sendAt = sent.Add(min(earlyRetry, t.Interval))
	case problem.Cause == srte.CauseProbeNoNextHop && s.verdict.State == srte.LivenessFailed:
		// Losing the next hop as well is no reason to trust the list again.
	default:
		p.forgive(s)
		p.decide(s, Verdict{State: srte.LivenessUnprobed, Problem: problem}, now)
	}
}

// newest returns the place of the last probe sent.
func (s *Session) newest() *flight { return &s.flights[(s.sequence-1)%uint32(len(s.flights))] }

// judge fails s if its last Misses probes are all still missing.
func (p *Prober) judge(s *Session, now time.Time, late time.Duration) {
	t := &s.target
	if slices.ContainsFunc(s.flights, flight.over) {
		return
	}
	if f := s.newest(); late > t.Interval/2 && !f.stalled {
		// The whole machine may have stood still, with the answer at its door.
		f.stalled, s.judgeAt = true, now.Add(t.Interval/4)
		s.sendAt = later(s.sendAt, s.judgeAt)
		return
	}
	// The probes may have taken a way that traffic has left, or have had an address that is gone.
	if p.follow(s, now, min(refresh, t.Interval/4)); s.newest().over() {
		return
	}
	oldest := s.flights[s.sequence%uint32(t.Misses)].sent
	for i := range s.flights {
		p.lose(s, &s.flights[i])
	}
	if !s.proven && s.way.heard.Before(oldest) {
		p.decide(s, Verdict{State: srte.LivenessUnprobed, Problem: srte.Problem{
			Cause:  srte.CauseProbeNoWayBack,
			Detail: fmt.Sprintf("no probe has come back to %s, by this list or by another way", s.source),
		}}, now)
		return
	}
	if !s.recovered.IsZero() {
		s.flaps = s.flaps.Failed(now.Sub(s.recovered), p.options.HoldDown)
	}
	s.heldUntil = time.Time{}
	p.decide(s, Verdict{State: srte.LivenessFailed}, now)
}

// land ends a flight: nothing that carries its token counts from now on.
func (p *Prober) land(f *flight) {
	if !f.over() {
		delete(p.flights, f.token)
		*f = flight{}
	}
}

func (p *Prober) lose(s *Session, f *flight) {
	if !f.over() {
		p.land(f)
		s.figures.add(lost)
	}
}

// forgive gives up the probes under way without counting them.
func (p *Prober) forgive(s *Session) {
	for i := range s.flights {
		p.land(&s.flights[i])
	}
}

// receive takes in all probes that have come back.
func (p *Prober) receive() {
	if overflowed := p.wire.receive(p.onPacket); overflowed {
		// Any of those under way may have been dropped by our own socket.
		for _, s := range p.flights {
			p.forgive(s)
		}
	}
}

func (p *Prober) onPacket(packet []byte, at time.Time) {
	token, form, ok := p.packets.read(packet)
	s := p.flights[token]
	if !ok || s == nil {
		return
	}
	f := &s.flights[slices.IndexFunc(s.flights, func(f flight) bool { return f.token == token })]
	delay := at.Sub(f.sent)
	if f.stalled {
		p.land(f)
		return
	}
	if delay > s.target.patience() {
		return
	}
	if ahead := int32(f.sequence - s.answered); ahead > 0 {
		if s.answered = f.sequence; ahead > 1 {
			s.streak = 0
		}
	}
	p.land(f)
	s.way.heard = later(s.way.heard, at)
	s.proven, s.form = true, form
	if s == &s.way.scout {
		return
	}
	s.streak++
	s.figures.add(max(delay, time.Microsecond))
	if s.verdict.State == srte.LivenessFailed {
		if s.streak < min(recoveryAnswers, s.target.Misses) {
			return
		}
		if s.recovered = at; p.options.HoldDown > 0 {
			// The next probe is due within an interval, and puts this time on the agenda.
			s.heldUntil = at.Add(s.flaps.HoldDown(p.options.HoldDown))
		}
	}
	p.decideAlive(s, at)
}

func (p *Prober) decideAlive(s *Session, now time.Time) {
	p.decide(s, Verdict{State: srte.LivenessAlive, HeldDown: !s.heldUntil.IsZero(), Lossy: s.figures.lossy()}, now)
}
