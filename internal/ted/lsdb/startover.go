package lsdb

import (
	"cmp"
	"slices"
	"time"

	"example.com/pathd-pcep/internal/ted"
)

const (
	// An IGP that starts over has linkWait to get a two-way link, which can take OSPF's
	// 40 s on a LAN and then isisd's 30 s between LSPs.
	linkWait = 2 * time.Minute
	// From then it has refillWait to get the rest back. OSPF sends an LSA at most every 5 s.
	refillWait = 10 * time.Second
)

// A startOver holds back the networks of an IGP that is filling its database anew. A database
// can be whole for a moment, from what the neighbors remember, so that does not end it.
type startOver struct {
	// since is when the IGP started over, and linked when this router then got a two-way
	// link. Each is zero until then.
	since, linked time.Time
	// held is the newest network, unless that was passed on.
	held *ted.Network
}

func (s *startOver) inProgress() bool {
	if s.linked.IsZero() {
		return time.Since(s.since) < linkWait
	}
	return time.Since(s.linked) < refillWait
}

// filter takes the network in use and the result of a reading, either of which may be nil.
// It returns the network to take next, nil if that is the same, or errEmpty. restarted says
// that the IGP was away, or is another process.
func (s *startOver) filter(inUse, read *ted.Network, restarted bool) (*ted.Network, error) {
	if inUse != nil && hasLink(inUse) && (restarted || s.held == nil && read != nil && hasEmptied(inUse, read)) {
		s.since, s.linked = time.Now(), time.Time{}
	}
	s.held = cmp.Or(read, s.held)
	if s.inProgress() && s.linked.IsZero() && hasLink(cmp.Or(s.held, inUse)) {
		s.linked = time.Now()
	}
	if s.held != nil && s.inProgress() && lacksSome(s.held, inUse) {
		return nil, errEmpty
	}
	read, s.held = s.held, nil
	return read, nil
}

// hasEmptied tells a new start from the loss of all neighbors, which leaves their
// advertisements in the database.
func hasEmptied(was, is *ted.Network) bool {
	return !hasLink(is) && (is.Self == nil || len(is.Routers) < len(was.Routers))
}

// hasLink reports whether this router has a two-way link.
func hasLink(n *ted.Network) bool {
	return n.Self != nil && slices.ContainsFunc(n.Self.Adjacencies, func(a ted.Adjacency) bool { return !a.Down })
}

// lacksSome reports whether some router offers less in n than it did in old.
func lacksSome(n, old *ted.Network) bool {
	return slices.ContainsFunc(old.Routers, func(r *ted.Router) bool { return offered(n.Router(r.Key.ID)) < offered(r) })
}

// offered counts the things of a router that paths can use, and that may each come in an
// advertisement of their own. r may be nil.
func offered(r *ted.Router) (count int) {
	if r == nil || r.Areas == 0 {
		return 0
	}
	add := func(things ...bool) {
		for _, has := range things {
			if has {
				count++
			}
		}
	}
	add(true, r.SRGB.Size > 0)
	for i := range r.Adjacencies {
		if a := &r.Adjacencies[i]; !a.Down {
			add(true, a.SIDs[ted.IPv4][0].Set, a.SIDs[ted.IPv6][0].Set, a.Attributes != ted.Attributes{})
		}
	}
	for i := range r.Prefixes {
		add(r.Prefixes[i].SID.Set)
	}
	return count
}
