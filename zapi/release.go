package zapi

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/osrg/gobgp/v3/pkg/zebra"

	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/vty"
)

// A command is a message by its meaning; a numbering gives its number.
type command uint8

const (
	cmdRouterIDAdd command = iota
	cmdRouterIDUpdate
	cmdHello
	cmdCapabilities
	cmdPolicySet
	cmdPolicyDelete
	cmdPolicyStatus
	cmdLabelConnect
	cmdOpaque
	cmdOpaqueRegister
	cmdOpaqueUnregister
	cmdRouteAdd
	cmdRouteDelete
	cmdRouteOutcome
	cmdAskOutcomes
	cmdLabelAdd
	cmdLabelDelete
	cmdUnknown
)

// A numbering holds the commands' numbers, in the order of the constants.
type numbering [cmdUnknown]zebra.APIType

var (
	numbering8   = numbering{15, 17, 18, 19, 46, 47, 48, 50, 120, 121, 122, 8, 9, 10, 124, 43, 44}
	numbering91  = numbering{15, 17, 18, 19, 45, 46, 47, 49, 119, 120, 121, 8, 9, 10, 123, 42, 43}
	numbering10  = numbering{16, 18, 19, 20, 46, 47, 48, 50, 120, 121, 122, 9, 10, 11, 124, 43, 44}
	numbering102 = numbering{16, 18, 19, 20, 45, 46, 47, 49, 122, 123, 124, 9, 10, 11, 126, 42, 43}
)

// A trait is a way in which some releases differ from the latest.
type trait uint16

const (
	// keepsPolicies: a client's policies outlive its connection, although their
	// binding SIDs do not.
	keepsPolicies trait = 1 << iota
	// numberedEdges: show commands print an edge's key as a number.
	numberedEdges
	// anonymousOpaque: an opaque message does not name its sender.
	anonymousOpaque
	// helloNotify: hello has a flag that asks for route notifications.
	helloNotify
	// wideBackend: capabilities start with four bytes of VRF back end, not one.
	wideBackend
	// bareSRv6: an SRv6 SID in link state comes without its structure.
	bareSRv6
	// untypedLabels: the labels of a next hop come without their type.
	untypedLabels
	// narrowWeight: the weight of a next hop has four bytes, not eight.
	narrowWeight
	// keepsColoredValid: bgpd's valid colored next hops ignore the IGP, and the
	// others hear of it only if the address is a next hop without a color too.
	keepsColoredValid
	// resendsColored: bgpd sends its colored routes again at each word on their policy.
	resendsColored
	// colorsImports: bgpd tracks the next hop of a route that it imports into a VRF
	// with the route's color, not without any.
	colorsImports

	before107 = bareSRv6 | colorsImports
	before106 = before107 | wideBackend
	before104 = before106 | resendsColored
	before101 = before104 | narrowWeight | keepsColoredValid
	before100 = before101 | helloNotify
	before91  = before100 | anonymousOpaque
	before90  = before91 | numberedEdges | untypedLabels
	before85  = before90 | keepsPolicies
)

// A dialect is the ZAPI of a run of releases. Every one says version 6 in its
// headers.
type dialect struct {
	first, last version
	numbers     numbering
	// routeType is SR-TE's, by which zebra knows the client.
	routeType zebra.RouteType
	traits    trait
}

var dialects = []dialect{
	{version{8, 4}, version{8, 4}, numbering8, 29, before85},
	{version{8, 5}, version{8, 5}, numbering8, 29, before90},
	{version{9, 0}, version{9, 0}, numbering8, 29, before91},
	{version{9, 1}, version{9, 1}, numbering91, 29, before100},
	{version{10, 0}, version{10, 0}, numbering10, 30, before101},
	{version{10, 1}, version{10, 1}, numbering10, 30, before104},
	{version{10, 2}, version{10, 3}, numbering102, 30, before104},
	{version{10, 4}, version{10, 5}, numbering102, 30, before106},
	{version{10, 6}, version{10, 6}, numbering102, 30, before107},
	{version{10, 7}, version{10, 7}, numbering102, 30, 0},
}

func (t trait) has(one trait) bool { return t&one != 0 }

func (d *dialect) has(t trait) bool { return d.traits.has(t) }

func (d *dialect) command(number zebra.APIType) command {
	for c, n := range d.numbers {
		if n == number {
			return command(c)
		}
	}
	return cmdUnknown
}

type version struct{ major, minor int }

func (v version) compare(o version) int {
	return cmp.Or(cmp.Compare(v.major, o.major), cmp.Compare(v.minor, o.minor))
}

func (v version) String() string { return fmt.Sprintf("%d.%d", v.major, v.minor) }

var (
	releasePattern = regexp.MustCompile(`^(\d{1,3})\.(\d{1,3})(?:\.\d+)?(-dev)?(?:\D|$)`)
	bannerPattern  = regexp.MustCompile(`(?m)^FRRouting (\S{1,64})`)
)

func parseRelease(release string) (v version, development, ok bool) {
	m := releasePattern.FindStringSubmatch(release)
	if m == nil {
		return v, false, false
	}
	v.major, _ = strconv.Atoi(m[1]) // the pattern allows three digits at most
	v.minor, _ = strconv.Atoi(m[2])
	return v, m[3] != "", true
}

// dialectOf returns the dialect of a release such as "8.4.4" or "10.2_git".
func dialectOf(release string) (*dialect, error) {
	v, development, ok := parseRelease(release)
	if !ok {
		return nil, fmt.Errorf("%q is not an FRR release number such as 10.2", release)
	}
	if development {
		return nil, fmt.Errorf("FRR %s is a development build, whose ZAPI may be that of either neighboring release", release)
	}
	for i, d := range dialects {
		if d.first.compare(v) <= 0 && v.compare(d.last) <= 0 {
			return &dialects[i], nil
		}
	}
	return nil, fmt.Errorf("FRR %s is not a known release: those are %s to %s",
		release, dialects[0].first, dialects[len(dialects)-1].last)
}

// candidatesFor returns the dialects that a release without one of its own may speak,
// the likeliest first. One that is older than all has none.
func candidatesFor(release string) []*dialect {
	v, _, ok := parseRelease(release)
	next := slices.IndexFunc(dialects, func(d dialect) bool { return v.compare(d.last) <= 0 })
	switch {
	case !ok || next < 0:
		// The two forms of capabilities are all that a proof can tell apart in the latest numbering.
		wide := len(dialects) - 1
		for !dialects[wide].has(wideBackend) {
			wide--
		}
		return []*dialect{&dialects[len(dialects)-1], &dialects[wide]}
	case v.compare(dialects[0].first) < 0:
		return nil
	case next == 0 || v.compare(dialects[next].first) > 0:
		return []*dialect{&dialects[next]}
	}
	return []*dialect{&dialects[next], &dialects[next-1]}
}

// askRelease returns the release that zebra shows on its VTY socket.
func askRelease(ctx context.Context, socket string) (string, error) {
	banner, err := vty.Query(ctx, socket, "show version")
	if err != nil {
		return "", err
	}
	m := bannerPattern.FindStringSubmatch(banner)
	if m == nil {
		return "", fmt.Errorf("the answer to \"show version\" names no FRRouting release: %.60q", banner)
	}
	return srte.Printable(m[1]), nil
}
