package northbound

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/grpc/test/bufconn"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/dataplane/dataplanetest"
	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/northbound/frrpb"
	"example.com/pathd-pcep/internal/settings"
	"example.com/pathd-pcep/internal/testbed/testcert"
	"example.com/pathd-pcep/pathif"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const policy = "/frr-pathd:pathd/srte/policy[color='1'][endpoint='192.0.2.3']"

// rig is the service on a real main loop, with a client.
type rig struct {
	frrpb.NorthboundClient

	t       *testing.T
	loop    *pathif.Loop
	server  *Server
	address string
}

func newRig(t *testing.T, s settings.Northbound) *rig {
	return newRigWith(t, Options{Settings: s})
}

func newRigWith(t *testing.T, o Options) *rig {
	link, _ := exchange.NewLink()
	backend := dataplanetest.New()
	r := &rig{t: t, loop: pathif.New(pathif.Options{Log: logging.Discard(), Link: link, MPLS: backend})}
	o.Log, o.Loop = logging.Discard(), r.loop
	server, err := Listen(o)
	r.want(codes.OK, err)
	var parts sync.WaitGroup
	t.Cleanup(parts.Wait)
	for _, run := range []func(context.Context) error{backend.Run, r.loop.Run, server.Run} {
		parts.Go(func() {
			if err := run(t.Context()); err != nil && !errors.Is(err, context.Canceled) {
				t.Error(err)
			}
		})
	}
	r.want(codes.OK, r.loop.Start(t.Context(), true))
	r.server, r.address = server, server.Addr().String()
	r.NorthboundClient = frrpb.NewNorthboundClient(r.dial(insecure.NewCredentials()))
	return r
}

func (r *rig) dial(c credentials.TransportCredentials) *grpc.ClientConn {
	// With fixed windows, a client that does not read soon holds up its answer.
	options := []grpc.DialOption{
		grpc.WithTransportCredentials(c), grpc.WithNoProxy(), grpc.WithStaticStreamWindowSize(64 << 10), grpc.WithStaticConnWindowSize(64 << 10),
	}
	if inMemory, ok := r.server.listener.Listener.(*bufconn.Listener); ok {
		options = append(options, grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return inMemory.DialContext(ctx) }))
	}
	conn, err := grpc.NewClient("passthrough:///"+r.address, options...)
	r.want(codes.OK, err)
	r.t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func (r *rig) want(code codes.Code, err error) {
	r.t.Helper()
	if status.Code(err) != code {
		r.t.Fatalf("got %v, want %s", err, code)
	}
}

func errOf[T any](_ T, err error) error { return err }

// candidate returns a new one that sets a leaf of the policy.
func (r *rig) candidate(leaf, value string) uint32 {
	r.t.Helper()
	c, err := r.CreateCandidate(r.t.Context(), &frrpb.CreateCandidateRequest{})
	r.want(codes.OK, err)
	r.want(codes.OK, r.edit(c.GetCandidateId(), leaf, value))
	return c.GetCandidateId()
}

func (r *rig) edit(id uint32, leaf, value string) error {
	return errOf(r.EditCandidate(r.t.Context(), &frrpb.EditCandidateRequest{
		CandidateId: id, Update: []*frrpb.PathValue{{Path: policy + "/" + leaf, Value: value}},
	}))
}

func (r *rig) commit(id uint32, phase frrpb.CommitRequest_Phase) error {
	return errOf(r.Commit(r.t.Context(), &frrpb.CommitRequest{CandidateId: id, Phase: phase}))
}

