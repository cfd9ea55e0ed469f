package explain

import (
	"encoding/json"
	"io"
	"net/netip"
	"os"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/listing"
	"example.com/pathd-pcep/internal/model/srte"
)

func TestEveryCauseIsWordedAndInTheManual(t *testing.T) {
	source, err := os.ReadFile("../srte/cause.go")
	if err != nil {
		t.Fatal(err)
	}
	manual, err := os.ReadFile("../../../docs/troubleshooting.md")
	if err != nil {
		t.Fatal(err)
	}
	causes := regexp.MustCompile(`Cause = "(.*)"`).FindAllStringSubmatch(string(source), -1)
	if len(causes) != len(wordings) {
		t.Errorf("%d causes, %d wordings", len(causes), len(wordings))
	}
	for _, match := range causes {
		cause := srte.Cause(match[1])
		if w := wordings[cause]; w.reason == "" || w.remedy == "" && cause != srte.CauseOutranked {
			t.Errorf("%s lacks a reason or a remedy", cause)
		}
		if !strings.Contains(string(manual), "`"+match[1]+"`") {
			t.Errorf("the manual lacks %s", cause)
		}
	}
}

func labels(list ...srte.Label) []srte.Segment {
	var segments []srte.Segment
	for _, l := range list {
		segments = append(segments, srte.LabelSegment(l))
	}
	return segments
}

func keyOf(color uint32) srte.PolicyKey {
	return srte.PolicyKey{Color: color, Endpoint: netip.MustParseAddr("192.0.2.3")}
}

// gold is up on an orphan of PCE A.
func gold() srte.Inspection {
	return srte.Inspection{Used: new(false), PolicyState: srte.PolicyState{
		Key: keyOf(7), Name: "gold", Up: true,
		Candidates: []srte.CandidateState{
			{Best: true, Path: &srte.Path{
				ID: 1, Preference: 200, Name: "x\x1b[2J", Origin: srte.OriginPCEP, Dynamic: true, Owner: "192.0.2.9:4189",
				Discriminator: 4, Originator: &srte.Originator{ASN: 64496, Addr: netip.MustParseAddr("192.0.2.9")},
				Segments: labels(16002, 16003),
			}},
			{
				Path:    &srte.Path{ID: 2, Preference: 100, CandidateName: "cp", Origin: srte.OriginLocal},
				Problem: srte.Problem{Cause: srte.CauseOutranked},
			},
		},
	}}
}

// shared is up on two of three weighted lists, and without its binding SID.
func shared() srte.Inspection {
	return srte.Inspection{PolicyState: srte.PolicyState{
		Key: keyOf(8), Up: true, BindingSID: 2222, Warnings: []srte.Problem{{Cause: srte.CauseBindingTaken, Detail: "a static LSP has it"}},
		Candidates: []srte.CandidateState{{
			Best: true,
			Path: &srte.Path{ID: 3, Preference: 10, CandidateName: "w", Origin: srte.OriginLocal, Segments: labels(17), Lists: []srte.List{
				{Weight: 2, Segments: labels(17)}, {Weight: 1, Segments: labels(18, 19)}, {Segments: labels(20)},
			}},
			Lists: []srte.ListState{{Name: "L", Share: 2.0 / 3}, {Share: 1.0 / 3}, {Problem: srte.Problem{Cause: srte.CauseZeroWeight}}},
		}},
	}}
}

// six is an SRv6 policy of the settings that is down.
func six() srte.Inspection {
	sid := srte.Segment{SRv6: &srte.SRv6SID{Addr: netip.MustParseAddr("2001:db8::1")}}
	return srte.Inspection{PolicyState: srte.PolicyState{Key: keyOf(9), Candidates: []srte.CandidateState{{
		Best: true, Problem: srte.Problem{Cause: srte.CauseNoSRv6},
		Path: &srte.Path{ID: 4, Preference: 1, CandidateName: "s", Origin: srte.OriginLocal, Setup: srte.SetupSRv6, Segments: []srte.Segment{sid}},
	}}}}
}

