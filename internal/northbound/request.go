package northbound

import (
	"context"
	"fmt"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/encoding"
	grpcproto "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"example.com/pathd-pcep/internal/northbound/frrpb"
)

const (
	// smallMessage is the size up to which every call may hold a request or an answer at the same time.
	smallMessage = 64 << 10
	// maxPaths is more than fit into a request, unless they are empty. An empty one takes 50 times its size in memory.
	maxPaths = 2_000_000
)

// A request is a message to decode, and what the codec found.
type request struct {
	message proto.Message
	size    int
	refusal error
}

// codec is gRPC's own, but looks at a request before it decodes it, and sends an answer without copying it.
type codec struct{ encoding.CodecV2 }

func newCodec() codec { return codec{encoding.GetCodecV2(grpcproto.Name)} }

func (c codec) Marshal(v any) (mem.BufferSlice, error) {
	if a, ok := v.(*answer); ok {
		return a.encoded(), nil
	}
	return c.CodecV2.Marshal(v)
}

func (c codec) Unmarshal(data mem.BufferSlice, v any) error {
	r, ok := v.(*request)
	if !ok {
		return c.CodecV2.Unmarshal(data, v)
	}
	whole := data.Materialize()
	r.size = len(whole)
	for fields, rest := 0, whole; len(rest) > 0; fields++ {
		_, _, n := protowire.ConsumeField(rest)
		if n < 0 {
			break // Decoding says what is wrong.
		}
		if fields > maxPaths {
			r.refusal = status.Errorf(codes.ResourceExhausted, "a request may have at most %d paths", maxPaths)
			return nil
		}
		rest = rest[n:]
	}
	return proto.Unmarshal(whole, r.message)
}

// A receiver reads the request of one call. Its size is not known before, so it is read in a lane, which a large one
// keeps until done is called.
type receiver struct {
	ctx    context.Context
	lane   *lane
	decode func(any) error
	holds  bool
}

func (r *receiver) receive(into any) error {
	message, ok := into.(proto.Message)
	if !ok {
		return fmt.Errorf("%T is no message", into)
	}
	if err := r.lane.enter(r.ctx); err != nil {
		return err
	}
	got := request{message: message}
	err := r.lane.await(r.ctx, func() error { return r.decode(&got) })
	if r.holds = got.size > smallMessage; !r.holds {
		r.lane.leave()
	}
	if err != nil {
		return err
	}
	return got.refusal
}

func (r *receiver) done() {
	if r.holds {
		r.lane.leave()
	}
}

type receivingStream struct {
	grpc.ServerStream
	*receiver
}

func (s receivingStream) RecvMsg(into any) error { return s.receive(into) }

// withLanes returns the service with a receiver in front of each method. The two that take whole configurations have a
// lane of their own, so that a long upload delays no question.
func withLanes() *grpc.ServiceDesc {
	uploads, others := newLane(), newLane()
	desc := frrpb.Northbound_ServiceDesc
	desc.Methods, desc.Streams = slices.Clone(desc.Methods), slices.Clone(desc.Streams)
	for i, m := range desc.Methods {
		in := others
		if m.MethodName == "LoadToCandidate" || m.MethodName == "EditCandidate" {
			in = uploads
		}
		desc.Methods[i].Handler = func(service any, ctx context.Context, decode func(any) error, next grpc.UnaryServerInterceptor) (any, error) {
			r := &receiver{ctx: ctx, lane: in, decode: decode}
			defer r.done()
			return m.Handler(service, ctx, r.receive, next)
		}
	}
	for i, s := range desc.Streams {
		desc.Streams[i].Handler = func(service any, stream grpc.ServerStream) error {
			r := &receiver{ctx: stream.Context(), lane: others, decode: stream.RecvMsg}
			defer r.done()
			return s.Handler(service, receivingStream{stream, r})
		}
	}
	return &desc
}
