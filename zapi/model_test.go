package zapi

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/osrg/gobgp/v3/pkg/zebra"

	"example.com/pathd-pcep/internal/dataplane/kernel"
	"example.com/pathd-pcep/internal/model/srte"
)

func cutMessage(d *dialect, stream []byte) (c command, body, rest []byte) {
	size := binary.BigEndian.Uint16(stream)
	return d.command(zebra.APIType(binary.BigEndian.Uint16(stream[8:]))), stream[headerSize:size], stream[size:]
}

// A modelZebra behaves as zebra does toward an SR-TE client, faults included.
// The topotests check the same behavior on the real one.
type modelZebra struct {
	out *encoder
	// nextHops is the IGP's part of the label table. A number stands for each
	// label's next hops.
	nextHops map[srte.Label]int
	policies map[srte.PolicyKey]*modelPolicy
	// bindings is our part of the label table.
	bindings map[srte.Label]modelBinding
	// orphans are in the kernel, and unknown to this zebra.
	orphans map[srte.Label]bool
	// foreign labels are another daemon's.
	foreign map[srte.Label]bool
	// routes holds where each policy's colored routes go.
	routes map[srte.PolicyKey]modelBinding
	// heard is nil unless bgpd sends its routes again only on news. It holds what it
	// heard last of each policy: a number for next hops, or 0 for the IGP's route.
	heard map[srte.PolicyKey]int
	// downs counts the times that a policy has gone down.
	downs int
	// pops are the labels that the client has added.
	pops map[srte.Label]bool
	// lost labels are in bindings, but not in the kernel.
	lost map[srte.Label]bool
	// faults are what no client should do.
	faults []string
}

// twoNulls is added to the number of a next hop that has implicit null twice.
const twoNulls = 100

type modelPolicy struct {
	binding srte.Label
	labels  []srte.Label
	up      bool
}

type modelBinding struct {
	Labels   []srte.Label
	NextHops int
}

func newModelZebra(release string) *modelZebra {
	return &modelZebra{
		out:      encoderFor(release),
		nextHops: map[srte.Label]int{},
		policies: map[srte.PolicyKey]*modelPolicy{},
		bindings: map[srte.Label]modelBinding{},
		orphans:  map[srte.Label]bool{},
		routes:   map[srte.PolicyKey]modelBinding{},
		lost:     map[srte.Label]bool{},
		foreign:  map[srte.Label]bool{},
		pops:     map[srte.Label]bool{},
	}
}

func (z *modelZebra) takeOutput() []byte {
	output := z.out.buf
	z.out.buf = nil
	return output
}

func (z *modelZebra) hangUp() {
	z.out.buf = nil
	clear(z.bindings)
	for label := range z.pops {
		delete(z.nextHops, label)
	}
	clear(z.pops)
	if !z.out.has(keepsPolicies) {
		clear(z.policies)
		clear(z.routes)
	}
}

func (z *modelZebra) handle(c command, body []byte) {
	r := reader{rest: body}
	switch c {
	case cmdHello:
		z.out.begin(cmdCapabilities)
		if z.out.has(wideBackend) {
			z.out.buf = append(z.out.buf, 0, 0, 0)
		}
		z.out.u16(1)
		z.out.u32(64) // next hops in a route
		z.out.end()
	case cmdLabelConnect:
		z.out.message(cmdLabelConnect, body, []byte{0})
	case cmdOpaque:
		if r.u32() == proofOpaque {
			z.out.message(cmdOpaque, body)
		}
	case cmdLabelAdd, cmdLabelDelete:
		r.take(2)
		label := srte.Label(r.u32())
		r.take(2 + 4 + 2 + 4)
		if link := int(r.u32()); c == cmdLabelAdd {
			z.pops[label] = true
			if r.u8() > 1 {
				link += twoNulls
			}
			z.route(label, link)
		} else {
			z.free(label)
			delete(z.pops, label)
			z.route(label, 0)
		}
	case cmdPolicySet, cmdPolicyDelete:
		key := srte.PolicyKey{Color: r.u32(), Endpoint: r.address(r.u16())}
		r.take(nameSize + 1)
		p := modelPolicy{binding: srte.Label(r.u32())}
		switch p.binding {
		case 0:
			z.faults = append(z.faults, fmt.Sprintf("%s has the explicit null label as its binding SID", key))
		case 1<<32 - 1:
			p.binding = 0
		}
		for range r.u16() {
			p.labels = append(p.labels, srte.Label(r.u32()))
		}
		if c == cmdPolicySet {
			z.set(key, p)
		} else if old := z.policies[key]; old != nil {
			z.deactivate(key, old)
			delete(z.policies, key)
		}
	}
	if r.err != nil {
		z.faults = append(z.faults, r.err.Error())
	}
}