// status has PCE A, which is away and was twice refused a path, and B, which is up.
func status() exchange.Status {
	deep := exchange.RefusedRequest{
		Time: time.Now(), Request: "create", Name: "deep", Policy: keyOf(6), Type: 10, Value: 3, Error: "too many",
		Detail: "msd is 4", Remedy: "Raise it.",
	}
	return exchange.Status{PCEs: []exchange.PCEStatus{{
		Peer:    config.Peer{Name: "A", Address: netip.MustParseAddrPort("192.0.2.9:4189")},
		Problem: srte.Problem{Cause: srte.CauseClosedByPCE, Detail: "bye\n"}, Transport: exchange.TransportClear,
		Owner: "192.0.2.9:4189", Expires: time.Now().Add(23 * time.Second), Refused: 5, Refusals: []exchange.RefusedRequest{deep, deep},
	}, {
		Peer:  config.Peer{Name: "B", Address: netip.MustParseAddrPort("192.0.2.8:4189")},
		State: exchange.PCEOperating, Best: true, Since: time.Now().Add(-time.Minute), Transport: exchange.TransportTLS,
		Owner: "192.0.2.8:4189", Dialect: "stock", Capabilities: []string{"updates", "SRv6"}, Delegated: 2,
	}}}
}

// wantWritten compares on a fake clock, with backquotes as quotes, and remedies of causes and local times cut short.
func wantWritten(t *testing.T, filter Filter, write func(Report, io.Writer) error, want string, policies ...srte.Inspection) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		if err := write(New(listing.Of(policies...).All, status(), filter), &out); err != nil {
			t.Fatal(err)
		}
		got := strings.ReplaceAll(out.String(), time.Now().Local().Format(timeLayout), "NOW")
		for cause, w := range wordings {
			if w.remedy != "" {
				got = strings.ReplaceAll(got, "Remedy: "+w.remedy+"\n", "Remedy of "+string(cause)+"\n")
			}
		}
		if diff := cmp.Diff(want, strings.ReplaceAll(got, "`", "'")); diff != "" {
			t.Error(diff)
		}
	})
}

func TestText(t *testing.T) {
	wantWritten(t, Filter{}, Report.WriteText, `Policy color 7 endpoint 192.0.2.3 (gold) is Active.
    No route uses it, so it carries nothing.
    Remedy: Steer a prefix with 'ip route PREFIX 192.0.2.3 color 7' or a route-map's 'set sr-te color 7', or list it under 'steering' in the settings.
  * Preference 200, x\x1b[2J (from PCE A: 16002, 16003) is in use.
    It is an orphan: no connected PCE controls it. Unless one takes it, it is removed in 23s.
    Preference 100, cp (configured) is not in use: it is ready, but a better candidate is in use.

Policy color 8 endpoint 192.0.2.3 is Active.
    Warning: `+wordings[srte.CauseBindingTaken].reason+`.
      Detail: a static LSP has it
      Remedy of binding-sid-taken
  * Preference 10, w (configured) is in use.
    List L (weight 2: 17) carries 66.7%.
    List 2 (weight 1: 18, 19) carries 33.3%.
    List 3 (weight 0: 20) carries nothing: its weight is zero.
      Remedy of weight-zero

Policy color 9 endpoint 192.0.2.3 is Inactive.
  * Preference 1, s (from the settings: 2001:db8::1) is not in use: SRv6 cannot be installed.
    Remedy of no-srv6

PCE A (192.0.2.9:4189, clear text) is down: it closed the session.
    Detail: bye\x0a
    Remedy of closed-by-pce
  Its latest refused requests (of 5 in all):
    NOW create deep (color 6 endpoint 192.0.2.3), 2 times: msd is 4.
      Error: PCErr 10/3, too many
      Remedy: Raise it.
PCE B (192.0.2.8:4189, TLS) is up and the best; paths delegated to it: 2.
`, gold(), shared(), six())
}