func (r *rig) get(request *frrpb.GetRequest) (answers []string, err error) {
	stream, err := r.Get(r.t.Context(), request)
	for err == nil {
		var response *frrpb.GetResponse
		if response, err = stream.Recv(); err == nil {
			answers = append(answers, strings.Join(strings.Fields(response.GetData().GetData()), ""))
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return answers, err
}

// wantName checks the policy's name; "" means that there is no policy.
func (r *rig) wantName(name string) {
	r.t.Helper()
	running, err := r.loop.Config(r.t.Context())
	r.want(codes.OK, err)
	var got string
	for _, p := range running.Policies {
		if p.Key.Color == 1 {
			got += p.Name
		}
	}
	if got != name {
		r.t.Fatalf("the policy is %q, want %q", got, name)
	}
}

// wantLocked makes a change as the VTY would.
func (r *rig) wantLocked(locked bool) {
	r.t.Helper()
	err := r.loop.Edit(r.t.Context(), func(tx *config.Tx) error {
		tx.AddPolicy(srte.PolicyKey{Color: 9, Endpoint: netip.IPv6Loopback()})
		return nil
	})
	if locked != errors.Is(err, config.ErrLocked) || !locked && err != nil {
		r.t.Fatalf("another client's change: %v", err)
	}
}

func TestCommitInOnePhase(t *testing.T) {
	r := newRig(t, settings.Default().Northbound)
	id := r.candidate("name", "first")
	r.want(codes.OK, r.commit(id, frrpb.CommitRequest_VALIDATE))
	r.wantName("")
	r.want(codes.OK, r.commit(id, frrpb.CommitRequest_ALL))
	r.wantName("first")
	r.want(codes.Aborted, r.commit(id, frrpb.CommitRequest_ALL))

	r.want(codes.OK, r.edit(id, "name", "second"))
	r.want(codes.OK, r.commit(r.candidate("binding-sid", "1111"), frrpb.CommitRequest_ALL))
	r.want(codes.FailedPrecondition, r.commit(id, frrpb.CommitRequest_ALL))
	r.want(codes.OK, errOf(r.UpdateCandidate(t.Context(), &frrpb.UpdateCandidateRequest{CandidateId: id})))
	r.want(codes.OK, r.commit(id, frrpb.CommitRequest_ALL))

	got, err := r.get(&frrpb.GetRequest{Path: []string{policy + "/name", "/frr-pathd:pathd"}})
	r.want(codes.OK, err)
	const start = `{"frr-pathd:pathd":{"srte":{"policy":[{"color":1,"endpoint":"192.0.2.3","name":"second"`
	if len(got) != 2 || got[0] != start+`,"binding-sid":1111,"is-operational":false}]}}}` || got[1] != start+"}]}}}" {
		t.Errorf("got %q", got)
	}
}

func TestFailedCommitChangesNothing(t *testing.T) {
	r := newRig(t, settings.Default().Northbound)
	id := r.candidate("name", "first")
	r.want(codes.OK, errOf(r.LoadToCandidate(t.Context(), &frrpb.LoadToCandidateRequest{CandidateId: id, Config: &frrpb.DataTree{
		Data: `{"frr-pathd:pathd": {"srte": {"policy": [{"color": 2, "endpoint": "::1", "name": "first"}]}}}`,
	}})))
	for _, phase := range []frrpb.CommitRequest_Phase{frrpb.CommitRequest_VALIDATE, frrpb.CommitRequest_PREPARE, frrpb.CommitRequest_ALL} {
		r.want(codes.InvalidArgument, r.commit(id, phase))
		r.wantName("")
		r.wantLocked(false)
	}
	r.want(codes.OK, r.edit(id, "name", "mended"))
	r.want(codes.OK, r.commit(id, frrpb.CommitRequest_ALL))
	r.wantName("mended")
}

func TestCommitInTwoPhases(t *testing.T) {
	r := newRig(t, settings.Default().Northbound)
	id, other := r.candidate("name", "first"), r.candidate("name", "other")
	r.want(codes.FailedPrecondition, r.commit(id, frrpb.CommitRequest_APPLY))
	r.want(codes.OK, r.commit(id, frrpb.CommitRequest_PREPARE))
	r.wantLocked(true)
	r.want(codes.FailedPrecondition, r.commit(id, frrpb.CommitRequest_ALL))
	r.want(codes.FailedPrecondition, r.edit(id, "name", "late"))
	r.want(codes.Unavailable, r.commit(other, frrpb.CommitRequest_ALL))
	r.want(codes.OK, r.commit(id, frrpb.CommitRequest_ABORT))
	r.wantLocked(false)

	r.want(codes.OK, r.commit(other, frrpb.CommitRequest_PREPARE))
	r.want(codes.OK, errOf(r.DeleteCandidate(t.Context(), &frrpb.DeleteCandidateRequest{CandidateId: other})))
	r.want(codes.NotFound, r.commit(other, frrpb.CommitRequest_APPLY))
	r.wantLocked(false)

	r.want(codes.OK, r.commit(id, frrpb.CommitRequest_PREPARE))
	r.wantName("")
	r.want(codes.OK, r.commit(id, frrpb.CommitRequest_APPLY))
	r.wantName("first")
	r.wantLocked(false)
}

func TestLock(t *testing.T) {
	r := newRig(t, settings.Default().Northbound)
	r.want(codes.FailedPrecondition, errOf(r.UnlockConfig(t.Context(), &frrpb.UnlockConfigRequest{})))
	r.want(codes.OK, errOf(r.LockConfig(t.Context(), &frrpb.LockConfigRequest{})))
	r.want(codes.FailedPrecondition, errOf(r.LockConfig(t.Context(), &frrpb.LockConfigRequest{})))
	id := r.candidate("name", "first")
	r.want(codes.OK, r.commit(id, frrpb.CommitRequest_VALIDATE))
	r.want(codes.OK, r.commit(id, frrpb.CommitRequest_ALL))
	r.wantName("first")
	r.wantLocked(true)
	r.want(codes.OK, errOf(r.UnlockConfig(t.Context(), &frrpb.UnlockConfigRequest{})))
	r.wantLocked(false)
}

func TestBadRequests(t *testing.T) {
	r := newRig(t, settings.Default().Northbound)
	ctx, id := t.Context(), r.candidate("name", "first")
	for i, err := range []error{
		errOf(r.get(&frrpb.GetRequest{Path: []string{policy}})),
		errOf(r.get(&frrpb.GetRequest{Path: []string{"/frr-interface:lib"}})),
		errOf(r.get(&frrpb.GetRequest{Encoding: frrpb.Encoding_XML})),
		errOf(r.get(&frrpb.GetRequest{Type: 9})),
		errOf(r.LoadToCandidate(ctx, &frrpb.LoadToCandidateRequest{CandidateId: id, Type: frrpb.LoadToCandidateRequest_REPLACE})),
		errOf(r.LoadToCandidate(ctx, &frrpb.LoadToCandidateRequest{CandidateId: id, Type: 9, Config: &frrpb.DataTree{Data: "{}"}})),
		errOf(r.GetTransaction(ctx, &frrpb.GetTransactionRequest{TransactionId: 1})),
		errOf(r.Execute(ctx, &frrpb.ExecuteRequest{Path: policy})),
		r.edit(id, "binding-sid", "3"),
		r.commit(id, 9),
	} {
		if status.Code(err) != codes.InvalidArgument {
			t.Errorf("request %d: %v", i, err)
		}
	}
}

func TestAbandonedCandidatesGiveWay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &service{candidates: map[uint32]*candidate{}}
		create := func() codes.Code { return status.Code(errOf(s.CreateCandidate(t.Context(), nil))) }
		for range maxCandidates {
			create()
		}
		time.Sleep(abandonedAfter)
		if _, err := s.find(7); err != nil || create() != codes.ResourceExhausted {
			t.Fatalf("%d candidates, error %v", len(s.candidates), err)
		}
		time.Sleep(time.Second)
		if create() != codes.OK || len(s.candidates) != 2 || s.candidates[7] == nil {
			t.Errorf("left: %v", s.candidates)
		}
	})
}

