package labpce_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"go.uber.org/goleak"

	"example.com/pathd-pcep/internal/ctl/labpce"
	"example.com/pathd-pcep/pceplib/message"
	"example.com/pathd-pcep/pceplib/session"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	r3  = netip.MustParseAddr("192.0.2.3")
	sid = netip.MustParseAddr("2001:db8:2::1")
)

// mirror is a PCC that reports whatever it is asked for, but refuses the label 666.
type mirror struct {
	*session.Session
	lsps map[uint32]message.Entry
	// heard has a word for each request, and each reply's path.
	heard chan string
}

// connect starts a PCE and a mirror that has these LSPs, numbered from 1.
func connect(t *testing.T, options labpce.Options, lsps ...*message.LSP) (*labpce.PCC, *mirror) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	pce := labpce.Serve(listener, options)
	t.Cleanup(pce.Close)
	config := session.DefaultConfig()
	config.SourcePort, config.SendBuffer = 0, 1<<30
	config.Capabilities.SRv6, config.TLVs = new(message.SRv6Capability), []message.TLV{&message.MultipathCapability{Flags: message.MultipathWeights}}
	events := make(chan session.Event)
	m := &mirror{lsps: map[uint32]message.Entry{}, heard: make(chan string, 1<<12)}
	m.Session = session.Dial(t.Context(), netip.MustParseAddrPort(listener.Addr().String()), config, events)
	go m.run(events, lsps)
	pcc, err := pce.WaitPCC(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return pcc, m
}

func (m *mirror) run(events <-chan session.Event, lsps []*message.LSP) {
	for {
		var event session.Event
		select {
		case event = <-events:
		case <-m.Done():
			return
		}
		if event.Kind == session.Up {
			for i, lsp := range lsps {
				lsp.PLSPID = uint32(i + 1)
				ends := &message.Endpoints{Destination: r3}
				m.report(message.Entry{
					SRP: &message.SRP{TLVs: []message.TLV{&message.PathSetupType{Type: message.SetupSR}}},
					LSP: lsp, Endpoints: ends, Objects: []message.Object{&message.SRP{}, lsp, ends, message.NewLabelERO(16003)},
				})
			}
			// Without an ERO, as IOS XR sends it. The daemon's own has one.
			_ = m.Send(message.New(message.TypeReport, &message.LSP{}))
		}
		for _, received := range event.Messages {
			for entry := range received.Entries() {
				m.answer(received.Type, entry)
			}
		}
	}
}

func (m *mirror) answer(kind message.Type, e message.Entry) {
	if kind == message.TypeReply {
		m.heard <- fmt.Sprint(e.RP.RequestID, " ", e.Objects[1].Class(), " ", e.SetupType() == message.SetupSR)
		return
	}
	lsp, verb := m.lsps[e.LSP.PLSPID], "update"
	switch {
	case e.ERO != nil && cmp.Equal(e.ERO, message.NewLabelERO(666), cmpopts.EquateComparable(netip.Addr{})):
		_ = m.Send(e.Refuse(message.ErrBadLabel, "").Answer())
		return
	case kind == message.TypeUpdate:
		lsp.Objects = append(slices.DeleteFunc(slices.Clone(lsp.Objects), isRoute), e.Objects[2:]...)
	case e.SRP.Remove:
		verb, lsp.LSP.Remove = "remove", true
	case e.LSP.PLSPID != 0:
		verb, lsp.LSP.Delegate = "adopt", true
	default:
		verb, lsp = "create", e
		lsp.LSP.PLSPID, lsp.LSP.Create = uint32(len(m.lsps)+1), true
	}
	lsp.SRP = e.SRP
	m.heard <- verb + " " + lsp.LSP.Name()
	m.report(lsp)
}

func (m *mirror) report(e message.Entry) {
	m.lsps[e.LSP.PLSPID] = e
	lsp := *e.LSP
	lsp.Operational = message.OperationalUp
	lsp.TLVs = append(slices.Clip(lsp.TLVs), &message.LSPIdentifiers{Sender: e.Endpoints.Destination, Endpoint: e.Endpoints.Destination})
	_ = m.Send(message.New(message.TypeReport, append([]message.Object{e.SRP, &lsp}, e.Objects[3:]...)...))
}

func isRoute(o message.Object) bool {
	return o.Class() == message.ClassERO || o.Class() == message.ClassPathAttributes
}

func (m *mirror) requests() string {
	var all []string
	for len(m.heard) > 0 {
		all = append(all, <-m.heard)
	}
	slices.Sort(all)
	return strings.Join(all, ", ")
}

func named(name string, lsp message.LSP) *message.LSP {
	lsp.TLVs = []message.TLV{&message.SymbolicPathName{Name: name}}
	return &lsp
}

