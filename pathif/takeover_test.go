package pathif

import (
	"context"
	"encoding/json"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/dataplane/dataplanetest"
	"example.com/pathd-pcep/internal/dataplane/liveness"
	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
	"example.com/pathd-pcep/internal/store"
)

// successor stops r, and returns the loop that takes over from it. That has a
// new data plane, so all that it holds was written by the new loop, and
// which has yet to confirm any label.
func (r *rig) successor() *rig { return r.successorWith(Options{}) }

func (r *rig) successorWith(o Options) *rig {
	r.Helper()
	r.stop()
	handed, running, err := r.HandOver(r.Context())
	r.must(err)
	text, err := json.Marshal(handed)
	r.must(err)
	saved, inherited := store.None(), new(store.Handover)
	r.must(json.Unmarshal(text, inherited))
	r.must(saved.Inherit(inherited))
	o.Store = saved
	next := newRig(r.T, o)
	next.plane.SetResolves(false, dataplane.FirstSegment{Label: 16002}, dataplane.FirstSegment{Label: 16003})
	next.change(func(tx *config.Tx) { tx.Replace(running) })
	next.start()
	return next
}

// onFallback returns a rig whose policy uses 16003, since 16002 does not resolve.
func onFallback(t *testing.T) *rig {
	r := newRig(t, Options{})
	r.start()
	r.explicit(1, 200, labels(16002))
	r.explicit(1, 100, labels(16003))
	r.resolves(false, 16002)
	r.wantInstalled(1, 16003)
	return r
}

func TestTakeoverWritesNoPassingChoice(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		old := onFallback(t)
		old.accepted(withBinding(create("kept", 2, 100, 16003), exchange.BindingAllocate, 0))
		gone := old.accepted(create("gone", 3, 100, 16003))
		old.send(exchange.Remove{ID: gone.ID})

		r := old.successor()
		began := time.Now()
		r.wantInstalled(1) // Knowing nothing yet, it would choose 16002.
		r.wantInstalled(2, 16003)
		r.resolves(true, 16003)
		r.wantInstalled(1, 16003)
		equal(t, "sessions begin before the states are known", r.configure != nil, false)

		r.must(r.AwaitTakeover(t.Context()))
		r.settle()
		equal(t, "the takeover's length", time.Since(began), settleDelay)
		equal(t, "paths", r.paths, old.paths)
		equal(t, "settled, and sessions begin", r.plane.State().Settled && r.configure != nil, true)
		equal(t, "the next PLSP-ID", r.accepted(create("new", 4, 100, 16003)).ID, gone.ID+1)
	})
}

func TestTakeoverWaitsForALateAnswer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := onFallback(t).successor()
		time.Sleep(takeoverWait / 2)
		r.wantInstalled(1)
		equal(t, "settled", r.plane.State().Settled, false)

		answered := time.Now()
		r.resolves(true, 16003)
		r.must(r.AwaitTakeover(t.Context()))
		r.wantInstalled(1, 16003)
		equal(t, "the wait after the answer", time.Since(answered), 0)
	})
}

func TestTakeoverGivesWayToARealChange(t *testing.T) {
	for name, c := range map[string]struct {
		change func(r *rig)
		want   []srte.Label
	}{
		"a better path": {func(r *rig) { r.resolves(true, 16002) }, []srte.Label{16002}},
		"a removal":     {func(r *rig) { r.change(func(tx *config.Tx) { tx.Replace(config.New().Snapshot()) }) }, nil},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := onFallback(t).successor()
				r.resolves(true, 16003)
				c.change(r)
				time.Sleep(takeoverWait - time.Millisecond)
				r.wantInstalled(1, 16003)
				time.Sleep(time.Millisecond)
				r.wantInstalled(1, c.want...)
				time.Sleep(settleDelay)
				r.settle()
				equal(t, "settled", r.plane.State().Settled, true)
			})
		})
	}
}

// steeredBesideZebra returns the options of a loop that steers a prefix into color 1, and the back end that does it.
func steeredBesideZebra(t *testing.T) (Options, *dataplanetest.Backend) {
	netlink, s := dataplanetest.New(), settings.Default()
	ctx, cancel := context.WithCancel(t.Context())
	t.Cleanup(cancel)
	go func() { _ = netlink.Run(ctx) }() // It returns nil.
	s.Steering = []settings.Steering{{Prefix: netip.MustParsePrefix("10.0.0.0/8"), Color: 1, Endpoint: key(1).Endpoint}}
	return Options{SRv6: netlink, Settings: s}, netlink
}

func TestTakeoverKeepsSteeringThroughAChangeOfPath(t *testing.T) {
	for name, c := range map[string]struct {
		// resolve are the labels that come to resolve, one after the other, from the given time on.
		resolve []srte.Label
		from    time.Duration
		want    srte.Label
	}{
		"no change":              {[]srte.Label{16003}, 0, 16003},
		"a change at once":       {[]srte.Label{16002}, 0, 16002},
		"a change after a match": {[]srte.Label{16003, 16002}, 0, 16002},
		"a change near the end":  {[]srte.Label{16002}, takeoverWait - time.Second, 16002},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				o, _ := steeredBesideZebra(t)
				old := newRig(t, o)
				old.start()
				old.explicit(1, 200, labels(16002))
				old.explicit(1, 100, labels(16003))
				old.resolves(false, 16002)

				o, netlink := steeredBesideZebra(t)
				r := old.successorWith(o)
				time.Sleep(c.from)
				for _, label := range c.resolve {
					r.resolves(true, label)
				}
				r.must(r.AwaitTakeover(t.Context()))
				r.wantInstalled(1, c.want)
				steered := netlink.State().Policies[key(1)]
				if steered == nil {
					t.Fatal("the steering is gone")
				}
				equal(t, "the steered labels", steered.Labels, []srte.Label{c.want})
			})
		})
	}
}

// These keys are a format between releases.
func TestFailedListsAreHandedOverUnderFixedKeys(t *testing.T) {
	sid := netip.MustParseAddr("2001:db8::1")
	for want, pr := range map[string]*probe{
		"{192.0.2.3 [16002 16003] [16001] [] [] 100ms 3} false": {acts: true, target: liveness.Target{
			Endpoint: netip.MustParseAddr("192.0.2.3"), Labels: []srte.Label{16002, 16003}, ReturnLabels: []srte.Label{16001},
			Interval: 100 * time.Millisecond, Misses: 3,
		}},
		"{2001:db8::1 [] [] [2001:db8::1 2001:db8::2] [2001:db8::1] 1m0s 32} true": {target: liveness.Target{
			Endpoint: sid, SIDs: []netip.Addr{sid, sid.Next()}, ReturnSIDs: []netip.Addr{sid}, Interval: time.Minute, Misses: 32,
		}},
	} {
		pr.State = srte.LivenessFailed
		ps := probes{byKey: map[string]*probe{"any": pr}}
		equal(t, "failed lists", ps.failures(), map[string]time.Time{want: {}})
	}
}
