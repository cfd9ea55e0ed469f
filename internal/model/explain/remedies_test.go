package explain

import (
	"net/netip"
	"strings"
	"testing"

	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/listing"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
)

func TestRemediesFitWhatInstallsThePath(t *testing.T) {
	failing := func(cause srte.Cause) func(*srte.Inspection) {
		return func(in *srte.Inspection) { in.Up, in.Used, in.Candidates[0].Problem.Cause = false, nil, cause }
	}
	unused := func(*srte.Inspection) {}
	const zebra, netlink = settings.DataplaneZebra, settings.DataplaneNetlink
	for name, c := range map[string]struct {
		plane        settings.Dataplane
		setup        srte.Setup
		change       func(*srte.Inspection)
		want, banned string
	}{
		"unused beside zebra": {zebra, srte.SetupMPLS, unused, "set sr-te color 7", "SIGHUP"},
		"unused over netlink": {netlink, srte.SetupMPLS, unused, "under `steering`", "sr-te color"},
		"unused SRv6":         {zebra, srte.SetupSRv6, unused, "under `steering`", "sr-te color"},
		"color 0":             {zebra, srte.SetupMPLS, func(in *srte.Inspection) { in.Key.Color = 0 }, "under `steering`", "sr-te color"},
		"IPv6 endpoint": {zebra, srte.SetupMPLS, func(in *srte.Inspection) { in.Key.Endpoint = netip.MustParseAddr("2001:db8::3") },
			"`ipv6 route PREFIX 2001:db8::3 color 7`", "`ip route"},
		"a rule that fails": {netlink, srte.SetupMPLS, func(in *srte.Inspection) { in.Warnings = []srte.Problem{{Cause: srte.CauseNotSteered}} },
			"change the rule", "under `steering`"},
		"unresolved in zebra":      {zebra, srte.SetupMPLS, failing(srte.CauseUnresolved), "show mpls table", "ip -"},
		"unresolved in the kernel": {netlink, srte.SetupMPLS, failing(srte.CauseUnresolved), "ip -M route", "show mpls"},
		"unresolved SID":           {zebra, srte.SetupSRv6, failing(srte.CauseUnresolved), "ip -6 route get", "show mpls"},
		"no MPLS over netlink":     {netlink, srte.SetupMPLS, failing(srte.CauseNoMPLS), "the detail", "IGP"},
		"a PCE's empty path":       {zebra, srte.SetupMPLS, failing(srte.CauseNoSegments), "Have the PCE", "index N"},
	} {
		in, s := gold(), settings.Default()
		in.Candidates[0].Path.Setup, s.Dataplane = c.setup, c.plane
		c.change(&in)
		report := New(listing.Of(in).All, exchange.Status{}, Filter{})
		report.AddSettings(s, &config.PCEP{})
		var text strings.Builder
		if err := report.WriteText(&text); err != nil || !strings.Contains(text.String(), c.want) || strings.Contains(text.String(), c.banned) {
			t.Errorf("%s: error %v in\n%s", name, err, &text)
		}
	}
}
