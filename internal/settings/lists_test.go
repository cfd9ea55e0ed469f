package settings

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/pathd-pcep/internal/model/config"
)

func TestCandidatesOfAPolicyAreLimited(t *testing.T) {
	for frame, candidate := range map[string]string{
		"srv6: {policies: [{color: 1, endpoint: '::3', candidates: [%s]}]}": "{preference: %d, name: c%[1]d, segments: ['2001:db8::2']},",
		"colors: [{color: 1, endpoint: '::3', candidates: [%s]}]":           "{preference: %d, lists: [{segment-list: L}]},",
	} {
		for _, count := range []int{config.MaxCandidates, config.MaxCandidates + 1} {
			var candidates []byte
			for i := range count {
				candidates = fmt.Appendf(candidates, candidate, i)
			}
			file := filepath.Join(t.TempDir(), "settings.yaml")
			if err := os.WriteFile(file, fmt.Appendf(nil, frame, candidates), 0o600); err != nil {
				t.Fatal(err)
			}
			_, err := Load(file)
			if tooMany := count > config.MaxCandidates; tooMany != (err != nil) || tooMany && !strings.Contains(err.Error(), "at most 256 candidates") {
				t.Errorf("%d in %q: %v", count, frame, err)
			}
		}
	}
}
