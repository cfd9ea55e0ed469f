package zapi

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"example.com/pathd-pcep/internal/model/srte"
)

// zebra does nothing else while it prints a table, so Usage leaves out large ones.
// It counts a table in the nodes of its tree: up to two for each prefix.
const (
	maxTableNodes = 40_000
	maxAllNodes   = 5 * maxTableNodes
)

// A routeTable is one of zebra's unicast tables.
type routeTable struct {
	vrf string
	// family is "ip" or "ipv6", as in commands.
	family       string
	inDefaultVRF bool
	id           uint32
	nodes        uint64
}

func (t routeTable) command() string {
	if t.inDefaultVRF {
		return fmt.Sprintf("show %s route table %d json", t.family, t.id)
	}
	return fmt.Sprintf("show %s route vrf %s json", t.family, t.vrf)
}

// parseTables reads the answer to "show zebra router table summary".
func parseTables(text string) (tables []routeTable, err error) {
	_, rows, found := strings.Cut(text, "---\n")
	if !found {
		return nil, fmt.Errorf("zebra's list of tables begins with %.60q", text)
	}
	for row := range strings.Lines(rows) {
		// VRF, namespace, VRF ID, AFI, SAFI, table, nodes
		f := strings.Fields(row)
		if len(f) != 7 {
			return nil, fmt.Errorf("zebra's list of tables has the line %.100q", row)
		}
		id, idErr := strconv.ParseInt(f[5], 10, 64) // zebra prints it with a sign
		nodes, nodesErr := strconv.ParseUint(f[6], 10, 32)
		if err := errors.Join(idErr, nodesErr); err != nil {
			return nil, fmt.Errorf("zebra's list of tables: %w", err)
		}
		if family := map[string]string{"IPv4": "ip", "IPv6": "ipv6"}[f[3]]; family != "" && f[4] == "unicast" {
			tables = append(tables, routeTable{vrf: f[0], family: family, inDefaultVRF: f[2] == "0", id: uint32(id), nodes: nodes})
		}
	}
	return tables, nil
}

type route struct {
	Selected bool `json:"selected"`
	Failed   bool `json:"failed"`
	Nexthops []struct {
		Address netip.Addr `json:"ip"`
		Color   uint32     `json:"srteColor"`
	} `json:"nexthops"`
}

// Usage reports which of the policies are named, by next hop and color, in a selected
// route that the kernel has not refused, in any VRF or table. With an error, which
// may mean that a table was too large to look at, only those reported as used are certain.
func (c *Client) Usage(ctx context.Context, keys []srte.PolicyKey) (map[srte.PolicyKey]bool, error) {
	text, err := askText(ctx, c, "show zebra router table summary")
	if err != nil {
		return nil, err
	}
	tables, err := parseTables(text)
	if err != nil {
		return nil, err
	}
	used := make(map[srte.PolicyKey]bool, len(keys))
	for _, key := range keys {
		used[key] = false
	}
	unused, budget, commands := len(used), uint64(maxAllNodes), map[string]bool{}
	var leftOut error
	for _, table := range tables {
		again := commands[table.command()]
		commands[table.command()] = true
		switch {
		case again:
			leftOut = fmt.Errorf("VRF %s has several tables, and zebra shows only one", table.vrf)
		case table.nodes > min(maxTableNodes, budget):
			leftOut = fmt.Errorf("listing table %d of VRF %s would hold zebra up", table.id, table.vrf)
		case table.nodes > 0:
			budget -= table.nodes
			prefixes, err := ask[map[string][]route](ctx, c, table.command())
			if err != nil {
				return used, err
			}
			for _, routes := range prefixes {
				unused -= markUsed(used, routes)
			}
		}
		if unused == 0 {
			return used, nil
		}
	}
	return used, leftOut
}

// markUsed returns how many it has marked.
func markUsed(used map[srte.PolicyKey]bool, routes []route) (marked int) {
	for _, r := range routes {
		for _, hop := range r.Nexthops {
			key := srte.PolicyKey{Color: hop.Color, Endpoint: hop.Address.Unmap()}
			if known, asked := used[key]; asked && !known && r.Selected && !r.Failed && hop.Color != 0 {
				used[key] = true
				marked++
			}
		}
	}
	return marked
}
