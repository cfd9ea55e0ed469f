package pathif

import (
	"cmp"
	"fmt"
	"slices"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
)

// A candidate with weighted lists holds each of them as a part: a candidate of
// one list, which is resolved and watched like any other, but which is in no
// index and which only its whole knows of.
type weighted struct {
	// parts runs beside path.Lists.
	parts []*candidate
	// carrying holds the parts in policy.forwarding, in the order of its Lists,
	// and shares what the data plane made of their weights.
	carrying []*candidate
	shares   []float64
}

// parts returns the lists of a weighted candidate, and nil for any other.
func (c *candidate) parts() []*candidate {
	if c.weighted == nil {
		return nil
	}
	return c.weighted.parts
}

// eachList yields c's parts, or else c itself.
func (c *candidate) eachList(yield func(*candidate) bool) {
	if c.weighted == nil {
		yield(c)
		return
	}
	slices.Values(c.weighted.parts)(yield)
}

func (c *candidate) anyList(is func(list *candidate) bool) bool {
	for list := range c.eachList {
		if is(list) {
			return true
		}
	}
	return false
}

// weight returns the weight of a part.
func (c *candidate) weight() uint32 { return c.whole.path.Lists[c.partPlace].Weight }

// counts reports whether a part, or a candidate of one list, could carry traffic.
func (c *candidate) counts() bool { return c.usable() && (c.whole == nil || c.weight() > 0) }

// givenLists returns Lists as they were configured or received.
func (c *candidate) givenLists() []srte.List {
	lists := slices.Clone(c.path.Lists)
	for i, part := range c.parts() {
		lists[i].Segments, lists[i].Oper = part.givenSegments(), srte.OperDown
	}
	return lists
}

// setLists gives c weighted lists, as configured or received. A list that c had
// before keeps all that is known of it.
func (l *Loop) setLists(c *candidate, lists []srte.List) {
	if c.weighted == nil {
		l.release(c)
		c.given, c.weighted = nil, &weighted{}
	}
	w := c.weighted
	old := slices.Clone(w.parts)
	w.parts = make([]*candidate, len(lists))
	l.edit(c).Lists = slices.Clone(lists)
	for i, list := range lists {
		same := func(part *candidate) bool { return srte.EqualSegments(part.givenSegments(), list.Segments) }
		if j := slices.IndexFunc(old, same); j >= 0 {
			w.parts[i], old[j].partPlace = old[j], uint8(i)
			old = slices.Delete(old, j, j+1)
			continue
		}
		path := &srte.Path{ID: c.path.ID, Policy: c.path.Policy, Preference: c.path.Preference, Setup: c.path.Setup}
		w.parts[i] = &candidate{path: path, policy: c.policy, whole: c, partPlace: uint8(i)}
		l.setSegments(w.parts[i], list.Segments)
	}
	l.releaseParts(old)
	l.gather(c)
	l.touch(c.policy)
}

// dropLists makes c a candidate of one list again.
func (l *Loop) dropLists(c *candidate) {
	if c.weighted != nil {
		l.releaseParts(c.parts())
		c.weighted, l.edit(c).Lists = nil, nil
	}
}

func (l *Loop) releaseParts(parts []*candidate) {
	for _, part := range parts {
		part.gone = true
		l.release(part)
	}
}

// setRoute gives c lists or, if there are none, segments.
func (l *Loop) setRoute(c *candidate, segments []srte.Segment, lists []srte.List) {
	if len(lists) > 0 {
		l.setLists(c, lists)
		return
	}
	l.dropLists(c)
	l.setSegments(c, segments)
}

// sharing returns the parts among which c's traffic is to be shared: the first
// of these groups that is not empty.
func (c *candidate) sharing() []*candidate {
	for _, fit := range []func(*candidate) bool{
		func(part *candidate) bool {
			return part.valid() && (!part.held() || slices.Contains(c.weighted.carrying, part))
		},
		// While one list answers, those whose probes do not come back get nothing.
		func(part *candidate) bool { return part.validUnlessSilent() && c.answers() },
		func(part *candidate) bool { return part.mayAnswer() && c.answers() },
		// A held-down list is better than none.
		(*candidate).valid,
		// The data plane has yet to answer, and leaves out what does not resolve.
		func(part *candidate) bool { return (part.watch == nil || !part.watch.failed) && !part.probe.failed() },
		func(part *candidate) bool { return !part.probe.failed() },
		func(*candidate) bool { return true },
	} {
		var parts []*candidate
		for _, part := range c.parts() {
			if part.counts() && fit(part) {
				parts = append(parts, part)
			}
		}
		if len(parts) > 0 {
			return parts
		}
	}
	return nil
}

