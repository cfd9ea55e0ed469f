package northbound

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"
	"google.golang.org/grpc/test/bufconn"
	"google.golang.org/protobuf/proto"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/northbound/frrpb"
	"example.com/pathd-pcep/internal/northbound/yang"
	"example.com/pathd-pcep/internal/settings"
)

func inMemory() Options {
	return Options{
		Log: logging.Discard(), Settings: settings.Default().Northbound,
		Listen: func(string) (net.Listener, error) { return bufconn.Listen(64 << 10), nil },
	}
}

// onFakeClock runs test against a configuration whose JSON is a large answer.
func onFakeClock(t *testing.T, test func(r *rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := newRigWith(t, inMemory())
		r.want(codes.OK, r.loop.Edit(t.Context(), func(tx *config.Tx) error {
			for i := range 5000 {
				tx.AddSegmentList(fmt.Sprint("L", i))
			}
			return nil
		}))
		test(r)
	})
}

var everything = &frrpb.GetRequest{Type: frrpb.GetRequest_CONFIG, Path: []string{"/frr-pathd:pathd"}}

// unread starts a Get on a connection of its own, and reads nothing.
func (r *rig) unread() grpc.ServerStreamingClient[frrpb.GetResponse] {
	stream, err := frrpb.NewNorthboundClient(r.dial(insecure.NewCredentials())).Get(r.t.Context(), everything)
	r.want(codes.OK, err)
	time.Sleep(time.Second)
	return stream
}

func TestOneLargeAnswerIsHeldAtATime(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		idle, start := r.unread(), time.Now()
		small, err := r.get(&frrpb.GetRequest{Path: []string{"/frr-pathd:pathd/srte/segment-list[name='L7']/name"}})
		if r.want(codes.OK, err); len(small) != 1 || time.Since(start) > time.Second {
			r.t.Errorf("a small answer took %s: %q", time.Since(start), small)
		}
		large, err := r.get(everything)
		if r.want(codes.OK, err); len(large) != 1 || strings.Count(large[0], `"name"`) != 5000 || time.Since(start) < patience {
			r.t.Errorf("the second large answer came after %s, or not whole", time.Since(start))
		}
		r.want(codes.Unavailable, errOf(idle.Recv()))
	})
}

func TestSlowReaderIsLeftAloneUntilItsTimeIsUp(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		slow := r.unread()
		time.Sleep(maxCallTime / 2)
		r.want(codes.OK, errOf(slow.Recv()))

		idle := r.unread()
		time.Sleep(maxCallTime + patience)
		r.want(codes.Unavailable, errOf(idle.Recv()))
	})
}

func TestCallsThatHoldUpNothingLargeDelayNobody(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		conn := r.dial(insecure.NewCredentials())
		for range 6 {
			r.want(codes.OK, errOf(conn.NewStream(r.t.Context(), &grpc.StreamDesc{ClientStreams: true}, frrpb.Northbound_Commit_FullMethodName)))
		}
		paths := slices.Repeat([]string{"/frr-pathd:pathd/srte/segment-list[name='L7']"}, 2000)
		long, err := frrpb.NewNorthboundClient(r.dial(insecure.NewCredentials())).Get(r.t.Context(), &frrpb.GetRequest{Path: paths})
		r.want(codes.OK, err)
		time.Sleep(time.Second)
		start := time.Now()
		r.want(codes.OK, r.commit(r.candidate("name", "first"), frrpb.CommitRequest_ALL))
		if time.Since(start) > 0 {
			r.t.Errorf("a commit waited for %s", time.Since(start))
		}
		// The large request has the lane, and gives way like a large answer.
		r.want(codes.OK, errOf(r.get(everything)))
		for err == nil {
			_, err = long.Recv()
		}
		r.want(codes.Unavailable, err)
	})
}

// A stallingConn takes only so many bytes.
type stallingConn struct {
	net.Conn

	left int
	done <-chan struct{}
}

func (c *stallingConn) Write(p []byte) (int, error) {
	if c.left -= len(p); c.left < 0 {
		<-c.done
		return 0, net.ErrClosed
	}
	return c.Conn.Write(p)
}

func TestStalledUploadGivesWay(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		load := &frrpb.LoadToCandidateRequest{
			CandidateId: r.candidate("name", "first"), Config: &frrpb.DataTree{Data: "{}" + strings.Repeat(" ", 4*smallMessage)},
		}
		stalling, err := grpc.NewClient("passthrough:///", grpc.WithTransportCredentials(insecure.NewCredentials()),
			grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) {
				conn, err := r.server.listener.Listener.(*bufconn.Listener).DialContext(ctx)
				return &stallingConn{conn, smallMessage, r.t.Context().Done()}, err
			}))
		r.want(codes.OK, err)
		r.t.Cleanup(func() { _ = stalling.Close() })
		go func() { _, _ = frrpb.NewNorthboundClient(stalling).LoadToCandidate(r.t.Context(), load) }()
		time.Sleep(time.Second)
		start := time.Now()
		if r.want(codes.OK, errOf(r.LoadToCandidate(r.t.Context(), load))); time.Since(start) != patience {
			r.t.Errorf("the next upload waited for %s", time.Since(start))
		}
	})
}

func TestSilentConnectionDoesNotDelayTheStop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server, err := Listen(inMemory())
		if err != nil {
			t.Fatal(err)
		}
		ctx, stop := context.WithTimeout(t.Context(), time.Second)
		defer stop()
		go func() { _, _ = server.listener.Listener.(*bufconn.Listener).Dial() }()
		start := time.Now()
		if err := server.Run(ctx); err != nil || time.Since(start) != time.Second {
			t.Errorf("stopped after %s, with %v", time.Since(start), err)
		}
	})
}

