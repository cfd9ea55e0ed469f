package session_test

import (
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"example.com/pathd-pcep/pceplib/message"
	"example.com/pathd-pcep/pceplib/session"
)

var loopback = netip.MustParseAddr("127.0.0.1")

// listen runs serve for each connection until the test ends.
func listen(t testing.TB, address string, keys map[netip.Addr]string, serve func(net.Conn)) netip.AddrPort {
	t.Helper()
	listener, err := session.Listen(t.Context(), address, keys)
	if errors.Is(err, syscall.ENOPROTOOPT) || errors.Is(err, syscall.EADDRNOTAVAIL) {
		t.Skipf("this kernel lacks TCP MD5 or IPv6: %v", err)
	}
	if err != nil {
		t.Fatal(err)
	}
	var running sync.WaitGroup
	running.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			running.Go(func() { serve(conn) })
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		running.Wait()
	})
	return netip.MustParseAddrPort(listener.Addr().String())
}

// echo is a PCE that sends each message back. It passes the session's end to ended.
func echo(t testing.TB, config session.Config, ended func(*session.Error)) func(net.Conn) {
	config.Role, config.SendBuffer = session.PCE, 1<<30
	return func(conn net.Conn) {
		events := make(chan session.Event)
		s := session.Start(t.Context(), conn, config, events)
		for {
			select {
			case event := <-events:
				for _, m := range event.Messages {
					_ = s.Queue(m) // The PCC notices what is missing.
				}
				s.Flush()
			case <-s.Done():
				ended(s.Err())
				return
			}
		}
	}
}

func plainEcho(t testing.TB) func(net.Conn) { return echo(t, plainConfig(), func(*session.Error) {}) }

// dial returns a session that is up, or has ended.
func dial(t testing.TB, peer netip.AddrPort, config session.Config) (*session.Session, chan session.Event) {
	t.Helper()
	events := make(chan session.Event)
	s := session.Dial(t.Context(), peer, config, events)
	t.Cleanup(func() { <-s.Done() })
	awaitKind(s, events, session.Up)
	return s, events
}

// wantEnd compares a session's end with a reason, or with zero for none.
func wantEnd(t testing.TB, who string, end *session.Error, want session.Reason) {
	t.Helper()
	if end == nil && want != 0 || end != nil && end.Reason != want {
		t.Errorf("the %s's end is %v, want %v", who, end, want)
	}
}

// heldPort returns a port that stays free of listeners, because a socket of the test is bound to it.
func heldPort(t *testing.T) uint16 {
	t.Helper()
	config := plainConfig()
	config.SourceAddr = loopback
	s, _ := dial(t, listen(t, "127.0.0.1:0", nil, plainEcho(t)), config)
	return netip.MustParseAddrPort(s.LocalAddr().String()).Port()
}

func TestManyPeersFromOneGoroutineAndPort(t *testing.T) {
	const peers, messages = 32, 500
	config := plainConfig()
	config.SourceAddr, config.SourcePort, config.SendBuffer = loopback, heldPort(t), 512
	type progress struct{ sent, echoed uint32 }
	sessions := map[*session.Session]*progress{}
	events := make(chan session.Event)
	for range peers {
		s := session.Dial(t.Context(), listen(t, "127.0.0.1:0", nil, plainEcho(t)), config, events)
		t.Cleanup(func() { <-s.Done() })
		sessions[s] = new(progress)
	}
	for left := peers * messages; left > 0; {
		event := <-events
		if event.Kind == session.Down {
			t.Fatal(event.Err)
		}
		p := sessions[event.Session]
		for _, m := range event.Messages {
			if id := message.Find[*message.SRP](m.Objects).ID; id != p.echoed {
				t.Fatalf("got message %d, want %d", id, p.echoed)
			}
			p.echoed++
			left--
		}
		for p.sent < messages && event.Session.Queue(update(p.sent)) == nil {
			p.sent++
		}
		event.Session.Flush()
	}
}

// More than the socket takes at once, so that direct writes and the writer's take turns.
func TestSlowReaderGetsEveryByteInOrder(t *testing.T) {
	const messages = 400
	peer := listen(t, "127.0.0.1:0", nil, plainEcho(t))
	s, events := dial(t, peer, plainConfig())
	s.Pause()
	filler := &message.Vendor{Data: make([]byte, 50000)}
	for sent, echoed := uint32(0), uint32(0); echoed < messages; {
		for sent < messages && s.Send(message.New(message.TypeReport, &message.SRP{ID: sent}, filler)) == nil {
			sent++
		}
		s.Resume()
		event := <-events
		if event.Err != nil {
			t.Fatal(event.Err)
		}
		for _, m := range event.Messages {
			if id := message.Find[*message.SRP](m.Objects).ID; id != echoed {
				t.Fatalf("got message %d, want %d", id, echoed)
			}
			echoed++
		}
	}
}

