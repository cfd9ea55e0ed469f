package session_test

import (
	"encoding/hex"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"example.com/pathd-pcep/pceplib/message"
	"example.com/pathd-pcep/pceplib/session"
)

// quietConfig sends no keepalives.
func quietConfig() session.Config {
	config := plainConfig()
	config.Keepalive = 0
	return config
}

func TestAnyMessageServesAsKeepalive(t *testing.T) {
	running(t, plainConfig(), func(r *rig) {
		almost(30 * time.Second)
		r.expect()
		tick()
		r.expect(keepalive)
		time.Sleep(20 * time.Second)
		r.mustSend(update(1))
		almost(30 * time.Second)
		r.expect(wire(t, update(1)))
		tick()
		r.expect(keepalive)
	})
}

func TestKeepaliveZero(t *testing.T) {
	script(t, quietConfig(), func(r *rig) {
		r.expect(open(0, 0))
		r.send(open(0, 4) + keepalive) // without keepalives the dead timer is to be ignored
		r.event(session.Connected)
		r.event(session.Up)
		time.Sleep(24 * time.Hour)
		r.expect(keepalive)
		r.noEvent()
	})
}

func TestDeadTimer(t *testing.T) {
	running(t, quietConfig(), func(r *rig) {
		almost(120 * time.Second)
		r.send(keepalive)
		almost(120 * time.Second)
		r.send("2002") // only a whole message counts
		r.noEvent()
		tick()
		_ = r.down(session.DeadTimerExpired, closing(2))
	})
}

// received returns the messages of all events so far.
func (r *rig) received() (messages []*message.Message) {
	for synctest.Wait(); len(r.events) > 0; synctest.Wait() {
		messages = append(messages, r.event(session.Received).Messages...)
	}
	return messages
}

func TestSplitAtAnyByte(t *testing.T) {
	stream := unhex(t, open(30, 120)+keepalive+wire(t, update(1))+keepalive+wire(t, update(2)))
	for at := 1; at < len(stream); at++ {
		script(t, plainConfig(), func(r *rig) {
			r.send(hex.EncodeToString(stream[:at]))
			r.send(hex.EncodeToString(stream[at:]))
			r.event(session.Connected)
			r.event(session.Up)
			if got, want := wire(t, r.received()...), wire(t, update(1), update(2)); got != want {
				r.t.Fatalf("split at %d: got %s, want %s", at, got, want)
			}
		})
	}
}

func TestBurstWithTheLongestMessage(t *testing.T) {
	longest := message.New(message.TypeReport, &message.Vendor{Data: make([]byte, message.MaxLen-15)})
	burst := wire(t, slices.Concat(slices.Repeat([]*message.Message{update(1)}, 3000), []*message.Message{longest, update(2), longest})...)
	running(t, plainConfig(), func(r *rig) {
		go func() { _, _ = r.conn.Write(unhex(t, burst)) }() // What is lost shows below.
		first := r.event(session.Received).Messages
		if len(first) != 128 {
			r.t.Errorf("the first batch has %d messages", len(first))
		}
		if wire(t, append(first, r.received()...)...) != burst {
			r.t.Error("the messages differ from those sent")
		}
	})
}

func TestEnds(t *testing.T) {
	for name, c := range map[string]struct {
		last   string
		reason session.Reason
		answer []string
	}{
		"Close":             {closing(2), session.PeerClosed, nil},
		"short length":      {"20020003", session.Malformed, []string{closing(3)}},
		"other version":     {"47455420", session.Malformed, []string{closing(3)}},
		"object too long":   {"200b0008 20100010", session.Malformed, []string{closing(3)}},
		"PCErr without one": {"20060004", session.Malformed, []string{closing(3)}},
		"StartTLS":          {startTLS, session.TLSFailed, []string{pcErr(0x1901)}},
	} {
		t.Run(name, func(t *testing.T) {
			running(t, plainConfig(), func(r *rig) {
				r.send(wire(t, update(1)) + c.last + wire(t, update(2)))
				if got := wire(t, r.event(session.Received).Messages...); got != wire(t, update(1)) {
					r.t.Errorf("delivered %s, want only what came before the end", got)
				}
				_ = r.down(c.reason, c.answer...)
			})
		})
	}
	running(t, plainConfig(), func(r *rig) {
		_ = r.conn.Close()
		_ = r.down(session.ConnectionLost)
	})
}

func TestOpenWhileUp(t *testing.T) {
	running(t, plainConfig(), func(r *rig) {
		r.send(open(1, 4))
		r.expect(pcErr(0x0901))
		r.event(session.Invalid)
		time.Sleep(20 * time.Second)
		r.noEvent()
	})
}

