package zapi

import (
	"encoding/binary"
	"maps"
	"net/netip"

	"github.com/osrg/gobgp/v3/pkg/zebra"

	"example.com/pathd-pcep/internal/base/wake"
	"example.com/pathd-pcep/internal/dataplane"
)

const (
	// With these, any other route that zebra has for the prefix wins. zebra
	// redistributes only the winner.
	routeDistance = 254
	routeMetric   = 1

	// The kinds of next hop that have a gateway and an interface.
	hopIPv4 = 3
	hopIPv6 = 5

	hopHasLabels = 0x02
	hopHasWeight = 0x04

	outcomeFailed = 0

	// headerVRF is the place of the VRF in a header.
	headerVRF = 4
)

// routes are the steered prefixes that zebra is told of. They do not carry the
// prefixes' own packets; other routes' next hops resolve over them. The Client's
// lock guards it.
type routes struct {
	hops map[dataplane.RouteKey][]dataplane.RouteHop
	// due has those to send, or to delete if they have no hops.
	due map[dataplane.RouteKey]struct{}
	// failed has those that zebra could not install.
	failed map[dataplane.RouteKey]struct{}
	// asked says that this connection tells the outcome of each.
	asked bool
	// first is raised with each route.
	first wake.Signal
}

func newRoutes() routes {
	return routes{
		hops:   map[dataplane.RouteKey][]dataplane.RouteHop{},
		due:    map[dataplane.RouteKey]struct{}{},
		failed: map[dataplane.RouteKey]struct{}{},
		first:  wake.New(),
	}
}

// SetRoutes tells zebra of steered prefixes, also after a reconnect. Any
// goroutine may call it, and it never waits. A deletion is sent even for a route
// that this Client has not, since an inherited connection may.
func (c *Client) SetRoutes(changes []dataplane.Route) {
	c.mu.Lock()
	defer c.unlockAndWake()
	for _, change := range changes {
		c.routes.due[change.RouteKey] = struct{}{}
		delete(c.routes.failed, change.RouteKey)
		if len(change.Hops) > 0 {
			c.routes.hops[change.RouteKey] = change.Hops
			c.routes.first.Raise()
			continue
		}
		if delete(c.routes.hops, change.RouteKey); c.session == nil {
			delete(c.routes.due, change.RouteKey)
		}
	}
}

// takeOutcome notes whether zebra has failed to install a route. It does when a
// link comes up and we are the first to hear of it, and it never looks again.
func (c *Client) takeOutcome(vrf uint32, r reader) {
	failed := r.u32() == outcomeFailed
	family, bits := r.u8(), r.u8()
	key := dataplane.RouteKey{VRF: vrf, Prefix: netip.PrefixFrom(r.address(uint16(family)), int(bits))}
	c.mu.Lock()
	defer c.mu.Unlock()
	if delete(c.routes.failed, key); failed && r.err == nil && c.routes.hops[key] != nil {
		c.routes.failed[key] = struct{}{}
	}
}

// retry is for the failed routes alone. zebra 8.4 drops, and does not take up
// again, a route that resolves over one that is being sent a second time.
func (r *routes) retry() {
	maps.Copy(r.due, r.failed)
	clear(r.failed)
}

func (r *routes) disconnect() {
	clear(r.due)
	clear(r.failed)
	r.asked = false
	for key := range r.hops {
		r.due[key] = struct{}{}
	}
}

// flush encodes changes until there are none or the buffer has reached limit.
func (r *routes) flush(enc *encoder, limit int) {
	if len(r.due) > 0 && !r.asked {
		r.asked = true
		enc.begin(cmdAskOutcomes)
		enc.u8(1)
		enc.end()
	}
	for key := range r.due {
		if len(enc.buf) >= limit {
			return
		}
		delete(r.due, key)
		enc.route(key, r.hops[key])
	}
}

