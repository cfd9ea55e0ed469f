package zapi

import (
	"testing"

	"example.com/pathd-pcep/internal/model/srte"
)

// audited returns a world whose one policy is up, with binding SID 1001 as given in the kernel.
func audited(routes labelRoutes) *world {
	w := newWorld("10.7")
	w.kernelHas(labelRoutes{16002: labelRoute(protocolISIS, 1, 16002)})
	w.zebra.route(16002, 1)
	w.want(policy(1, 1001, 16002))
	w.settle()
	w.kernelHas(routes)
	return w
}

func (w *world) wantUnbound(t *testing.T, want srte.Cause) {
	t.Helper()
	status, got := w.status[key(1)], srte.Cause("")
	if status.Unbound != nil {
		got = status.Unbound.Cause
	}
	if !status.Up || got != want {
		t.Errorf("up is %t and the binding SID's cause %q, want %q", status.Up, got, want)
	}
}

func TestBindingSIDThatStaysOutOfTheKernelIsReported(t *testing.T) {
	for _, routes := range []labelRoutes{nil, {1001: labelRoute(protocolSRTE, 2, 16002)}, {1001: labelRoute(protocolSRTE, 1, 16003)}} {
		w := audited(routes)
		w.pass(2 * verdictStrikes)
		w.wantUnbound(t, srte.CauseKernelRefused)
		w.kernelHas(labelRoutes{1001: labelRoute(protocolSRTE, 1, 16002)})
		w.pass(1)
		w.wantUnbound(t, "")
	}
}

func TestLabelOfTheNetlinkBackEndIsOurs(t *testing.T) {
	for _, c := range []struct {
		setting, protocol uint8
		ours              bool
	}{{0, 202, true}, {210, 210, true}, {210, 202, false}} {
		table := must(New(Options{NetlinkProtocol: c.setting})).table
		table.takeLabel(1001, labelRoute(c.protocol, 1, 16002))
		if holder := table.kernel.holder(1001); holder == "" != c.ours {
			t.Errorf("with setting %d, a label of protocol %d belongs to %q", c.setting, c.protocol, holder)
		}
	}
}

func TestSlowZebraIsNotBlamed(t *testing.T) {
	w := audited(nil)
	for range 100 {
		w.table.runAudit(w.enc)
	}
	if c, _, rest := cutMessage(w.enc.dialect, w.takeWrites()); c != cmdLabelConnect || len(rest) > 0 {
		t.Errorf("zebra got message %d and %d bytes more", c, len(rest))
	}
	w.settle()
	w.wantUnbound(t, "")
}

func TestLabelMergedWithAnothersIsGivenUp(t *testing.T) {
	merged := labelRoute(protocolSRTE, 1, 16002)
	merged.Hops = append(merged.Hops, labelRoute(protocolISIS, 2).Hops...)
	w := audited(labelRoutes{1001: merged})
	w.pass(2 * verdictStrikes)
	w.wantUnbound(t, srte.CauseBindingTaken)
	if len(w.zebra.bindings) > 0 {
		t.Errorf("zebra keeps %v", w.zebra.bindings)
	}
	w.kernelHas(labelRoutes{1001: nil})
	w.wantUnbound(t, "")
}

func TestPolicyOnALabelThatZebraFailedToRemoveGoesDown(t *testing.T) {
	w := audited(labelRoutes{1001: labelRoute(protocolSRTE, 1, 16002)})
	w.pass(3)
	w.kernelHas(labelRoutes{16002: labelRoute(protocolISIS, 1, 16002)})
	delete(w.zebra.nextHops, 16002)
	if w.pass(2); w.status[key(1)].Up {
		t.Error("it is still up")
	}
}
