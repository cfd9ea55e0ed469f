package northbound

import (
	"context"
	"runtime"
	"sync/atomic"
	"time"
	"weak"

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

// releaseTime is enough for gRPC to act on the end of a stream or a connection, unless it is blocked.
const releaseTime = 100 * time.Millisecond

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
	// loan is nil after a collection if gRPC has dropped the chunks.
	loan weak.Pointer[loan]
}

// A loan is the pool that gRPC returns an answer's chunks to, as it writes them. Only those chunks refer to it. gRPC
// may drop the chunks of a broken call without returning them, and then the loan's end is all that shows it.
type loan struct{ answer *answer }

func (*loan) Get(length int) *[]byte { return new(make([]byte, length)) }

func (l *loan) Put(chunk *[]byte) {
	a := l.answer
	a.blocks.free(*chunk)
	if a.unsent.Add(-1) == 0 {
		close(a.sent)
	}
}

func newAnswer(ctx context.Context) *answer {
	return &answer{ctx: ctx, blocks: new(blocks), sent: make(chan struct{})}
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
	l := &loan{a}
	a.loan = weak.Make(l)
	runtime.AddCleanup(l, (*blocks).freeAll, a.blocks)
	for _, chunk := range a.chunks {
		parts = append(parts, mem.NewBuffer(&chunk, l))
	}
	a.chunks = nil
	return parts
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
	conn, large := connectionOf(a.ctx), ticketOf(a.ctx).entered
	// Others wait for the lane of a large answer, so that is checked early too.
	if large && a.releasedWithin(releaseTime) || a.releasedWithin(patience) {
		return
	}
	conn.drop("it does not read")
	if large {
		// A closed connection's chunks come back only through the collector, which they themselves do not prompt.
		time.AfterFunc(releaseTime, runtime.GC)
	}
}

// releasedWithin reports whether gRPC lets go of the answer in that time. It gives up when the connection is closed.
func (a *answer) releasedWithin(wait time.Duration) bool {
	select {
	case <-a.sent:
		return true
	case <-connectionOf(a.ctx).closed:
		return false
	case <-time.After(wait):
	}
	// An answer that was queued just after its stream had ended is dropped, by no fault of the client.
	runtime.GC()
	return a.loan.Value() == nil || a.unsent.Load() == 0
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
