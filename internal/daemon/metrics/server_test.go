package metrics

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	"go.uber.org/goleak"

	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/pceplib/message"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type source struct {
	summary srte.Summary
	status  exchange.Status
	err     error
}

func (s source) Summary(context.Context) (srte.Summary, error) { return s.summary, nil }
func (s source) PCEs(context.Context) (exchange.Status, error) { return s.status, s.err }

func get(s source, route string) (int, string) {
	server := New()
	server.Installed(time.Millisecond)
	w := httptest.NewRecorder()
	server.handler(s).ServeHTTP(w, httptest.NewRequestWithContext(context.Background(), http.MethodGet, route, nil))
	return w.Code, w.Body.String()
}

func scrape() string {
	up := exchange.PCEStatus{
		Peer: config.Peer{Name: "A", Options: config.Options{MD5Key: "hunter2"}}, State: exchange.PCEOperating, Best: true,
	}
	up.Counters.Received.Messages = map[message.Type]uint64{message.TypeUpdate: 7, 200: 1, 201: 2}
	down := exchange.PCEStatus{Peer: config.Peer{Name: "B\xff"}, Problem: srte.Problem{Cause: srte.CauseRefused}}
	policy := srte.PolicyKey{Color: 7, Endpoint: netip.MustParseAddr("192.0.2.3")}
	probes := srte.ProbeSummary{States: map[srte.LivenessState]int{srte.LivenessAlive: 5, srte.LivenessFailed: 1}, Lists: []srte.ProbedList{
		{Policy: policy, Preference: 100, ID: 1, List: 1, Liveness: srte.Liveness{State: srte.LivenessFailed, Lost: 4, Loss: 1}},
		{Policy: policy, Preference: 100, ID: 2, List: 1, Liveness: srte.Liveness{State: srte.LivenessAlive, Loss: 0.25, MeanDelay: time.Millisecond}},
	}}
	_, body := get(source{
		summary: srte.Summary{LocalUp: 2, InitiatedDown: 3, DataplaneBacklog: 4, Probes: probes},
		status:  exchange.Status{PCEs: []exchange.PCEStatus{up, down}},
	}, "/metrics")
	return body
}

func TestMetrics(t *testing.T) {
	body := scrape()
	for _, line := range []string{
		`pathd_policies{origin="local",status="active"} 2`,
		`pathd_policies{origin="pcep",status="inactive"} 3`,
		`pathd_queue_depth{queue="dataplane"} 4`,
		`pathd_pce_up{pce="A"} 1`,
		`pathd_pce_down_cause{cause="connection-refused",pce="B\\xff"} 1`,
		`pathd_pce_messages_total{direction="received",pce="A",type="PCUpd"} 7`,
		`pathd_pce_messages_total{direction="received",pce="A",type="other"} 3`,
		`pathd_install_latency_seconds_count 1`,
		`pathd_probed_lists{state="alive"} 5`,
		`pathd_probe_alive{color="7",endpoint="192.0.2.3",list="1",plsp_id="1",preference="100"} 0`,
		`pathd_probes_total{color="7",endpoint="192.0.2.3",list="1",plsp_id="1",preference="100",result="lost"} 4`,
		`pathd_probe_loss_ratio{color="7",endpoint="192.0.2.3",list="1",plsp_id="2",preference="100"} 0.25`,
		`pathd_probe_delay_seconds{color="7",endpoint="192.0.2.3",list="1",plsp_id="2",preference="100",stat="mean"} 0.001`,
	} {
		if !strings.Contains(body, line+"\n") {
			t.Errorf("missing: %s", line)
		}
	}
	if strings.Contains(body, "hunter2") {
		t.Error("the MD5 key is in the metrics")
	}
	if problems, err := promlint.New(strings.NewReader(body)).Lint(); err != nil || len(problems) > 0 {
		t.Error(problems, err)
	}
}

func TestAlertsAndManualNameRealMetrics(t *testing.T) {
	body := scrape()
	for _, file := range []string{"../../../examples/alerts.yaml", "../../../docs/monitoring.md"} {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		names := regexp.MustCompile(`\bpathd_[a-z_]+`).FindAllString(string(text), -1)
		if len(names) == 0 {
			t.Errorf("%s names no metric", file)
		}
		for _, name := range names {
			if !regexp.MustCompile(`(?m)^(# TYPE )?` + name + `[ {]`).MatchString(body) {
				t.Errorf("%s: there is no metric %s", file, name)
			}
		}
	}
}

func TestHealthAndReadiness(t *testing.T) {
	problem := func(c srte.Cause) srte.Problem { return srte.Problem{Cause: c} }
	for name, c := range map[string]struct {
		source         source
		healthy, ready int
	}{
		"well":       {source{}, 200, 200},
		"zebra away": {source{summary: srte.Summary{MPLS: problem(srte.CauseZebraAway)}}, 200, 503},
		"SRv6 only":  {source{summary: srte.Summary{MPLS: problem(srte.CauseNoMPLS)}}, 200, 200},
		"neither":    {source{summary: srte.Summary{MPLS: problem(srte.CauseNoMPLS), SRv6: problem(srte.CauseNoSRv6)}}, 200, 503},
		"stuck":      {source{err: errors.New("timed out")}, 503, 503},
	} {
		healthy, _ := get(c.source, "/healthz")
		ready, _ := get(c.source, "/readyz")
		if healthy != c.healthy || ready != c.ready {
			t.Errorf("%s: got %d and %d, want %d and %d", name, healthy, ready, c.healthy, c.ready)
		}
	}
}

// A slowSource takes a while for each answer.
type slowSource struct{ source }

func (s slowSource) Summary(ctx context.Context) (srte.Summary, error) {
	time.Sleep(time.Second)
	return s.source.Summary(ctx)
}

func TestScrapersWaitTheirTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		handler, start := New().handler(slowSource{}), time.Now()
		var scrapers sync.WaitGroup
		for range maxClients {
			scrapers.Go(func() {
				w := httptest.NewRecorder()
				handler.ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/metrics", nil))
				if w.Code != http.StatusOK || !strings.Contains(w.Body.String(), "pathd_policies") {
					t.Errorf("status %d: %.80s", w.Code, w.Body)
				}
			})
		}
		scrapers.Wait()
		if took := time.Since(start); took != maxClients/maxScrapes*time.Second {
			t.Errorf("they took %s, so not %d at a time", took, maxScrapes)
		}
	})
}
