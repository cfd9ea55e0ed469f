package northbound

import (
	"context"
	"errors"
	"runtime"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/encoding"
	grpcproto "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"
)

// The numbers of the fields that an answer has, from northbound.proto.
const (
	responseTimestamp, responseData protowire.Number = 1, 2
	treeData                        protowire.Number = 2
)

// glance is how long gRPC takes at most to act on the end of a stream, unless its connection is blocked.
const glance = 100 * time.Millisecond

// An answer is one GetResponse. The protocol wants its length first, so all of it must be held. It is held once, in
// chunks that gRPC lets go of as the client reads, and only one answer at a time may be large.
type answer struct {
	ctx    context.Context
	chunks [][]byte
	size   int
	// blocks has all chunks but the first, which is as large as a small message.
	blocks *blocks
	// unsent counts the chunks that gRPC has yet to write. sent is closed when there is none.
	unsent atomic.Int64
	sent   chan struct{}
}

func newAnswer(ctx context.Context) *answer {
	a := &answer{ctx: ctx, blocks: new(blocks), sent: make(chan struct{})}
	// gRPC may drop the chunks of a broken call without a word. As long as it has one, it also has the answer.
	runtime.AddCleanup(a, (*blocks).freeAll, a.blocks)
	return a
}

// discard frees the chunks, unless gRPC has got them.
func (a *answer) discard() {
	for _, chunk := range a.chunks {
		a.blocks.free(chunk)
	}
	a.chunks = nil
}

// grow adds an empty chunk.
func (a *answer) grow() error {
	if len(a.chunks) == 0 {
		a.chunks = append(a.chunks, make([]byte, 0, smallMessage))
		return nil
	}
	if err := ticketOf(a.ctx).enter(a.ctx); err != nil {
		return err
	}
	block, err := a.blocks.get()
	if err == nil {
		a.chunks = append(a.chunks, block)
	}
	return err
}

// Write adds to the JSON text.
func (a *answer) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		if n := len(a.chunks); n == 0 || len(a.chunks[n-1]) == cap(a.chunks[n-1]) {
			if err := a.grow(); err != nil {
				return len(p) - len(rest), err
			}
		}
		last := &a.chunks[len(a.chunks)-1]
		n := min(len(rest), cap(*last)-len(*last))
		*last, rest = append(*last, rest[:n]...), rest[n:]
		a.size += n
	}
	return len(p), nil
}

// encoded hands the chunks to gRPC, behind the fields that lead to the text.
func (a *answer) encoded() mem.BufferSlice {
	tree := protowire.AppendVarint(protowire.AppendTag(nil, treeData, protowire.BytesType), uint64(a.size))
	head := protowire.AppendVarint(protowire.AppendTag(nil, responseTimestamp, protowire.VarintType), uint64(time.Now().Unix()))
	head = protowire.AppendVarint(protowire.AppendTag(head, responseData, protowire.BytesType), uint64(len(tree)+a.size))
	parts := mem.BufferSlice{mem.SliceBuffer(append(head, tree...))}
	a.unsent.Store(int64(len(a.chunks)))
	for _, chunk := range a.chunks {
		parts = append(parts, mem.NewBuffer(&chunk, a))
	}
	a.chunks = nil
	return parts
}

// Get and Put make the answer the pool of its own chunks, which is how gRPC says that it has written one.
func (a *answer) Get(length int) *[]byte { return new(make([]byte, length)) }

func (a *answer) Put(chunk *[]byte) {
	a.blocks.free(*chunk)
	if a.unsent.Add(-1) == 0 {
		close(a.sent)
	}
}

// send returns once the answer, which is not empty, has left our memory. SendMsg alone only queues it.
func (a *answer) send(stream grpc.ServerStream) error {
	return ticketOf(a.ctx).await(a.ctx, func() error {
		if err := stream.SendMsg(a); err != nil {
			return err
		}
		select {
		case <-a.sent:
			return nil
		case <-a.ctx.Done():
		}
		a.takeBack()
		return status.FromContextError(a.ctx.Err()).Err()
	})
}

// takeBack follows the end of a call whose answer gRPC still has. It lets go of that once it can write to the client
// again. Until then the call keeps its lane, or each client that gave up would leave an answer behind.
func (a *answer) takeBack() {
	if !a.awaitRelease() && ticketOf(a.ctx).entered {
		// The chunks come back only through the collector, which they themselves do not prompt.
		time.AfterFunc(glance, runtime.GC)
	}
}

// awaitRelease returns when gRPC no longer holds the answer, and reports whether it has given the chunks back. It
// disconnects a client that keeps gRPC from letting go.
func (a *answer) awaitRelease() (givenBack bool) {
	conn := connectionOf(a.ctx)
	// gRPC knows nothing of maxCallTime, and would go on offering the answer.
	streamOpen := errors.Is(context.Cause(a.ctx), errCallTime)
	for range patience / glance {
		write := conn.currentWrite()
		select {
		case <-a.sent:
			return true
		case <-conn.closed:
			return false
		case <-time.After(glance):
		}
		if stuck := write != 0 && write == conn.currentWrite(); !stuck && !streamOpen {
			// gRPC is free to act, so the answer came after the stream's end, and was dropped without a word.
			return false
		}
	}
	conn.drop("it does not read")
	return false
}

// codec is gRPC's own, but sends an answer without copying it.
type codec struct{ encoding.CodecV2 }

func newCodec() codec { return codec{encoding.GetCodecV2(grpcproto.Name)} }

func (c codec) Marshal(v any) (mem.BufferSlice, error) {
	if a, ok := v.(*answer); ok {
		return a.encoded(), nil
	}
	return c.CodecV2.Marshal(v)
}
