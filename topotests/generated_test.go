package topotests

import (
	"regexp"
	"strings"
	"testing"
)

// labelAndNAI is a list as VyOS writes it, with both lines for one index in either order.
const labelAndNAI = `segment-routing
 traffic-eng
  segment-list BOTH
   index 10 mpls label 16010
   index 10 nai adjacency 10.0.0.1 10.0.0.2
   index 20 nai prefix 192.0.2.3/32 algorithm 0
   index 20 mpls label 16003
  exit
  pcep
  exit
 exit
exit
`

// splitSegments gives a segment with label and NAI two lines, as later releases do. Stock 8.4.4 writes one, which it cannot read.
func splitSegments(text string) string {
	return regexp.MustCompile(`(?m)^( +index \d+)( mpls label \d+)( nai .*)$`).ReplaceAllString(text, "$1$2\n$1$3")
}

func TestLabelAndNAIAreOneSegmentAsInStock(t *testing.T) {
	t.Parallel()
	tw := newTwins(t, labelAndNAI, labelAndNAI)
	tw.agree(splitSegments, "show running-config pathd")
	for _, line := range []string{"index 10 mpls label 16011", "index 10 nai adjacency 10.0.0.1 10.0.0.3", "no index 20"} {
		for _, r := range tw.both() {
			r.Configure("pathd", "segment-routing", "traffic-eng", "segment-list BOTH", line)
		}
		tw.agree(splitSegments, "show running-config pathd")
	}
}

func TestFRRReloadSettlesOnLabelAndNAI(t *testing.T) {
	t.Parallel()
	in := install(t, integrated(labelAndNAI))
	in.WaitVTY("pathd", "show running-config", "index 20 nai")
	for _, config := range []string{
		labelAndNAI,
		strings.Replace(labelAndNAI, "16010", "16011", 1),
		strings.Replace(labelAndNAI, "   index 20 mpls label 16003\n", "", 1),
	} {
		if !strings.Contains(config, "index 20 mpls") {
			in.removeByHand("segment-list BOTH", "index 20 mpls label 16003")
		}
		if _, err := in.reload(config); err != nil {
			t.Fatal(err)
		}
		path := in.Path("/etc/frr/next.conf")
		if left := in.MustRun("/usr/lib/frr/frr-reload.py", "--test", "--stdout", path); strings.Contains(left, "index ") {
			t.Fatalf("another reload would change the list:\n%s", left)
		}
	}
}
