package session_test

import (
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"example.com/pathd-pcep/pceplib/message"
	"example.com/pathd-pcep/pceplib/session"
)

// fill queues updates 1, 2 and so on until the peer, the writer and the buffer take no more.
func (r *rig) fill() (queued uint32) {
	r.t.Helper()
	for synctest.Wait(); !r.Full(); synctest.Wait() {
		for len(r.events) > 0 {
			r.event(session.Writable)
		}
		queued++
		r.mustSend(update(queued))
	}
	if err := r.Queue(update(0)); !errors.Is(err, session.ErrFull) {
		r.t.Fatalf("Queue on a full buffer: %v", err)
	}
	return queued
}

func smallBuffer() session.Config {
	config := quietConfig()
	config.SendBuffer = 1000
	return config
}

func TestFullBufferLosesNothing(t *testing.T) {
	running(t, smallBuffer(), func(r *rig) {
		queued := r.fill()
		r.noEvent()
		if n := r.Buffered(); n < 1000 || n > 1100 {
			r.t.Errorf("%d bytes wait, want the limit and at most one message", n)
		}
		for id := uint32(1); id <= queued; id++ {
			if got := <-r.sent; got != wire(t, update(id)) {
				r.t.Fatalf("message %d is %s", id, got)
			}
		}
		r.expect()
		r.event(session.Writable)
		r.noEvent()
	})
}

func TestEncodingErrorSendsNothing(t *testing.T) {
	running(t, quietConfig(), func(r *rig) {
		if err := r.Send(message.New(message.TypeReport, &message.SRP{}, &message.LSP{PLSPID: 1 << 20})); !errors.Is(err, message.ErrDoesNotFit) {
			r.t.Errorf("got %v", err)
		}
		r.mustSend(update(1))
		r.expect(wire(t, update(1)))
	})
}

func TestCloseSendsWhatIsQueued(t *testing.T) {
	running(t, quietConfig(), func(r *rig) {
		if err := r.Queue(update(1)); err != nil {
			r.t.Fatal(err)
		}
		r.Close(message.CloseNoExplanation)
		r.Close(message.CloseMalformed)
		r.expect(wire(t, update(1)), closing(1))
	})
}

func TestCloseIsBounded(t *testing.T) {
	running(t, smallBuffer(), func(r *rig) {
		r.fill()
		// Nor does the application take events.
		for range cap(r.events) + 1 {
			r.send(wire(t, update(1)))
		}
		start := time.Now()
		r.Close(message.CloseNoExplanation)
		<-r.Done()
		if took := time.Since(start); took > time.Second {
			r.t.Errorf("took %v", took)
		}
	})
}

func TestPeerThatNeverReads(t *testing.T) {
	running(t, smallBuffer(), func(r *rig) {
		r.fill()
		r.Pause()
		r.send(keepalive)
		almost(2 * time.Minute)
		r.noEvent()
		time.Sleep(2 * time.Second)
		if event := r.event(session.Down); r.Err().Reason != session.SendStalled {
			r.t.Errorf("ended with %v", event.Err)
		}
	})
}

func TestAnswersToAFloodAreBounded(t *testing.T) {
	config := smallBuffer()
	config.MaxUnknownMessages = 0
	running(t, config, func(r *rig) {
		flood := unhex(t, strings.Repeat(unknown, 10))
		go func() {
			for _, err := r.conn.Write(flood); err == nil; {
				_, err = r.conn.Write(flood)
			}
		}()
		for synctest.Wait(); len(r.events) > 0; synctest.Wait() {
			r.event(session.Invalid)
			if n := r.Buffered(); n > 3*config.SendBuffer {
				r.t.Fatalf("%d bytes of answers wait", n)
			}
		}
	})
}

func TestHeldBackSessionStaysUp(t *testing.T) {
	for name, hold := range map[string]func(*rig) (release func()){
		"paused": func(r *rig) func() {
			r.Pause()
			r.send(keepalive) // ends the read that is under way
			return r.Resume
		},
		"events not taken": func(r *rig) func() {
			for range cap(r.events) + 1 {
				r.send(wire(t, update(1)))
			}
			return func() { r.received() }
		},
	} {
		t.Run(name, func(t *testing.T) {
			running(t, plainConfig(), func(r *rig) {
				release := hold(r)
				for range 20 {
					time.Sleep(30 * time.Second)
					r.expect(keepalive)
				}
				_ = r.conn.SetWriteDeadline(time.Now().Add(time.Second))
				if _, err := r.conn.Write(unhex(t, keepalive)); err == nil {
					r.t.Fatal("the session still reads")
				}
				release()
				almost(120 * time.Second)
				r.noEvent()
				tick()
				_ = r.down(session.DeadTimerExpired, keepalive, keepalive, keepalive, keepalive, closing(2))
			})
		})
	}
}

func TestPausedSessionNoticesALostConnection(t *testing.T) {
	running(t, plainConfig(), func(r *rig) {
		r.Pause()
		r.send(keepalive)
		_ = r.conn.Close()
		time.Sleep(32 * time.Second)
		_ = r.down(session.ConnectionLost)
	})
}
