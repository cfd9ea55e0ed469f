package explain

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
)

// The owners that are no PCE.
const (
	ownerConfiguration = "configuration"
	ownerSettings      = "settings"
	ownerOnDemand      = "on-demand"
)

// A Policy is the verdict on one policy.
type Policy struct {
	srte.PolicyKey
	Name        string     `json:"name,omitempty"`
	Active      bool       `json:"active"`
	BindingSID  srte.Label `json:"binding-sid,omitempty"`
	BindingSRv6 netip.Addr `json:"binding-sid-srv6,omitzero"`
	// Owner is that of the leading candidate, and Segments are those in use.
	Owner    string   `json:"owner"`
	Segments []string `json:"segments,omitempty"`
	// Dropping is set while the policy is down and its steered prefixes do not follow the IGP.
	Dropping bool `json:"dropping,omitempty"`
	// Used is absent when the policy is down or the data plane could not tell.
	Used       *bool         `json:"used-by-routes,omitempty"`
	Warnings   []Finding     `json:"warnings,omitempty"`
	Candidates []Candidate   `json:"candidates"`
	History    []srte.Change `json:"history,omitempty"`
}

// A Candidate is the verdict on one candidate path.
type Candidate struct {
	Preference uint32      `json:"preference"`
	Name       string      `json:"name"`
	PLSPID     srte.PLSPID `json:"plsp-id"`
	Origin     srte.Origin `json:"origin"`
	Dynamic    bool        `json:"dynamic"`
	Best       bool        `json:"best"`
	Segments   []string    `json:"segments"`
	Lists      []List      `json:"lists,omitempty"`
	// With Origin, these identify the candidate to a PCE (RFC 9862 section 8.4).
	Originator    netip.Addr `json:"originator,omitzero"`
	OriginatorASN uint32     `json:"originator-asn,omitempty"`
	Discriminator uint32     `json:"discriminator,omitempty"`
	SymbolicName  string     `json:"symbolic-name,omitempty"`
	// Owner is a PCE's name, or where on the router the path is configured.
	Owner  string `json:"owner"`
	Orphan bool   `json:"orphan,omitempty"`
	// Expires is when an orphan goes, or a configured path loses the segments
	// that a PCE gave it.
	Expires time.Time `json:"expires,omitzero"`
	Finding
	Warnings []Finding `json:"warnings,omitempty"`
	// Liveness is absent unless the settings ask for probes.
	Liveness *srte.Liveness `json:"liveness,omitempty"`
	// Computed is absent unless this router has computed the segments.
	Computed *Computed `json:"computed,omitempty"`

	backend backend
}

// A List is one of a candidate's weighted segment lists.
type List struct {
	Name     string   `json:"name,omitempty"`
	Segments []string `json:"segments"`
	Weight   uint32   `json:"weight"`
	// Share is the part of the policy's traffic that it carries, from 0 to 1.
	Share float64 `json:"share"`
	Finding
	Liveness *srte.Liveness `json:"liveness,omitempty"`
}

func policyOf(in *srte.Inspection, status *exchange.Status) Policy {
	p := Policy{
		PolicyKey: in.Key, Name: in.Name, Active: in.Up, BindingSID: in.BindingSID, BindingSRv6: in.BindingSRv6,
		Owner: ownerConfiguration, Used: in.Used, Warnings: findingsOf(in.Warnings), History: in.History,
		Candidates: make([]Candidate, len(in.Candidates)),
	}
	for i := range in.Candidates {
		p.Candidates[i] = candidateOf(&in.Candidates[i], status)
	}
	if c := p.leading(); c != nil {
		if p.Owner = c.Owner; p.Active {
			p.Segments = c.Segments
		}
	}
	return p
}

// leading returns the candidate that is marked best, else the first, else nil.
func (p *Policy) leading() *Candidate {
	if len(p.Candidates) == 0 {
		return nil
	}
	return &p.Candidates[max(0, slices.IndexFunc(p.Candidates, func(c Candidate) bool { return c.Best }))]
}

// binding gives the binding SID of either kind, or nothing.
func (p *Policy) binding() string {
	switch {
	case p.BindingSID != 0:
		return number(uint32(p.BindingSID))
	case p.BindingSRv6.IsValid():
		return p.BindingSRv6.String()
	}
	return ""
}

// unbound reports whether the policy has to go without its binding SID.
func (p *Policy) unbound() bool {
	return p.warnsOf(srte.CauseBindingTaken) || p.warnsOf(srte.CauseKernelRefused)
}

func (p *Policy) warnsOf(cause srte.Cause) bool {
	return slices.ContainsFunc(p.Warnings, func(f Finding) bool { return f.Cause == cause })
}

func candidateOf(state *srte.CandidateState, status *exchange.Status) Candidate {
	path := state.Path
	c := Candidate{
		Preference: path.Preference, Name: srte.Printable(cmp.Or(path.CandidateName, path.Name)), PLSPID: path.ID,
		Origin: path.Origin, Dynamic: path.Dynamic, Best: state.Best, Segments: wordsOf(path.Segments),
		Discriminator: path.Discriminator, SymbolicName: srte.Printable(path.Name),
		Owner: ownerConfiguration, Expires: status.Expiries[path.ID],
		Finding: findingOf(state.Problem), Warnings: findingsOf(state.Warnings), Liveness: state.Liveness,
		Computed: computedOf(state.Computed),
	}
	if o := path.Originator; o != nil {
		c.Originator, c.OriginatorASN = o.Addr, o.ASN
	}
	switch {
	case path.Initiated():
		custody := status.CustodyOf(path)
		c.Owner, c.Orphan, c.Expires = srte.Printable(custody.PCE), custody.Orphan, custody.Expires
	case path.Origin == srte.OriginBGP:
		c.Owner = ownerOnDemand
	case path.Setup == srte.SetupSRv6:
		c.Owner = ownerSettings
	}
	for i, list := range state.Lists {
		c.Lists = append(c.Lists, List{
			Name: list.Name, Segments: wordsOf(path.Lists[i].Segments), Weight: path.Lists[i].Weight,
			Share: list.Share, Finding: findingOf(list.Problem), Liveness: list.Liveness,
		})
	}
	return c
}

func wordsOf(segments []srte.Segment) []string {
	words := make([]string, len(segments))
	for i, s := range segments {
		words[i] = s.String()
	}
	return words
}
