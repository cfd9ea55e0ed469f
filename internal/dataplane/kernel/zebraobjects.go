package kernel

import (
	"context"
	"regexp"
	"slices"
	"strconv"
	"time"

	"example.com/pathd-pcep/internal/base/sibling"
)

// zebra passes over our nexthop objects while it runs. But from 10.7 on it takes in
// all that it finds at its start, without their SIDs. It writes them back after a
// carrier flap, and deletes them some minutes later, with their routes. So each new
// zebra is asked which of our IDs it has, and the routes move to new objects.

const (
	zebraStartPoll = time.Second
	// Questions that fail take at most one part in zebraShare of zebra's time.
	zebraShare = 20
)

var (
	zebraObjectLine = regexp.MustCompile(`(?m)^ID: (\d+)`)
	// before107 matches the banner of a release that takes in no objects.
	before107 = regexp.MustCompile(`(?m)^FRRouting (\d\.|10\.[0-6]\b)`)
)

// followZebraStarts runs from the first object on, until ctx ends.
func (b *Backend) followZebraStarts(ctx context.Context) {
	select {
	case <-b.hasObjects:
	case <-ctx.Done():
		return
	}
	atEachStart(ctx, b.options.ZebraSocket, func() (time.Duration, error) {
		ids, slowest, err := b.options.zebraObjects(ctx)
		if err == nil {
			_, err = ask(ctx, b, func(e *engine) struct{} { e.avoid(ids); return struct{}{} })
		}
		return slowest, err
	})
}

// atEachStart calls visit for each zebra until it succeeds, with growing pauses. zebra
// makes its socket anew at each start, once it has read the kernel.
func atEachStart(ctx context.Context, path string, visit func() (slowest time.Duration, err error)) {
	var (
		known sibling.Socket
		done  bool
		pause time.Duration
		next  time.Time
	)
	for {
		if socket := sibling.SocketAt(path); socket != known {
			known, done, pause, next = socket, false, 0, time.Time{}
		}
		if known != (sibling.Socket{}) && !done && !time.Now().Before(next) {
			slowest, err := visit()
			pause = sibling.Pause(min(max(2*pause, zebraStartPoll), time.Minute), slowest, zebraShare)
			done, next = err == nil, time.Now().Add(pause)
		}
		select {
		case <-time.After(zebraStartPoll):
		case <-ctx.Done():
			return
		}
	}
}

// zebraObjects returns those of our IDs that zebra has.
func (o *Options) zebraObjects(ctx context.Context) (ids map[uint32]bool, slowest time.Duration, err error) {
	ids = map[uint32]bool{}
	slowest, err = o.Siblings.Visit(ctx, "zebra", func(ask sibling.Ask) error {
		if banner, err := ask("show version"); err != nil || before107.MatchString(banner) {
			return err
		}
		text, err := ask("show nexthop-group rib")
		for _, m := range zebraObjectLine.FindAllStringSubmatch(text, -1) {
			if id, err := strconv.ParseUint(m[1], 10, 32); err == nil && o.ownsID(uint32(id)) {
				ids[uint32(id)] = true
			}
		}
		return err
	})
	return ids, slowest, err
}

// avoid moves all routes off the objects with those IDs, which are then deleted.
func (e *engine) avoid(ids map[uint32]bool) {
	e.lookForZebra()
	e.zebraIDs = ids
	for _, n := range e.nexthops {
		if g := n.owner; g != nil && e.zebraHas(n) {
			e.disown(g)
			e.recheck(g.policy)
		}
	}
}

func (e *engine) zebraHas(n *nexthop) bool {
	return e.zebraIDs[n.id] || slices.ContainsFunc(n.members, func(id uint32) bool { return e.zebraIDs[id] })
}
