package session_test

import (
	"fmt"
	"testing"
	"time"

	"example.com/pathd-pcep/pceplib/message"
	"example.com/pathd-pcep/pceplib/session"
)

func reply(ids ...uint32) *message.Message {
	m := message.New(message.TypeReply)
	for _, id := range ids {
		m.Objects = append(m.Objects, &message.RP{RequestID: id}, message.NewLabelERO(id+16000))
	}
	return m
}

// unknownRequest is PCErr 8 with the RP of the request.
func unknownRequest(id uint32) string {
	return fmt.Sprintf("20060018 0210000c 00000000 %08x 0d100008 00000800", id)
}

func (r *rig) mustSend(m *message.Message) {
	r.t.Helper()
	if err := r.Send(m); err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) ask(id uint32) {
	r.t.Helper()
	r.mustSend(pathRequest(id))
	r.expect(wire(r.t, pathRequest(id)))
}

func TestRequestTimer(t *testing.T) {
	running(t, quietConfig(), func(r *rig) {
		r.ask(1)
		time.Sleep(10 * time.Second)
		r.ask(2)
		r.ask(3)
		r.send(wire(t, reply(1, 3)))
		r.event(session.Received)
		almost(30 * time.Second)
		r.noEvent()
		tick()
		if id := r.event(session.RequestTimeout).RequestID; id != 2 {
			r.t.Errorf("request %d timed out, want 2", id)
		}
		time.Sleep(time.Minute)
		r.noEvent()
	})
}

func TestWhatStopsARequestTimer(t *testing.T) {
	rp := &message.RP{RequestID: 1}
	for name, stop := range map[string]func(*rig){
		"PCErr": func(r *rig) {
			r.send(wire(t, message.New(message.TypeError, rp, &message.ErrorObject{Code: message.ErrMissingEndpoints})))
			r.event(session.Received)
		},
		"the PCE cancels": func(r *rig) {
			r.send(wire(t, message.New(message.TypeNotification, rp, &message.Notification{Code: message.NotifyPCECancels})))
			r.event(session.Received)
		},
		"the PCE is overloaded": func(r *rig) {
			r.send(wire(t, message.New(message.TypeNotification, rp, &message.Notification{Code: message.NotifyOverloaded})))
			r.event(session.Received)
		},
		"the PCC cancels": func(r *rig) {
			r.mustSend(message.New(message.TypeNotification, rp, &message.Notification{Code: message.NotifyPCCCancels}))
		},
	} {
		t.Run(name, func(t *testing.T) {
			running(t, quietConfig(), func(r *rig) {
				r.ask(1)
				stop(r)
				time.Sleep(time.Minute)
				r.noEvent()
			})
		})
	}
}

func TestStrayResponseIsTakenOutOfAReply(t *testing.T) {
	running(t, quietConfig(), func(r *rig) {
		r.ask(1)
		r.ask(2)
		r.send(wire(t, reply(1, 9, 2)))
		r.expect(unknownRequest(9))
		r.event(session.Invalid)
		if got := wire(t, r.received()...); got != wire(t, reply(1, 2)) {
			r.t.Errorf("delivered %s", got)
		}
	})
}

func TestUnknownRequestsPerMinute(t *testing.T) {
	running(t, quietConfig(), func(r *rig) {
		for id := range uint32(4) {
			r.send(wire(t, reply(id)))
			r.expect(unknownRequest(id))
			r.event(session.Invalid)
		}
		r.send(wire(t, pathRequest(0)))
		r.event(session.Received)
		_ = r.down(session.TooManyUnknownRequests, closing(4))
	})
}

func TestSlowPCEKeepsItsSession(t *testing.T) {
	running(t, quietConfig(), func(r *rig) {
		for id := uint32(1); id <= 10; id++ {
			r.ask(id)
		}
		time.Sleep(30 * time.Second)
		for range 10 {
			r.event(session.RequestTimeout)
		}
		for id := uint32(1); id <= 10; id++ {
			r.send(wire(t, reply(id)))
			r.expect(unknownRequest(id))
			r.event(session.Invalid)
		}
		r.noEvent()
	})
}
