package zapi

import (
	"cmp"
	"fmt"
	"net/netip"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
)

const (
	// nameSize is the room for a policy's name and the NUL after it.
	nameSize = 64
	// lspTypeSRTE marks binding SIDs in zebra's label table.
	lspTypeSRTE = 7
	// noLabel stands for no binding SID. Zero would be taken for a label.
	noLabel                 = 0xffffffff
	implicitNull srte.Label = 3

	policyUp   = 0
	policyDown = 1

	afiIPv4 = 1
	afiIPv6 = 2

	// The types of opaque message.
	linkStateSync   = 1
	linkStateUpdate = 2

	opaqueUnicast = 1
	// clientSize is that of a route type, an instance and a session ID.
	clientSize = 7
)

// instance names us to the label manager. zebra sends policy status only to
// instance 0, session 0 of SR-TE.
func (e *encoder) instance() {
	e.u8(uint8(e.routeType))
	e.u16(0)
}

func (e *encoder) client() {
	e.instance()
	e.u32(0)
}

func (e *encoder) hello() { e.helloAs(e.client) }

func (e *encoder) helloAs(client func()) {
	e.begin(cmdHello)
	client()
	if e.has(helloNotify) {
		e.u8(0)
	}
	e.u8(0) // not synchronous
	e.end()
}

// askRouterIDs subscribes to both router IDs. zebra answers with those that it has.
func (e *encoder) askRouterIDs() {
	for _, afi := range [...]uint16{afiIPv4, afiIPv6} {
		e.begin(cmdRouterIDAdd)
		e.u16(afi)
		e.end()
	}
}

// connectLabelManager changes nothing, and is always answered.
func (e *encoder) connectLabelManager() {
	e.begin(cmdLabelConnect)
	e.instance()
	e.end()
}

func (e *encoder) setPolicy(p *dataplane.Policy, binding srte.Label) {
	e.policy(cmdPolicySet, p, binding, p.Labels)
}

func (e *encoder) deletePolicy(p *dataplane.Policy) { e.policy(cmdPolicyDelete, p, p.BindingSID, nil) }

func (e *encoder) policy(c command, p *dataplane.Policy, binding srte.Label, labels []srte.Label) {
	e.begin(c)
	e.u32(p.Key.Color)
	e.address(p.Key.Endpoint)
	var name [nameSize]byte
	copy(name[:nameSize-1], srte.Printable(p.Name)) // zebra logs it
	e.buf = append(e.buf, name[:]...)
	e.u8(lspTypeSRTE)
	e.u32(cmp.Or(uint32(binding), noLabel))
	e.u16(uint16(len(labels)))
	for _, label := range labels {
		e.u32(uint32(label))
	}
	e.end()
}

func (e *encoder) subscribeLinkState(on bool) {
	if on {
		e.begin(cmdOpaqueRegister)
	} else {
		e.begin(cmdOpaqueUnregister)
	}
	e.u32(linkStateUpdate)
	e.client()
	e.end()
}

// askLinkState asks each IGP to send us its whole database.
func (e *encoder) askLinkState() {
	e.begin(cmdOpaque)
	e.u32(linkStateSync)
	e.u16(0) // to all who listen
	e.client()
	e.end()
}

// capabilities returns whether zebra found MPLS in the kernel.
func (r *reader) capabilities(d *dialect) (mpls bool) {
	if d.has(wideBackend) {
		r.u32()
	} else {
		r.u8()
	}
	return r.u8() != 0
}

func (r *reader) routerID() dataplane.RouterID {
	addr := r.address(uint16(r.u8()))
	id := dataplane.RouterID{IPv6: addr.Is6(), Addr: addr}
	if addr.IsUnspecified() {
		id.Addr = netip.Addr{}
	}
	return id
}

func (r *reader) policyStatus() (key srte.PolicyKey, up bool) {
	key.Color = r.u32()
	key.Endpoint = r.address(r.u16())
	r.take(nameSize)
	status := r.u32()
	if status != policyUp && status != policyDown {
		r.fail(fmt.Errorf("unknown policy status %d", status))
	}
	return key, status == policyUp
}

// opaque reads what comes before an opaque message's payload.
func (r *reader) opaque(d *dialect) (kind uint32, toUsAlone bool) {
	kind, toUsAlone = r.u32(), r.u16()&opaqueUnicast != 0
	if !d.has(anonymousOpaque) {
		r.take(clientSize)
	}
	if toUsAlone {
		r.take(clientSize)
	}
	return kind, toUsAlone
}
