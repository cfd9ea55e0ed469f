package zapi

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/osrg/gobgp/v3/pkg/zebra"

	"example.com/pathd-pcep/internal/base/sibling"
	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
)

func TestCandidatesAreTheNeighboringReleases(t *testing.T) {
	for release, want := range map[string]string{
		"8.3.1": "", "8.3-dev": "", "8.4-dev": "8.4", "9.2-dev": "10.0 9.1", "10.2-dev": "10.3 10.1", "10.3-dev": "10.3",
		"10.7.0-dev": "10.7 10.6", "10.8.0-dev": "10.7 10.5", "99.0.0": "10.7 10.5", "master": "10.7 10.5",
	} {
		var got []string
		for _, d := range candidatesFor(release) {
			got = append(got, d.last.String())
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: %v, want %s", release, got, want)
		}
	}
}

func TestUnknownReleaseWithAKnownZAPIIsServed(t *testing.T) {
	for name, speaks := range map[string]string{"99.0.0": "10.7", "10.8.0-dev": "10.5"} {
		b := newBench(t, name, "")
		b.Set(policy(1, 0, 16002))
		l := b.accept(speaks)
		l.servePolicies(1)
		await(b, func(s dataplane.Status) bool { return s.Up })

		// An older daemon, too, must be able to take the connection over.
		handover := must(b.HandOver(t.Context()))
		defer handover.Conn.Close()
		var state legacy
		if err := json.Unmarshal(handover.State, &state); err != nil || state.Release != speaks {
			t.Errorf("%s is handed over as %q, %v", name, state.Release, err)
		}
		next := sessionFor(speaks)
		if next.adopt(state); next.release != name || !next.unknown {
			t.Errorf("%s is taken over as %s", name, next.release)
		}
	}
}

func TestRenumberedZebraGetsOnlyTheQuestions(t *testing.T) {
	for question, from := range map[string]zebra.APIType{"hello": 5, "label manager": 30, "opaque message": 100} {
		t.Run(question, func(t *testing.T) {
			t.Parallel()
			b := newBench(t, "99.0.0", "")
			b.Set(policy(1, 0, 16002))
			l := b.accept("10.7")
			// This release has one more message.
			renumbered := *l.out.dialect
			for c, number := range renumbered.numbers {
				if number >= from {
					renumbered.numbers[c]++
				}
			}
			l.out = must(newEncoder(&renumbered))
			for header, body, err := l.frames.next(); err == nil; header, body, err = l.frames.next() {
				meant := encoderFor("10.7").command(header.Command)
				if !slices.Contains([]command{cmdHello, cmdLabelConnect, cmdOpaqueRegister, cmdOpaque}, meant) {
					t.Errorf("it is sent message %d", header.Command)
				}
				if c := l.out.command(header.Command); c == meant {
					l.handle(c, body)
					must(l.Write(l.takeOutput()))
				}
			}
			detail := b.awaitHealth(srte.CauseZebraUnsupported).MPLS.Detail
			if !strings.Contains(detail, "99.0.0") || !strings.Contains(detail, question) {
				t.Errorf("the detail is %q", detail)
			}
		})
	}
}

func TestOtherRouteTypeIsRefused(t *testing.T) {
	b := newBench(t, "99.0.0", "")
	b.answers.Store("show zebra client", "Client: bgp\nClient: nhg Instance: 65001\n")
	l := b.accept("10.7")
	for header, body, err := l.frames.next(); err == nil; header, body, err = l.frames.next() {
		l.handle(l.out.command(header.Command), body)
		must(l.Write(l.takeOutput()))
	}
	if detail := b.awaitHealth(srte.CauseZebraUnsupported).MPLS.Detail; !strings.Contains(detail, `"nhg"`) {
		t.Errorf("the detail is %q", detail)
	}
}

func TestFailedZebraIsNotAskedAgainAtOnce(t *testing.T) {
	t.Parallel()
	b := newBench(t, "99.0.0", "")
	b.answers.Store("show zebra client", "Client: nhg Instance: 65001\n")
	for round := range 2 {
		l, messages := b.accept("10.7"), 0
		for header, body, err := l.frames.next(); err == nil; header, body, err = l.frames.next() {
			messages++
			l.handle(l.out.command(header.Command), body)
			must(l.Write(l.takeOutput()))
		}
		if (messages > 0) != (round == 0) {
			t.Errorf("round %d has %d messages", round, messages)
		}
	}
}

func TestPauseAfterAFailedProofGrowsForOneZebra(t *testing.T) {
	one, next := sibling.SocketAt(t.TempDir()), sibling.SocketAt(t.TempDir())
	synctest.Test(t, func(t *testing.T) {
		var f failedProof
		proofs := 0
		for range 2 * time.Hour / unsupportedRetry {
			if !f.stands(one, "99.0.0") {
				proofs++
				f.note(one, "99.0.0", unsupportedError{errNoAnswer})
			}
			time.Sleep(unsupportedRetry)
		}
		if proofs != 8 || f.stands(next, "99.0.0") || f.stands(one, "99.1.0") {
			t.Errorf("%d proofs in two hours, or another zebra has to wait", proofs)
		}
	})
}

func TestUnknownReleaseThatIgnoresPoliciesIsNamed(t *testing.T) {
	b := newBench(t, "99.0.0", "")
	b.answers.Store("show mpls table 17 json", `{"nexthops":[{"nexthop":"198.18.12.2","installed":true}]}`)
	b.Watch(dataplane.FirstSegment{Label: 17})
	b.accept("10.7").servePolicies(1)
	if got, err := b.Diagnose(t.Context(), policy(1, 0, 17)); err != nil || got.Problem.Cause != srte.CauseZebraUnsupported {
		t.Error(got, err)
	}
}

func TestFormsOfCapabilitiesAreToldApart(t *testing.T) {
	for body, want := range map[string][2]bool{
		"00 01 00000100 00 00 00":       {true, false},
		"01 00 00000040 00 00 00 ffff":  {true, false},
		"00000000 01 00000100 00 00 00": {false, true},
		"00000000 00 00000040 00":       {false, true},
		"0000 01 00000040 00 00 00":     {false, false},
		"00 01":                         {false, false},
	} {
		if got := [2]bool{encoderFor("10.7").fitsCapabilities(unhex(body)), encoderFor("10.5").fitsCapabilities(unhex(body))}; got != want {
			t.Errorf("%s: %v", body, got)
		}
	}
}
