package lsdb

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"net/netip"
	"strconv"
	"strings"

	"example.com/pathd-pcep/internal/base/sibling"
	"example.com/pathd-pcep/internal/ted"
)

// drainedMetricISIS and the one above it keep traffic off a link (RFC 5305 section
// 3, RFC 8500 section 2).
const drainedMetricISIS = 1<<24 - 2

// The indentation of a TLV, and of a link's sub-TLV.
const (
	tlvDepth    = 2
	subTLVDepth = 4
)

// forSRPolicy is the bit of SR policies among the standard applications (RFC 9479 section 4.1).
const forSRPolicy = 0x40

// An lsp is one fragment.
type lsp struct {
	header
	// router has no adjacencies or prefixes.
	router   ted.Router
	links    []isisLink
	prefixes []ted.Reach
	// ownTopology6 says that IPv6 has a topology of its own (RFC 5120).
	ownTopology6, overloaded6 bool
	// lacks is set for a family that is not among the protocols which it lists.
	lacks [2]bool
	// areas are its area addresses.
	areas []string
	// digest stands for all that it says, and so stays the same when it is only refreshed.
	digest uint64
}

// An isisLink leads to a router or to a LAN's pseudonode.
type isisLink struct {
	ted.Adjacency
	to lspID
	// topology6 says that it belongs to the topology of IPv6.
	topology6 bool
	// narrow says that it is of the old style, which has no attributes.
	narrow   bool
	hasGroup bool
	lanSIDs  []lanSID
}

type lanSID struct {
	neighbor uint64
	adjacencySID
}

type adjacencySID struct {
	sid    ted.SID
	family ted.Family
	backup bool
}

func (s adjacencySID) addTo(a *ted.Adjacency) {
	place := &a.SIDs[s.family][0]
	if s.backup {
		place = &a.SIDs[s.family][1]
	}
	*place = cmp.Or(*place, ted.Some(s.sid))
}

// An lspParser reads the lines of an LSP. Each TLV is indented by two spaces, and
// what belongs to it by more.
type lspParser struct {
	fields
	*lsp
	// within reads the lines under the latest TLV; nil if they do not matter.
	within func(key, value string)
	// The latest link has common attributes, and application-specific ones for any
	// application, for SR policies and for others. Its lines go to into, unless that is nil.
	common, general, specific, other advertised
	into                             *advertised
	// legacy is the L flag of the latest application-specific attributes. srPolicy says that
	// some of the link's name SR policies, and srPolicyLegacy that those have the flag.
	legacy, srPolicy, srPolicyLegacy bool
	// depth is the indentation of the line at hand.
	depth int
}

var digestSeed = maphash.MakeSeed()

func parseLSP(id lspID, shown listed) (*lsp, error) {
	p := lspParser{lsp: &lsp{header: shown.header}}
	p.name = strings.Clone(p.name)
	p.digest = maphash.Comparable(digestSeed, [2]bool{p.own, p.overloaded})
	for _, line := range shown.body {
		p.digest = 31*p.digest + maphash.String(digestSeed, line)
		key, value := p.split(line)
		switch p.depth = len(line) - len(strings.TrimLeft(line, " ")); {
		case p.depth <= tlvDepth:
			p.within = nil
			p.tlv(key, value)
		case p.within != nil:
			p.within(key, value)
		}
	}
	if p.err != nil {
		return nil, fmt.Errorf("LSP %s: %w", id, p.err)
	}
	return p.lsp, nil
}

func (p *lspParser) tlv(key, value string) {
	topology6 := strings.Contains(value, "ipv6-unicast")
	switch key {
	case "Hostname":
		p.router.Name = strings.Clone(value)
	case "Protocols Supported":
		p.lacks = [2]bool{ted.IPv4: !strings.Contains(value, "IPv4"), ted.IPv6: !strings.Contains(value, "IPv6")}
	case "Area Address":
		p.areas = append(p.areas, strings.Clone(value))
	case "TE Router ID":
		p.router.ID[ted.IPv4] = p.addr(value)
	case "IPv6 TE Router ID":
		p.router.ID[ted.IPv6] = p.addr(value)
	case "Router Capability":
		p.within = p.capability
	case "MT Router Info":
		p.ownTopology6 = p.ownTopology6 || topology6
		p.overloaded6 = p.overloaded6 || topology6 && strings.Contains(value, "Overload")
	case "Extended Reachability", "IS Reachability":
		p.link(value, false)
		p.links[len(p.links)-1].narrow = key == "IS Reachability"
	case "MT Reachability":
		if topology6 {
			p.link(value, true)
		}
	case "Extended IP Reachability", "IP Reachability", "IPv6 Reachability":
		p.reach(value)
	case "MT IPv6 Reachability":
		if topology6 {
			p.reach(value)
		}
	}
}

func (p *lspParser) capability(key, value string) {
	switch key {
	case "Segment Routing":
		p.router.SRGB = ted.Block{First: p.number(after(value, "Base:")), Size: p.number(after(value, "Range:"))}
	case "SR Local Block Base":
		p.router.SRLB = ted.Block{First: p.number(value), Size: p.number(after(value, "Range:"))}
	case "Node Maximum SID Depth":
		p.router.MSD = uint8(p.number(value))
	}
}

