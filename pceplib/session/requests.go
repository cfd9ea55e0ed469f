package session

import (
	"container/list"
	"slices"
	"time"

	"example.com/pathd-pcep/pceplib/message"
)

// maxAbandoned bounds the memory of requests that were given up.
const maxAbandoned = 1 << 17

// requests are the PCReq entries that we sent and that have no answer yet.
type requests struct {
	// byAge holds each as a request. All wait equally long, so the first is the next to expire.
	byAge   list.List
	pending map[uint32]*list.Element
	// abandoned are those that timed out or were cancelled. A reply to one may have crossed
	// the cancellation, and a slow PCE should not lose its session for that.
	abandoned map[uint32]struct{}
}

type request struct {
	id       uint32
	deadline time.Time // zero for none
}

func (r *requests) add(id uint32, deadline time.Time) {
	if r.pending == nil {
		r.pending = map[uint32]*list.Element{}
	}
	r.remove(id)
	r.pending[id] = r.byAge.PushBack(request{id, deadline})
}

func (r *requests) remove(id uint32) bool {
	element, ok := r.pending[id]
	if ok {
		r.byAge.Remove(element)
		delete(r.pending, id)
	}
	if ok && len(r.pending) == 0 {
		r.pending = map[uint32]*list.Element{} // a map never shrinks
	}
	return ok
}

func (r *requests) abandon(id uint32) {
	if !r.remove(id) {
		return
	}
	if r.abandoned == nil || len(r.abandoned) >= maxAbandoned {
		r.abandoned = map[uint32]struct{}{}
	}
	r.abandoned[id] = struct{}{}
}

// oldest returns the request that expires next, if any will.
func (r *requests) oldest() (id uint32, deadline time.Time, ok bool) {
	front := r.byAge.Front()
	if front == nil {
		return 0, time.Time{}, false
	}
	first, _ := front.Value.(request)
	return first.id, first.deadline, !first.deadline.IsZero()
}

// cancel gives up the requests that a PCNtf cancels (RFC 5440 section 7.14).
func (r *requests) cancel(m *message.Message, codes ...message.NotificationCode) {
	for notification := range message.All[*message.Notification](m.Objects) {
		if slices.Contains(codes, notification.Code) {
			r.abandonNamed(m)
			return
		}
	}
}

func (r *requests) abandonNamed(m *message.Message) {
	for rp := range message.All[*message.RP](m.Objects) {
		r.abandon(rp.RequestID)
	}
}

// trackSent starts and stops the timers of the requests in a message. The caller holds the lock.
func (s *Session) trackSent(m *message.Message) {
	if m.Type == message.TypeNotification {
		s.requests.cancel(m, message.NotifyPCCCancels)
	}
	if m.Type != message.TypeRequest {
		return
	}
	var deadline time.Time
	if s.config.RequestTimeout > 0 {
		deadline = time.Now().Add(s.config.RequestTimeout)
	}
	if s.requests.byAge.Len() == 0 {
		wake(s.wakeNotifier)
	}
	for rp := range message.All[*message.RP](m.Objects) {
		s.requests.add(rp.RequestID, deadline)
	}
}

// trackCancelled stops the timers of the requests that a PCErr refuses or a PCNtf cancels.
func (s *Session) trackCancelled(m *message.Message) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if m.Type == message.TypeError {
		s.requests.abandonNamed(m)
	} else {
		s.requests.cancel(m, message.NotifyPCECancels, message.NotifyOverloaded)
	}
}

// settle stops a request's timer, and tells whether it was pending or else abandoned.
func (s *Session) settle(id uint32) (pending, abandoned bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, abandoned = s.requests.abandoned[id]
	delete(s.requests.abandoned, id)
	return s.requests.remove(id), abandoned
}

// matchReplies refuses the responses in a PCRep that answer no pending request, and takes them out
// of it (RFC 5440 section 7.4.2). It tells whether any is left.
func (r *reader) matchReplies(m *message.Message) bool {
	var stray map[message.Object]bool
	kept := false
	for entry := range m.Entries() {
		if entry.RP == nil {
			kept = true
			continue
		}
		pending, abandoned := r.settle(entry.RP.RequestID)
		if pending {
			kept = true
			continue
		}
		if stray == nil {
			stray = map[message.Object]bool{}
		}
		for _, object := range entry.Objects {
			stray[object] = true
		}
		r.refuse(entry.Refuse(message.ErrUnknownRequest, "a reply to no pending request"))
		if !abandoned {
			r.countUnknownRequest()
		}
	}
	if stray != nil {
		m.Objects = slices.DeleteFunc(m.Objects, func(o message.Object) bool { return stray[o] })
	}
	return kept
}

func (r *reader) countUnknownRequest() {
	r.mu.Lock()
	r.tallies.events.UnknownRequests++
	r.mu.Unlock()
	if r.unknownRequests.reached(time.Now()) {
		r.endWithClose(TooManyUnknownRequests, message.CloseUnknownRequests, nil)
	}
}
