// Package northbound serves FRR's gRPC service, frr.Northbound, for the module
// frr-pathd. It owns the candidates and the lock of its clients.
//
// Each call runs in a goroutine of gRPC's and does its parsing and printing
// there. The main loop only hands out copies and applies finished changes.
package northbound

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/status"
	"google.golang.org/grpc/tap"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/northbound/yang"
	"example.com/pathd-pcep/internal/settings"
)

// DefaultPort is the port of a bare `-M grpc`.
const DefaultPort = 50051

// What clients can make the daemon hold.
const (
	maxCalls       = 16
	maxConnections = 64
	// maxCallTime frees the place of a client that has stopped reading or sending.
	maxCallTime      = 5 * time.Minute
	handshakeTimeout = 10 * time.Second
	// maxStreams is for one connection. It bounds the replies that wait for a client which does not read.
	maxStreams = 64
	// window is what a client may send on a connection, or for a call that waits for its lane, before we read it.
	window = 512 << 10
)

// Loop is what the service needs of the main loop.
type Loop interface {
	yang.Source
	yang.Running
	Edit(ctx context.Context, change func(tx *config.Tx) error) error
}

// Options place and connect a Server.
type Options struct {
	Log      *logrus.Entry
	Loop     Loop
	Settings settings.Northbound
	// Port is 0 for any free one.
	Port    uint16
	Version string
	// Listen, if set, opens the port in place of net.Listen.
	Listen func(address string) (net.Listener, error)
}

// A Server is the service with its listener.
type Server struct {
	listener *listener
	grpc     *grpc.Server
	service  *service
	calls    atomic.Int32
}

// Listen opens the service's port. Off loopback it insists on mutual TLS.
func Listen(o Options) (*Server, error) {
	address := o.Settings.Address
	if !address.IsLoopback() && o.Settings.TLS == nil {
		return nil, fmt.Errorf("gRPC on %s needs northbound.tls in the settings", address)
	}
	if o.Listen == nil {
		o.Listen = func(address string) (net.Listener, error) { return net.Listen("tcp", address) }
	}
	ln, err := o.Listen(netip.AddrPortFrom(address, o.Port).String())
	if err != nil {
		return nil, fmt.Errorf("gRPC: %w", err)
	}
	s := &Server{
		listener: &listener{Listener: ln, log: o.Log, open: map[*connection]struct{}{}},
		service:  &service{Options: o, candidates: map[uint32]*candidate{}},
	}
	options := []grpc.ServerOption{
		grpc.MaxConcurrentStreams(maxStreams),
		grpc.StaticConnWindowSize(window),
		grpc.StaticStreamWindowSize(window),
		grpc.ForceServerCodecV2(newCodec()),
		grpc.ConnectionTimeout(handshakeTimeout),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: time.Minute}),
		grpc.InTapHandle(s.admit),
		grpc.WaitForHandlers(true),
	}
	security := "in clear text"
	if t := o.Settings.TLS; t != nil {
		security = "with mutual TLS"
		options = append(options, grpc.Creds(loggedTLS{credentials.NewTLS(t.Config), o.Log, new(logging.Limiter)}))
	}
	s.grpc = grpc.NewServer(options...)
	s.grpc.RegisterService(withLanes(), s.service)
	o.Log.Infof("gRPC listens on %s %s", ln.Addr(), security)
	return s, nil
}

// Addr is where the server listens.
func (s *Server) Addr() net.Addr { return s.listener.Addr() }

// Run serves until ctx ends, then closes the listener and every connection.
func (s *Server) Run(ctx context.Context) error {
	defer s.grpc.Stop()
	defer context.AfterFunc(ctx, s.grpc.Stop)()
	if err := s.grpc.Serve(s.listener); err != nil && !errors.Is(err, grpc.ErrServerStopped) {
		return fmt.Errorf("gRPC: %w", err)
	}
	return nil
}

// admit runs before a call's request is read, so a refusal costs no memory.
func (s *Server) admit(ctx context.Context, _ *tap.Info) (context.Context, error) {
	if s.calls.Add(1) > maxCalls {
		s.calls.Add(-1)
		return nil, status.Errorf(codes.ResourceExhausted, "at most %d calls are served at once", maxCalls)
	}
	ctx, cancel := context.WithTimeout(ctx, maxCallTime)
	context.AfterFunc(ctx, func() {
		cancel()
		s.calls.Add(-1)
	})
	return ctx, nil
}
