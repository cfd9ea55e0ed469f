package zapi

import (
	"math/rand/v2"
	"slices"
	"testing"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/dataplane/bgpnexthop"
	"example.com/pathd-pcep/internal/dataplane/kernel"
	"example.com/pathd-pcep/internal/model/srte"
)

// announcements gives the table one answer of bgpd, and counts the policies that it writes.
func (w *world) announcements(hops ...bgpnexthop.NextHop) (n int) {
	w.table.takeNextHops(w.enc.dialect, hops)
	w.toZebra = w.takeWrites()
	for rest := w.toZebra; len(rest) > 0; {
		var c command
		if c, _, rest = cutMessage(w.enc.dialect, rest); c == cmdPolicySet {
			n++
		}
	}
	w.settle()
	return n / 2 // a twin and the policy
}

func TestPolicyIsAnnouncedToANextHopThatMissedIt(t *testing.T) {
	following, invalid := bgpnexthop.NextHop{Key: key(1), Valid: true}, bgpnexthop.NextHop{Key: key(1)}
	onIGP := bgpnexthop.NextHop{Key: key(1), Valid: true, Metric: 20}
	for release, onInvalid := range map[string]int{"8.4.4": 1, "10.0": 1, "10.1": 0, "10.7": 0} {
		w := newWorld(release)
		w.Settle()
		w.zebra.route(16002, 1)
		w.want(policy(1, 0, 16002))
		w.want(policy(2, 0, 99))
		w.settle()
		for i, step := range []struct {
			hop  bgpnexthop.NextHop
			want int
		}{
			{invalid, 1}, {following, 0}, {onIGP, 1}, {following, 0}, {invalid, onInvalid}, {following, 0},
			{onIGP, 1}, {onIGP, 1}, {onIGP, 0}, {onIGP, 1}, {onIGP, 0}, // less and less often
			{bgpnexthop.NextHop{Key: key(2)}, 0}, {bgpnexthop.NextHop{Key: key(3)}, 0}, {following, 1},
		} {
			if got := w.announcements(step.hop); got != step.want {
				t.Errorf("%s, step %d: %d announcements, want %d", release, i, got, step.want)
			}
		}
		w.handOver()
		if w.settle(); w.announcements(following) > 0 {
			t.Errorf("%s: a restart has written what was right", release)
		}
	}
}

// lazyWorld has a bgpd that sends its routes again only on news, and a label to spare.
func lazyWorld() *world {
	w := newWorld("10.7")
	w.zebra.heard = map[srte.PolicyKey]int{}
	w.zebra.route(15000, 7)
	return w
}

func (w *world) pollBGP() {
	var hops []bgpnexthop.NextHop
	for color := range uint32(4) {
		hop := bgpnexthop.NextHop{Key: key(color), Valid: true}
		if w.zebra.heard[hop.Key] == 0 {
			hop.Metric = 20
		}
		hops = append(hops, hop)
	}
	w.table.takeNextHops(w.enc.dialect, hops)
}

// isRefreshing reports whether zebra is between two messages of a refresh, where it does nothing else.
func (z *modelZebra) isRefreshing() bool {
	for _, p := range z.policies {
		if p.labels[len(p.labels)-1] == unassignedLabel {
			return true
		}
	}
	return false
}