// With TCP MD5 there are no timestamps, without which the kernel never reuses a pair in TIME-WAIT.
func TestReconnectAtOnceFromTheSamePort(t *testing.T) {
	closings := make(chan string, 3)
	stubborn := func(conn net.Conn) {
		defer conn.Close()
		_, _ = conn.Write(unhex(t, open(30, 120)+keepalive))
		all, _ := io.ReadAll(conn) // It does not close first.
		closings <- string(all)
	}
	config := plainConfig()
	config.SourceAddr, config.SourcePort, config.MD5Key = loopback, heldPort(t), "secret"
	for _, serve := range []func(net.Conn){plainEcho(t), stubborn} {
		peer := listen(t, "127.0.0.1:0", map[netip.Addr]string{loopback: "secret"}, serve)
		for range cap(closings) {
			s, _ := dial(t, peer, config)
			wantEnd(t, "PCC", s.Err(), 0)
			s.Close(message.CloseNoExplanation)
		}
	}
	for i := 0; i < cap(closings) && !t.Failed(); i++ {
		if all := <-closings; !strings.HasSuffix(all, string(unhex(t, closing(1)))) {
			t.Errorf("the peer read %x, with no Close at the end", all)
		}
	}
}

func TestConnectFailures(t *testing.T) {
	pce := listen(t, "127.0.0.1:0", nil, plainEcho(t))
	for name, c := range map[string]struct {
		peer   netip.AddrPort
		change func(*session.Config)
		want   session.Reason
	}{
		"nothing listens": {netip.AddrPortFrom(loopback, heldPort(t)), func(*session.Config) {}, session.Refused},
		"foreign source":  {pce, func(c *session.Config) { c.SourceAddr = netip.MustParseAddr("192.0.2.77") }, session.BindFailed},
		"other family":    {pce, func(c *session.Config) { c.SourceAddr = netip.IPv6Loopback() }, session.BindFailed},
		"port taken":      {pce, func(c *session.Config) { c.SourcePort = pce.Port() }, session.BindFailed},
		"key too long":    {pce, func(c *session.Config) { c.MD5Key = strings.Repeat("k", 81) }, session.MD5Unavailable},
		"no route": {pce, func(c *session.Config) {
			c.Dial = func(context.Context, netip.AddrPort, netip.AddrPort) (net.Conn, error) {
				return nil, syscall.ENETUNREACH
			}
		}, session.Unreachable},
		"no answer": {pce, func(c *session.Config) {
			c.ConnectTimeout = time.Millisecond
			c.Dial = func(ctx context.Context, _, _ netip.AddrPort) (net.Conn, error) { <-ctx.Done(); return nil, ctx.Err() }
		}, session.ConnectTimeout},
	} {
		t.Run(name, func(t *testing.T) {
			config := plainConfig()
			c.change(&config)
			s, _ := dial(t, c.peer, config)
			wantEnd(t, "PCC", s.Err(), c.want)
		})
	}
}

func TestMD5(t *testing.T) {
	for _, addr := range []netip.Addr{loopback, netip.IPv6Loopback()} {
		for key, want := range map[string]session.Reason{"secret": 0, "other": session.MD5Timeout, "": session.ConnectTimeout} {
			t.Run(addr.String()+" "+key, func(t *testing.T) {
				peer := listen(t, netip.AddrPortFrom(addr, 0).String(), map[netip.Addr]string{addr: "secret"}, plainEcho(t))
				config := plainConfig()
				if config.MD5Key = key; want != 0 {
					config.ConnectTimeout = 100 * time.Millisecond
				}
				s, _ := dial(t, peer, config)
				wantEnd(t, "PCC", s.Err(), want)
			})
		}
	}
}

// BenchmarkRoundTrip sends a batch of messages through two sessions and back, over loopback.
func BenchmarkRoundTrip(b *testing.B) {
	for name, size := range map[string]int{"one": 1, "batch of 500": 500} {
		b.Run(name, func(b *testing.B) {
			s, events := dial(b, listen(b, "127.0.0.1:0", nil, plainEcho(b)), plainConfig())
			batch := slices.Repeat([]*message.Message{update(1)}, size)
			b.ReportAllocs()
			for b.Loop() {
				for _, m := range batch {
					if err := s.Queue(m); err != nil {
						b.Fatal(err)
					}
				}
				s.Flush()
				for left := size; left > 0; {
					left -= len((<-events).Messages)
				}
			}
		})
	}
}
