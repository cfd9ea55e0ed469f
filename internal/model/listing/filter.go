package listing

import (
	"fmt"
	"net/netip"
	"strings"

	"example.com/pathd-pcep/internal/model/srte"
)

// A Filter chooses policies. Each field that is set must agree, so the zero
// Filter chooses all.
type Filter struct {
	Color    *uint32
	Endpoint netip.Addr
	// Name is that of the policy, or the symbolic name of one of its paths.
	Name string
	// Owner is that of any of the policy's candidates.
	Owner  string
	Active *bool
}

// Names reports whether the filter asks for particular policies, which should exist.
func (f Filter) Names() bool { return f.Color != nil || f.Endpoint.IsValid() || f.Name != "" }

// ChoosesKey judges by color and endpoint alone.
func (f Filter) ChoosesKey(key srte.PolicyKey) bool {
	return (f.Color == nil || *f.Color == key.Color) && (!f.Endpoint.IsValid() || f.Endpoint == key.Endpoint)
}

// ChoosesName judges by one name alone.
func (f Filter) ChoosesName(name string) bool { return f.Name == "" || f.Name == srte.Printable(name) }

// String describes the policies that the filter names, to follow "a policy with".
func (f Filter) String() string {
	var parts []string
	if f.Color != nil {
		parts = append(parts, fmt.Sprint("color ", *f.Color))
	}
	if f.Endpoint.IsValid() {
		parts = append(parts, "endpoint "+f.Endpoint.String())
	}
	if f.Name != "" {
		parts = append(parts, "name "+f.Name)
	}
	return strings.Join(parts, " ")
}