// route appends the message that adds a route or, without hops, deletes it.
// gobgp's body is right unless it has labels for a release since 9.0.
func (e *encoder) route(key dataplane.RouteKey, hops []dataplane.RouteHop) {
	if len(hops) == 0 {
		e.begin(cmdRouteDelete)
	} else {
		e.begin(cmdRouteAdd)
	}
	binary.BigEndian.PutUint32(e.buf[e.start+headerVRF:], key.VRF)
	if len(hops) == 0 || e.has(untypedLabels) {
		e.gobgpRoute(key.Prefix, hops)
	} else {
		e.labelledRoute(key.Prefix, hops)
	}
	e.end()
}

const routeParts = zebra.MessageNexthop | zebra.MessageDistance | zebra.MessageMetric

var frr8 = zebra.NewSoftware(zapiVersion, "frr8.2")

// gateway returns a hop's neighbor as a route for prefix names it (RFC 4798).
func gateway(prefix netip.Prefix, h dataplane.RouteHop) netip.Addr {
	if prefix.Addr().Is6() {
		return netip.AddrFrom16(h.Via.As16())
	}
	return h.Via
}

func (e *encoder) gobgpRoute(prefix netip.Prefix, hops []dataplane.RouteHop) {
	body := &zebra.IPRouteBody{
		Type: e.routeType, Safi: zebra.SafiUnicast, Distance: routeDistance, Metric: routeMetric,
		Prefix: zebra.Prefix{Family: familyOf(prefix), PrefixLen: uint8(prefix.Bits()), Prefix: prefix.Addr().AsSlice()},
	}
	for _, h := range hops {
		via := gateway(prefix, h)
		next := zebra.Nexthop{Type: hopIPv6, Gate: via.AsSlice(), Ifindex: h.Link, LabelNum: uint8(len(h.Labels)), Weight: uint32(h.Weight)}
		if via.Is4() {
			next.Type = hopIPv4
		}
		for _, label := range h.Labels {
			next.MplsLabels = append(next.MplsLabels, uint32(label))
		}
		body.Message, body.Nexthops = routeParts, append(body.Nexthops, next)
	}
	m := zebra.Message{Header: zebra.Header{Version: zapiVersion}, Body: body}
	raw, _ := m.Serialize(frr8) // Only another version can fail.
	e.buf = append(e.buf, raw[headerSize:]...)
}

func (e *encoder) labelledRoute(prefix netip.Prefix, hops []dataplane.RouteHop) {
	e.instance()
	e.u32(0) // no flags
	e.u32(uint32(routeParts))
	e.buf = append(e.buf, uint8(zebra.SafiUnicast), familyOf(prefix), uint8(prefix.Bits()))
	e.buf = append(e.buf, prefix.Addr().AsSlice()[:(prefix.Bits()+7)/8]...)
	e.u16(uint16(len(hops)))
	for _, h := range hops {
		h.Via = gateway(prefix, h)
		e.nexthop(h)
	}
	e.u8(routeDistance)
	e.u32(routeMetric)
}

func (e *encoder) nexthop(h dataplane.RouteHop) {
	kind, flags := uint8(hopIPv6), uint8(0)
	if h.Via.Is4() {
		kind = hopIPv4
	}
	if len(h.Labels) > 0 {
		flags |= hopHasLabels
	}
	if h.Weight != 0 {
		flags |= hopHasWeight
	}
	e.u32(defaultVRF)
	e.buf = append(append(e.buf, kind, flags), h.Via.AsSlice()...)
	e.u32(h.Link)
	if len(h.Labels) > 0 {
		if e.u8(uint8(len(h.Labels))); !e.has(untypedLabels) {
			e.u8(lspTypeSRTE)
		}
	}
	for _, label := range h.Labels {
		e.buf = binary.NativeEndian.AppendUint32(e.buf, uint32(label))
	}
	if h.Weight != 0 {
		if !e.has(narrowWeight) {
			e.u32(0)
		}
		e.u32(uint32(h.Weight))
	}
}

func familyOf(prefix netip.Prefix) uint8 {
	if prefix.Addr().Is4() {
		return familyIPv4
	}
	return familyIPv6
}
