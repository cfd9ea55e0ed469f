package console

import (
	"strings"
	"testing"
)

func TestReplacingAMetricByItsBoundGivesANotice(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		same(t, "", r.run("configure", "segment-routing", "traffic-eng", "policy color 1 endpoint 192.0.2.3",
			"candidate-path preference 1 name a dynamic", "metric pd 1", "metric pd 2", "metric bound te 9"))
		for _, c := range [][2]string{
			{"metric bound pd 5000", "`metric bound pd` replaces `metric pd`"}, {"metric te 1", "`metric te` replaces `metric bound te`"},
		} {
			if out := r.run(c[0]); !strings.Contains(out, c[1]) {
				t.Errorf("%s: %q", c[0], out)
			}
		}
	})
}
