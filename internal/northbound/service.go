package northbound

import (
	"context"
	"errors"
	"slices"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/northbound/frrpb"
	"example.com/pathd-pcep/internal/northbound/yang"
)

// service answers the calls. Its status codes are FRR's.
type service struct {
	frrpb.UnimplementedNorthboundServer
	Options

	limit logging.Limiter

	// mu is held for the whole of each call that changes something. Get does
	// without it.
	mu         sync.Mutex
	candidates map[uint32]*candidate
	lastID     uint32
	// As in FRR, the lock is that of all gRPC clients together, and outlives
	// the connection that took it.
	locked bool
	// prepared is the candidate between PREPARE and APPLY, or nil.
	prepared *candidate
}

// refusal gives an error the status that its kind has in FRR.
func refusal(ctx context.Context, err error) error {
	code := codes.InvalidArgument
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return status.FromContextError(ctx.Err()).Err()
	case errors.Is(err, yang.ErrTooLarge):
		code = codes.ResourceExhausted
	case errors.Is(err, yang.ErrStale):
		code = codes.FailedPrecondition
	}
	return status.Error(code, err.Error())
}

func jsonOnly(e frrpb.Encoding) error {
	if e != frrpb.Encoding_JSON {
		return status.Errorf(codes.InvalidArgument, "the encoding %s is not served: use JSON", e)
	}
	return nil
}

func (s *service) GetCapabilities(context.Context, *frrpb.GetCapabilitiesRequest) (*frrpb.GetCapabilitiesResponse, error) {
	return &frrpb.GetCapabilitiesResponse{
		FrrVersion:         "pathd-pcep " + s.Version,
		SupportedModules:   []*frrpb.ModuleData{{Name: yang.Module, Organization: yang.Organization, Revision: yang.Revision}},
		SupportedEncodings: []frrpb.Encoding{frrpb.Encoding_JSON},
	}, nil
}

func (s *service) Get(r *frrpb.GetRequest, stream grpc.ServerStreamingServer[frrpb.GetResponse]) error {
	if err := jsonOnly(r.GetEncoding()); err != nil {
		return err
	}
	if _, known := frrpb.GetRequest_DataType_name[int32(r.GetType())]; !known {
		return status.Errorf(codes.InvalidArgument, "unknown data type %d", r.GetType())
	}
	// FRR answers the last path first, and a response does not name its path.
	for _, path := range slices.Backward(r.GetPath()) {
		if err := s.getPath(r, path, stream); err != nil {
			return err
		}
	}
	return nil
}

func (s *service) getPath(r *frrpb.GetRequest, text string, stream grpc.ServerStream) error {
	ctx := stream.Context()
	path, err := yang.ParsePath(text)
	if err != nil {
		return refusal(ctx, err)
	}
	data := newAnswer(ctx)
	defer data.discard()
	found, err := yang.Show(ctx, data, s.Loop, yang.Query{
		Path:     path,
		Config:   r.GetType() != frrpb.GetRequest_STATE,
		State:    r.GetType() != frrpb.GetRequest_CONFIG,
		Defaults: r.GetWithDefaults(),
	})
	if err != nil {
		return refusal(ctx, err)
	}
	if !found {
		return status.Errorf(codes.InvalidArgument, "Data path not found: %.200q", text)
	}
	return data.send(stream)
}

func (*service) ListTransactions(*frrpb.ListTransactionsRequest, grpc.ServerStreamingServer[frrpb.ListTransactionsResponse]) error {
	return nil
}

func (*service) GetTransaction(context.Context, *frrpb.GetTransactionRequest) (*frrpb.GetTransactionResponse, error) {
	return nil, status.Error(codes.InvalidArgument, "Transaction not found: no history is kept")
}

func (*service) Execute(context.Context, *frrpb.ExecuteRequest) (*frrpb.ExecuteResponse, error) {
	return nil, status.Errorf(codes.InvalidArgument, "Unknown data path: %s has no operations", yang.Module)
}
