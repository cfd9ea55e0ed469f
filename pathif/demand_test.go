package pathif

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/base/sibling"
	"example.com/pathd-pcep/internal/dataplane/bgpnexthop"
	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
	"example.com/pathd-pcep/internal/store"
)

const (
	cacheTitle = "Current BGP nexthop cache:\n"
	linger     = 5 * time.Second
)

// bgpd gives one answer, or is away while that is nil.
type bgpd struct{ answer atomic.Pointer[string] }

func (b *bgpd) Close() error { return nil }

func (b *bgpd) Output(context.Context, ...string) (string, error) {
	if answer := b.answer.Load(); answer != nil {
		return *answer, nil
	}
	return "", errors.New("away")
}

// has gives bgpd a route with each color, and lets the daemon notice.
func (b *bgpd) has(colors ...uint32) {
	answer := cacheTitle + " 192.0.2.3 valid [IGP metric 20], #paths 0, peer 192.0.2.3\n  gate 198.18.13.3, if to-r3\n\n"
	for _, color := range colors {
		answer += fmt.Sprintf(" SR-TE color %d - 192.0.2.3 invalid, #paths 1\n  Last update: Thu Jan  1 00:00:00 1970\n\n", color)
	}
	b.says(&answer)
}

func (b *bgpd) says(answer *string) {
	b.answer.Store(answer)
	time.Sleep(2 * bgpnexthop.PollEvery)
}

// demanding starts a loop in which colors 1 to 3 have a template, and two may be used.
func demanding(t *testing.T, b *bgpd, saved *store.Store) *rig {
	return demandingWith(t, b, saved, templates(2))
}

func templates(limit int) *settings.Settings {
	s := settings.Default()
	s.Limits.OnDemandPolicies = limit
	for color := range uint32(3) {
		s.Colors = append(s.Colors, settings.Color{Color: color + 1, OnDemand: &settings.OnDemand{Metric: "te", Linger: linger}})
	}
	return s
}

func demandingWith(t *testing.T, b *bgpd, saved *store.Store, s *settings.Settings) *rig {
	r := newRig(t, Options{Settings: s, Store: saved, Siblings: func(context.Context, string) (sibling.Session, error) { return b, nil }})
	r.start()
	return r
}

func (r *rig) wantColors(after time.Duration, want ...uint32) {
	r.Helper()
	time.Sleep(after)
	r.settle()
	policies, err := r.Policies(r.Context())
	r.must(err)
	var got []uint32
	for _, p := range policies {
		got = append(got, p.Key.Color)
	}
	equal(r.T, "colors", got, want)
}

func TestPoliciesComeAndGoWithTheirRoutes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var b bgpd
		r := demanding(t, &b, nil)
		b.has(1, 2, 3, 4)
		r.wantColors(0, 1, 2)
		path := r.path(1, 0)
		if path.Origin != srte.OriginBGP || !path.Dynamic || !path.Constraints.Equal(&srte.Constraints{Metrics: []srte.Metric{leastTE}}) {
			t.Errorf("the path is %+v", path)
		}
		r.must(r.Read(r.Context(), func(c *config.Config) { equal(t, "configured", c.Policy(key(1)), nil) }))

		// A route that is back in time keeps its policy, and the one that goes makes room.
		b.has(3, 4)
		b.has(1, 3, 4)
		r.wantColors(0, 1, 2)
		r.wantColors(linger, 1, 3)
		equal(t, "PLSP-ID", r.path(1, 0).ID, path.ID)

		r.must(r.Reload(r.Context(), settings.Default()))
		r.wantColors(0)
	})
}

func TestAnyOtherCandidateOutranksTheOnDemandOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var b bgpd
		r := demanding(t, &b, nil)
		for _, label := range []srte.Label{100, 200, 300} {
			r.resolves(true, label)
		}
		b.has(1)
		r.settle()
		r.accepted(exchange.Update{ID: r.path(1, 0).ID, Segments: labels(100)})
		r.wantInstalled(1, 100)
		r.accepted(create("initiated", 1, 0, 200))
		r.wantInstalled(1, 200)
		r.explicit(1, 0, labels(300))
		r.wantInstalled(1, 300)
		r.wantCauses(1, "", srte.CauseOutranked, srte.CauseOutranked)
		b.has()
		time.Sleep(linger)
		r.wantCauses(1, "", srte.CauseOutranked)
	})
}

func TestNoRestartOfBGPOrBadAnswerRemovesAPolicyAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var b bgpd
		r := demanding(t, &b, nil)
		for _, answer := range []*string{nil, new("% No BGP process is configured\n"), new(cacheTitle + " SR-TE color one - 192.0.2.3\n")} {
			b.has(1, 2)
			b.says(answer)
			r.wantColors(time.Hour, 1, 2)
			b.has(1)
			r.wantColors(bgpRecovery-linger, 1, 2)
			r.wantColors(linger, 1)
		}
	})
}

func TestOnDemandPoliciesOutlastARestartOfTheDaemon(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var b bgpd
		file := filepath.Join(t.TempDir(), "store")
		r := demanding(t, &b, store.Open(file, logging.Discard()))
		b.has(1)
		r.settle()
		r.accepted(exchange.Update{ID: r.path(1, 0).ID, Segments: labels(100)})
		r.stop()
		b.has()
		r = demanding(t, &b, store.Open(file, logging.Discard()))
		r.wantInstalled(1, 100)
		r.wantColors(bgpRecovery-linger, 1)
		// Once bgpd has named it, it lingers no longer than any other.
		b.has(1)
		b.has()
		r.wantColors(linger)
	})
}

func TestLoweredLimitRemovesOnDemandPolicies(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var b bgpd
		file := filepath.Join(t.TempDir(), "store")
		r := demandingWith(t, &b, store.Open(file, logging.Discard()), templates(3))
		b.has(1, 2, 3)
		b.has(2, 3)
		r.wantColors(0, 1, 2, 3)
		r.must(r.Reload(r.Context(), templates(2)))
		r.wantColors(0, 2, 3)
		r.stop()
		r = demandingWith(t, &b, store.Open(file, logging.Discard()), templates(1))
		r.wantColors(0, 2)
		r.wantColors(time.Hour, 2)
	})
}