// free finds the policies that would point at the freed label until the kernel has answered.
// No route is resolved over a probe.
func (z *modelZebra) free(label srte.Label) {
	for key, p := range z.policies {
		if p.up && p.labels[0] == label && !isProbe(key) {
			z.faults = append(z.faults, fmt.Sprintf("label %d is freed under %s", label, key))
		}
	}
}

// kernel returns the kernel's label table.
func (z *modelZebra) kernel() kernel.LabelNews {
	news := kernel.LabelNews{Routes: map[srte.Label]*kernel.LabelRoute{}, Whole: true, LabelSupport: fullSupport}
	for label := range z.orphans {
		news.Routes[label] = labelRoute(protocolSRTE, 9)
	}
	for label, b := range z.bindings {
		if !z.lost[label] {
			news.Routes[label] = labelRoute(protocolSRTE, b.NextHops, b.Labels...)
		}
	}
	for label, hops := range z.nextHops {
		if z.pops[label] {
			news.Routes[label] = labelRoute(protocolSRTE, hops%twoNulls)
		} else if hops != 0 {
			news.Routes[label] = labelRoute(protocolISIS, hops, label)
		}
	}
	for label := range z.foreign {
		news.Routes[label] = labelRoute(protocolBoot, 9)
	}
	return news
}

var fullSupport = kernel.LabelSupport{MPLS: true, Input: true, Size: srte.MaxLabel}

const (
	protocolBoot = 3
	protocolISIS = 187
)

func labelRoute(protocol uint8, neighbor int, out ...srte.Label) *kernel.LabelRoute {
	via := kernel.Neighbor{Link: int32(neighbor), Addr: netip.AddrFrom4([4]byte{198, 18, 0, byte(neighbor)})}
	return &kernel.LabelRoute{Protocol: protocol, Hops: []kernel.LabelHop{{Neighbor: via, Labels: out}}}
}

// pushed returns what the kernel gets of a list.
func pushed(list []srte.Label) (labels []srte.Label) {
	for _, label := range list {
		if label != implicitNull {
			labels = append(labels, label&srte.MaxLabel)
		}
	}
	return labels
}

func (z *modelZebra) set(key srte.PolicyKey, p modelPolicy) {
	for other, o := range z.policies {
		if p.binding != 0 && o.binding == p.binding && other != key && !isCleaner(key) && !z.out.has(keepsPolicies) {
			z.faults = append(z.faults, fmt.Sprintf("%s and %s both have label %d", key, other, p.binding))
		}
	}
	var old modelPolicy
	if z.policies[key] != nil {
		old = *z.policies[key]
	}
	p.up = old.up
	z.policies[key] = &p
	z.validate(key, &p, old)
}

func (z *modelZebra) validate(key srte.PolicyKey, p *modelPolicy, old modelPolicy) {
	hops := cmp.Or(z.nextHops[p.labels[0]], z.bindings[p.labels[0]].NextHops)
	if hops == 0 {
		z.deactivate(key, p)
		return
	}
	if !p.up || !slices.Equal(p.labels, old.labels) {
		if z.announce(key, hops) {
			z.routes[key] = modelBinding{pushed(p.labels), hops}
		}
	}
	if !p.up || p.binding != old.binding || !slices.Equal(p.labels, old.labels) {
		if p.up {
			delete(z.bindings, old.binding)
		}
		if p.binding != 0 {
			z.bindings[p.binding] = modelBinding{pushed(p.labels), hops}
			delete(z.lost, p.binding)
			delete(z.orphans, p.binding)
			defer z.route(p.binding, 0)
		}
	}
	p.up = true
	z.notify(key, policyUp)
}

func (z *modelZebra) deactivate(key srte.PolicyKey, p *modelPolicy) {
	if p.up {
		p.up = false
		z.downs++
		if z.announce(key, 0) {
			delete(z.routes, key)
		}
		delete(z.bindings, p.binding)
		z.notify(key, policyDown)
	}
}

// announce tells bgpd of a policy, and reports whether that sends the routes again.
func (z *modelZebra) announce(key srte.PolicyKey, hops int) bool {
	if z.heard == nil {
		return true
	}
	news := z.heard[key] != hops
	z.heard[key] = hops
	return news
}

func (z *modelZebra) notify(key srte.PolicyKey, status uint32) {
	z.out.begin(cmdPolicyStatus)
	z.out.u32(key.Color)
	z.out.address(key.Endpoint)
	z.out.buf = append(z.out.buf, zeros[:nameSize]...)
	z.out.u32(status)
	z.out.end()
}

// route gives a label next hops, or with zero removes it.
func (z *modelZebra) route(label srte.Label, hops int) {
	z.nextHops[label] = hops
	for _, key := range slices.SortedFunc(maps.Keys(z.policies), srte.PolicyKey.Compare) {
		if p := z.policies[key]; p.labels[0] == label {
			z.validate(key, p, *p)
		}
	}
}