func TestImportedRoutesAreReachedThroughColorZero(t *testing.T) {
	for _, c := range []struct {
		release           string
		vrfs, valid, want bool
	}{{"10.7", true, true, true}, {"10.6", true, true, false}, {"10.7", false, true, false}, {"10.7", true, false, false}} {
		w := newWorld(c.release)
		w.table.colored.hasVRFs = c.vrfs
		w.zebra.route(15000, 7)
		w.zebra.route(16002, 1)
		w.announcements(bgpnexthop.NextHop{Key: key(0), Valid: c.valid, Metric: 20})
		for i, change := range []func(){
			func() { w.want(policy(1, 0, 16002, 1)) },
			func() { w.want(policy(1, 0, 16002, 2)) },
			func() { w.zebra.route(16002, 2) },
			func() { w.zebra.route(16002, 0) },
			func() { w.zebra.route(16002, 1) },
			func() { w.Delete(key(1)) },
		} {
			w.zebra.heard = map[srte.PolicyKey]int{}
			change()
			w.settle()
			if _, got := w.zebra.heard[key(0)]; got != c.want || w.zebra.policies[key(0)] != nil {
				t.Errorf("%+v, change %d: bgpd has heard %v, and zebra has %v", c, i, w.zebra.heard, w.zebra.policies)
			}
		}
	}
}

func TestRefreshIsHiddenFromTheMainLoop(t *testing.T) {
	w := lazyWorld()
	w.zebra.route(16002, 1)
	w.want(policy(1, 1001, 16002, 1))
	w.pollBGP()
	w.settle()
	w.want(policy(1, 1001, 16002, 2))
	for w.toZebra = w.takeWrites(); len(w.toZebra)+len(w.fromZebra) > 0; w.readerStep() {
		w.zebraStep()
		w.kernelStep()
		w.toZebra = append(w.toZebra, w.takeWrites()...)
	}
	for _, event := range w.takeEvents() {
		if s, is := event.(dataplane.Status); is && !s.Up {
			t.Errorf("it was told %v", s)
		}
	}
	if d := w.disagreement(); d != "" {
		t.Error(d)
	}
}

func TestRefreshKeepsALivePolicyUp(t *testing.T) {
	w := newWorld("10.7")
	w.zebra.heard = map[srte.PolicyKey]int{}
	w.Settle()
	w.zebra.route(16002, 1) // the only label
	w.want(policy(1, 1001, 16002, 100))
	w.settle()
	w.announcements(bgpnexthop.NextHop{Key: key(1), Valid: true})
	for last := srte.Label(101); last < 105; last++ {
		w.want(policy(1, 1001, 16002, last))
		if w.settle(); w.disagreement() != "" || w.zebra.downs > 0 {
			t.Fatalf("label %d: down %d times %s", last, w.zebra.downs, w.disagreement())
		}
		if last == 102 {
			if w.pass(3); len(w.zebra.pops) > 0 {
				t.Errorf("%v are left", w.zebra.pops)
			}
		}
	}
	w.handOver()
	if w.settle(); len(w.zebra.pops) > 0 {
		t.Errorf("%v are left after a restart", w.zebra.pops)
	}
}

func TestRefreshWithoutALabelBacksOff(t *testing.T) {
	w := newWorld("10.7")
	w.zebra.heard = map[srte.PolicyKey]int{}
	hop := bgpnexthop.NextHop{Key: key(1), Valid: true, Metric: 20}
	w.announcements(hop)
	w.table.noteChange(key(1))
	w.settle()
	tries := 0
	for range 128 {
		if w.table.takeNextHops(w.enc.dialect, []bgpnexthop.NextHop{hop}); w.table.refresh.ready() {
			tries++
		}
		if written := w.takeWrites(); len(written) > 0 {
			t.Fatalf("zebra is sent %x", written)
		}
	}
	w.zebra.route(15000, 7)
	if w.settle(); tries != 8 || w.zebra.downs != 1 || !w.table.refresh.idle() {
		t.Errorf("%d tries, and %d refreshes once there is a label", tries, w.zebra.downs)
	}
}

