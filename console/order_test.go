package console

import (
	"regexp"
	"strings"
	"testing"
)

const unordered = `segment-routing
traffic-eng
segment-list b
index 100 mpls label 100
index 9 mpls label 99
segment-list a9
segment-list a10
segment-list Z
policy color 10 endpoint 9.0.0.1
policy color 9 endpoint 10.0.0.10
policy color 9 endpoint 10::1
policy color 9 endpoint 9::2
policy color 9 endpoint 10.0.0.9
candidate-path preference 10 name b explicit segment-list b
candidate-path preference 9 name a dynamic
metric te 1
metric hc 1
metric igp 1`

// The orders are those of Debian's stock pathd of each release.
func TestOrderFollowsTheRelease(t *testing.T) {
	const sorted = "Z a10 a9 b 9 100 9::2 10::1 10.0.0.9 9 %s 10 10.0.0.10 9.0.0.1"
	key := regexp.MustCompile(`(?m)^ +(?:segment-list|index|policy color \d+ endpoint|candidate-path preference|metric) (\S+)`)
	for release, want := range map[string]string{
		"8.4.4":  "b 100 9 a9 a10 Z 9.0.0.1 10.0.0.10 10::1 9::2 10.0.0.9 10 9 te hc igp",
		"10.3":   strings.Replace(sorted, "%s", "hc te igp", 1),
		"10.7.1": strings.Replace(sorted, "%s", "igp te hc", 1),
	} {
		withRig(t, func(t *testing.T, r *rig) {
			keys := func() string {
				var found []string
				for _, m := range key.FindAllStringSubmatch(r.block(), -1) {
					found = append(found, m[1])
				}
				return strings.Join(found, " ")
			}
			r.run("configure")
			r.run(strings.Split(unordered, "\n")...)
			entered := keys()
			r.run("frr version " + release)
			same(t, want, keys())

			// Printing changes nothing in the configuration itself.
			r.run("frr version 8.4.4")
			same(t, entered, keys())
		})
	}
}
