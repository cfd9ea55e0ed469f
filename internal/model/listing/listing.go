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
	fetch Fetch
	err   error
}

// Fetch returns the page that starts at a key, or just behind it. It appends the policies to buf, which is empty.
type Fetch func(from srte.PolicyKey, buf []srte.Inspection) (Page, error)

// New reads the first page.
func New(fetch Fetch) (*Policies, error) {
	first, err := fetch(srte.PolicyKey{}, nil)
	return &Policies{first: first, fetch: fetch, err: err}, err
}

// Of returns a listing of policies that are at hand.
func Of(policies ...srte.Inspection) *Policies { return &Policies{first: Page{Policies: policies}} }

// Empty reports whether no policy was chosen.
func (l *Policies) Empty() bool { return len(l.first.Policies) == 0 }

// All yields the policies in order. It may be used again, and ends early if a page cannot be read.
//
// Later pages share their memory, since a listing's garbage would set the collector going, and that delays the main
// loop. So a caller that keeps a policy must copy it, and not keep the pointer.
func (l *Policies) All(yield func(*srte.Inspection) bool) {
	var buf []srte.Inspection
	for page := l.first; l.err == nil; {
		for i := range page.Policies {
			if !yield(&page.Policies[i]) {
				return
			}
		}
		if page.Next == nil {
			return
		}
		page, l.err = l.fetch(*page.Next, buf)
		buf = page.Policies[:0]
	}
}

// Err says why All ended early, if it did.
func (l *Policies) Err() error { return l.err }