func (p *lspParser) link(value string, topology6 bool) {
	neighbor := first(value)
	dot := max(0, strings.LastIndexByte(neighbor, '.'))
	system, ok := parseSystem(neighbor[:dot])
	pseudonode, err := strconv.ParseUint(strings.TrimPrefix(neighbor[dot:], "."), 16, 8)
	p.check(ok && err == nil)
	l := isisLink{to: lspID(system<<16 | pseudonode<<8), topology6: topology6}
	l.Metric = p.number(after(value, "Metric:"))
	l.Drained = l.Metric >= drainedMetricISIS
	p.links, p.within = append(p.links, l), p.linkDetail
	p.common, p.general, p.specific = advertised{}, advertised{}, advertised{}
	p.srPolicy, p.srPolicyLegacy = false, false
}

func (p *lspParser) linkDetail(key, value string) {
	l := &p.links[len(p.links)-1]
	if p.depth <= subTLVDepth {
		p.into = &p.common
	}
	switch key {
	case "Local Interface IP Address(es)", "Local Interface IPv6 Address(es)":
		addr := p.addr(value)
		l.Local[ted.FamilyOf(addr)] = addr
	case "Remote Interface IP Address(es)", "Remote Interface IPv6 Address(es)":
		addr := p.addr(value)
		l.Remote[ted.FamilyOf(addr)] = addr
	case "Link Local  ID":
		l.LocalID = p.number(value)
	case "Link Remote ID":
		l.RemoteID = p.number(value)
	case "Adjacency-SID":
		p.adjacencySID(value).addTo(&l.Adjacency)
	case "Lan-Adjacency-SID":
		l.lanSIDs = append(l.lanSIDs, lanSID{adjacencySID: p.adjacencySID(value)})
	case "Neighbor-ID":
		system, ok := parseSystem(value)
		if p.check(ok && len(l.lanSIDs) > 0); p.err == nil {
			l.lanSIDs[len(l.lanSIDs)-1].neighbor = system
		}
	case "Application Specific Link Attributes":
		p.into = nil
	case "L flag":
		p.into, p.legacy = &p.other, p.number(value) != 0
		// A TLV that names no application is for all.
		if !p.legacy && p.number(after(value, "SA-Length:"))+p.number(after(value, "UDA-Length:")) == 0 {
			p.into = &p.general
		}
	case "Standard Applications":
		if p.into == &p.other && p.number(value)&forSRPolicy != 0 {
			p.into, p.srPolicy, p.srPolicyLegacy = &p.specific, true, p.srPolicyLegacy || p.legacy
			p.chooseAttributes(l)
		}
	default:
		if p.into != nil {
			p.attribute(p.into, key, value)
			p.chooseAttributes(l)
		}
	}
}

// chooseAttributes gives l those that count for SR policies. Once a TLV names these, the ones
// for all applications do not count, and with its L flag only the common ones do.
func (p *lspParser) chooseAttributes(l *isisLink) {
	chosen := p.common
	switch {
	case p.srPolicyLegacy:
	case p.srPolicy:
		chosen = chosen.overriddenBy(&p.specific)
	default:
		chosen = chosen.overriddenBy(&p.general)
	}
	l.Attributes, l.hasGroup = chosen.attributes(), chosen.hasGroup()
}

func (p *lspParser) adjacencySID(value string) adjacencySID {
	s := adjacencySID{sid: ted.SID{Value: p.number(value), IsLabel: strings.Contains(value, "V:1")}, backup: strings.Contains(value, "B:1")}
	if strings.Contains(value, "F:1") {
		s.family = ted.IPv6
	}
	return s
}

func (p *lspParser) reach(value string) {
	plain := ted.Reach{Prefix: p.prefix(value), Relayed: strings.Contains(value, " Down")}
	if metric := after(value, "Metric:"); metric != "" {
		plain.Metric = p.number(metric)
	}
	p.prefixes = append(p.prefixes, plain)
	p.within = func(key, value string) {
		if !strings.HasPrefix(key, "SR Prefix-SID ") {
			return
		}
		if p.prefixes[len(p.prefixes)-1].SID.Set {
			p.prefixes = append(p.prefixes, plain)
		}
		r := &p.prefixes[len(p.prefixes)-1]
		r.SID = ted.Some(ted.SID{Value: p.number(value), IsLabel: strings.HasSuffix(key, "Label")})
		r.Algorithm = uint8(p.number(after(value, "Algorithm:")))
		r.Node = strings.Contains(value, " NODE") && r.Prefix.IsSingleIP()
		r.Relayed = r.Relayed || strings.Contains(value, " READVERTISED")
	}
}

// An ownAdjacency is what only this router knows of one of its adjacencies.
type ownAdjacency struct {
	ifIndex uint32
	remote  [2]netip.Addr
}

// readOwnAdjacencies returns this router's adjacencies by their labels, which are
// all that ties a neighbor's entry to a link in the LSP.
func (db *isis) readOwnAdjacencies(ask sibling.Ask) (map[uint32]ownAdjacency, error) {
	text, err := ask("show isis neighbor detail")
	if err != nil {
		return nil, err
	}
	kernel, err := db.interfaces()
	if err != nil {
		return nil, err
	}
	own := map[uint32]ownAdjacency{}
	var f fields
	var at ownAdjacency
	for line := range strings.Lines(text) {
		if addr, err := netip.ParseAddr(strings.TrimSpace(line)); err == nil && !addr.IsLinkLocalUnicast() {
			at.remote[ted.FamilyOf(addr)] = cmp.Or(at.remote[ted.FamilyOf(addr)], addr)
		}
		switch key, value := f.split(line); {
		case !strings.HasPrefix(line, "    "):
		case key == "Interface":
			at = ownAdjacency{ifIndex: kernel.byName[first(value)]}
		case strings.Contains(key, "Adjacency-SID"):
			own[f.number(value)] = at
		}
	}
	return own, f.err
}