// zebra may resolve routes between two messages, and another daemon may remove its label at any time.
func TestRefreshUsesNoLabelOfAnotherDaemon(t *testing.T) {
	w := lazyWorld()
	w.zebra.route(16002, 1)
	w.want(policy(1, 0, 16002))
	w.pollBGP()
	w.settle()
	w.zebra.route(16002, 0)
	refreshed := false
	for range 100 {
		w.readerStep()
		w.kernelStep()
		w.toZebra = append(w.toZebra, w.takeWrites()...)
		w.zebraStep()
		if p := w.zebra.policies[key(1)]; p.up {
			if refreshed = true; !w.zebra.pops[p.labels[0]] {
				t.Fatalf("the policy is up on %v", p.labels)
			}
		}
	}
	if w.pass(3); !refreshed || len(w.zebra.pops) > 0 {
		t.Errorf("refreshed is %t, and the labels %v are left", refreshed, w.zebra.pops)
	}
}

func TestChangeIsRememberedWhileBGPDoesNotAnswer(t *testing.T) {
	w := lazyWorld()
	w.zebra.route(16002, 1)
	w.want(policy(1, 0, 16002, 100))
	w.settle()
	w.pollBGP()
	w.settle()
	w.table.missAnswer(w.enc.dialect)
	w.want(policy(1, 0, 16002, 101))
	w.want(policy(9, 0, 16002, 100))
	w.settle()
	w.want(policy(9, 0, 16002, 101))
	for range 5 {
		w.settle()
		w.table.missAnswer(w.enc.dialect)
	}
	if w.table.refresh.changedLately(key(9)) {
		t.Error("a policy that no route had is remembered")
	}
	w.pollBGP()
	if w.settle(); !slices.Equal(w.zebra.routes[key(1)].Labels, []srte.Label{16002, 101}) {
		t.Errorf("the routes have %v", w.zebra.routes[key(1)])
	}
}

func TestColorsAreAnnouncedAgainAfterColorZero(t *testing.T) {
	w := lazyWorld()
	w.table.colored.hasVRFs = true
	w.zebra.route(16002, 1)
	w.want(policy(1, 0, 16002))
	w.settle()
	w.announcements(bgpnexthop.NextHop{Key: key(0), Valid: true, Metric: 20}, bgpnexthop.NextHop{Key: key(1), Valid: true})
	clear(w.zebra.heard)
	w.want(policy(2, 0, 16002))
	if w.settle(); w.zebra.heard[key(1)] != 1 {
		t.Errorf("bgpd has heard %v", w.zebra.heard)
	}
}

func TestLazyBGPEndsOnThePoliciesThatAreUp(t *testing.T) {
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 1))
		w := lazyWorld()
		w.settle()
		for range 150 {
			switch before := w.session; r.IntN(20) {
			case 0:
				if !w.zebra.isRefreshing() {
					clear(w.zebra.heard) // The IGP's route to the endpoint has changed.
				}
			case 1:
				w.pollBGP()
			default:
				if w.randomStep(r); w.session != before || w.table.colored.used == nil {
					w.kernelStep()
					w.pollBGP()
				}
			}
		}
		w.Settle()
		for range 20 {
			if w.pollBGP(); !w.settle() || !w.pass(1) {
				t.Fatalf("seed %d: the exchange never ends", seed)
			}
		}
		if d := w.disagreement(); d != "" {
			t.Fatalf("seed %d: %s", seed, d)
		}
	}
}

func TestZebraIsNotBelievedOnAKernelWithoutMPLS(t *testing.T) {
	for _, admitted := range []bool{true, false} {
		w := newWorld("10.3")
		w.blind, w.mpls, w.Client.session = true, admitted, w.session
		w.zebra.route(16002, 1)
		w.takeLabels(kernel.LabelNews{LabelSupport: kernel.LabelSupport{Absent: true}})
		w.want(policy(1, 0, 16002))
		if w.settle(); w.status[key(1)].Up || w.health.MPLS != kernelLacksMPLS || len(w.zebra.policies) > 0 {
			t.Errorf("the status is %v, the health %v, and zebra has %v", w.status, w.health, w.zebra.policies)
		}
		if w.kernelHas(nil); !w.status[key(1)].Up || w.health.MPLS.Cause != "" {
			t.Errorf("with MPLS the status is %v, and the health %v", w.status, w.health)
		}
	}
}
