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

// askText runs a show command on zebra's VTY socket.
func askText(ctx context.Context, c *Client, command string) (string, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, answerTimeout, errNoAnswer)
	defer cancel()
	text, err := vty.Query(ctx, c.options.VTYSocket, command)
	if err != nil {
		return "", fmt.Errorf("asking zebra for %q: %w", command, err)
	}
	return text, nil
}

// ask is askText for JSON. Where there is nothing to show, some releases print nothing.
func ask[T any](ctx context.Context, c *Client, command string) (answer T, err error) {
	text, err := askText(ctx, c, command)
	if err != nil || strings.TrimSpace(text) == "" {
		return answer, err
	}
	if err := json.Unmarshal([]byte(text), &answer); err != nil {
		return answer, fmt.Errorf("zebra's answer to %q: %w", command, err)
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
