package zapi

import (
	"context"
	"fmt"
	"time"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/dataplane/kernel"
	"example.com/pathd-pcep/internal/model/srte"
)

const (
	// protocolSRTE marks zebra's binding SIDs in the kernel.
	protocolSRTE = 198

	followRetry = 5 * time.Second
)

// holders names FRR's owners of labels by their protocol numbers.
var holders = map[uint8]string{186: "bgpd", 187: "isisd", 188: "ospfd", 193: "ldpd", 196: "a static LSP"}

// A labelTable is a copy of the kernel's. ZAPI tells a client neither whose a
// label is nor whether the kernel took it.
type labelTable struct {
	ours, foreign map[srte.Label]*kernel.LabelRoute
	// netlinkProtocol marks those that our other back end has left.
	netlinkProtocol uint8
	// LabelSupport is empty if the kernel cannot be asked.
	kernel.LabelSupport
}

func (k *labelTable) route(label srte.Label) *kernel.LabelRoute {
	if r := k.foreign[label]; r != nil {
		return r
	}
	return k.ours[label]
}

// holder returns the other program that has a label, or "".
func (k *labelTable) holder(label srte.Label) string {
	switch r := k.foreign[label]; {
	case r == nil:
		return ""
	case holders[r.Protocol] == "":
		return fmt.Sprintf("another program (protocol %d)", r.Protocol)
	default:
		return holders[r.Protocol]
	}
}

// followKernel keeps the copy up to date, and calls ready once nothing is to be
// gained by waiting for it.
func (c *Client) followKernel(ctx context.Context, ready func()) {
	for warned := false; ; warned = true {
		err := c.followLabels(ctx, func(news kernel.LabelNews) {
			c.takeLabels(news)
			ready()
			_ = c.awaitRoom(ctx) // FollowLabels sees for itself that ctx has ended
		})
		if ready(); err == nil {
			return
		}
		if !warned {
			c.log.Warnf("binding SIDs go unchecked, because the kernel's label table cannot be read: %v", err)
		}
		c.takeLabels(kernel.LabelNews{Whole: true})
		select {
		case <-time.After(followRetry):
		case <-ctx.Done():
			return
		}
	}
}

func (c *Client) takeLabels(news kernel.LabelNews) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.table.takeLabels(news); c.session != nil {
		c.session.noteMPLS()
	}
	if c.table.firsts.stale || len(c.table.queue) > 0 || c.table.refresh.ready() {
		c.work.Raise()
	}
	if c.health != (dataplane.Health{}) {
		c.setHealth(c.health.MPLS, c.health.Release)
	}
}

func (t *table) takeLabels(news kernel.LabelNews) {
	k := &t.kernel
	if news.Whole {
		for _, routes := range [...]map[srte.Label]*kernel.LabelRoute{k.ours, k.foreign} {
			for label := range routes {
				if news.Routes[label] == nil {
					t.takeLabel(label, nil)
				}
			}
		}
	}
	for label, r := range news.Routes {
		if label >= srte.MinLabel {
			t.takeLabel(label, r)
		}
	}
	if k.LabelSupport != news.LabelSupport {
		k.LabelSupport, t.firsts.stale = news.LabelSupport, true
		for label, b := range t.bindings {
			t.wakeOwner(b)
			t.audit.suspect(label)
		}
	}
}

func (t *table) takeLabel(label srte.Label, r *kernel.LabelRoute) {
	k := &t.kernel
	before, isNew := k.holder(label), r != nil && k.route(label) == nil
	t.audit.busy = t.audit.busy || k.ours[label] != nil
	delete(k.ours, label)
	delete(k.foreign, label)
	switch {
	case r == nil:
	case r.Protocol == protocolSRTE || r.Protocol == k.netlinkProtocol:
		k.ours[label], t.audit.busy = r, true
	default:
		k.foreign[label] = r
	}
	holder := k.holder(label)
	if holder != before {
		t.out.add(dataplane.LabelUse{Label: label, Holder: holder})
	}
	if b := t.bindings[label]; b != nil && (holder != before || b.shared && r == nil) {
		b.shared, b.missing = false, false
		t.wakeOwner(b)
	}
	t.audit.suspect(label)
	isFirst := t.firsts.labels[label] != nil
	if isFirst {
		t.foretell(label, r == nil)
		t.audit.changed[label], t.audit.busy = true, true
	}
	if isNew && (isFirst || holder != "" || t.pops.sent[label].forRefresh) {
		t.refresh.retryAll()
	}
	t.firsts.stale = t.firsts.stale || isFirst || holder != "" || before != ""
}