func TestOversizedRequestsAreRefusedUnparsed(t *testing.T) {
	r := newRig(t, settings.Default().Northbound)
	id := r.candidate("name", "first")
	// Were it parsed, the repeated key would be the fault.
	r.want(codes.ResourceExhausted, errOf(r.LoadToCandidate(t.Context(), &frrpb.LoadToCandidateRequest{CandidateId: id, Config: &frrpb.DataTree{
		Data: `{"frr-pathd:pathd":{"srte":{"policy":[{` + strings.Repeat(`"":1,`, yang.MaxNodes),
	}})))
	r.want(codes.ResourceExhausted, errOf(r.get(&frrpb.GetRequest{Path: make([]string, maxRequest/shortestPath+1)})))
	r.want(codes.ResourceExhausted, errOf(r.get(&frrpb.GetRequest{Path: []string{strings.Repeat("/", maxRequest)}})))
}

func TestAnAnswerGivesItsMemoryBack(t *testing.T) {
	text := bytes.Repeat([]byte("0123456"), blockSize/2)
	written := func() *answer {
		a := newAnswer(context.WithValue(t.Context(), ticketKey{}, &ticket{lane: newLane()}))
		if _, err := a.Write(text); err != nil || len(a.blocks.mapped) != 4 {
			t.Fatalf("%d blocks, %v", len(a.blocks.mapped), err)
		}
		return a
	}
	sent, unsent := written(), written()
	parts := sent.encoded()
	var response frrpb.GetResponse
	if err := proto.Unmarshal(parts.Materialize(), &response); err != nil || response.GetData().GetData() != string(text) {
		t.Errorf("the response differs from the text: %v", err)
	}
	sent.discard()
	if len(sent.blocks.mapped) != 4 {
		t.Fatal("blocks were freed that gRPC still has")
	}
	parts.Free()
	<-sent.sent
	unsent.discard()
	if left := len(sent.blocks.mapped) + len(unsent.blocks.mapped); left != 0 {
		t.Errorf("%d blocks are left", left)
	}
}

// A deafConn stops reading when it is told to.
type deafConn struct {
	net.Conn

	deaf *atomic.Bool
	done <-chan struct{}
}

func (c deafConn) Read(p []byte) (int, error) {
	if c.deaf.Load() {
		<-c.done
		return 0, net.ErrClosed
	}
	return c.Conn.Read(p)
}

func TestCancelledCallKeepsItsLaneWhileItsAnswerIsHeld(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		var deaf atomic.Bool
		conn, err := grpc.NewClient("passthrough:///", grpc.WithTransportCredentials(insecure.NewCredentials()),
			grpc.WithStaticStreamWindowSize(1<<30), grpc.WithStaticConnWindowSize(1<<30),
			grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) {
				conn, err := r.server.listener.Listener.(*bufconn.Listener).DialContext(ctx)
				return deafConn{conn, &deaf, r.t.Context().Done()}, err
			}))
		r.want(codes.OK, err)
		r.t.Cleanup(func() { _ = conn.Close() })
		client := frrpb.NewNorthboundClient(conn)
		r.want(codes.OK, errOf(client.GetCapabilities(r.t.Context(), &frrpb.GetCapabilitiesRequest{})))
		deaf.Store(true)
		ctx, cancel := context.WithCancel(r.t.Context())
		r.want(codes.OK, errOf(client.Get(ctx, everything)))
		time.Sleep(time.Second)
		cancel()
		start := time.Now()
		if r.want(codes.OK, errOf(r.get(everything))); time.Since(start) < patience {
			r.t.Errorf("a second large answer was made after %s", time.Since(start))
		}
		// The client that gives up in order is not disconnected.
		ctx, cancel = context.WithCancel(r.t.Context())
		r.want(codes.OK, errOf(r.Get(ctx, everything)))
		time.Sleep(time.Second)
		cancel()
		start = time.Now()
		if r.want(codes.OK, errOf(r.get(everything))); time.Since(start) >= patience {
			r.t.Errorf("after an orderly cancellation, the next answer took %s", time.Since(start))
		}
	})
}

// An endedStream is one that ends during SendMsg. gRPC then returns none of the chunks: it drops them or, behind other
// frames that the client does not read, keeps them.
type endedStream struct {
	grpc.ServerStream

	end   context.CancelFunc
	keeps bool
	kept  mem.BufferSlice
}

func (s *endedStream) SendMsg(message any) error {
	s.end()
	parts, err := newCodec().Marshal(message)
	if s.keeps {
		s.kept = parts
	}
	return err
}

func TestClientThatCancelsIsDisconnectedOnlyIfItsAnswerIsKept(t *testing.T) {
	for _, keeps := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			ours, theirs := net.Pipe()
			defer theirs.Close()
			l := &listener{log: logging.Discard(), open: map[*connection]struct{}{}}
			ctx := peer.NewContext(t.Context(), &peer.Peer{LocalAddr: l.admit(ours).LocalAddr()})
			ctx, cancel := context.WithCancel(context.WithValue(ctx, ticketKey{}, &ticket{lane: newLane()}))
			a, stream := newAnswer(ctx), &endedStream{end: cancel, keeps: keeps}
			if _, err := a.Write(make([]byte, 2*smallMessage)); err != nil {
				t.Fatal(err)
			}
			start := time.Now()
			err := a.send(stream)
			if held := time.Since(start); !keeps && held > releaseTime {
				t.Errorf("the lane was held for %s", held)
			}
			if disconnected := len(l.open) == 0; status.Code(err) != codes.Canceled || disconnected != keeps {
				t.Errorf("with %d parts kept, the call ended with %v; disconnected: %t", len(stream.kept), err, disconnected)
			}
			stream.kept.Free()
		})
	}
}
