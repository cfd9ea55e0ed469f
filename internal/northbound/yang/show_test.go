package yang

import (
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.com/pathd-pcep/internal/model/srte"
)

func routerWithState(t *testing.T) *router {
	r := newRouter(t)
	candidate := func(preference, discriminator uint32, best bool) srte.CandidateState {
		return srte.CandidateState{Path: &srte.Path{Preference: preference, Discriminator: discriminator}, Best: best}
	}
	r.state = []srte.PolicyState{{
		Key: srte.PolicyKey{Color: 2, Endpoint: netip.MustParseAddr("2001:db8::1")}, Up: true,
		Candidates: []srte.CandidateState{candidate(200, 7, false), candidate(100, 8, false), candidate(100, 9, true)},
	}}
	return r
}

func TestShowSelects(t *testing.T) {
	const (
		key   = `"policy":[{"color":2,"endpoint":"2001:db8::1",`
		state = key + `"is-operational":true,"candidate-path":[{"preference":100,"is-best-candidate-path":true,"discriminator":9},` +
			`{"preference":200,"is-best-candidate-path":false,"discriminator":7}]}]`
	)
	for _, c := range []struct {
		release, path string
		query         Query
		want          string
	}{
		{"", "", Query{State: true}, state},
		{"10.6.1", "", Query{State: true}, state},
		{"10.7.0", "", Query{State: true}, `"segment-list":[{"name":"N"},{"name":"Z"}],` + state},
		{"", "policy", Query{Config: true}, samplePolicies},
		{"", "policy/name", Query{Config: true}, key + `"name":"p2"}]`},
		{"", "policy[color='1']", Query{Config: true, State: true}, `"policy":[{"color":1,"endpoint":"1.1.1.1"}]`},
		{
			"", policy + "/candidate-path[preference='100']", Query{Config: true, State: true},
			key + `"candidate-path":[{"preference":100,"name":"c","is-best-candidate-path":true,` + local +
				`,"discriminator":9,"type":"explicit","segment-list-name":"Z"}]}]`,
		},
		{
			"", "policy/candidate-path/constraints/bandwidth", Query{Config: true, Defaults: true},
			key + `"candidate-path":[{"preference":200,"constraints":{"bandwidth":{"required":true,"value":"100.5"}}}]}]`,
		},
	} {
		r := routerWithState(t)
		r.release = c.release
		if diff := cmp.Diff(document(c.want), r.show(top+c.path, c.query)); diff != "" {
			t.Errorf("%q in release %q: %s", c.path, c.release, diff)
		}
	}
}

func TestEachPolicyShowsItsOwnCandidates(t *testing.T) {
	r := newRouter(t)
	var want []string
	for color, count := range []int{2, 0, 3, 1, 1} {
		p := srte.PolicyState{Key: srte.PolicyKey{Color: uint32(color), Endpoint: netip.MustParseAddr("192.0.2.3")}, Up: count > 1}
		var candidates []string
		for i := range count {
			preference := uint32(10*color + i)
			p.Candidates = append(p.Candidates, srte.CandidateState{Path: &srte.Path{Preference: preference, Discriminator: preference + 1}})
			candidates = append(candidates, fmt.Sprintf(`{"preference":%d,"is-best-candidate-path":false,"discriminator":%d}`, preference, preference+1))
		}
		r.state = append(r.state, p)
		text := fmt.Sprintf(`{"color":%d,"endpoint":"192.0.2.3","is-operational":%v`, color, p.Up)
		if count > 0 {
			text += `,"candidate-path":[` + strings.Join(candidates, ",") + "]"
		}
		want = append(want, text+"}")
	}
	if diff := cmp.Diff(document(`"policy":[`+strings.Join(want, ",")+"]"), r.show(top, Query{State: true})); diff != "" {
		t.Error(diff)
	}
}

// Garbage sets the collector going, which takes memory and delays the main loop.
func TestShowingStateLeavesLittleGarbage(t *testing.T) {
	const policies = 1000
	r := routerWithState(t)
	r.state = slices.Repeat(r.state, policies)
	path, err := ParsePath(top)
	r.must(err)
	allocations := testing.AllocsPerRun(3, func() {
		_, err := Show(t.Context(), io.Discard, r, Query{Path: path, State: true})
		r.must(err)
	})
	// Those are the texts of the endpoint and the two preferences.
	if each := allocations / policies; each > 3.5 {
		t.Errorf("a policy takes %.1f allocations", each)
	}
}

func TestShowLayout(t *testing.T) {
	r := newRouter(t)
	r.must(r.change(policy + "/name <&>"))
	for _, c := range []struct {
		path       string
		xml, found bool
		want       string
	}{
		{"policy[color='8']", false, false, "{\n\n}\n"},
		{"policy/name", false, true, `{
  "frr-pathd:pathd": {
    "srte": {
      "policy": [
        {
          "color": 2,
          "endpoint": "2001:db8::1",
          "name": "<&>"
        }
      ]
    }
  }
}
`},
		{"policy/name", true, true, `<pathd xmlns="http://frrouting.org/yang/pathd">
  <srte>
    <policy>
      <color>2</color>
      <endpoint>2001:db8::1</endpoint>
      <name>&lt;&amp;&gt;</name>
    </policy>
  </srte>
</pathd>
`},
	} {
		path, err := ParsePath(top + c.path)
		r.must(err)
		var got strings.Builder
		found, err := Show(t.Context(), &got, r, Query{Path: path, Config: true, XML: c.xml})
		if err != nil || found != c.found || got.String() != c.want {
			t.Errorf("%s: found %v, error %v:\n%s", c.path, found, err, &got)
		}
	}
}
