package frrversion

import "testing"

func TestAtLeast(t *testing.T) {
	for text, want := range map[string]bool{
		"10.3": true, "10.3.1": true, "10.10": true, "11.0": true, "10.8-dev (r1) on Linux": true,
		"10.2.9": false, "9.4": false, "8.4.4": false, "": false, "git": false,
	} {
		if got := Parse(text).AtLeast(10, 3); got != want {
			t.Errorf("%q: got %v", text, got)
		}
	}
}
