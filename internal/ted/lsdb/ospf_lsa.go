package lsdb

import (
	"net/netip"
	"strings"

	"example.com/pathd-pcep/internal/ted"
)

// Flags and numbers of RFC 7684 section 2.1 and RFC 8665 section 6.
const (
	routeIntraArea   = 1
	prefixIsNode     = 0x40
	adjacencyBackup  = 0x80
	drainedCostOSPF  = 0xffff // RFC 6987
	unnumberedIDsEnd = 1 << 24
)

// Flags of a router LSA.
const (
	routerIsBorder  = 0x01
	routerShortcuts = 0x20
)

// ospfd prints these sub-TLVs as unknown: the extended admin group in a TE LSA (RFC 7308),
// and the application-specific attributes in an extended link LSA (RFC 9492).
const (
	extendedGroupTLV = 26
	specificTLV      = 10
)

// An lsa holds what one LSA says, whichever its kind.
type lsa struct {
	version uint64
	// links are those of a router LSA, or the one of a TE or an extended link LSA.
	links []ospfLink
	// prefixes are a router LSA's stub networks, or have SIDs.
	prefixes []ted.Reach
	// attached are a network LSA's routers.
	attached []ospfID
	// info is that of a router information LSA.
	info *routerInfo
	// sidsHidden says that ospfd failed to print the link's SIDs.
	sidsHidden bool
	// flags are a router LSA's.
	flags uint32
}

type routerInfo struct {
	srgb, srlb ted.Block
	msd        uint8
}

type linkType uint8

const (
	linkOther linkType = iota
	linkPointToPoint
	linkTransit
	linkStub
	linkVirtual
)

var linkTypes = map[string]linkType{
	"another Router (point-to-point)": linkPointToPoint, "a Transit Network": linkTransit,
	"Stub Network": linkStub, "a Virtual Link": linkVirtual,
}

type ospfLink struct {
	// id is the neighbor or the designated router's address. data is the address
	// of this end or, if the link is unnumbered, its index.
	id, data, remote netip.Addr
	kind             linkType
	metric           uint32
	// localID is the index that a TE LSA may give for an unnumbered link.
	localID uint32
	advertised
	sids []ospfSID
}

type ospfSID struct {
	adjacencySID
	// neighbor is a router ID or an address; invalid if it is the link's far end or
	// the designated router.
	neighbor netip.Addr
}

type lsaParser struct {
	fields
	*lsa
	// heading is the latest line that starts a TLV or a list.
	heading string
	// prefix and sid gather the lines of an entry.
	prefix ted.Reach
	sid    ospfSID
}

func (p *lsaParser) line(key lsaKey, line string) {
	name, value := p.split(strings.Replace(line, " = ", ":", 1))
	if strings.HasSuffix(name, "TLV") || strings.HasSuffix(name, "Address(es)") {
		p.heading = name
	}
	switch {
	case key.kind == routerLSA:
		p.routerLine(name, value)
	case name == "Attached Router":
		p.attached = append(p.attached, idOf(p.addr(value)))
	case key.opaqueType() == opaqueTE:
		p.teLine(name, value)
	case key.opaqueType() == opaqueRouterInfo:
		p.infoLine(name, value)
	case key.opaqueType() == opaqueExtendedPrefix:
		p.prefixLine(name, value)
	case key.opaqueType() == opaqueExtendedLink:
		p.linkLine(name, value)
	}
}

// link returns the link that is being read.
func (p *lsaParser) link() *ospfLink {
	if len(p.links) == 0 {
		p.links = make([]ospfLink, 1)
	}
	return &p.links[len(p.links)-1]
}

func (p *lsaParser) routerLine(name, value string) {
	switch {
	case name == "Link connected to":
		p.links = append(p.links, ospfLink{kind: linkTypes[value]})
	case strings.HasPrefix(name, "(Link ID)"):
		p.link().id = p.addr(value)
	case strings.HasPrefix(name, "(Link Data)"):
		p.link().data = p.addr(value)
	case name == "TOS 0 Metric":
		l := p.link()
		if l.metric = p.number(value); l.kind == linkStub {
			bits := 0
			for mask := idOf(l.data); mask&(1<<31) != 0; mask <<= 1 {
				bits++
			}
			p.prefixes = append(p.prefixes, ted.Reach{Prefix: netip.PrefixFrom(l.id, bits), Metric: l.metric})
			p.links = p.links[:len(p.links)-1]
		}
	}
}

func (p *lsaParser) teLine(name, value string) {
	switch name {
	case "Link-ID":
		p.link().id = p.addr(value)
	case "#0":
		if strings.HasPrefix(p.heading, "Local") {
			p.link().data = p.addr(value)
		} else {
			p.link().remote = p.addr(value)
		}
	case "Link Local  ID":
		p.link().localID = p.number(value)
	case "Unknown TLV":
		if p.number(after(value, "type(")) == extendedGroupTLV {
			p.link().unread |= ted.AttributeAdminGroup
		}
	default:
		if stopsPrinting(name) {
			p.link().unread = ted.AllAttributes
		}
		p.attribute(&p.link().advertised, name, value)
	}
}

// stopsPrinting holds for the lines with which ospfd leaves out the rest of an LSA.
func stopsPrinting(name string) bool {
	return strings.HasPrefix(name, "Wrong ") || strings.HasSuffix(name, "Abort!")
}

func (p *lsaParser) infoLine(name, value string) {
	if p.info == nil {
		p.info = &routerInfo{}
	}
	block := &p.info.srgb
	if strings.Contains(p.heading, "Local Range") {
		block = &p.info.srlb
	}
	// Of several ranges, the first is that of the lowest indexes.
	switch {
	case name == "Range Size" && block.First == 0:
		block.Size = p.number(value)
	case name == "SID Label" && block.First == 0:
		block.First = p.number(value)
	case name == "Node Maximum Stack Depth":
		p.info.msd = uint8(p.number(value))
	}
}

func (p *lsaParser) prefixLine(name, value string) {
	r, inSID := &p.prefix, p.heading == "Prefix SID Sub-TLV"
	switch {
	case name == "Route Type":
		*r = ted.Reach{Relayed: p.number(value) > routeIntraArea}
	case name == "Address":
		r.Prefix = p.fields.prefix(value)
		r.Node = r.Node && r.Prefix.IsSingleIP()
	case name == "Flags" && !inSID:
		r.Node = p.number(value)&prefixIsNode != 0
	case name == "Algorithm":
		r.Algorithm = uint8(p.number(value))
	case inSID && (name == "Index" || name == "Label"):
		r.SID = ted.Some(ted.SID{Value: p.number(value), IsLabel: name == "Label"})
		p.prefixes = append(p.prefixes, *r)
	}
}

func (p *lsaParser) linkLine(name, value string) {
	switch name {
	case "Link ID":
		p.link().id = p.addr(value)
	case "Link data":
		p.link().data = p.addr(value)
	case "Address":
		p.link().remote = p.addr(value)
	case "Flags":
		p.sid = ospfSID{adjacencySID: adjacencySID{backup: p.number(value)&adjacencyBackup != 0}}
	case "Neighbor ID":
		p.sid.neighbor = p.addr(value)
	case "Index", "Label":
		p.sid.sid = ted.SID{Value: p.number(value), IsLabel: name == "Label"}
		p.link().sids = append(p.link().sids, p.sid)
	case "Unknown TLV":
		if p.number(after(value, "type(")) == specificTLV {
			p.link().unread = ted.AllAttributes
		}
	default:
		p.sidsHidden = p.sidsHidden || strings.HasSuffix(name, "Adjacency SID TLV size")
	}
}
