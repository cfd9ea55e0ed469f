package zapi

import (
	"context"
	"os"
	"strings"
	"sync"
	"testing"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
)

// succeed replaces the bench's client with one that inherits its connection.
func (b *bench) succeed() {
	options := b.options
	options.Inherited = must(b.HandOver(b.t.Context()))
	b.stop()
	b.Client, b.unread = must(New(options)), nil
	b.followLabels = noLabels
	ctx, cancel := context.WithCancel(context.Background())
	var client sync.WaitGroup
	client.Go(func() { _ = b.Run(ctx) })
	b.stop = func() { cancel(); client.Wait() }
}

func TestHandOverWritesOnlyDifferences(t *testing.T) {
	for _, release := range recordedReleases {
		b, first := newBench(t, release, ""), dataplane.FirstSegment{Label: 16002}
		b.Settle()
		b.Set(policy(1, 1111, 16002))
		b.Set(policy(2, 2222, 16002))
		b.Watch(first)
		l := b.accept(release)
		l.servePolicies(3)
		// The handover cuts a message from zebra in two.
		l.notify(key(2), policyDown)
		cut := l.takeOutput()
		must(l.Write(cut[:20]))
		await(b, func(r dataplane.Reachability) bool { return r.Resolves })
		b.succeed()
		b.succeed()
		must(l.Write(cut[20:]))

		b.awaitHealth("")
		b.Watch(first)
		await(b, func(r dataplane.Reachability) bool { return r.Resolves })
		b.Set(policy(1, 1111, 16002))
		await(b, func(s dataplane.Status) bool { return s.Key == key(1) && s.Up })
		kept := []*modelPolicy{l.policies[key(1)], l.policies[key(2)], l.policies[probeKey(first)]}
		b.Set(policy(3, 0, 16002))
		l.serveUntil(func() bool { return l.policies[key(3)] != nil })
		if kept[0] != l.policies[key(1)] || kept[1] != l.policies[key(2)] || kept[2] != l.policies[probeKey(first)] {
			t.Errorf("%s: a policy was written again or deleted", release)
		}
		b.Settle()
		l.serveUntil(func() bool { return l.policies[key(2)] == nil })
		if kept[0] != l.policies[key(1)] {
			t.Errorf("%s: settling has touched a policy that is wanted", release)
		}
	}
}

func TestHandOverDoesNotWaitForAFrozenZebra(t *testing.T) {
	const policies = 10_000
	b := newBench(t, "10.7.0", "")
	b.Set(policy(0, 0, 99))
	l := b.accept("10.7")
	l.servePolicies(1)
	setAll := func() {
		for color := range uint32(policies) {
			b.Set(policy(color, 0, 99))
		}
	}
	setAll()
	l.servePolicies(policies / 10)
	b.succeed()
	setAll()
	if l.servePolicies(policies); len(l.faults) > 0 {
		t.Error(l.faults)
	}
}

func TestHandOverWithoutZebra(t *testing.T) {
	b := newBench(t, "10.7.0", "")
	b.accept("10.7").Close()
	b.awaitHealth(srte.CauseZebraAway)
	if h, err := b.HandOver(t.Context()); h != nil || err != nil {
		t.Error(h, err)
	}
}

func TestHandedOverFormats(t *testing.T) {
	sample := string(must(os.ReadFile("testdata/handover1.json")))
	l, enc, err := readLegacy([]byte(sample))
	w := newWorld("8.4.4")
	w.enc = must(enc, err)
	w.adopt(l)
	if w.release != "8.4.4" || !w.mpls || len(l.Unread) != 2 || len(w.enc.buf) != 1 || w.table.audit.roundTrips != 1 {
		t.Errorf("got %+v", l)
	}
	e := w.table.entries[key(1)]
	if want := (&dataplane.Policy{Key: key(1), Name: "gold", Labels: []srte.Label{16002, 16003}, BindingSID: 1111}); !e.sent.Equal(want) ||
		!e.up || !e.moved || e.echoes != 2 || w.routerIDs[0].Addr.String() != "192.0.2.1" {
		t.Errorf("got %+v with %+v", e, e.sent)
	}

	for state, want := range map[string]string{
		``:                           "JSON",
		`{"format":2,"policies":{}}`: "format 2",
		strings.Replace(sample, "8.4.4", "7.5", 1):     "not a known release",
		strings.Replace(sample, "16002, 16003", "", 1): "0 labels",
	} {
		if _, err := New(Options{Inherited: &dataplane.Handover{State: []byte(state)}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: error %v, want %q", state, err, want)
		}
	}
}
