// Package bgpnexthop reads the next hops of FRR's bgpd from its VTY socket.
// zebra cannot tell their colors: bgpd registers them there without.
// It owns no state and runs in the caller's goroutine.
package bgpnexthop

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/pathd-pcep/internal/base/sibling"
	"example.com/pathd-pcep/internal/model/srte"
)

const (
	// PollEvery is the shortest time between two questions.
	PollEvery = time.Second
	// Polls take at most one part in share of bgpd's time.
	share = 20

	command = "show bgp nexthop"
)

// A NextHop is an address and a color that some route of bgpd has. Color 0 is none.
type NextHop struct {
	Key srte.PolicyKey
	// Valid is false while bgpd knows no way there, and so uses none of those routes.
	Valid bool
	// Metric is the IGP's, or 0 if what bgpd heard last was that the policy is up.
	Metric uint32
}

// Follow delivers the next hops, sorted by key, after each poll until ctx ends.
//
// It keeps one connection, so that even a restart between two polls shows as an error.
func Follow(ctx context.Context, dial sibling.Dial, deliver func([]NextHop, error)) {
	pause := func(took time.Duration) bool {
		select {
		case <-ctx.Done():
			return false
		case <-time.After(sibling.Pause(PollEvery, took, share)):
			return true
		}
	}
	for {
		slowest, err := dial.Visit(ctx, "bgpd", func(ask sibling.Ask) error {
			for {
				start := time.Now()
				text, err := ask(command)
				took := time.Since(start)
				if err != nil {
					return err
				}
				if deliver(parse(text)); !pause(took) {
					return ctx.Err()
				}
			}
		})
		if deliver(nil, err); !pause(slowest) {
			return
		}
	}
}

// Read asks once.
func Read(ctx context.Context, dial sibling.Dial) (hops []NextHop, err error) {
	_, err = dial.Visit(ctx, "bgpd", func(ask sibling.Ask) error {
		text, err := ask(command)
		if err == nil {
			hops, err = parse(text)
		}
		return err
	})
	return hops, err
}

// Keys returns the policies that hops call for.
func Keys(hops []NextHop) (keys []srte.PolicyKey) {
	for _, h := range hops {
		if h.Key.Color != 0 {
			keys = append(keys, h.Key)
		}
	}
	return keys
}

var nextHopLine = regexp.MustCompile(`^(?: SR-TE color (\d+) -)? (\S+) (?:(valid) \[IGP metric (-?\d+)\])?.*#paths (\d+)`)

// parse reads the text form, since the JSON keeps only one color for each address.
func parse(text string) ([]NextHop, error) {
	if !strings.HasPrefix(text, "Current BGP nexthop cache:") {
		return nil, fmt.Errorf("the answer begins with %.60q", text)
	}
	var hops []NextHop
	for line := range strings.Lines(text) {
		hop, hasPaths, ok := parseLine(line)
		if !ok && strings.Contains(line, " color ") {
			return nil, fmt.Errorf("the line %.100q is not as expected", line)
		}
		if addr := hop.Key.Endpoint; hasPaths && addr.IsGlobalUnicast() && addr.Zone() == "" {
			hops = append(hops, hop)
		}
	}
	slices.SortStableFunc(hops, func(a, b NextHop) int { return a.Key.Compare(b.Key) })
	return slices.CompactFunc(hops, func(a, b NextHop) bool { return a.Key == b.Key }), nil
}

func parseLine(line string) (hop NextHop, hasPaths, ok bool) {
	parts := nextHopLine.FindStringSubmatch(line)
	if parts == nil {
		return NextHop{}, false, false
	}
	color, colorErr := strconv.ParseUint(cmp.Or(parts[1], "0"), 10, 32)
	addr, addrErr := netip.ParseAddr(parts[2])
	metric, metricErr := strconv.ParseInt(cmp.Or(parts[4], "0"), 10, 64) // bgpd prints it with a sign
	if errors.Join(colorErr, addrErr, metricErr) != nil {
		return NextHop{}, false, false
	}
	key := srte.PolicyKey{Color: uint32(color), Endpoint: addr.Unmap()}
	return NextHop{Key: key, Valid: parts[3] != "", Metric: uint32(metric)}, parts[5] != "0", true
}
