package console

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/northbound/yang"
)

// oddDocument returns a configuration in the YANG model, with values at the edges of what that allows.
func oddDocument(random *rand.Rand) string {
	choices := map[string][]string{
		"NAME":    {`"a"`, `"a"`, `"dynamic"`, `"#b"`, `"!"`, `"|"`, `"?"`, `"é"`, `"\ufffd"`, `"a\ufeff"`, `"a\u200b"`, `"\\x20"`},
		"V4":      {`"192.0.2.3"`, `"0.0.0.0"`, `"255.255.255.255"`},
		"V6":      {`"2001:db8::3"`, `"::"`, `"::ffff:192.0.2.3"`},
		"ADDRESS": {"V4", "V6"},
		"NUMBER":  {"0", "1", "4294967295"},
		"DECIMAL": {`"0"`, `"-0"`, `"-1.5"`, `"0.000001"`, `"16777217"`, `"9223372036854"`, `"9223372036854.5"`, `"123456789012.654321"`},
		"FLAG":    {"true", "false"},
		"NAI": {
			`{"type":"ipv4_adjacency","local-address":V4,"remote-address":V4}`, `{"type":"ipv6_adjacency","local-address":V6,"remote-address":V6}`,
			`{"type":"ipv4_algo","local-address":V4,"local-prefix-len":0,"algorithm":1}`,
			`{"type":"ipv6_local_iface","local-address":V6,"local-prefix-len":64,"local-interface":NUMBER}`,
		},
		"HOP":   {``, `,"sid-value":16`, `,"sid-value":1048575`, `,"nai":NAI`, `,"sid-value":16003,"nai":NAI`},
		"LOCAL": {`"protocol-origin":"local","originator":"x"`},
		"LIMITS": {
			`"bandwidth":{"required":FLAG,"value":DECIMAL}`, `"affinity":{"exclude-any":NUMBER}`, `"affinity":{}`,
			`"metrics":[{"type":"te","required":FLAG,"is-bound":FLAG,"is-computed":FLAG,"value":DECIMAL},{"type":"igp","value":1}]`,
			`"objective-function":{"required":FLAG,"type":"mcp"}`,
		},
	}
	text := `{"frr-pathd:pathd":{"srte":{"segment-list":[{"name":"L",LOCAL,"segment":[{"index":20 HOP},{"index":NUMBER HOP}]},{"name":NAME,LOCAL}],` +
		`"policy":[{"color":NUMBER,"endpoint":ADDRESS,"name":NAME,"candidate-path":[` +
		`{"preference":7,"name":"e",LOCAL,"type":"explicit","segment-list-name":"L"},` +
		`{"preference":NUMBER,"name":NAME,LOCAL,"type":"dynamic","constraints":{LIMITS}}]}]}}}`
	for _, word := range []string{"LIMITS", "HOP", "NAI", "ADDRESS", "V4", "V6", "NAME", "NUMBER", "DECIMAL", "FLAG", "LOCAL"} {
		for strings.Contains(text, word) {
			text = strings.Replace(text, word, choices[word][random.IntN(len(choices[word]))], 1)
		}
	}
	return text
}

func (r *rig) commitJSON(text string) error {
	ctx, draft := r.t.Context(), yang.Draft{Room: yang.MaxNodes}
	doc, err := yang.ParseJSON(ctx, []byte(text), draft.Room)
	if err == nil {
		err = draft.Load(ctx, r.loop, doc, true)
	}
	var plan yang.Plan
	if err == nil {
		plan, err = draft.Plan(ctx)
	}
	if err != nil {
		return err
	}
	return r.loop.Edit(ctx, plan.Apply)
}

// A restart and `write memory` both keep the configuration as text.
func TestWhatTheNorthboundCommitsOutlastsBeingText(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		next, random, committed := newRig(t), rand.New(rand.NewPCG(1, 22)), 0
		view := func(of *rig) (sr config.Snapshot, model string) {
			var text strings.Builder
			sr, err := of.loop.Config(t.Context())
			if _, showErr := yang.Show(t.Context(), &text, of.loop, yang.Query{Config: true, Defaults: true}); err != nil || showErr != nil {
				t.Fatal(err, showErr)
			}
			// Releases of FRR differ in the order in which they write entries.
			lines := strings.Split(strings.ReplaceAll(text.String(), ",\n", "\n"), "\n")
			slices.Sort(lines)
			return sr, strings.Join(lines, "\n")
		}
		for range 600 {
			doc := oddDocument(random)
			if r.commitJSON(doc) != nil {
				continue
			}
			committed++
			sr, before := view(r)
			var text bytes.Buffer
			if err := r.WriteRunning(&text, sr); err != nil {
				t.Fatal(err)
			}
			if faults, err := next.Load(t.Context(), "running", &text); err != nil || faults != nil {
				t.Fatalf("%s\ndoes not load as text: %v %v", doc, faults, err)
			}
			if _, after := view(next); after != before {
				t.Fatalf("%s\nchanges as text:\n%s", doc, cmp.Diff(before, after))
			}
		}
		if committed < 50 {
			t.Errorf("only %d documents were valid", committed)
		}
	})
}
