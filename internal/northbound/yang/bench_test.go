package yang

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"example.com/pathd-pcep/internal/model/config"
)

// manyPolicies returns a document in which each policy has its own list of three labels.
func manyPolicies(count int) string {
	var lists, policies []string
	for i := range count {
		lists = append(lists, fmt.Sprintf(`{"name":"L%d",%s,"segment":[{"index":1,"sid-value":16001},`+
			`{"index":2,"sid-value":16002},{"index":3,"sid-value":16003}]}`, i, local))
		policies = append(policies, fmt.Sprintf(`{"color":%d,"endpoint":"192.0.2.3","name":"P%[1]d","binding-sid":%d,"candidate-path":`+
			`[{"preference":1,"name":"c",%s,"type":"explicit","segment-list-name":"L%[1]d"}]}`, i, 100_000+i, local))
	}
	return document(`"segment-list":[` + strings.Join(lists, ",") + `],"policy":[` + strings.Join(policies, ",") + "]")
}

func TestStatedSizeOfAPolicy(t *testing.T) {
	r := newRouter(t)
	doc, err := ParseJSON(t.Context(), []byte(manyPolicies(1)), MaxNodes)
	r.must(err)
	d := Draft{Room: MaxNodes}
	r.must(d.Load(t.Context(), r, doc, false))
	if d.Size() != 27 {
		t.Errorf("it takes %d nodes", d.Size())
	}
}

func BenchmarkLoad100000Policies(b *testing.B) {
	text := manyPolicies(100_000)
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		r := &router{t: b, config: config.New()}
		r.must(r.load(text, true))
	}
}

func BenchmarkShow100000Policies(b *testing.B) {
	r := &router{t: b, config: config.New()}
	r.must(r.load(manyPolicies(100_000), true))
	for b.Loop() {
		_, err := Show(b.Context(), io.Discard, r, Query{Config: true})
		r.must(err)
	}
}
