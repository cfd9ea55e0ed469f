package zapi

import (
	"net/netip"
	"slices"
	"testing"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/dataplane/kernel"
	"example.com/pathd-pcep/internal/model/srte"
)

type labelRoutes = map[srte.Label]*kernel.LabelRoute

// topLabel is the highest that fullSupport has room for.
const topLabel = srte.MaxLabel - 1

func (w *world) kernelHas(routes labelRoutes) {
	w.blind = true
	w.takeLabels(kernel.LabelNews{Routes: routes, LabelSupport: fullSupport})
	w.settle()
}

func TestFirstLabelIsGivenAsTheNeighborExpects(t *testing.T) {
	swap := func(neighbor int, out ...srte.Label) *kernel.LabelRoute {
		return labelRoute(protocolISIS, neighbor, out...)
	}
	ecmp, local := swap(1, 17002), swap(1, 17002)
	local.Hops[0].Addr = netip.Addr{}
	ecmp.Hops = append(ecmp.Hops, swap(2, 18002).Hops...)
	for name, c := range map[string]struct {
		route      *kernel.LabelRoute
		list, want []srte.Label
		cause      srte.Cause
	}{
		"popped":                   {swap(2), []srte.Label{16002, 9000}, []srte.Label{16002, 9000}, ""},
		"kept":                     {swap(2, 16002), []srte.Label{16002, 9000}, []srte.Label{16002, 9000}, ""},
		"swapped":                  {swap(2, 17002), []srte.Label{16002, 9000}, []srte.Label{15001, 17002, 9000}, ""},
		"one neighbor of two":      {ecmp, []srte.Label{16002}, []srte.Label{15001, 18002}, ""},
		"nested":                   {labelRoute(protocolSRTE, 2, 71, 72), []srte.Label{16002}, []srte.Label{15001, 71, 72}, ""},
		"nested and popped":        {labelRoute(protocolSRTE, 2), []srte.Label{16002, 9000}, []srte.Label{15001, 9000}, ""},
		"explicit null at the end": {swap(2, 0), []srte.Label{16002}, []srte.Label{15001, 0}, ""},
		"explicit null before":     {swap(2, 0), []srte.Label{16002, 9000}, []srte.Label{15001, 9000}, ""},
		"no label of FRR's pops":   {swap(1, 17002), []srte.Label{16002}, []srte.Label{topLabel, 17002}, ""},
		"explicit null, no IGP":    {swap(1, 0), []srte.Label{16002}, []srte.Label{topLabel, 0}, ""},
		"no neighbor":              {local, []srte.Label{16002}, nil, srte.CauseLabelSwapped},
		"no room":                  {swap(2, 17002), slices.Repeat([]srte.Label{16002}, 16), nil, srte.CauseTooDeep},
	} {
		w := newWorld("10.7")
		w.kernelHas(labelRoutes{15001: swap(2), 15002: swap(2), 14000: labelRoute(protocolBoot, 1)})
		w.zebra.route(15001, 2)
		w.zebra.route(16002, 2)
		w.want(policy(1, 0, c.list...))
		w.settle()
		w.kernelHas(labelRoutes{16002: c.route})
		got, status := w.zebra.routes[key(1)].Labels, w.status[key(1)]
		if !slices.Equal(got, c.want) || status.Problem.Cause != c.cause || status.Up != (c.cause == "") {
			t.Errorf("%s: zebra has %v, and the status is %v", name, got, status)
		}
		w.kernelHas(labelRoutes{16002: swap(2, 16002)})
		if got := w.zebra.routes[key(1)].Labels; !slices.Equal(got, c.list) || !w.status[key(1)].Up {
			t.Errorf("%s: afterwards zebra has %v", name, got)
		}
	}
}

func TestOwnPopLabelMakesWayAndGoesWithItsUsers(t *testing.T) {
	w := newWorld("8.4.4")
	w.Settle()
	w.zebra.route(16002, 1)
	w.kernelHas(labelRoutes{16002: labelRoute(protocolISIS, 1, 0)})
	want := func(when string, pop srte.Label) {
		t.Helper()
		w.pass(10)
		got := w.zebra.routes[key(1)].Labels
		if !slices.Equal(got, []srte.Label{pop, 0}) || !w.status[key(1)].Up || len(w.zebra.pops) != 1 || len(w.table.cleaners) > 0 {
			t.Errorf("%s: zebra has %v and the labels %v; the status is %v", when, got, w.zebra.pops, w.status[key(1)])
		}
	}
	w.want(policy(1, 0, 16002))
	w.kernelHas(labelRoutes{topLabel: labelRoute(protocolSRTE, 1)})
	want("at first", topLabel)

	w.want(policy(2, topLabel, 16002))
	want("beside a binding SID", topLabel-1)
	if _, bound := w.zebra.bindings[topLabel]; !bound {
		t.Error("the binding SID is missing")
	}

	w.kernelHas(labelRoutes{topLabel - 1: labelRoute(protocolBoot, 2)})
	want("beside another program", topLabel-2)

	w.handOver()
	w.Settle()
	want("after a restart", topLabel-2)

	w.Delete(key(1))
	w.Delete(key(2))
	if w.settle(); len(w.zebra.pops) > 0 {
		t.Errorf("%v are left", w.zebra.pops)
	}
}

