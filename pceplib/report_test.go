package pceplib

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
	"example.com/pathd-pcep/pceplib/message"
)

func speaking(t *testing.T, dialect settings.Dialect) *rig {
	global := testGlobal()
	global.Settings.PCEP.PCEs = map[string]settings.PCE{"P": {Dialect: dialect}}
	return connect(t, global, pceOpen())
}

// reports returns all that the PCE has been sent, each as SRP-ID/PLSP-ID/state.
func (r *rig) reports() string {
	var all []string
	for m := r.next(); m != nil; m = r.next() {
		lsp, text := message.Find[*message.LSP](m.Objects), "end"
		if lsp.PLSPID != 0 {
			text = fmt.Sprintf("%d/%d/%v", int32(message.Find[*message.SRP](m.Objects).ID), lsp.PLSPID, lsp.Operational)
		}
		if lsp.Remove {
			text += "/removed"
		}
		all = append(all, text)
	}
	return strings.Join(all, " ")
}

func inState(path *srte.Path, state srte.Oper) Record {
	changed := *path
	changed.Oper = state
	return Record{Path: &changed, Delegated: true}
}

func TestSRPIDsOfLaterReports(t *testing.T) {
	for dialect, want := range map[settings.Dialect]string{
		"standard":     "0/1/up 5/1/going-up 6/1/going-up 6/1/active 0/1/down",
		"basic":        "0/1/up 5/1/going-up 6/1/going-up 6/1/active 6/1/down",
		"pola":         "-1/1/up 5/1/going-up 6/1/going-up 6/1/active 6/1/down",
		"opendaylight": "0/1/up 5/1/going-up 5/1/down 6/1/going-up 6/1/active 6/1/down",
		"pathd":        "0/1/up 5/1/down 5/1/going-up 6/1/down 6/1/going-up 6/1/active 6/1/down",
	} {
		synctest.Test(t, func(t *testing.T) {
			r, path := speaking(t, dialect), labelPath(1, 16010)
			r.Report(&Report{Record: inState(path, srte.OperUp)})
			r.Report(&Report{Record: inState(path, srte.OperGoingUp), SRP: 5})
			r.Report(&Report{Record: inState(path, srte.OperGoingUp), SRP: 6})
			r.Report(&Report{Record: inState(path, srte.OperActive)})
			r.Report(&Report{Record: inState(path, srte.OperDown)})
			if got := r.reports(); got != want {
				t.Errorf("%s:\n got %s\nwant %s", dialect, got, want)
			}
			r.Report(&Report{Record: Record{Path: path, Removed: true}})
			if len(r.ledger.requests) > 0 || r.memory.knows(1) {
				t.Errorf("%s: the removed path is not forgotten", dialect)
			}
		})
	}
}

func TestPathsWithoutSegments(t *testing.T) {
	for dialect, want := range map[settings.Dialect]string{
		"standard": "0/1/down 0/2/down 0/3/active end 0/3/down 0/1/down/removed",
		"basic":    "0/3/active end 0/2/down 0/3/down",
		"pola":     "0/3/active end 0/2/down -1/3/down/removed",
	} {
		synctest.Test(t, func(t *testing.T) {
			r := speaking(t, dialect)
			empty := func(id srte.PLSPID, delegated bool) Record {
				record := inState(labelPath(id), srte.OperDown)
				record.Delegated = delegated
				return record
			}
			r.StartSync(true)
			for _, record := range []Record{empty(1, false), empty(2, true), {Path: labelPath(3, 16010)}} {
				r.Report(&Report{Record: record, Sync: true})
			}
			r.EndSync(0, 1)
			r.Report(&Report{Record: empty(3, false)})
			r.Report(&Report{Record: Record{Path: labelPath(1), Removed: true}})
			if got := r.reports(); got != want {
				t.Errorf("%s:\n got %s\nwant %s", dialect, got, want)
			}
		})
	}
}

// One call may make several messages, and the room was asked for only once.
func TestMessagesPastAFullBufferKeepTheirOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, path := speaking(t, "pathd"), labelPath(1, 16010)
		var want []string
		for id, extra := uint32(1), 3; extra > 0; id++ {
			if r.Full() {
				extra--
			}
			r.Report(&Report{Record: Record{Path: path}, SRP: id})
			want = append(want, fmt.Sprintf("%d/1/down %[1]d/1/active", id))
		}
		if got := r.reports(); got != strings.Join(want, " ") {
			t.Errorf("of %d answers, the PCE got: ...%s", len(want), got[len(got)-120:])
		}
	})
}

func TestTheUsualReportAllocatesNothing(t *testing.T) {
	for _, dialect := range []settings.Dialect{"basic", "standard", "cisco"} {
		synctest.Test(t, func(t *testing.T) {
			r, report := speaking(t, dialect), &Report{Record: inState(labelPath(1, 16010, 16020), srte.OperGoingUp), SRP: 1}
			// The average leaves out the growth of the send buffer.
			if n := testing.AllocsPerRun(200, func() { r.Report(report) }); n != 0 {
				t.Errorf("%s: %v allocations", dialect, n)
			}
		})
	}
}

func TestRequestsThatPolaMisreads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pola, other := speaking(t, "pola"), speaking(t, "basic")
		for address, safe := range map[string]bool{"192.0.2.9": true, "10.0.0.9": true, "10.10.0.9": false, "10.6.0.1": false, "10.7.0.1": false, "2001:db8:a::1": false} {
			path := labelPath(1)
			path.Policy.Endpoint = netip.MustParseAddr(address)
			if pola.CanRequest(1, path) != safe || !other.CanRequest(1, path) {
				t.Errorf("%s: Pola is asked: %t", address, !safe)
			}
		}
		// As a float, this is 0x490a0000.
		path := labelPath(1)
		path.Constraints = &srte.Constraints{Bandwidth: &srte.Bandwidth{Value: 565248}}
		if pola.CanRequest(1, path) {
			t.Error("a bandwidth can look like a header too")
		}
	})
}

func TestListLimitsBesideZebra(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		global := testGlobal()
		global.Weights[srte.SetupSRv6] = true
		r := connect(t, global, pceOpen(&message.MultipathCapability{Flags: message.MultipathWeights}))
		srv6 := labelPath(2)
		srv6.Setup, srv6.Segments = srte.SetupSRv6, []srte.Segment{{SRv6: &srte.SRv6SID{Addr: netip.MustParseAddr("2001:db8::1")}}}
		limits := []uint16{message.Find[*message.MultipathCapability](r.ourOpen.TLVs).MaxPaths}
		for _, path := range []*srte.Path{labelPath(1, 16010), srv6} {
			r.Report(&Report{Record: Record{Path: path}})
			r.Request(1, path)
			for range 2 {
				limit := limits[0]
				if own := message.Find[*message.MultipathCapability](message.Find[*message.LSP](r.next().Objects).TLVs); own != nil {
					limit = own.MaxPaths
				}
				limits = append(limits, limit)
			}
		}
		if !slices.Equal(limits, []uint16{srte.MaxLists, 1, 1, srte.MaxLists, srte.MaxLists}) {
			t.Errorf("the Open, and each path's report and request, have the limits %v", limits)
		}
		global.SRv6 = false
		if open := connect(t, global, pceOpen()).ourOpen; message.Find[*message.MultipathCapability](open.TLVs) != nil {
			t.Error("multipath is announced, though no path can have it")
		}
	})
}