func TestEmptyListKeepsItsPlaceInTheTable(t *testing.T) {
	c := Candidate{Lists: []List{{Segments: []string{"17"}, Share: 1}, {}}}
	if got, want := c.route(), "17 (100%) + - (0%)"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestTables(t *testing.T) {
	policies := func(r Report, w io.Writer) error { return r.WritePolicies(w, false) }
	wantWritten(t, Filter{}, policies, `COLOR  ENDPOINT   NAME  STATE     OWNER          PREF  BSID    SEGMENTS                              NOTES
7      192.0.2.3  gold  Active    A              200   -       16002,16003                           orphan (23s left)
8      192.0.2.3  -     Active    configuration  10    (2222)  17 (66.7%) + 18,19 (33.3%) + 20 (0%)  weight-zero, binding-sid-taken
9      192.0.2.3  -     Inactive  settings       1     -       2001:db8::1                           no-srv6
`, gold(), shared(), six())
	wantWritten(t, Filter{Owner: "A"}, func(r Report, w io.Writer) error { return r.WritePolicies(w, true) },
		`COLOR  ENDPOINT   NAME  STATE    OWNER          PREF  CANDIDATE  BSID  SEGMENTS     NOTES
7      192.0.2.3  gold  Active   A              200   x\x1b[2J   -     16002,16003  orphan (23s left)
7      192.0.2.3  gold  Standby  configuration  100   cp         -     -            -
`, gold(), shared(), six())
	wantWritten(t, Filter{Active: new(false)}, policies, "No policy is Inactive.\n", gold())
	wantWritten(t, Filter{}, Report.WritePeers,
		`NAME  ADDRESS         STATE    UPTIME  TRANSPORT  DIALECT  DELEGATED  RECEIVED  SENT  REFUSED  NOTES          CAPABILITIES
A     192.0.2.9:4189  down     -       clear      -        0          -         -     5        closed-by-pce  -
B     192.0.2.8:4189  up,best  1m0s    tls        stock    2          0         0     0        -              updates, SRv6
`)
}

func TestAbsenceGivesTheRefusalsOfThatPath(t *testing.T) {
	for _, c := range []struct {
		filter  Filter
		refused bool
	}{
		{Filter{Name: "deep"}, true}, {Filter{Color: new(uint32(6))}, true},
		{Filter{Name: "other"}, false}, {Filter{Color: new(uint32(5))}, false},
	} {
		if text := New(listing.Of().All, status(), c.filter).Absence(); strings.Contains(text, "msd is 4") != c.refused {
			t.Errorf("%s: %s", c.filter, text)
		}
	}
}

func TestAPCEIsDownOnlyForWhoAsksAboutAll(t *testing.T) {
	down := func(p srte.Inspection, f Filter) bool {
		report := New(listing.Of(p).All, status(), f)
		return report.WriteText(io.Discard) == nil && report.AnythingDown()
	}
	if !down(gold(), Filter{}) || down(gold(), Filter{Name: "gold"}) || !down(six(), Filter{Color: new(uint32(9))}) {
		t.Error("wrong verdict")
	}
}

func TestAnyNameIsOneWord(t *testing.T) {
	for _, name := range []string{"plain", "a b|", "x\x1b\n", "é\u00a0"} {
		if word := Word(name); strings.ContainsAny(word, " |\n") || !(Filter{Name: NameOf(word)}).ChoosesName(name) {
			t.Errorf("%q becomes %q", name, word)
		}
	}
}

func documentOf(r Report) document {
	d := document{Policies: []Policy{}, PCEs: r.PCEs}
	for p := range r.eachPolicy {
		d.Policies = append(d.Policies, *p)
	}
	return d
}

func TestJSONKeepsItsFields(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		want := `{"policies":[{"color":7,"endpoint":"192.0.2.3","name":"gold","active":true,"owner":"A","segments":["16002","16003"],` +
			`"used-by-routes":false,"candidates":[` +
			`{"preference":200,"name":"x\\x1b[2J","plsp-id":1,"origin":"PCEP","dynamic":true,"best":true,"segments":["16002","16003"],` +
			`"originator":"192.0.2.9","originator-asn":64496,"discriminator":4,"symbolic-name":"x\\x1b[2J","owner":"A","orphan":true,"expires":"T"},` +
			`{"preference":100,"name":"cp","plsp-id":2,"origin":"Local","dynamic":false,"best":false,"segments":[],"owner":"configuration",` +
			`"cause":"outranked","reason":"it is ready, but a better candidate is in use"}]}],` +
			`"pces":[{"name":"A","address":"192.0.2.9:4189","up":false,"best":false,"delegated-paths":0,"precedence":0,"transport":"clear",` +
			`"cause":"closed-by-pce","detail":"bye\\x0a","reason":"it closed the session","remedy":"Look in the PCE's log for the reason.",` +
			`"refused":5,"refusals":[{"time":"T","count":2,"request":"create","name":"deep","policy":{"color":6,"endpoint":"192.0.2.3"},` +
			`"error-type":10,"error-value":3,"error":"too many","detail":"msd is 4","remedy":"Raise it."}]}]}`
		onlyA := status()
		onlyA.PCEs = onlyA.PCEs[:1]
		got, err := json.Marshal(documentOf(New(listing.Of(gold()).All, onlyA, Filter{})))
		if diff := cmp.Diff(want, regexp.MustCompile(`\d{4}-\d\d-\d\dT[^"]*`).ReplaceAllString(string(got), "T")); err != nil || diff != "" {
			t.Error(err, diff)
		}
	})
}

