package console

import (
	"cmp"
	"encoding/json"
	"strconv"
	"strings"

	"example.com/pathd-pcep/internal/model/explain"
	"example.com/pathd-pcep/internal/model/listing"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
	"example.com/pathd-pcep/vty"
)

const filterSyntax = "[{color (0-4294967295)$number|endpoint <A.B.C.D|X:X::X:X>$address|name WORD$policy|owner WORD$holder" +
	"|state <active|inactive>}]"

// addExplainCommands adds the commands behind pcepctl explain, show and watch. vtysh does not know them. No word after
// "sr-te" starts with a p, which would make the short forms of pathd's commands ambiguous.
func (c *Console) addExplainCommands() {
	c.shell.Add(c.shell.Enable,
		cmd("show sr-te explain "+filterSyntax+" [check] [json]", "Say why a policy or a PCE is down", c.showExplanation),
		cmd("show sr-te table policies "+filterSyntax+" [candidates] [json]",
			"Show the policies with their owners and segments", c.showPolicyTable),
		cmd("show sr-te table peers [json]", "Show the PCEs with their transports, dialects and counts", c.showPeerTable),
		cmd("show sr-te table settings [key WORD$text|json]", "Show the settings in force", c.showSettings),
		cmd("show sr-te changes [after SEQUENCE$last [wait]] [json]",
			"Show the latest changes to policies and PCEs", c.showChanges),
	)
}

func filterOf(s *call) explain.Filter {
	f := explain.Filter{Endpoint: s.Addr("address"), Name: explain.NameOf(s.Word("policy")), Owner: explain.NameOf(s.Word("holder"))}
	if s.Has("color") {
		f.Color = new(s.Uint("number"))
	}
	if s.Has("state") {
		f.Active = new(s.Has("active"))
	}
	return f
}

// report adds the PCEs and the settings' warnings to policies.
func (c *Console) report(s *call, policies *listing.Policies) (explain.Report, error) {
	status, err := c.loop.PCEs(s.Context())
	if err != nil {
		return explain.Report{}, err
	}
	pcep, err := c.readPCEP(s)
	if err != nil {
		return explain.Report{}, err
	}
	inForce, err := c.loop.Settings(s.Context())
	if err != nil {
		return explain.Report{}, err
	}
	report := explain.New(policies.All, status, filterOf(s))
	report.AddSettings(inForce, pcep)
	return report, nil
}

// showExplanation with "check" fails, without a message, if anything is down.
func (c *Console) showExplanation(s *call) error {
	filter := filterOf(s)
	policies, err := c.loop.List(s.Context(), listing.Filter(filter), listing.Everything)
	if err != nil {
		return err
	}
	report, err := c.report(s, policies)
	switch {
	case err != nil:
	case filter.Names() && policies.Empty():
		err = vty.Warnf("%s", report.Absence())
	case s.Has("json"):
		err = report.WriteJSON(s)
	default:
		err = report.WriteText(s)
	}
	if err = cmp.Or(err, policies.Err()); err == nil && s.Has("check") && report.AnythingDown() {
		return &vty.Error{Status: vty.Warning}
	}
	return err
}

func (c *Console) showPolicyTable(s *call) error {
	policies, err := c.loop.List(s.Context(), listing.Filter(filterOf(s)), listing.Causes)
	if err != nil {
		return err
	}
	report, err := c.report(s, policies)
	switch {
	case err != nil:
		return err
	case s.Has("json"):
		return cmp.Or(report.WritePoliciesJSON(s), policies.Err())
	}
	return cmp.Or(report.WritePolicies(s, s.Has("candidates")), policies.Err())
}

func (c *Console) showPeerTable(s *call) error {
	report, err := c.report(s, listing.Of())
	switch {
	case err != nil:
		return err
	case s.Has("json"):
		return report.WritePeersJSON(s)
	}
	return report.WritePeers(s)
}

func (c *Console) showSettings(s *call) error {
	inForce, err := c.loop.Settings(s.Context())
	if err != nil {
		return err
	}
	if s.Has("json") {
		return inForce.WriteJSON(s)
	}
	key := s.Word("text")
	written, err := explain.WriteSettings(s, func(yield func(settings.Entry) bool) {
		for e := range inForce.EachEntry {
			if strings.HasPrefix(e.Key, key) && !yield(e) {
				return
			}
		}
	})
	if !written {
		return vty.Warnf("no key starts with %s", srte.Printable(key))
	}
	return err
}

// fewChanges can be written without waiting for the client to read.
const fewChanges = 256

func (c *Console) showChanges(s *call) error {
	var after uint64
	if s.Has("after") {
		var err error
		if after, err = strconv.ParseUint(s.Word("last"), 10, 64); err != nil {
			return vty.Warnf("the sequence must be a number")
		}
	}
	changes, err := c.loop.Changes(s.Context(), after, s.Has("wait"))
	if err != nil {
		return err
	}
	if len(changes) <= fewChanges {
		return writeChanges(s, changes)
	}
	return c.large(func(s *call) error {
		// They are not held while the command waits for its turn.
		changes, err := c.loop.Changes(s.Context(), after, false)
		if err != nil {
			return err
		}
		return writeChanges(s, changes)
	})(s)
}

func writeChanges(s *call, changes []srte.Change) error {
	if s.Has("json") {
		return json.NewEncoder(s).Encode(append([]srte.Change{}, changes...))
	}
	for _, change := range changes {
		s.Printf("%d %s\n", change.Sequence, explain.Line(change))
	}
	return nil
}
