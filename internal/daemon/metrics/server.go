// Package metrics serves the Prometheus metrics and the health and readiness
// routes. It keeps only the latency histogram; all else is asked of the main
// loop and the controller on the goroutine of each request. No metric has a
// label for a policy, and none holds a secret.
package metrics

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/net/netutil"

	"example.com/pathd-pcep/internal/base/crash"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
)

const (
	namespace = "pathd"
	// answerTime is how long the daemon may take before it counts as stuck.
	answerTime = 5 * time.Second
	// clientTime and maxClients bound what slow clients can hold.
	clientTime = 30 * time.Second
	maxClients = 32
	// maxScrapes bounds the copies of the metrics that are held at once.
	maxScrapes = 4
)

// A Source is the running daemon.
type Source interface {
	Summary(ctx context.Context) (srte.Summary, error)
	PCEs(ctx context.Context) (exchange.Status, error)
}

func ask(ctx context.Context, source Source) (srte.Summary, exchange.Status, error) {
	ctx, cancel := context.WithTimeout(ctx, answerTime)
	defer cancel()
	summary, err := source.Summary(ctx)
	if err != nil {
		return summary, exchange.Status{}, fmt.Errorf("the main loop does not answer: %w", err)
	}
	status, err := source.PCEs(ctx)
	if err != nil {
		return summary, status, fmt.Errorf("the controller does not answer: %w", err)
	}
	return summary, status, nil
}

// A Server holds the metrics of one daemon.
type Server struct{ latency prometheus.Histogram }

// New returns a Server that can take observations before it serves.
func New() *Server {
	return &Server{latency: prometheus.NewHistogram(prometheus.HistogramOpts{
		Namespace: namespace, Name: "install_latency_seconds",
		Help:    "Time from reading a PCE's request until the data plane says that the path is up.",
		Buckets: prometheus.ExponentialBuckets(100e-6, 4, 9),
	})}
}

// Installed records the latency of one request.
func (s *Server) Installed(d time.Duration) { s.latency.Observe(d.Seconds()) }

func (s *Server) handler(source Source) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(s.latency, newCollector(source),
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", inTurn(promhttp.HandlerFor(registry, promhttp.HandlerOpts{})))
	mux.Handle("GET /healthz", check(source, func(srte.Summary) error { return nil }))
	mux.Handle("GET /readyz", check(source, ready))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		defer crash.OnPanic() // The server would recover.
		mux.ServeHTTP(w, r)
	})
}

// inTurn has requests past maxScrapes wait for their turn.
func inTurn(next http.Handler) http.HandlerFunc {
	running := make(chan struct{}, maxScrapes)
	return func(w http.ResponseWriter, r *http.Request) {
		select {
		case running <- struct{}{}:
			defer func() { <-running }()
			// The time to read the answer starts now. Only a test's recorder has no deadline to set.
			_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(clientTime))
			next.ServeHTTP(w, r)
		case <-r.Context().Done():
		}
	}
}

// ready asks whether policies can be installed. SRv6 stands in for MPLS only in
// a kernel that has no MPLS at all; while zebra is away, nothing does. PCEs do
// not count: configured policies need none.
func ready(s srte.Summary) error {
	if s.MPLS.Cause == "" || s.MPLS.Cause == srte.CauseNoMPLS && s.SRv6.Cause == "" {
		return nil
	}
	return fmt.Errorf("%s: %s", s.MPLS.Cause, s.MPLS.Detail)
}

func check(source Source, judge func(srte.Summary) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		summary, _, err := ask(r.Context(), source)
		if err == nil {
			err = judge(summary)
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		_, _ = fmt.Fprintln(w, "ok") // A client that left needs no answer.
	}
}

// Serve answers on ln until ctx ends.
func (s *Server) Serve(ctx context.Context, ln net.Listener, source Source) error {
	server := &http.Server{
		Handler:     s.handler(source),
		ReadTimeout: clientTime, WriteTimeout: clientTime, MaxHeaderBytes: 16 << 10,
	}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(netutil.LimitListener(ln, maxClients)); !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("serving metrics: %w", err)
	}
	return nil
}
