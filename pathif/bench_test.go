package pathif

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/dataplane/dataplanetest"
	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/listing"
	"example.com/pathd-pcep/internal/model/srte"
)

// BenchmarkWaitBehindQuestions times how long an event waits for the main loop while clients keep asking about 100,000
// policies. One event is due each millisecond, and its wait counts from then.
func BenchmarkWaitBehindQuestions(b *testing.B) {
	link, controller := exchange.NewLink()
	plane := dataplanetest.New()
	l := New(Options{Log: logging.Discard(), Link: link, MPLS: plane})
	ctx, stop := context.WithCancel(b.Context())
	var parts sync.WaitGroup
	defer parts.Wait()
	defer stop()
	parts.Go(func() { _ = l.Run(ctx) })
	parts.Go(func() { _ = plane.Run(ctx) })
	parts.Go(func() {
		for {
			select {
			case <-controller.In():
			case <-ctx.Done():
				return
			}
		}
	})
	err := l.Edit(ctx, func(tx *config.Tx) error {
		for color := range uint32(100_000) {
			list := tx.AddSegmentList(fmt.Sprint("L", color))
			list.Entries = []config.Entry{{Index: 1, Segment: srte.LabelSegment(16002)}}
			tx.AddPolicy(key(color)).Candidates = []config.Candidate{{Preference: 100, Name: "c", SegmentList: list.Name}}
		}
		return nil
	})
	if err != nil || l.Start(ctx, true) != nil {
		b.Fatal(err)
	}
	time.Sleep(2 * answerWait)

	for _, q := range []struct {
		name string
		ask  func(context.Context)
	}{
		{"nothing", func(ctx context.Context) { <-ctx.Done() }},
		{"summary", func(ctx context.Context) { _, _ = l.Summary(ctx); time.Sleep(time.Millisecond) }},
		{"configuration", func(ctx context.Context) { _, _ = l.Config(ctx); time.Sleep(time.Millisecond) }},
		{"policies", func(ctx context.Context) {
			if policies, err := l.List(ctx, listing.Filter{}, listing.Causes); err == nil {
				for range policies.All {
					continue
				}
			}
		}},
	} {
		b.Run(q.name, func(b *testing.B) {
			asking, enough := context.WithCancel(ctx)
			var clients sync.WaitGroup
			for range 16 {
				clients.Go(func() {
					for asking.Err() == nil {
						q.ask(asking)
					}
				})
			}
			var waits []time.Duration
			for b.Loop() {
				due := time.Now().Add(time.Millisecond)
				time.Sleep(time.Millisecond)
				_ = l.do(ctx, func() { waits = append(waits, time.Since(due)) })
			}
			enough()
			clients.Wait()
			slices.Sort(waits)
			b.ReportMetric(waits[len(waits)/2].Seconds()*1000, "median-ms")
			b.ReportMetric(waits[len(waits)*99/100].Seconds()*1000, "p99-ms")
			b.ReportMetric(waits[len(waits)-1].Seconds()*1000, "max-ms")
		})
	}
}