func TestStreamedJSONIsTheWholeReport(t *testing.T) {
	all := []srte.Inspection{gold(), shared(), six()}
	for n := range len(all) + 1 {
		report := New(listing.Of(all[:n]...).All, status(), Filter{})
		want, _ := json.MarshalIndent(documentOf(report), "", "  ")
		var got strings.Builder
		if err := report.WriteJSON(&got); err != nil || got.String() != string(want)+"\n" {
			t.Errorf("%d policies: %v\n%s", n, err, cmp.Diff(string(want)+"\n", got.String()))
		}
	}
}

func TestProbesShowEverywhere(t *testing.T) {
	// The fake clock of wantWritten starts at this time.
	alive := &srte.Liveness{
		State: srte.LivenessAlive, Since: time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC), MonitorOnly: true,
		Window: 50, Loss: 0.02, MinDelay: time.Millisecond, MeanDelay: 2 * time.Millisecond, MaxDelay: 3 * time.Millisecond,
	}
	one, several := six(), shared()
	one.Candidates[0].Liveness = alive
	several.Warnings, several.Candidates[0].Lists[1].Liveness = nil, &srte.Liveness{State: srte.LivenessFailed, Window: 4, Loss: 1}
	wantWritten(t, Filter{}, func(r Report, w io.Writer) error { return r.WritePolicies(w, false) },
		`COLOR  ENDPOINT   NAME  STATE     OWNER          PREF  BSID  SEGMENTS                              PROBES          DELAY              LOSS          NOTES
8      192.0.2.3  -     Active    configuration  10    2222  17 (66.7%) + 18,19 (33.3%) + 20 (0%)  - + failed + -  - + - + -          - + 100% + -  weight-zero
9      192.0.2.3  -     Inactive  settings       1     -     2001:db8::1                           alive           1.00/2.00/3.00 ms  2%            no-srv6
`, several, one)

	const figures = "; delay min/mean/max 1.00/2.00/3.00 ms, loss 2% of the last 50"
	wantWritten(t, Filter{}, func(r Report, w io.Writer) error {
		r.PCEs = nil
		return r.WriteText(w)
	}, `Policy color 9 endpoint 192.0.2.3 is Inactive.
  * Preference 1, s (from the settings: 2001:db8::1) is not in use: SRv6 cannot be installed.
    Remedy of no-srv6
    Probes: alive since NOW (monitor only)`+figures+`

No PCE is configured as a peer.
`, one)
	if line := Line(srte.Change{Kind: srte.PathAlive, Policy: keyOf(9), Preference: 1, Liveness: alive}); !strings.HasSuffix(line, figures) {
		t.Error(line)
	}
}
