// Package frrversion compares releases of FRR, for output that differs between them.
package frrversion

import "fmt"

// A Version is a release of FRR without its patch level.
type Version struct{ major, minor int }

// Parse reads the start of a text such as "10.3", "8.4.4" or "10.8-dev". A text that starts otherwise counts as older
// than every release.
func Parse(text string) Version {
	var v Version
	_, _ = fmt.Sscanf(text, "%d.%d", &v.major, &v.minor) // What it cannot read stays zero.
	return v
}

// AtLeast reports whether v is that release or a later one.
func (v Version) AtLeast(major, minor int) bool {
	return v.major > major || v.major == major && v.minor >= minor
}