// heaviest returns the first part with the most weight.
func heaviest(parts []*candidate) *candidate {
	return slices.MaxFunc(parts, func(a, b *candidate) int { return cmp.Compare(a.weight(), b.weight()) })
}

// gather makes a weighted candidate's own segments and flaw follow its parts.
func (l *Loop) gather(c *candidate) {
	lead := c.weighted.parts[0]
	if parts := c.sharing(); len(parts) > 0 {
		lead, c.flaw = heaviest(parts), nil
	} else {
		c.flaw = new(l.problemOfPart(lead))
	}
	c.skip = lead.skip
	if !srte.EqualSegments(lead.path.Segments, c.path.Segments) {
		l.editStatus(c).Segments = lead.path.Segments
	}
}

// addLists gives f, the forwarding state of c, its weighted lists.
func (l *Loop) addLists(f *dataplane.Policy, c *candidate) {
	for _, part := range c.sharing() {
		list := dataplane.List{Weight: part.weight()}
		list.Labels, list.SIDs = l.stackOf(part.pushed())
		f.Lists = append(f.Lists, list)
	}
}

// reportLists notes which lists of c are with the data plane, and puts the state
// of each into c's path.
func (l *Loop) reportLists(c *candidate) {
	w, lists := c.weighted, slices.Clone(c.path.Lists)
	if c == c.policy.best && c.policy.forwarding != nil && !c.bridged() {
		w.carrying = c.sharing()
	} else {
		w.carrying = nil
	}
	for i, part := range w.parts {
		lists[i].Segments, lists[i].Oper = part.path.Segments, srte.OperDown
		switch {
		case c.shareOf(part) > 0:
			lists[i].Oper = srte.OperActive
		case c.path.Oper == srte.OperGoingUp && slices.Contains(w.carrying, part):
			lists[i].Oper = srte.OperGoingUp
		case part.valid():
			lists[i].Oper = srte.OperUp
		}
	}
	if !srte.EqualLists(lists, c.path.Lists) {
		l.editStatus(c).Lists = lists
	}
}

// shareOf returns how much of the policy's traffic a part of c carries.
func (c *candidate) shareOf(part *candidate) float64 {
	w := c.weighted
	switch i := slices.Index(w.carrying, part); {
	case i < 0 || !c.policy.up:
		return 0
	case len(w.shares) == len(w.carrying):
		return w.shares[i]
	case part == heaviest(w.carrying):
		return 1
	}
	return 0
}

func (l *Loop) listStates(c *candidate) []srte.ListState {
	var states []srte.ListState
	names := l.weightedLists(c.policy.key, c.path.Preference)
	for i, part := range c.parts() {
		state := srte.ListState{Share: c.shareOf(part), Problem: l.problemOfPart(part)}
		if c.path.Setup == srte.SetupMPLS && !c.path.Dynamic && i < len(names) {
			state.Name = names[i].SegmentList
			if l.config.SegmentList(state.Name) == nil {
				state.Problem.Detail = fmt.Sprintf("frr.conf has no segment-list %s", state.Name)
			}
		}
		states = append(states, state)
	}
	return states
}

// problemOfPart says why one list has no share, if the list itself is the reason.
func (l *Loop) problemOfPart(part *candidate) srte.Problem {
	c := part.whole
	switch plane := l.planes[c.path.Setup]; {
	case part.weight() == 0:
		return srte.Problem{Cause: srte.CauseZeroWeight}
	case len(part.path.Segments) == 0:
		return srte.Problem{Cause: srte.CauseNoSegments}
	case part.flaw != nil:
		return *part.flaw
	case plane.problem.Cause != "" || c.shareOf(part) > 0:
	case part.probeProblem().Cause != "":
		return part.probeProblem()
	case !part.valid():
		return srte.Problem{Cause: srte.CauseUnresolved}
	case part.held() && !slices.Contains(c.weighted.carrying, part):
		return srte.Problem{Cause: srte.CauseHeldDown}
	case !plane.weights && part != heaviest(c.sharing()):
		return srte.Problem{Cause: srte.CauseOneList}
	}
	return srte.Problem{}
}
