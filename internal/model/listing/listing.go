// Package listing is the policy table as a client reads it: a page at a time, so that neither the main loop's time nor
// the client's memory grows with the table. A value belongs to the client's goroutine.
package listing

import (
	"example.com/pathd-pcep/internal/model/srte"
)

// Detail says how closely each policy is looked at.
type Detail uint8

const (
	// States is what the main loop knows.
	States Detail = iota
	// Causes also asks the data plane why a first segment does not resolve.
	Causes
	// Everything also asks it whether routes use a policy, and adds the history if only one policy is asked for.
	Everything
)

// A Page holds policies in the order of their keys, as they were at one moment.
type Page struct {
	Policies []srte.Inspection
	// Next is where the following page starts. It is nil after the last.
	Next *srte.PolicyKey
}

// Policies are those that a client has asked for. A table of one page is always seen as it was at one moment. In a
// longer one, each policy comes at most once, as it is when its page is read.
type Policies struct {
	first Page
	fetch func(from srte.PolicyKey) (Page, error)
	err   error
}

// New reads the first page. fetch returns the one that starts at a key, or just behind it.
func New(fetch func(from srte.PolicyKey) (Page, error)) (*Policies, error) {
	first, err := fetch(srte.PolicyKey{})
	return &Policies{first: first, fetch: fetch, err: err}, err
}

// Of returns a listing of policies that are at hand.
func Of(policies ...srte.Inspection) *Policies { return &Policies{first: Page{Policies: policies}} }

// Empty reports whether no policy was chosen.
func (l *Policies) Empty() bool { return len(l.first.Policies) == 0 }

// All yields the policies in order. It may be used again, and ends early if a page cannot be read.
func (l *Policies) All(yield func(*srte.Inspection) bool) {
	for page := l.first; l.err == nil; page, l.err = l.fetch(*page.Next) {
		for i := range page.Policies {
			if !yield(&page.Policies[i]) {
				return
			}
		}
		if page.Next == nil {
			return
		}
	}
}

// Err says why All ended early, if it did.
func (l *Policies) Err() error { return l.err }
