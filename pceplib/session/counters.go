package session

import (
	"maps"
	"time"

	"example.com/pathd-pcep/pceplib/message"
)

// Counters is a snapshot of a session's eleven groups of counters: five for each direction,
// and the events.
type Counters struct {
	// Since is when the session was made or its counters were last reset.
	Since          time.Time
	Received, Sent Traffic
	Events         EventCounters
}

// Traffic counts the messages of one direction and their parts, of known types or not.
// The maps have no zero entries.
type Traffic struct {
	Messages   map[message.Type]uint64
	Objects    map[ObjectKind]uint64
	Subobjects map[message.SubobjectType]uint64
	// NAIs counts the SR-MPLS and SRv6 hops by the kind of their NAI.
	NAIs map[message.NAIType]uint64
	// TLVs leaves out those within other TLVs.
	TLVs map[message.TLVType]uint64

	// Malformed counts the messages that could not be decoded or encoded at all, and
	// MalformedObjects the objects with wrong contents. The maps leave both out.
	Malformed, MalformedObjects uint64
}

// ObjectKind is an Object-Class with an Object-Type.
type ObjectKind struct {
	Class message.Class
	Type  uint8
}

// EventCounters counts what happened to a session besides messages.
type EventCounters struct {
	// Connects counts the session coming up; the next two its end, by the side that chose it.
	Connects, LocalDisconnects, PeerDisconnects uint64
	// How often each timer expired.
	KeepaliveTimers, DeadTimers, OpenWaitTimers, KeepWaitTimers, RequestTimers uint64
	// UnknownRequests counts replies to no request of ours, and requests with the ID zero.
	UnknownRequests uint64
}

// Counters returns a snapshot, also after the session has ended.
func (s *Session) Counters() Counters {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.tallies.snapshot()
}

// ResetCounters returns a last snapshot and starts again from zero.
func (s *Session) ResetCounters() Counters {
	s.mu.Lock()
	defer s.mu.Unlock()
	last := s.tallies.snapshot()
	s.tallies = tallies{since: time.Now()}
	return last
}

func (e *EventCounters) countEnd(reason Reason, wasUp bool) {
	switch reason {
	case DeadTimerExpired:
		e.DeadTimers++
	case OpenWaitExpired:
		e.OpenWaitTimers++
	case KeepWaitExpired:
		e.KeepWaitTimers++
	}
	switch {
	case !wasUp:
	case reason == PeerClosed, reason == ConnectionLost:
		e.PeerDisconnects++
	default:
		e.LocalDisconnects++
	}
}

// tallies are the live counters, laid out for speed.
type tallies struct {
	since          time.Time
	received, sent trafficTally
	events         EventCounters
}

func (t *tallies) snapshot() Counters {
	return Counters{Since: t.since, Received: t.received.snapshot(), Sent: t.sent.snapshot(), Events: t.events}
}

// objectCode is an ObjectKind as one number, small for the first Object-Types of the usual classes.
type objectCode uint16

type trafficTally struct {
	messages                    tally[message.Type]
	objects                     tally[objectCode]
	subobjects                  tally[message.SubobjectType]
	nais                        tally[message.NAIType]
	tlvs                        tally[message.TLVType]
	malformed, malformedObjects uint64
}

func (t *trafficTally) count(m *message.Message) {
	t.messages.add(m.Type)
	for _, object := range m.Objects {
		if _, bad := object.(*message.MalformedObject); bad {
			t.malformedObjects++
			continue
		}
		t.objects.add(objectCode(object.ObjectType()-1)<<8 | objectCode(object.Class()))
		for _, tlv := range message.TLVsOf(object) {
			t.tlvs.add(tlv.TLVType())
		}
		for _, hop := range message.SubobjectsOf(object) {
			t.subobjects.add(hop.SubobjectType())
			switch hop := hop.(type) {
			case *message.SR:
				t.nais.add(hop.NAI.Type)
			case *message.SRv6:
				t.nais.add(hop.NAI.Type)
			}
		}
	}
}

func (t *trafficTally) snapshot() Traffic {
	objects := map[ObjectKind]uint64{}
	for code, n := range t.objects.snapshot() {
		objects[ObjectKind{Class: message.Class(code & 0xff), Type: uint8(code>>8) + 1}] = n
	}
	return Traffic{
		Messages: t.messages.snapshot(), Objects: objects, Subobjects: t.subobjects.snapshot(),
		NAIs: t.nais.snapshot(), TLVs: t.tlvs.snapshot(),
		Malformed: t.malformed, MalformedObjects: t.malformedObjects,
	}
}

// tally counts by code point: the small ones, which are nearly all that occur, without hashing.
type tally[K ~uint8 | ~uint16] struct {
	small [80]uint64
	large map[K]uint64
}

func (t *tally[K]) add(key K) {
	if int(key) < len(t.small) {
		t.small[key]++
		return
	}
	if t.large == nil {
		t.large = map[K]uint64{}
	}
	t.large[key]++
}

func (t *tally[K]) snapshot() map[K]uint64 {
	counts := make(map[K]uint64, len(t.large))
	maps.Copy(counts, t.large)
	for key, n := range t.small {
		if n > 0 {
			counts[K(key)] = n
		}
	}
	return counts
}
