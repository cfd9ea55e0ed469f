package zapi

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/netip"
	"strings"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/vty"
)

// maxRoutesListed is the largest table that Usage has zebra print. zebra does
// nothing else meanwhile.
const maxRoutesListed = 20_000

// ask runs a show command on zebra's VTY socket and decodes its JSON. Where
// there is nothing to show, some releases print nothing.
func ask[T any](ctx context.Context, c *Client, command string) (answer T, err error) {
	ctx, cancel := context.WithTimeoutCause(ctx, answerTimeout, errNoAnswer)
	defer cancel()
	text, err := vty.Query(ctx, c.options.VTYSocket, command)
	if err == nil && strings.TrimSpace(text) != "" {
		err = json.Unmarshal([]byte(text), &answer)
	}
	if err != nil {
		return answer, fmt.Errorf("asking zebra for %q: %w", command, err)
	}
	return answer, nil
}

type labelEntry struct {
	Nexthops []struct {
		Address   netip.Addr `json:"nexthop"`
		Installed bool       `json:"installed"`
	} `json:"nexthops"`
}

// Diagnose looks up p's first label in zebra's label table, since zebra gives no
// reason for keeping a policy down.
func (c *Client) Diagnose(ctx context.Context, p *dataplane.Policy) (dataplane.Diagnosis, error) {
	problem := unfit(p)
	if problem.Cause == "" {
		c.mu.Lock()
		problem = c.health.MPLS
		if flaw := c.table.spellFirst(p.Labels[0]).flaw; flaw != "" && problem.Cause == "" {
			problem = srte.Problem{Cause: srte.CauseLabelSwapped, Detail: flaw}
		}
		c.mu.Unlock()
	}
	if problem.Cause != "" {
		return dataplane.Diagnosis{Problem: problem}, nil
	}
	found, err := ask[labelEntry](ctx, c, fmt.Sprintf("show mpls table %d json", p.Labels[0]))
	if err != nil {
		return dataplane.Diagnosis{}, err
	}
	return dataplane.Diagnosis{Problem: cmp.Or(found.problem(p.First()), c.ignoredPolicy(p.First()))}, nil
}

// ignoredPolicy blames an unknown release if it keeps a policy down on a label that
// resolves. No harmless question shows the body of that message.
func (c *Client) ignoredPolicy(first dataplane.FirstSegment) srte.Problem {
	c.mu.Lock()
	defer c.mu.Unlock()
	if e := c.table.entries[probeKey(first)]; c.session == nil || !c.session.unknown || e == nil || e.sent == nil || e.up {
		return srte.Problem{}
	}
	return srte.Problem{Cause: srte.CauseZebraUnsupported,
		Detail: fmt.Sprintf("FRR %s has label %d, but has brought no policy up on it", c.session.release, first.Label)}
}

func (l labelEntry) problem(first dataplane.FirstSegment) srte.Problem {
	if len(l.Nexthops) == 0 {
		return srte.Problem{Cause: srte.CauseUnresolved,
			Detail: fmt.Sprintf("label %d is not in zebra's label table", first.Label)}
	}
	problem := srte.Problem{Cause: srte.CauseUnresolved,
		Detail: fmt.Sprintf("label %d is in zebra's label table, but none of its next hops is usable", first.Label)}
	family := map[bool]string{false: "IPv4", true: "IPv6"}
	for _, hop := range l.Nexthops {
		switch {
		case !hop.Installed:
		case hop.Address.Is6() == first.IPv6:
			return srte.Problem{}
		default:
			problem = srte.Problem{Cause: srte.CauseFamilyMismatch, Detail: fmt.Sprintf(
				"label %d has an %s next hop, but the endpoint is %s", first.Label, family[!first.IPv6], family[first.IPv6])}
		}
	}
	return problem
}

type routeSummary struct {
	Total int `json:"routesTotal"`
}

type route struct {
	Selected bool `json:"selected"`
	Failed   bool `json:"failed"`
	Nexthops []struct {
		Address netip.Addr `json:"ip"`
		Color   uint32     `json:"srteColor"`
	} `json:"nexthops"`
}

// Usage reports which of the policies are named, by next hop and color, in a
// selected route of the default VRF that the kernel has not refused.
func (c *Client) Usage(ctx context.Context, keys []srte.PolicyKey) (map[srte.PolicyKey]bool, error) {
	used := make(map[srte.PolicyKey]bool, len(keys))
	for _, key := range keys {
		used[key] = false
	}
	for _, family := range []string{"ip", "ipv6"} {
		summary, err := ask[routeSummary](ctx, c, "show "+family+" route summary json")
		if err != nil {
			return nil, err
		}
		if summary.Total > maxRoutesListed {
			return nil, fmt.Errorf("zebra has %d routes, and listing more than %d would hold it up", summary.Total, maxRoutesListed)
		}
		table, err := ask[map[string][]route](ctx, c, "show "+family+" route json")
		if err != nil {
			return nil, err
		}
		for _, routes := range table {
			markUsed(used, routes)
		}
	}
	return used, nil
}

func markUsed(used map[srte.PolicyKey]bool, routes []route) {
	for _, r := range routes {
		for _, hop := range r.Nexthops {
			key := srte.PolicyKey{Color: hop.Color, Endpoint: hop.Address.Unmap()}
			if _, asked := used[key]; asked && r.Selected && !r.Failed && hop.Color != 0 {
				used[key] = true
			}
		}
	}
}