func TestOwnPopLabelOutlastsThePoliciesOnIt(t *testing.T) {
	w := newWorld("10.7")
	w.Settle()
	w.zebra.route(16002, 1)
	w.zebra.route(15000, 1)
	w.kernelHas(labelRoutes{16002: labelRoute(protocolISIS, 1, 0)})
	for color := range uint32(10) {
		w.want(policy(color, 0, 16002))
	}
	w.settle()
	w.takeLabels(kernel.LabelNews{Routes: labelRoutes{15000: labelRoute(protocolISIS, 1)}, LabelSupport: fullSupport})
	for range 20 {
		w.table.flush(w.enc, 1) // one policy in each write
		w.toZebra, w.enc.buf = append(w.toZebra, w.enc.buf...), nil
	}
	w.settle()
	if got := w.zebra.routes[key(9)].Labels; w.zebra.downs > 0 || len(w.zebra.pops) > 0 || !slices.Equal(got, []srte.Label{15000, 0}) {
		t.Errorf("%d went down; zebra has %v and the labels %v", w.zebra.downs, got, w.zebra.pops)
	}
}

// worldOnOwnPop has policies of the colors 1 to 10 on topLabel.
func worldOnOwnPop() *world {
	w := newWorld("10.7")
	w.Settle()
	w.zebra.route(16002, 1)
	w.zebra.route(16003, 2)
	w.kernelHas(labelRoutes{16002: labelRoute(protocolISIS, 1, 0)})
	for color := range uint32(10) {
		w.want(policy(color+1, 0, 16002))
	}
	w.settle()
	w.kernelHas(labelRoutes{topLabel: labelRoute(protocolSRTE, 1)})
	return w
}

func TestOwnPopLabelIsNotFreedUnderAPolicy(t *testing.T) {
	check := func(t *testing.T, w *world) {
		t.Helper()
		if w.settle(); len(w.zebra.faults) > 0 || w.zebra.pops[topLabel] || !w.status[key(1)].Up {
			t.Errorf("faults %q, labels %v, status %v", w.zebra.faults, w.zebra.pops, w.status[key(1)])
		}
	}
	t.Run("wanted as a binding SID", func(t *testing.T) {
		w := worldOnOwnPop()
		w.want(policy(11, topLabel, 16003))
		check(t, w)
		if _, bound := w.zebra.bindings[topLabel]; !bound {
			t.Error("the binding SID is missing")
		}
	})
	t.Run("wanted as a first label", func(t *testing.T) {
		w := worldOnOwnPop()
		w.want(policy(11, 0, topLabel))
		check(t, w)
		if w.kernelHas(labelRoutes{topLabel: nil}); w.status[key(11)].Up {
			t.Error("a policy is up on a label that has gone")
		}
	})
	t.Run("wanted as a first label before the kernel has it", func(t *testing.T) {
		w := worldOnOwnPop()
		w.kernelHas(labelRoutes{topLabel: nil})
		w.want(policy(11, 0, topLabel))
		if check(t, w); w.status[key(11)].Up {
			t.Error("a policy is up on a label that has gone")
		}
	})
	t.Run("wanted while the policies are inherited", func(t *testing.T) {
		w := worldOnOwnPop()
		clear(w.wanted)
		w.handOver()
		w.want(policy(11, topLabel, 16003))
		w.settle()
		w.want(policy(1, 0, 16002))
		w.Settle()
		check(t, w)
		if _, bound := w.zebra.bindings[topLabel]; !bound {
			t.Error("the binding SID is missing")
		}
	})
}

func TestPolicyNestedInItselfIsDown(t *testing.T) {
	w := newWorld("10.7")
	w.kernelHas(nil)
	w.zebra.route(16002, 1)
	w.want(policy(1, 1001, 16002))
	w.want(policy(2, 1002, 1001))
	w.settle()
	w.want(policy(1, 1001, 1002))
	if !w.settle() || w.status[key(1)].Up || w.status[key(1)].Problem.Cause != srte.CauseUnresolved {
		t.Errorf("the statuses are %v", w.status)
	}
}

func TestKernelTellsOfALostFirstLabelBeforeZebra(t *testing.T) {
	w, s := newWorld("10.7"), dataplane.FirstSegment{Label: 16002}
	w.watched[s] = false
	w.Watch(s)
	w.zebra.route(16002, 1)
	for _, route := range []*kernel.LabelRoute{labelRoute(protocolISIS, 1), nil, labelRoute(protocolISIS, 1)} {
		if w.kernelHas(labelRoutes{16002: route}); w.watched[s] != (route != nil) {
			t.Errorf("with %v in the kernel, resolves is %t", route, w.watched[s])
		}
	}
}
