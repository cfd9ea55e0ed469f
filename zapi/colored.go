package zapi

import (
	"context"
	"net/netip"
	"path/filepath"

	"example.com/pathd-pcep/internal/base/sibling"
	"example.com/pathd-pcep/internal/base/wake"
	"example.com/pathd-pcep/internal/dataplane/bgpnexthop"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/vty"
)

// colored holds what is known of bgpd's next hops.
//
// zebra tells bgpd of a policy only at the moment when it changes. A next hop that
// bgpd makes later gets the state of the IGP's route instead or, before 10.1, often
// none at all. Its routes are then unused if that state is invalid or, for VPN
// routes, has no label. So zebra is made to announce the policy again.
type colored struct {
	// wanted is raised with each policy. bgpd is asked from the first on.
	wanted wake.Signal
	// used holds the next hops of the latest answer, each with the number of answers
	// in a row in which it did not follow its policy.
	used map[srte.PolicyKey]int
	// lastUsed is what used was before bgpd stopped answering.
	lastUsed map[srte.PolicyKey]int
	// colors holds the colors other than 0 that the latest answer has for each address.
	colors map[netip.Addr][]uint32
	// inherited says that the last process has dealt with those of the next answer.
	inherited bool
	// hasVRFs says that zebra has spoken of a VRF besides the default one.
	hasVRFs bool
}

// followBGP asks bgpd, whose socket is beside zebra's, until ctx ends.
func (c *Client) followBGP(ctx context.Context) {
	select {
	case <-c.table.colored.wanted:
	case <-ctx.Done():
		return
	}
	dial := func(ctx context.Context, daemon string) (sibling.Session, error) {
		return vty.Dial(ctx, filepath.Join(filepath.Dir(c.options.VTYSocket), daemon+".vty"))
	}
	bgpnexthop.Follow(ctx, dial, func(hops []bgpnexthop.NextHop, err error) {
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.session == nil {
			return
		}
		if err != nil {
			c.table.missAnswer(c.session.enc.dialect)
		} else if c.table.takeNextHops(c.session.enc.dialect, hops); len(hops) > 0 {
			c.work.Raise()
		}
	})
}

// missAnswer makes all next hops new in bgpd's next answer. A bgpd that was only busy
// still has its routes then, so the refreshes that they are owed are kept.
func (t *table) missAnswer(d *dialect) {
	lastUsed, owed := t.colored.lastUsed, t.refresh.owed()
	if lastUsed == nil {
		lastUsed = t.colored.used
	}
	t.takeNextHops(d, nil)
	t.colored.lastUsed = lastUsed
	for _, key := range owed {
		if _, used := lastUsed[key]; used {
			t.refresh.remember(key)
		}
	}
}

// takeNextHops acts on an answer of bgpd.
func (t *table) takeNextHops(d *dialect, hops []bgpnexthop.NextHop) {
	before, inherited := t.colored.used, t.colored.inherited
	t.colored.used, t.colored.inherited = make(map[srte.PolicyKey]int, len(hops)), false
	t.colored.colors, t.colored.lastUsed = map[netip.Addr][]uint32{}, nil
	for _, h := range hops {
		if h.Key.Color != 0 {
			t.colored.colors[h.Key.Endpoint] = append(t.colored.colors[h.Key.Endpoint], h.Key.Color)
		}
		if h.Key.Color == 0 && !h.Valid {
			continue // None of its routes is installed.
		}
		strikes, known := before[h.Key]
		// From 10.1 on, a next hop turns invalid when the IGP loses the endpoint, and should.
		astray := h.Metric != 0 || !h.Valid && d.has(keepsColoredValid)
		e := t.entries[h.Key]
		up := e != nil && e.up && e.want != nil && h.Key.Color != 0
		if strikes++; !astray || !up {
			strikes = 0
		}
		t.colored.used[h.Key] = strikes
		switch {
		case !known && t.refresh.changedLately(h.Key):
			t.refresh.request(h.Key)
		case up && (!known && !inherited || astray && isTimeAgain(strikes)):
			e.unheard = true
			t.enqueue(e)
		}
	}
	t.refresh.age(t.colored.used)
}

// noteChange is called when a policy gets another list, goes down or is deleted.
func (t *table) noteChange(key srte.PolicyKey) {
	if !t.refresh.traits.has(resendsColored) && !isProbe(key) {
		t.refreshIfUsed(key)
		t.noteNewHops(key)
	}
}

// noteNewHops is called when a policy comes up or its first label moves, which
// bgpd notices on a colored next hop.
//
// From 10.7 on, a route that is imported into a VRF has its color in zebra, but its
// next hop in bgpd has none. zebra's word on a policy of color 0 reaches that one.
func (t *table) noteNewHops(key srte.PolicyKey) {
	if t.colored.hasVRFs && !t.refresh.traits.has(colorsImports) && !isProbe(key) {
		t.refreshIfUsed(srte.PolicyKey{Endpoint: key.Endpoint})
	}
}

// announceColors follows a refresh of color 0, whose announcements bgpd applies to
// every color of that endpoint.
func (t *table) announceColors(endpoint netip.Addr) {
	for _, color := range t.colored.colors[endpoint] {
		if e := t.entries[srte.PolicyKey{Color: color, Endpoint: endpoint}]; e != nil && e.up && e.want != nil {
			e.unheard = true
			t.enqueue(e)
		}
	}
}

func (t *table) refreshIfUsed(key srte.PolicyKey) {
	if _, used := t.colored.used[key]; used {
		t.refresh.request(key)
	} else {
		t.refresh.remember(key)
	}
}
