package yang

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.com/pathd-pcep/internal/model/config"
)

// randomEdit walks down the schema, and sets or deletes where it stops.
func randomEdit(random *rand.Rand) string {
	words := []string{"1", "2", "100", "200", "Z", "N", "1.1.1.1", "2001:db8::1", "true", "te", "dynamic", "local", "0.5", "mcp"}
	value := func(s *schema) string {
		for _, i := range random.Perm(len(words)) {
			if _, err := s.leaf.parse(words[i]); err == nil {
				return words[i]
			}
		}
		return "ipv4_algo"
	}
	var steps []string
	s := module().srte
	for len(steps) == 0 || s.leaf == nil && random.IntN(6) > 0 {
		s = s.children[s.keys+random.IntN(len(s.children)-s.keys)]
		name := s.name
		for _, key := range s.children[:s.keys] {
			name += fmt.Sprintf("[%s='%s']", key.name, value(key))
		}
		steps = append(steps, name)
	}
	switch path := strings.Join(steps, "/"); {
	case random.IntN(5) == 0:
		return "-" + path
	case s.leaf != nil:
		return path + " " + value(s)
	default:
		return path
	}
}

// loadedSize returns the size of a draft that holds text, once that has been saved and restored.
func loadedSize(t *testing.T, text string) int {
	r, d := &router{t: t, config: config.New()}, Draft{Room: MaxNodes}
	doc, err := ParseJSON(t.Context(), []byte(text), MaxNodes)
	r.must(err)
	r.must(d.Load(t.Context(), r, doc, false))
	d, err = RestoreDraft(d.Save())
	r.must(err)
	return d.Size()
}

func TestRandomEditsApplyWholeAndRoundTrip(t *testing.T) {
	applied := 0
	for seed := range uint64(40) {
		random, r := rand.New(rand.NewPCG(seed, 0)), newRouter(t)
		for range 30 {
			before, edits := r.running(), []string{randomEdit(random), randomEdit(random)}
			if err := r.change(edits...); err != nil {
				if r.running() != before {
					t.Fatalf("seed %d: %q failed with %v, and changed the configuration", seed, edits, err)
				}
				continue
			}
			applied++
			if text := r.running(); countNodes([]byte(text)) != loadedSize(t, text) {
				t.Fatalf("seed %d: %d nodes are counted in %s, which has %d", seed, countNodes([]byte(text)), text, loadedSize(t, text))
			}
			again := &router{t: t, config: config.New()}
			again.must(again.load(r.running(), true))
			if diff := cmp.Diff(r.running(), again.running()); diff != "" {
				t.Fatalf("seed %d, after %q: %s", seed, edits, diff)
			}
		}
	}
	if applied < 50 {
		t.Errorf("only %d changes were valid", applied)
	}
}
