package kernel

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"time"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/model/srte"
)

const (
	// sizeEvery paces the reading of the label table's size, of which the kernel
	// sends no notification.
	sizeEvery = time.Second
	// gatherFor follows each change. Waking up for every label of a burst would take
	// a processor from zebra, which writes them one by one.
	gatherFor = 5 * time.Millisecond
)

// A Neighbor is where a label sends packets. Addr is invalid for this router itself.
type Neighbor struct {
	Link int32
	Addr netip.Addr
}

// A LabelHop is one way out of the label table. With no Labels, it pops.
type LabelHop struct {
	Neighbor
	Labels []srte.Label
}

// A LabelRoute is an entry of the label table.
type LabelRoute struct {
	Protocol uint8
	// Hops are sorted.
	Hops []LabelHop
}

// LabelNews is what has changed in the label table.
type LabelNews struct {
	// Routes holds nil for a label that is gone.
	Routes map[srte.Label]*LabelRoute
	// Whole says that the table has no label beyond Routes.
	Whole bool
	LabelSupport

	// reconfigured says that an interface's MPLS settings have changed.
	reconfigured bool
}

// LabelSupport is what the kernel can do with labels.
type LabelSupport struct {
	// MPLS is false if it has no label table, and Input if no interface accepts labels.
	MPLS, Input bool
	// Absent says that it surely has none. MPLS is false also where /proc/sys is hidden.
	Absent bool
	// Size is net.mpls.platform_labels.
	Size srte.Label
}

func (n *LabelNews) add(e entry) {
	r := &LabelRoute{Protocol: e.protocol, Hops: make([]LabelHop, len(e.hops))}
	for i, h := range e.hops {
		r.Hops[i] = LabelHop{Neighbor{h.link, h.via}, h.labels}
	}
	n.Routes[e.label] = r
}

func (n *LabelNews) notified(header unix.NlMsghdr, body []byte) {
	switch e, ok := parseRoute(body); {
	case header.Type == unix.RTM_NEWNETCONF || header.Type == unix.RTM_DELNETCONF:
		n.reconfigured = true
	case !ok:
	case header.Type == unix.RTM_DELROUTE:
		n.Routes[e.label] = nil
	default:
		n.add(e)
	}
}

// FollowLabels passes on the whole label table and then each change, until ctx
// ends or netlink fails. It needs no capability, and the kernel may gain MPLS later.
func FollowLabels(ctx context.Context, tell func(LabelNews)) error {
	m, err := subscribe(multicast(unix.RTNLGRP_MPLS_ROUTE)|multicast(unix.RTNLGRP_MPLS_NETCONF), noPort)
	if err != nil {
		return fmt.Errorf("%w: %w", errNoSocket, err)
	}
	defer m.close()
	ticker := time.NewTicker(sizeEvery)
	defer ticker.Stop()
	var last LabelSupport
	for first, ticked := true, true; ; first = false {
		news := LabelNews{Routes: map[srte.Label]*LabelRoute{}, Whole: first, LabelSupport: last}
		if ticked || !last.MPLS {
			size, err := sysctl("mpls/platform_labels")
			news.Size, news.MPLS = srte.Label(size), err == nil
			news.Absent = errors.Is(err, fs.ErrNotExist) && showsSysctls()
		}
		for err = m.drain(news.notified); errors.Is(err, unix.ENOBUFS); err = m.drain(news.notified) {
			news.Whole = true
		}
		if err == nil && news.Whole && news.MPLS {
			clear(news.Routes)
			var s socket
			err = s.routes(nl.FAMILY_MPLS, 0, unix.RT_TABLE_UNSPEC, news.add)
			s.close()
		}
		if err != nil {
			return err
		}
		if news.Whole || news.reconfigured || news.MPLS != last.MPLS {
			news.Input = acceptsLabels()
		}
		if news.Whole || len(news.Routes) > 0 || news.LabelSupport != last {
			tell(news)
		}
		if last = news.LabelSupport; len(news.Routes) > 0 {
			time.Sleep(gatherFor)
		}
		select {
		case <-m.readable():
			ticked = false
		case <-ticker.C:
			ticked = true
		case <-ctx.Done():
			return nil
		}
	}
}

func showsSysctls() bool {
	_, err := sysctl("ipv4/ip_forward")
	return err == nil
}

func acceptsLabels() bool {
	on, _ := anyOn("mpls/conf/*/input")
	return on
}
