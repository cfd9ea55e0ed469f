package settings

import (
	"strings"
	"testing"

	"example.com/pathd-pcep/internal/model/srte"
)

func TestATemplateBecomesConstraints(t *testing.T) {
	s := mustLoad(t, t.TempDir(), `colors:
  - {color: 1, on-demand: {}}
  - {color: 2, on-demand: {metric: te, bounds: {pd: 500, msd: 3}, affinity: {exclude-any: 0x10}, bandwidth: 1e6, linger: 0s}}
`)
	plain, full := s.Colors[0].OnDemand, s.Colors[1].OnDemand
	if !plain.Constraints().Equal(nil) || plain.Linger != defaultLinger || full.Linger != 0 {
		t.Errorf("the templates are %+v and %+v", plain, full)
	}
	if got := full.Constraints(); !got.Equal(&srte.Constraints{
		Bandwidth: &srte.Bandwidth{Value: 1e6, Required: true}, ExcludeAny: new(uint32(16)),
		Metrics: []srte.Metric{{Type: 2}, {Type: 12, Value: 500, Bound: true, Required: true}, {Type: 11, Value: 3, Bound: true, Required: true}},
	}) {
		t.Errorf("the constraints are %+v", got)
	}
}

func TestBadComputationsAndTemplatesAreNamed(t *testing.T) {
	for entry, want := range map[string]string{
		"color: 1, computation: here":                 "pce, local or pce-then-local",
		"color: 0, on-demand: {}":                     "color 0",
		"color: 1, metric: pd":                        "only this router",
		"color: 1, computation: local, metric: delay": "pd (delay)",
		"color: 1, on-demand: {metric: delay}":        "pd (delay)",
		"color: 1, on-demand: {linger: -1s}":          "linger",
		"color: 1, on-demand: {bandwidth: .nan}":      "bandwidth",
		"color: 1, on-demand: {bounds: {te: -1}}":     "te",
		"color: 1, on-demand: {bounds: {loss: 1}}":    "loss",
	} {
		if _, err := loadText(t, t.TempDir(), "colors:\n  - {"+entry+"}\n"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: error %v, want one with %q", entry, err, want)
		}
	}
}