func TestCallsPastTheLimitAreRefused(t *testing.T) {
	r := newRig(t, settings.Default().Northbound)
	conn := r.dial(insecure.NewCredentials())
	call := func() error {
		return errOf(frrpb.NewNorthboundClient(conn).GetCapabilities(t.Context(), &frrpb.GetCapabilitiesRequest{}))
	}
	ctx, hangUp := context.WithCancel(t.Context())
	defer hangUp()
	for range maxCalls {
		r.want(codes.OK, errOf(conn.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true}, frrpb.Northbound_Commit_FullMethodName)))
	}
	r.want(codes.ResourceExhausted, call())
	hangUp()
	for deadline := time.Now().Add(time.Minute); call() != nil; {
		if time.Now().After(deadline) {
			t.Fatal("the places were not given back")
		}
	}
}

func TestConnectionsPastTheLimitAreClosed(t *testing.T) {
	r := newRig(t, settings.Default().Northbound)
	for i := range maxConnections + 1 {
		conn, err := net.Dial("tcp", r.address)
		r.want(codes.OK, err)
		defer conn.Close()
		r.want(codes.OK, conn.SetDeadline(time.Now().Add(time.Minute)))
		// A server begins HTTP/2 with a frame of its settings.
		if _, err = conn.Read(make([]byte, 1)); (i == maxConnections) != errors.Is(err, io.EOF) {
			t.Fatalf("connection %d: %v", i, err)
		}
	}
}

func TestMutualTLS(t *testing.T) {
	if _, err := Listen(Options{Settings: settings.Northbound{Address: netip.MustParseAddr("192.0.2.1")}}); err == nil ||
		!strings.Contains(err.Error(), "needs northbound.tls") {
		t.Errorf("clear text off loopback: %v", err)
	}

	dir := t.TempDir()
	ca := testcert.New(t, dir, "ca")
	ca.Issue("server", "127.0.0.1")
	ca.Issue("client")
	testcert.New(t, dir, "other").Issue("stranger")
	load := func(name string) settings.Northbound {
		path := filepath.Join(dir, "settings.yaml")
		text := fmt.Sprintf("northbound: {tls: {ca: ca.crt, certificate: %[1]s.crt, key: %[1]s.key}}", name)
		written := os.WriteFile(path, []byte(text), 0o600)
		s, err := settings.Load(path)
		if err = errors.Join(written, err); err != nil {
			t.Fatal(err)
		}
		return s.Northbound
	}
	r := newRig(t, load("server"))
	// A client leaves out a certificate of an authority that the server did not name.
	stranger := load("stranger").TLS.Config
	stranger.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &stranger.Certificates[0], nil }
	for name, c := range map[string]credentials.TransportCredentials{
		"client":     credentials.NewTLS(load("client").TLS.Config),
		"stranger":   credentials.NewTLS(stranger),
		"anonymous":  credentials.NewTLS(&tls.Config{RootCAs: stranger.RootCAs}),
		"clear text": insecure.NewCredentials(),
	} {
		_, err := frrpb.NewNorthboundClient(r.dial(c)).GetCapabilities(t.Context(), &frrpb.GetCapabilitiesRequest{})
		if (err == nil) != (name == "client") {
			t.Errorf("%s: %v", name, err)
		}
	}
}