func TestLifeOfAPolicy(t *testing.T) {
	mpls := labpce.Policy{Name: "p", Color: 7, Endpoint: r3, Preference: 9, BindingLabel: 1111, Path: labpce.Labels(16002, 16003)}
	srv6 := labpce.Policy{Name: "p", Color: 7, Endpoint: sid, BindingSID: sid, Path: labpce.SIDs(sid, sid.Next())}
	for _, c := range []struct {
		dialect labpce.Dialect
		policy  labpce.Policy
		moved   labpce.Path
	}{
		{labpce.Cisco, mpls, labpce.Labels(16003)},
		{labpce.Standard, mpls, labpce.Path{}},
		{labpce.Standard, srv6, labpce.SIDs(sid)},
	} {
		pcc, _ := connect(t, labpce.Options{Dialect: c.dialect})
		created, err := pcc.Initiate(t.Context(), c.policy)
		if diff := cmp.Diff(c.policy, created.Policy, cmpopts.EquateComparable(netip.Addr{})); err != nil || diff != "" || !created.Up() {
			t.Fatal(err, created, diff)
		}
		if _, err := pcc.Update(t.Context(), "p", labpce.Labels(666)); !errors.Is(err, message.ErrBadLabel) {
			t.Errorf("a refused update gives %v", err)
		}
		if moved, err := pcc.Update(t.Context(), "p", c.moved); err != nil || !moved.Equal(c.moved) || moved.Setup != created.Setup {
			t.Errorf("got %v, %v; want %v", moved, err, c.moved)
		}
		if err := pcc.Remove(t.Context(), "p"); err != nil || len(pcc.LSPs()) != 0 {
			t.Errorf("after the removal: %v, %v", err, pcc.LSPs())
		}
	}
}

func TestRequestsAreAnswered(t *testing.T) {
	plan := labpce.Plan{Paths: []labpce.PlannedPath{{Endpoint: r3, SIDs: []netip.Addr{sid}}, {Endpoint: r3, Labels: []uint32{16003}}}}
	_, m := connect(t, labpce.Options{Compute: func(r labpce.Request) labpce.Path { return plan.PathFor(r.PCC, r.Endpoint, r.Setup) }})
	for i, want := range []string{"1 ERO true", "2 NO-PATH true"} {
		err := m.Send(message.New(message.TypeRequest,
			&message.RP{Header: message.Process, RequestID: uint32(i + 1), TLVs: []message.TLV{&message.PathSetupType{Type: message.SetupSR}}},
			&message.Endpoints{Header: message.Process, Source: r3, Destination: []netip.Addr{r3, r3.Next()}[i]}))
		if got := <-m.heard; err != nil || got != want {
			t.Errorf("ID, answer, is SR: got %q, %v; want %q", got, err, want)
		}
	}
}

