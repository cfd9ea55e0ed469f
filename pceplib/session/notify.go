package session

import "time"

// notify is the notifier goroutine. It sends the events that the writer, which must never wait
// for the application, and the reader, which waits for the peer, cannot.
func (s *Session) notify() {
	timer := time.NewTimer(time.Hour)
	timer.Stop()
	defer timer.Stop()
	for s.running.Err() == nil {
		event, next := s.dueEvent()
		if event.Kind != 0 {
			s.emit(event)
			continue
		}
		if !next.IsZero() {
			timer.Reset(time.Until(next))
		}
		select {
		case <-s.wakeNotifier:
		case <-timer.C:
		case <-s.running.Done():
		}
	}
}

// dueEvent returns an event to send now, or else the time at which there may be one.
func (s *Session) dueEvent() (Event, time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.writable() {
		s.out.wanted = false
		return Event{Kind: Writable}, time.Time{}
	}
	id, deadline, ok := s.requests.oldest()
	if !ok || time.Now().Before(deadline) {
		return Event{}, deadline
	}
	s.requests.abandon(id)
	s.tallies.events.RequestTimers++
	return Event{Kind: RequestTimeout, RequestID: id}, time.Time{}
}
