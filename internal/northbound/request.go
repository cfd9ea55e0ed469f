package northbound

import (
	"context"
	"encoding/binary"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"example.com/pathd-pcep/internal/northbound/frrpb"
)

const (
	// maxUpload is for the two requests that carry configuration, and maxRequest, which is gRPC's default, for the others.
	maxUpload  = 64 << 20
	maxRequest = 4 << 20
	// shortestPath is less than any path takes in a request, unless it is empty. An empty one would take 50 times its
	// size in memory.
	shortestPath = 16
)

// A rawStream is gRPC's own stream, below its decoding. RecvMsg would take in a whole request before we knew its size.
type rawStream interface {
	ReadMessageHeader(header []byte) error
	Read(n int) (mem.BufferSlice, error)
}

// receive reads the call's request, of at most limit bytes. A large one is read in the ticket's lane.
func receive(ctx context.Context, t *ticket, limit int, into any) error {
	stream, isRaw := grpc.ServerTransportStreamFromContext(ctx).(rawStream)
	message, isMessage := into.(proto.Message)
	if !isRaw || !isMessage {
		return status.Error(codes.Internal, "the gRPC library has changed: no request can be read")
	}
	// The header is a byte that says whether the message is compressed, and its length.
	var header [5]byte
	if err := stream.ReadMessageHeader(header[:]); err != nil {
		return status.Errorf(codes.InvalidArgument, "the call has no request: %v", err)
	}
	size := int64(binary.BigEndian.Uint32(header[1:]))
	switch {
	case header[0] != 0:
		return status.Error(codes.Unimplemented, "compressed requests are not served")
	case size > int64(limit):
		return status.Errorf(codes.ResourceExhausted, "the request has %d bytes, and the limit is %d", size, limit)
	case size > smallMessage:
		if err := t.enter(ctx); err != nil {
			return err
		}
	}
	var data []byte
	err := t.await(ctx, func() error {
		parts, err := stream.Read(int(size))
		defer parts.Free()
		data = parts.Materialize()
		return err
	})
	if err != nil {
		return status.Errorf(codes.InvalidArgument, "the request is cut short: %v", err)
	}
	if most := limit / shortestPath; countFields(data) > most {
		return status.Errorf(codes.ResourceExhausted, "the request may have at most %d paths", most)
	}
	if err := proto.Unmarshal(data, message); err != nil {
		return status.Errorf(codes.InvalidArgument, "the request cannot be decoded: %v", err)
	}
	return nil
}

// countFields counts a message's own fields, up to any fault.
func countFields(data []byte) (fields int) {
	for {
		_, _, n := protowire.ConsumeField(data)
		if n < 0 {
			return fields
		}
		fields, data = fields+1, data[n:]
	}
}

// A ticketedStream is a call that answers with a stream. Its ticket serves for the request and for the answers.
type ticketedStream struct {
	grpc.ServerStream

	ctx    context.Context
	ticket *ticket
}

type ticketKey struct{}

func ticketOf(ctx context.Context) *ticket { return ctx.Value(ticketKey{}).(*ticket) }

func (s ticketedStream) Context() context.Context { return s.ctx }

func (s ticketedStream) RecvMsg(into any) error { return receive(s.ctx, s.ticket, maxRequest, into) }

// withLanes returns the service with a ticket for each call. Those that answer with a stream only read, and have a lane
// of their own, so that they and the changes never wait for each other.
func withLanes() *grpc.ServiceDesc {
	changes, readings := newLane(), newLane()
	desc := frrpb.Northbound_ServiceDesc
	desc.Methods, desc.Streams = slices.Clone(desc.Methods), slices.Clone(desc.Streams)
	for i, m := range desc.Methods {
		limit := maxRequest
		if m.MethodName == "LoadToCandidate" || m.MethodName == "EditCandidate" {
			limit = maxUpload
		}
		desc.Methods[i].Handler = func(service any, ctx context.Context, _ func(any) error, next grpc.UnaryServerInterceptor) (any, error) {
			t := &ticket{lane: changes}
			defer t.leave()
			return m.Handler(service, ctx, func(into any) error { return receive(ctx, t, limit, into) }, next)
		}
	}
	for i, s := range desc.Streams {
		desc.Streams[i].Handler = func(service any, stream grpc.ServerStream) error {
			t := &ticket{lane: readings}
			defer t.leave()
			return s.Handler(service, ticketedStream{stream, context.WithValue(stream.Context(), ticketKey{}, t), t})
		}
	}
	return &desc
}
