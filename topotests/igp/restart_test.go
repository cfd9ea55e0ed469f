package igp

import (
	"fmt"
	"strings"
	"testing"

	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
)

func TestPathsOutlastARestartOfTheIGP(t *testing.T) {
	t.Parallel()
	for _, igp := range []string{"isis", "ospfv2"} {
		t.Run(igp, func(t *testing.T) {
			t.Parallel()
			l := labtest.New(t)
			n := l.Network(12, 23)
			var daemon *lab.Process
			if igp == "isis" {
				n.StartISIS()
				n.WaitConverged()
				daemon = n.ISIS[n.R(1)]
			} else {
				n.StartOSPF()
				daemon = n.OSPF[n.R(1)]
			}
			r1 := n.R(1)
			r1.StartPathd(lab.Ours, "segment-routing\n traffic-eng\n  mpls-te on\n  mpls-te import "+igp+`
  segment-list NAI
   index 10 nai prefix 192.0.2.3/32 algorithm 0
  exit
  policy color 1 endpoint 192.0.2.3
   candidate-path preference 1 name computed dynamic
   exit
   candidate-path preference 2 name named explicit segment-list NAI
`, "--settings", r1.WriteFile("/etc/frr/settings.yaml", "colors: [{color: 1, computation: local}]\n"))
			const explain = "show sr-te explain color 1"
			r1.WaitVTY("pathd", explain, `(?s)configured: 16003\).*dynamic: 16003\)`)
			changes := strings.Count(r1.VTY("pathd", explain), " changed")

			daemon.Restart()
			// A new address of the far router shows when the new database is in use.
			n.R(3).AddAddress("lo", "192.0.2.33/32")
			l.Eventually("the new database", func() error {
				text := r1.VTY("pathd", explain)
				if strings.Count(text, "16003)") != 2 || strings.Count(text, " changed") != changes {
					t.Fatalf("a path has changed:\n%s", text)
				}
				if out, err := r1.Run(l.Binary("pcepctl"), "path", "192.0.2.33"); err != nil {
					return fmt.Errorf("%w: %s", err, out)
				}
				return nil
			})
		})
	}
}
