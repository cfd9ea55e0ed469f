// Package explain says in plain words and in tables how the policies and PCEs
// stand, why one is down, and what to do about it. It owns no state and runs in
// the caller's goroutine.
//
// The JSON form of its types is what `pcepctl explain --json` and `pcepctl show
// --json` print, so fields may be added but never renamed or removed.
package explain

import (
	"iter"
	"slices"

	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
)

// A Report covers some policies and all PCEs. All its text is safe to print.
type Report struct {
	PCEs []PCE
	// Settings says what in the settings has no effect.
	Settings []string

	// policies are judged one by one, as they are written.
	policies iter.Seq[*srte.Inspection]
	status   exchange.Status
	filter   Filter
	// netlink says that zebra installs no policy.
	netlink bool
	// inactive is set once a policy that is down has been written.
	inactive *bool
}

// New makes the report on those of the policies that filter chooses. The caller
// has judged their keys and names.
func New(policies iter.Seq[*srte.Inspection], status exchange.Status, filter Filter) Report {
	r := Report{PCEs: make([]PCE, len(status.PCEs)), policies: policies, status: status, filter: filter, inactive: new(bool)}
	for i := range status.PCEs {
		r.PCEs[i] = pceOf(&status.PCEs[i], filter)
	}
	return r
}

// AddSettings adds what follows from the settings in force, beside the PCEs of running.
func (r *Report) AddSettings(s *settings.Settings, running *config.PCEP) {
	r.Settings = s.PCEP.Unmatched(running)
	r.netlink = s.Dataplane == settings.DataplaneNetlink
}

// Chooses reports whether the filter chooses a policy whose key and name it has chosen.
func (r Report) Chooses(in *srte.Inspection) bool {
	return choosesState(r.filter, new(policyOf(in, &r.status)))
}

// eachPolicy yields the verdicts on the chosen policies.
func (r Report) eachPolicy(yield func(*Policy) bool) {
	for in := range r.policies {
		p := policyOf(in, &r.status)
		if !choosesState(r.filter, &p) {
			continue
		}
		p.Dropping = in.Dropping
		p.fitRemedies(in, r.netlink)
		*r.inactive = *r.inactive || !p.Active
		if !yield(&p) {
			return
		}
	}
}

// AnythingDown reports whether a policy that has been written is Inactive or,
// unless particular policies were asked for, a PCE is down.
func (r Report) AnythingDown() bool {
	return *r.inactive || !r.filter.Names() && slices.ContainsFunc(r.PCEs, func(p PCE) bool { return !p.Up })
}

func findingsOf(problems []srte.Problem) []Finding {
	var findings []Finding
	for _, p := range problems {
		findings = append(findings, findingOf(p))
	}
	return findings
}
