package session_test

import (
	"bufio"
	"encoding/hex"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"example.com/pathd-pcep/pceplib/message"
	"example.com/pathd-pcep/pceplib/session"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// Messages as bytes, worked out from RFC 5440 and 8253.
const (
	keepalive = "20020004"
	startTLS  = "200d0004"
	unknown   = "20630004"
)

func pcErr(code message.ErrorCode) string {
	return "2006000c 0d100008 0000" + hex.EncodeToString([]byte{code.Type(), code.Value()})
}

func closing(reason message.CloseReason) string {
	return "2007000c 0f100008 000000" + hex.EncodeToString([]byte{byte(reason)})
}

func openObject(keepalive, dead byte) string {
	return "01100008 20" + hex.EncodeToString([]byte{keepalive, dead}) + "00"
}

func open(keepalive, dead byte) string { return "2001000c" + openObject(keepalive, dead) }

// proposal is PCErr 1/4 with an OPEN object.
func proposal(keepalive, dead byte) string {
	return "20060014 0d100008 00000104" + openObject(keepalive, dead)
}

// plainConfig has an Open without TLVs, which is open(30, 120).
func plainConfig() session.Config {
	config := session.DefaultConfig()
	config.Capabilities, config.SourcePort = session.Capabilities{}, 0
	return config
}

func update(id uint32) *message.Message {
	return message.New(message.TypeUpdate, &message.SRP{ID: id}, &message.LSP{PLSPID: 1}, message.NewLabelERO(16002, 16003))
}

func wire(t testing.TB, messages ...*message.Message) string {
	t.Helper()
	var raw []byte
	for _, m := range messages {
		var err error
		if raw, err = m.Append(raw); err != nil {
			t.Fatal(err)
		}
	}
	return hex.EncodeToString(raw)
}

func unhex(t testing.TB, text string) []byte {
	t.Helper()
	raw, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return raw
}

// rig is a session on a fake clock, with the test as both its application and its peer.
type rig struct {
	*session.Session
	t      *testing.T
	events chan session.Event
	conn   net.Conn
	// sent holds the session's messages. When it is full the peer has stopped reading.
	sent chan string
}

// script runs a test in a bubble. The session's first message has not been read yet.
func script(t *testing.T, config session.Config, test func(*rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		r := &rig{t: t, events: make(chan session.Event, 16), conn: far, sent: make(chan string, 64)}
		r.Session = session.Start(t.Context(), near, config, r.events)
		go func() {
			defer close(r.sent)
			scanner := bufio.NewScanner(far)
			scanner.Split(message.Split)
			for scanner.Scan() {
				r.sent <- hex.EncodeToString(scanner.Bytes())
			}
		}()
		defer func() {
			r.Close(message.CloseNoExplanation)
			<-r.Done()
			for open := true; open; {
				_, open = <-r.sent
			}
		}()
		test(r)
	})
}

// running is script for a session that is up, with a peer whose dead timer is 120 s.
func running(t *testing.T, config session.Config, test func(*rig)) {
	t.Helper()
	script(t, config, func(r *rig) {
		r.establish(open(30, 120))
		test(r)
	})
}

func (r *rig) establish(peerOpen string) {
	r.t.Helper()
	r.event(session.Connected)
	<-r.sent
	r.send(peerOpen + keepalive)
	r.expect(keepalive)
	r.event(session.Up)
}

func (r *rig) send(text string) {
	r.t.Helper()
	if _, err := r.conn.Write(unhex(r.t, text)); err != nil {
		r.t.Fatal(err)
	}
}

// expect wants exactly these messages from the session, with no time passing.
func (r *rig) expect(messages ...string) {
	r.t.Helper()
	synctest.Wait()
	var got []string
	for len(r.sent) > 0 {
		got = append(got, <-r.sent)
	}
	want := strings.ReplaceAll(strings.Join(messages, "\n"), " ", "")
	if text := strings.Join(got, "\n"); text != want {
		r.t.Fatalf("the session sent\n%s\nwant\n%s", text, want)
	}
}

// event wants the next event to be of this kind, with no time passing.
func (r *rig) event(kind session.Kind) session.Event {
	r.t.Helper()
	synctest.Wait()
	select {
	case event := <-r.events:
		if event.Kind != kind || event.Session != r.Session {
			r.t.Fatalf("got event %v (%v), want %v", event.Kind, event.Err, kind)
		}
		return event
	default:
		r.t.Fatalf("no event, want %v", kind)
		return session.Event{}
	}
}

func (r *rig) noEvent() {
	r.t.Helper()
	synctest.Wait()
	if len(r.events) > 0 {
		event := <-r.events
		r.t.Fatalf("unexpected event %v (%v)", event.Kind, event.Err)
	}
}

// down wants these last messages, a closed connection and a Down event with this reason.
func (r *rig) down(reason session.Reason, last ...string) *session.Error {
	r.t.Helper()
	r.expect(last...)
	event := r.event(session.Down)
	if r.Err().Reason != reason || event.Err.Error() != r.Err().Error() {
		r.t.Fatalf("ended with %q, want %q", event.Err, reason)
	}
	if _, open := <-r.sent; open {
		r.t.Fatal("the connection is still open")
	}
	return r.Err()
}

// almost lets time pass until just before d is over; tick passes the rest.
func almost(d time.Duration) { time.Sleep(d - time.Millisecond) }

func tick() { time.Sleep(time.Millisecond) }
