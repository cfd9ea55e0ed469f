package kernel

import (
	"context"
	"os"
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

const zebraStartPoll = time.Second

var zebraObjectLine = regexp.MustCompile(`(?m)^ID: (\d+)`)

// followZebraStarts runs from the first object on, until ctx ends. zebra makes its
// socket anew at each start, once it has read the kernel.
func (b *Backend) followZebraStarts(ctx context.Context) {
	select {
	case <-b.hasObjects:
	case <-ctx.Done():
		return
	}
	ticker := time.NewTicker(zebraStartPoll)
	defer ticker.Stop()
	var asked os.FileInfo
	for {
		socket, err := os.Stat(b.options.ZebraSocket)
		isNew := err == nil && (asked == nil || !os.SameFile(asked, socket) || !asked.ModTime().Equal(socket.ModTime()))
		if isNew && b.avoidZebraObjects(ctx) == nil {
			asked = socket
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

func (b *Backend) avoidZebraObjects(ctx context.Context) error {
	ids := map[uint32]bool{}
	_, err := b.options.Siblings.Visit(ctx, "zebra", func(ask sibling.Ask) error {
		text, err := ask("show nexthop-group rib")
		for _, m := range zebraObjectLine.FindAllStringSubmatch(text, -1) {
			if id, err := strconv.ParseUint(m[1], 10, 32); err == nil && b.options.ownsID(uint32(id)) {
				ids[uint32(id)] = true
			}
		}
		return err
	})
	if err == nil {
		_, err = ask(ctx, b, func(e *engine) struct{} { e.avoid(ids); return struct{}{} })
	}
	return err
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
