package yang

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/listing"
	"example.com/pathd-pcep/internal/model/srte"
)

// router is the main loop's part, run in the test's goroutine.
type router struct {
	t       testing.TB
	config  *config.Config
	state   []srte.PolicyState
	release string
}

func (r *router) Read(_ context.Context, look func(*config.Config)) error {
	look(r.config)
	return nil
}

func (r *router) Config(context.Context) (config.Snapshot, error) {
	s := r.config.Snapshot()
	s.Sort()
	return s, nil
}

func (r *router) List(_ context.Context, filter listing.Filter, _ listing.Detail) (*listing.Policies, error) {
	var chosen []srte.Inspection
	for _, p := range r.state {
		if filter.ChoosesKey(p.Key) {
			chosen = append(chosen, srte.Inspection{PolicyState: p})
		}
	}
	return listing.Of(chosen...), nil
}
func (r *router) Release() string { return r.release }

func (r *router) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *router) commit(d *Draft) error {
	plan, err := d.Plan(r.t.Context())
	if err != nil {
		return err
	}
	tx := r.config.Begin()
	if err := plan.Apply(tx); err != nil {
		return err
	}
	_, err = tx.Commit()
	return err
}

func (r *router) load(text string, replace bool) error {
	doc, err := ParseJSON(r.t.Context(), []byte(text), MaxNodes)
	if err != nil {
		return err
	}
	d := &Draft{Room: MaxNodes}
	if err := d.Load(r.t.Context(), r, doc, replace); err != nil {
		return err
	}
	return r.commit(d)
}

// edit takes "path value" to set and "-path" to delete, below srte.
func (r *router) edit(d *Draft, edits ...string) error {
	var (
		updates   []Update
		deletions []string
	)
	for _, e := range edits {
		if path, remove := strings.CutPrefix(e, "-"); remove {
			deletions = append(deletions, top+path)
		} else {
			path, value, _ := strings.Cut(e, " ")
			updates = append(updates, Update{top + path, value})
		}
	}
	return d.Edit(r.t.Context(), r, updates, deletions)
}

func (r *router) change(edits ...string) error {
	d := &Draft{Room: MaxNodes}
	if err := r.edit(d, edits...); err != nil {
		return err
	}
	return r.commit(d)
}

// show returns compact JSON.
func (r *router) show(path string, q Query) string {
	r.t.Helper()
	var err error
	q.Path, err = ParsePath(path)
	r.must(err)
	var text, compact bytes.Buffer
	_, err = Show(r.t.Context(), &text, r, q)
	r.must(err)
	r.must(json.Compact(&compact, text.Bytes()))
	return compact.String()
}

func (r *router) running() string { return r.show("", Query{Config: true}) }

const (
	top    = "/frr-pathd:pathd/srte/"
	policy = "policy[color='2'][endpoint='2001:db8::1']"
	local  = `"protocol-origin":"local","originator":"config"`

	// What pathd 8.4.4 prints for the same configuration.
	sampleLists = `"segment-list":[{"name":"Z",` + local + `,"segment":[{"index":20,"sid-value":16020},{"index":10,"sid-value":16010}]},` +
		`{"name":"N",` + local + `,"segment":[` +
		`{"index":1,"nai":{"type":"ipv4_adjacency","local-address":"10.0.0.1","remote-address":"10.0.0.2"}},` +
		`{"index":2,"nai":{"type":"ipv4_algo","local-address":"10.0.0.1","local-prefix-len":32,"algorithm":1}},` +
		`{"index":3,"nai":{"type":"ipv4_local_iface","local-address":"10.0.0.1","local-prefix-len":24,"local-interface":1}}]}]`
	samplePolicies = `"policy":[{"color":2,"endpoint":"2001:db8::1","name":"p2","binding-sid":1111,"candidate-path":[` +
		`{"preference":200,"name":"d",` + local + `,"type":"dynamic","constraints":{"bandwidth":{"value":"100.5"},` +
		`"affinity":{"exclude-any":1},"metrics":[{"type":"te","is-bound":true,"value":"10.0"},` +
		`{"type":"igp","required":false,"is-bound":false,"value":"5.0"}],"objective-function":{"required":false,"type":"mcp"}}},` +
		`{"preference":100,"name":"c",` + local + `,"type":"explicit","segment-list-name":"Z"}]},{"color":1,"endpoint":"1.1.1.1"}]`
)

func document(members string) string { return `{"frr-pathd:pathd":{"srte":{` + members + `}}}` }

var sample = document(sampleLists + "," + samplePolicies)

func newRouter(t testing.TB) *router {
	r := &router{t: t, config: config.New()}
	r.must(r.load(sample, false))
	return r
}