func TestMalformedObjectIsLeftToTheApplication(t *testing.T) {
	running(t, plainConfig(), func(r *rig) {
		r.send("200b0014 2110000c 00000000 00000007 20100004")
		err := r.event(session.Received).Messages[0].Validate()
		if !errors.Is(err, message.ErrMalformedObject) || r.Counters().Received.MalformedObjects != 1 {
			r.t.Errorf("got %v and %+v", err, r.Counters().Received)
		}
		r.expect()
	})
}

func TestUnknownMessagesPerMinute(t *testing.T) {
	running(t, quietConfig(), func(r *rig) {
		// One each 15 s is four a minute.
		for range 10 {
			time.Sleep(15 * time.Second)
			r.send(unknown)
			r.expect(pcErr(0x0200))
			r.event(session.Invalid)
		}
		almost(15 * time.Second)
		r.send(unknown)
		r.event(session.Invalid)
		_ = r.down(session.TooManyUnknownMessages, pcErr(0x0200), closing(5))
	})
}

func TestCountersAndTrace(t *testing.T) {
	traced := make(chan string, 16)
	config := plainConfig()
	config.Trace = func(d session.Direction, raw []byte) { traced <- d.String() + " " + message.Type(raw[1]).String() }
	running(t, config, func(r *rig) {
		if before := r.ResetCounters(); before.Events.Connects != 1 || before.Sent.Messages[message.TypeOpen] != 1 {
			r.t.Errorf("before the reset: %+v", before)
		}
		since := time.Now()
		m := update(1)
		m.Objects = append(m.Objects, &message.UnknownObject{ObjectClass: 200}, &message.LSPA{TLVs: []message.TLV{&message.UnknownTLV{Type: 60000}}})
		r.send(wire(t, m))
		time.Sleep(30 * time.Second)
		r.expect(keepalive)
		r.send("00000000")
		r.event(session.Received)
		_ = r.down(session.Malformed, closing(3))

		want := session.Counters{
			Since: since,
			Received: session.Traffic{
				Messages:   map[message.Type]uint64{11: 1},
				Objects:    map[session.ObjectKind]uint64{{33, 1}: 1, {32, 1}: 1, {7, 1}: 1, {200, 0}: 1, {9, 1}: 1},
				Subobjects: map[message.SubobjectType]uint64{36: 2},
				NAIs:       map[message.NAIType]uint64{0: 2},
				TLVs:       map[message.TLVType]uint64{60000: 1},
				Malformed:  1,
			},
			Sent:   session.Traffic{Messages: map[message.Type]uint64{2: 1, 7: 1}, Objects: map[session.ObjectKind]uint64{{15, 1}: 1}},
			Events: session.EventCounters{KeepaliveTimers: 1, LocalDisconnects: 1},
		}
		if diff := cmp.Diff(want, r.Counters(), cmpopts.EquateEmpty()); diff != "" {
			r.t.Error(diff)
		}
		for _, want := range []string{"sent Open", "received Open", "sent Keepalive", "received Keepalive", "received PCUpd", "sent Keepalive"} {
			if got := <-traced; got != want {
				r.t.Errorf("traced %q, want %q", got, want)
			}
		}
	})
}

// FuzzPeer plays any bytes, in pieces of any size, to a session before and after it is up.
// The session must end by itself once the peer falls silent, and send only valid messages.
func FuzzPeer(f *testing.F) {
	for _, seed := range []string{
		open(30, 120) + keepalive + wire(f, update(1), reply(1)) + unknown + closing(1),
		open(1, 2) + proposal(10, 40) + keepalive + open(10, 40) + startTLS,
	} {
		f.Add(unhex(f, seed), uint8(5), false)
		f.Add(unhex(f, seed), uint8(200), true)
	}
	config := quietConfig()
	config.PeerKeepalive.Min, config.PeerDeadTimer.Min = 5*time.Second, 20*time.Second
	f.Fuzz(func(t *testing.T, stream []byte, size uint8, up bool) {
		script(t, config, func(r *rig) {
			if up {
				r.establish(open(30, 120))
				r.mustSend(pathRequest(1))
			}
			go func() {
				for piece := range slices.Chunk(stream, int(size)+1) {
					_, _ = r.conn.Write(piece) // The session may have ended.
				}
			}()
			for timeout := time.After(time.Hour); ; {
				select {
				case <-r.events:
				case <-timeout:
					r.t.Fatal("the session outlives its timers")
				case sent, open := <-r.sent:
					if !open {
						return
					}
					if m, err := message.Decode(unhex(r.t, sent)); err != nil || m.Validate() != nil {
						r.t.Fatalf("the session sent %s", sent)
					}
				}
			}
		})
	})
}
