package explain

import (
	"slices"
	"strings"

	"example.com/pathd-pcep/internal/model/listing"
	"example.com/pathd-pcep/internal/model/srte"
)

// A Filter chooses policies. The main loop judges keys and names, and a Report the rest.
type Filter listing.Filter

// Names reports whether the filter asks for particular policies, which should exist.
func (f Filter) Names() bool { return listing.Filter(f).Names() }

// ChoosesKey judges by color and endpoint alone.
func (f Filter) ChoosesKey(key srte.PolicyKey) bool { return listing.Filter(f).ChoosesKey(key) }

// ChoosesName judges by one name alone.
func (f Filter) ChoosesName(name string) bool { return listing.Filter(f).ChoosesName(name) }

// String describes the policies that the filter names, to follow "a policy with".
func (f Filter) String() string { return listing.Filter(f).String() }

// choosesState judges by what is left once key and name agree.
func choosesState(f Filter, p *Policy) bool {
	owned := func(c Candidate) bool { return c.Owner == f.Owner }
	return (f.Active == nil || *f.Active == p.Active) && (f.Owner == "" || p.Owner == f.Owner || slices.ContainsFunc(p.Candidates, owned))
}

// Word makes one word of a command from a name, in which a PCE may have put anything.
func Word(name string) string { return toWord.Replace(srte.Printable(name)) }

// NameOf returns the printable name that word stands for.
func NameOf(word string) string { return fromWord.Replace(srte.Printable(word)) }

var (
	toWord   = strings.NewReplacer(" ", `\x20`, "|", `\x7c`)
	fromWord = strings.NewReplacer(`\x20`, " ", `\x7c`, "|")
)