func TestLoadFillsTheConfiguration(t *testing.T) {
	r := newRouter(t)
	if diff := cmp.Diff(sample, r.running()); diff != "" {
		t.Error(diff)
	}
	snapshot, _ := r.Config(t.Context())
	want := []config.Candidate{
		{Preference: 200, Name: "d", Dynamic: true, Constraints: &srte.Constraints{
			Bandwidth: &srte.Bandwidth{Value: 100.5, Required: true}, ExcludeAny: new(uint32(1)),
			Metrics:   []srte.Metric{{Type: 2, Value: 10, Bound: true, Required: true}, {Type: 1, Value: 5}},
			Objective: &srte.Objective{Type: 1},
		}},
		{Preference: 100, Name: "c", SegmentList: "Z"},
	}
	if diff := cmp.Diff(want, snapshot.Policies[0].Candidates); diff != "" {
		t.Error(diff)
	}
	if got := fmt.Sprint(snapshot.SegmentLists[0].Segments(), snapshot.SegmentLists[1].Segments()); got !=
		"[16010 16020] [adjacency 10.0.0.1 10.0.0.2 prefix 10.0.0.1/32 algorithm 1 prefix 10.0.0.1/24 iface 1]" {
		t.Error(got)
	}
}

func TestMergeAndReplace(t *testing.T) {
	r := newRouter(t)
	r.must(r.load("\ufeff"+document(`"policy":[{"binding-sid":"2222","endpoint":"2001:DB8:0::1","color":2}]`)+"\r\n", false))
	if diff := cmp.Diff(strings.Replace(sample, "1111", "2222", 1), r.running()); diff != "" {
		t.Error(diff)
	}
	only := document(`"policy":[{"color":2,"endpoint":"2001:db8::1"}]`)
	r.must(r.load(only, true))
	if got := r.running(); got != only {
		t.Error(got)
	}
}