func TestWaitsEnd(t *testing.T) {
	pcc, m := connect(t, labpce.Options{})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := pcc.WaitLSP(ctx, "absent", nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	m.Close(message.CloseNoExplanation)
	_, err := pcc.WaitLSP(t.Context(), "absent", nil)
	if end, ok := errors.AsType[*session.Error](err); !ok || end.Reason != session.PeerClosed {
		t.Errorf("got %v", err)
	}
}

func readPlan(t *testing.T, text string) (labpce.Plan, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "plan.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return labpce.ReadPlan(path)
}

func TestApplySendsOnlyTheDifference(t *testing.T) {
	pcc, m := connect(t, labpce.Options{Multipath: true},
		named("orphan", message.LSP{Create: true}),
		named("another's", message.LSP{Create: true}),
		named("stale", message.LSP{Create: true, Delegate: true}),
		named("dynamic", message.LSP{Delegate: true}),
		named("explicit", message.LSP{}))
	const base = `paths: [{endpoint: 192.0.2.3, labels: [16009]}]
policies:
- {name: orphan, color: 1, endpoint: 192.0.2.3, labels: [16003]}
- {name: elsewhere, pcc: 192.0.2.9, color: 1, endpoint: 192.0.2.3, labels: [16003]}
`
	for _, step := range []struct{ more, want, refusal string }{
		{"- {name: a, color: 2, endpoint: 192.0.2.3, labels: [1, 2]}", "adopt orphan, create a, remove stale, update dynamic", ""},
		{"- {name: a, color: 2, endpoint: 192.0.2.3, labels: [1, 2]}", "", ""},
		{"- {name: a, color: 2, endpoint: 192.0.2.3, labels: [2, 1]}", "update a", ""},
		{"- {name: a, color: 3, endpoint: 192.0.2.3, labels: [2, 1]}", "create a, remove a", ""},
		{"- {name: a, color: 3, endpoint: 192.0.2.3, sids: ['2001:db8::2']}", "create a, remove a", ""},
		{"- {name: a, color: 3, endpoint: 192.0.2.3, sids: ['2001:db8::2'], structure: {block: 32, node: 16}}", "update a", ""},
		{"- {name: a, color: 3, endpoint: 192.0.2.3, lists: [{weight: 5, sids: ['2001:db8::2']}], structure: {block: 32, node: 16}}", "", ""},
		{"- {name: a, color: 3, endpoint: 192.0.2.3, lists: [{weight: 3, labels: [1]}, {labels: [2]}]}", "create a, remove a", ""},
		{"- {name: a, color: 3, endpoint: 192.0.2.3, lists: [{weight: 3, labels: [1]}, {weight: 1, labels: [2]}]}", "", ""},
		{"- {name: a, color: 3, endpoint: 192.0.2.3, lists: [{weight: 0, labels: [1]}, {labels: [2]}]}", "update a", ""},
		{"- {name: a, color: 3, endpoint: 192.0.2.3, lists: [{weight: 0, labels: [1]}, {labels: [2]}]}", "", ""},
		{"- {name: b, color: 3, endpoint: 192.0.2.3, labels: [666]}", "remove a", "b: the PCC refuses: 10/2"},
		{"- {name: explicit, color: 3, endpoint: 192.0.2.3, labels: [1]}", "", "explicit: a path that is configured"},
	} {
		plan, err := readPlan(t, base+step.more)
		if err != nil {
			t.Fatal(err)
		}
		err = pcc.Apply(t.Context(), &plan)
		if (err == nil) != (step.refusal == "") || err != nil && !strings.Contains(err.Error(), step.refusal) {
			t.Errorf("%s: got %v, want %q", step.more, err, step.refusal)
		}
		if got := m.requests(); got != step.want {
			t.Errorf("%s: sent %q, want %q", step.more, got, step.want)
		}
	}
}

func TestSeveralListsNeedMultipath(t *testing.T) {
	pcc, m := connect(t, labpce.Options{})
	plan, err := readPlan(t, "policies: [{name: a, color: 3, endpoint: 192.0.2.3, lists: [{labels: [1]}, {labels: [2]}]}]")
	if err = errors.Join(err, pcc.Apply(t.Context(), &plan)); err == nil || !strings.Contains(err.Error(), "a: multipath has not") || m.requests() != "" {
		t.Error(err)
	}
}

func TestMistakesInAPlan(t *testing.T) {
	const good = "policies:\n- {name: a, color: 1, endpoint: 192.0.2.3, labels: [1]}\n"
	for more, cause := range map[string]string{
		"- {color: 1, endpoint: 192.0.2.3, labels: [1]}":                              "a name is needed",
		"- {name: a, pcc: 192.0.2.1, color: 2, endpoint: 192.0.2.3, labels: [1]}":     "has this name",
		"- {name: b, endpoint: 192.0.2.3, labels: [1]}":                               "color",
		"- {name: b, colour: 1}":                                                      "colour",
		"- {name: b, color: 1, labels: [1]}":                                          "address is needed",
		"- {name: b, color: 1, endpoint: r3, labels: [1]}":                            "r3",
		"- {name: b, color: 1, endpoint: 192.0.2.3}":                                  "either labels or sids",
		"- {name: b, color: 1, endpoint: 192.0.2.3, labels: [1048576]}":               "highest label",
		"- {name: b, color: 1, endpoint: 192.0.2.3, sids: [192.0.2.1]}":               "IPv6",
		"- {name: b, color: 1, endpoint: 192.0.2.3, labels: [1], binding-sid: '::1'}": "it is a label",
		"- {name: b, color: 1, endpoint: 192.0.2.3, sids: ['::2'], binding-sid: 16}":  "it is an IPv6 address",
		"- {name: a, color: 2, endpoint: 192.0.2.3, labels: [1]}":                     "has this name",
		"paths: [{endpoint: 192.0.2.3, labels: [1], lists: [{labels: [1]}]}]":         "take the place",
		"paths: [{endpoint: 192.0.2.3, lists: [{labels: [1]}, {weight: 2}]}]":         "lists[1].labels: give either",
		"paths: [{endpoint: 192.0.2.3, lists: [{labels: [1]}, {sids: ['::2']}]}]":     "all lists have labels",
		"paths: [{endpoint: 192.0.2.3, sids: ['::2'], structure: {block: 129}}]":      "at most 128 bits",
		"paths: [{endpoint: 192.0.2.3, sids: ['::2'], behavior: 43}]":                 "needs a structure",
		"paths: [{endpoint: 192.0.2.3}]":                                              "either labels or sids",
	} {
		_, err := readPlan(t, good+more)
		if err == nil || !strings.Contains(err.Error(), "plan.yaml:3") || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want line 3 and %q", more, err, cause)
		}
	}
}
