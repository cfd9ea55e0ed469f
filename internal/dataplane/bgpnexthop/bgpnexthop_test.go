package bgpnexthop

import (
	"fmt"
	"testing"
)

const title = "Current BGP nexthop cache:\n"

func TestNextHopsAreReadFromBothReleases(t *testing.T) {
	hops, err := parse(title + ` 192.0.2.3 valid [IGP metric -1], #paths 1, peer 192.0.2.3
  gate 198.18.13.3, if to-r3
 192.0.2.9 overlay index unresolved [IGP metric 0], #paths 1 EVPN Gateway IP
 SR-TE color 2 - 192.0.2.3 valid [IGP metric 20], #paths 2
  Resolved prefix 192.0.2.3/32
 SR-TE color 1 - 2001:db8::3 invalid, #paths 1, peer 2001:db8::3
 SR-TE color 1 - ::ffff:192.0.2.3 valid [IGP metric 0], #paths 1
 SR-TE color 1 - 192.0.2.4 valid [IGP metric 0], #paths 0
 SR-TE color 1 - fe80::1 valid [IGP metric 0], #paths 1
`)
	want := "[{color 0 endpoint 192.0.2.3 true 4294967295} {color 1 endpoint 192.0.2.3 true 0} {color 2 endpoint 192.0.2.3 true 20} " +
		"{color 0 endpoint 192.0.2.9 false 0} {color 1 endpoint 2001:db8::3 false 0}] <nil>"
	if got := fmt.Sprint(hops, err); got != want {
		t.Error(got)
	}
	if got := fmt.Sprint(Keys(hops)); got != "[color 1 endpoint 192.0.2.3 color 2 endpoint 192.0.2.3 color 1 endpoint 2001:db8::3]" {
		t.Error(got)
	}
}

func TestOtherAnswersAreErrors(t *testing.T) {
	for _, text := range []string{"", "% No such BGP instance exist\n", title + " SR-TE color blue - 192.0.2.3 invalid, #paths 1\n"} {
		if hops, err := parse(text); err == nil {
			t.Errorf("%q gives %v", text, hops)
		}
	}
}