func TestEdits(t *testing.T) {
	const dynamic = policy + "/candidate-path[preference='200']/constraints"
	for _, c := range []struct{ edit, from, to string }{
		{policy + `/name a"b\`, `"p2"`, `"a\"b\\"`},
		{`policy[endpoint="1.1.1.1"][color=01]/binding-sid 16`, `"1.1.1.1"`, `"1.1.1.1","binding-sid":16`},
		{"policy[color='3'][endpoint='::']", `"1.1.1.1"}`, `"1.1.1.1"},{"color":3,"endpoint":"::"}`},
		{dynamic + "/bandwidth/value 007.250", "100.5", "7.25"},
		{dynamic + "/metrics[type='te']/is-computed true", `"is-bound":true`, `"is-bound":true,"is-computed":true`},
		{"-" + dynamic + "/affinity/exclude-any", `"affinity":{"exclude-any":1},`, ""},
		{"-" + dynamic + "/objective-function/required", `"required":false,"type":"mcp"`, `"type":"mcp"`},
		{"-segment-list[name='Z']/segment[index='20']", `{"index":20,"sid-value":16020},`, ""},
		{"-policy", "," + samplePolicies, ""},
		{"-", sample, "{}"},
	} {
		r := newRouter(t)
		r.must(r.change(c.edit))
		if diff := cmp.Diff(strings.Replace(sample, c.from, c.to, 1), r.running()); diff != "" {
			t.Errorf("%s: %s", c.edit, diff)
		}
	}
}

func TestRefusedEditsChangeNothing(t *testing.T) {
	const (
		explicit = policy + "/candidate-path[preference='100']"
		nai      = "segment-list[name='N']/segment[index='2']/nai"
	)
	r := newRouter(t)
	for edit, want := range map[string]string{
		"nothing":                                     `srte has no "nothing"`,
		"policy[color='1']/name x":                    "policy needs its key, as [endpoint='...']",
		"policy[name='1']":                            `policy has no key "name"`,
		"policy[color='1":                             "want '] after the key color",
		"policy[color='x']":                           "color: want a whole number",
		policy + "/color 3":                           "a key cannot be changed",
		"-" + policy + "/color":                       "a key cannot be changed",
		policy + " x":                                 "policy takes no value",
		policy + "/is-operational true":               "is-operational is state",
		policy + "/binding-sid 15":                    `want a whole number from 16 to 1048575, not "15"`,
		policy + "/name a\x1b":                        `printable text, not "a\x1b"`,
		policy + "/name a b":                          "holds a space",
		policy + "/candidate-path[preference='1']":    "candidate-path[preference='1']: name is missing",
		"-policy[color='7'][endpoint='::']":           "no such data",
		"-policy[color='1']":                          "needs its key",
		"-segment-list[name='Z']":                     "Z",
		explicit + "/segment-list-name Y":             "does not exist",
		explicit + "/protocol-origin pcep":            "protocol-origin must be local",
		explicit + "/type dynamic":                    "a dynamic candidate has no segment-list-name",
		"-" + explicit + "/segment-list-name":         "needs segment-list-name",
		explicit + "/constraints/bandwidth/value 1":   "an explicit candidate has no constraints",
		explicit + "/constraints/bandwidth/value 1e3": "want a decimal number",
		nai + "/type ipv4_node":                       "no command for the type ipv4_node",
		nai + "/type ipv6_algo":                       "not of the family",
		nai + "/local-prefix-len 33":                  "longer than the address",
		nai + "/algorithm 2":                          "algorithm 0 or 1",
		nai + "/local-interface 2":                    "the type ipv4_algo has no local-interface",
		"-" + nai + "/algorithm":                      "the type ipv4_algo needs algorithm",
	} {
		if err := r.change("policy[color='9'][endpoint='::9']", edit); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q:\n got %v\nwant %s", edit, err, want)
		}
		if r.running() != sample {
			t.Fatalf("%q changed the configuration", edit)
		}
	}
}

func TestFailedEditLeavesTheDraft(t *testing.T) {
	r := newRouter(t)
	d := &Draft{Room: 100}
	r.must(r.edit(d, policy+"/name kept"))
	if err := r.edit(d, policy+"/name lost", "-segment-list[name='none']"); err == nil {
		t.Error("a missing list was deleted")
	}
	if err := d.Edit(t.Context(), r, nil, []string{""}); err == nil {
		t.Error("an empty path deleted everything")
	}
	d.Room = d.Size()
	if err := r.edit(d, policy+"/name lost", "policy[color='9'][endpoint='::9']"); !errors.Is(err, ErrTooLarge) {
		t.Errorf("past the room: %v", err)
	}
	r.must(r.commit(d))
	if diff := cmp.Diff(strings.Replace(sample, "p2", "kept", 1), r.running()); diff != "" {
		t.Error(diff)
	}
}

func TestOthersChangesSurvive(t *testing.T) {
	r := newRouter(t)
	d := &Draft{Room: MaxNodes}
	r.must(r.edit(d, policy+"/name mine", "-"+policy+"/candidate-path[preference='200']/constraints/affinity"))
	r.must(r.change(policy+"/name theirs", policy+"/binding-sid 2222", "-policy[color='1'][endpoint='1.1.1.1']"))
	if err := r.commit(d); !errors.Is(err, ErrStale) {
		t.Fatalf("a stale draft: %v", err)
	}
	r.must(d.Rebase(t.Context(), r))
	r.must(r.commit(d))
	want := strings.NewReplacer("p2", "mine", "1111", "2222", `"affinity":{"exclude-any":1},`, "", `,{"color":1,"endpoint":"1.1.1.1"}`, "").Replace(sample)
	if diff := cmp.Diff(want, r.running()); diff != "" {
		t.Error(diff)
	}
}

func TestBadJSON(t *testing.T) {
	var many []string
	for i := range maxNested + 1 {
		many = append(many, fmt.Sprintf(`{"index":%d}`, i))
	}
	for text, want := range map[string]string{
		"":                                    "ends too soon",
		strings.Repeat("[", 1e5):              "want { to begin the document",
		"{} {}":                               "text follows the end",
		`{"frr-interface:lib":{}}`:            "only frr-pathd:pathd is served",
		document("\n\n" + `"policy":{}`):      "JSON line 3: want [ to begin policy",
		document(`"policy":[],"policy":[]`):   "policy is given twice",
		document(`"policy":[{"color":1}]`):    "a policy lacks its key endpoint",
		document(`"policy":[{"color":1.5}]`):  "color: want a whole number",
		document(`"policy":[{"color":null}]`): "color: want a single value",
		document(`"policy":[{"colour":1}]`):   `policy has no "colour"`,

		document(`"policy":[{"is-operational":true}]`):                             "is state",
		document(`"segment-list":[{"name":"a"},{"name":"a"}]`):                     "segment-list[name='a'] is given twice",
		document(`"segment-list":[{"segment":[{"index":1},{"index":1}]}]`):         "segment[index='1'] is given twice",
		document(`"segment-list":[{"segment":[` + strings.Join(many, ",") + `]}]`): "at most 512 entries",
	} {
		if _, err := ParseJSON(t.Context(), []byte(text), MaxNodes); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q:\n got %v\nwant %s", text, err, want)
		}
	}
}

// Whatever is accepted must print as a document that loads to the same.
func FuzzLoadAndEdit(f *testing.F) {
	f.Add(sample, policy+"/name x", "-segment-list[name='N']/segment[index='1']")
	f.Add("{}", policy+"/candidate-path[preference='200']/constraints/bandwidth/value -0.000001", "-policy")
	f.Fuzz(func(t *testing.T, text, first, second string) {
		r := newRouter(t)
		_, _ = r.load(text, false), r.change(first, second)
		again := &router{t: t, config: config.New()}
		again.must(again.load(r.running(), false))
		if diff := cmp.Diff(r.running(), again.running()); diff != "" {
			t.Error(diff)
		}
	})
}
