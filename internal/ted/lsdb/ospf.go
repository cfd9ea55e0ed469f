package lsdb

import (
	"fmt"
	"maps"
	"net/netip"
	"strconv"
	"strings"

	"example.com/pathd-pcep/internal/base/sibling"
	"example.com/pathd-pcep/internal/ted"
)

// maxAge is the age at which an LSA counts as withdrawn (RFC 2328 appendix B).
const maxAge = 3600

// idColumns is the width of an LSA's ID in a summary. Nothing parts one that fills it from
// the advertising router.
const idColumns = 15

// An lsaKind is named by its word in `show ip ospf database`.
type lsaKind string

const (
	routerLSA  lsaKind = "router"
	networkLSA lsaKind = "network"
	opaqueLSA  lsaKind = "opaque-area"
)

var lsaTitles = map[string]lsaKind{
	"Router Link States": routerLSA, "Net Link States": networkLSA, "Area-Local Opaque-LSA": opaqueLSA,
}

// The types of opaque LSA, which are the first byte of its ID.
const (
	opaqueTE             = 1
	opaqueRouterInfo     = 4
	opaqueInterAS        = 6
	opaqueExtendedPrefix = 7
	opaqueExtendedLink   = 8
)

// An ospfID is a router ID, or another value that OSPF writes as an address.
type ospfID uint32

func idOf(addr netip.Addr) ospfID {
	b := addr.As16()
	return ospfID(b[12])<<24 | ospfID(b[13])<<16 | ospfID(b[14])<<8 | ospfID(b[15])
}

func (id ospfID) addr() netip.Addr {
	return netip.AddrFrom4([4]byte{byte(id >> 24), byte(id >> 16), byte(id >> 8), byte(id)})
}

type lsaKey struct {
	area, id, router ospfID
	kind             lsaKind
}

// opaqueType is zero for an LSA that is not opaque. A link with a `neighbor` in its
// link-params has an inter-AS LSA in the place of a TE LSA, with the same attributes.
func (k lsaKey) opaqueType() uint8 {
	if k.kind != opaqueLSA {
		return 0
	}
	if k.id>>24 == opaqueInterAS {
		return opaqueTE
	}
	return uint8(k.id >> 24)
}

func (k lsaKey) matters() bool {
	switch k.opaqueType() {
	case opaqueTE, opaqueRouterInfo, opaqueExtendedPrefix, opaqueExtendedLink:
		return true
	}
	return k.kind != opaqueLSA
}

// parseTitle reads a line such as "Net Link States (Area 0.0.0.1 [Stub])". The kind
// is empty for LSAs that do not matter.
func parseTitle(line string) (kind lsaKind, area ospfID, isTitle bool) {
	if !strings.HasPrefix(line, strings.Repeat(" ", 16)) {
		return "", 0, false
	}
	title, rest, _ := strings.Cut(strings.TrimSpace(line), " (Area ")
	addr, _ := netip.ParseAddr(first(rest))
	return lsaTitles[title], idOf(addr), true
}

// parseSummary returns this router's ID, and the version of each live LSA that matters.
func parseSummary(text string) (self ospfID, versions map[lsaKey]uint64, err error) {
	versions = map[lsaKey]uint64{}
	f := fields{key: "OSPF Router with ID"}
	if id := after(text, f.key+" ("); id != "" {
		self = idOf(f.addr(id))
	}
	var key lsaKey
	for line := range strings.Lines(text) {
		if kind, area, isTitle := parseTitle(line); isTitle {
			key.kind, key.area = kind, area
		}
		if key.kind == "" || line[0] < '0' || line[0] > '9' {
			continue
		}
		words := strings.Fields(line[:min(len(line), idColumns)] + " " + line[min(len(line), idColumns):])
		f.key = line
		if f.check(len(words) >= 5); f.err != nil {
			break
		}
		key.id, key.router = idOf(f.addr(words[0])), idOf(f.addr(words[1]))
		if f.number(words[2]) < maxAge && key.matters() {
			versions[key] = uint64(f.number(words[3]))<<16 | uint64(f.number(words[4]))
		}
		if len(versions) > maxElements {
			return 0, nil, errTooLarge
		}
	}
	return self, versions, f.err
}

// ospf is what has been read from ospfd.
type ospf struct {
	interfaces func() (interfaces, error)

	self ospfID
	lsas map[lsaKey]*lsa
	// sids has the adjacency SIDs of routers whose LSAs ospfd cannot print.
	sids map[ospfID]map[netip.Addr][]ospfSID
	// kernel is nil from a change of this router's links until it is read again.
	kernel *interfaces
	// current is set while the last network is that of lsas.
	current bool
}

func (*ospf) process() string { return "" }

func (db *ospf) read(ask sibling.Ask, _ occasion) (*ted.Network, error) {
	if err := twice(db.update, ask); err != nil || db.current {
		return nil, err
	}
	for key, l := range db.lsas {
		if _, known := db.sids[key.router]; l.sidsHidden && !known {
			sids, err := readSIDs(ask, key.router)
			if err != nil {
				return nil, err
			}
			db.sids[key.router] = sids
		}
	}
	if db.kernel == nil {
		kernel, err := db.interfaces()
		if err != nil {
			return nil, err
		}
		db.kernel = &kernel
	}
	n, err := db.assemble()
	db.current = err == nil
	return n, err
}

// update makes lsas what ospfd has.
func (db *ospf) update(ask sibling.Ask) error {
	text, err := ask("show ip ospf database")
	if err != nil {
		return err
	}
	self, versions, err := parseSummary(text)
	if err != nil {
		return err
	}
	if self != db.self || db.lsas == nil {
		*db = ospf{interfaces: db.interfaces, self: self, lsas: map[lsaKey]*lsa{}, sids: map[ospfID]map[netip.Addr][]ospfSID{}}
	}
	maps.DeleteFunc(db.lsas, func(key lsaKey, l *lsa) bool {
		version, live := versions[key]
		if live && version == l.version {
			return false
		}
		db.changed(key)
		return true
	})
	size := 0
	for _, l := range db.lsas {
		size += l.size()
	}
	for key := range versions {
		if size > maxElements {
			break
		}
		if db.lsas[key] != nil {
			continue
		}
		shown, err := fetchLSAs(ask, key)
		if err != nil {
			return err
		}
		for key, l := range shown {
			if _, live := versions[key]; live && db.lsas[key] == nil {
				// If a newer one was printed, the next summary has it read again.
				l.version, db.lsas[key], size = versions[key], l, size+l.size()
				db.changed(key)
			}
		}
		if db.lsas[key] == nil {
			return errNotShown
		}
	}
	if size > maxElements {
		return errTooLarge
	}
	return nil
}

// size counts toward maxElements.
func (l *lsa) size() int { return 1 + len(l.links) + len(l.prefixes) + len(l.attached) }

// changed drops what was derived from an LSA.
func (db *ospf) changed(key lsaKey) {
	db.current = false
	delete(db.sids, key.router)
	if key.router == db.self {
		db.kernel = nil
		if key.opaqueType() == opaqueRouterInfo {
			// ospfd keeps others' SIDs only while it has segment routing on.
			clear(db.sids)
		}
	}
}

// fetchLSAs returns an LSA and others that are printed with it. ospfd 8.4 prints
// nothing when it is asked for both an ID and a router.
func fetchLSAs(ask sibling.Ask, key lsaKey) (map[lsaKey]*lsa, error) {
	which := key.id.addr().String()
	if key.kind == opaqueLSA {
		which = "adv-router " + key.router.addr().String()
	}
	text, err := ask(fmt.Sprintf("show ip ospf database %s %s", key.kind, which))
	if err != nil {
		return nil, err
	}
	shown := map[lsaKey]*lsa{}
	var p lsaParser
	var flags uint32
	for line := range strings.Lines(text) {
		if _, area, isTitle := parseTitle(line); isTitle {
			key.area = area
		}
		switch name, value := p.split(line); {
		case name == "LS age":
			p, flags = lsaParser{}, 0
		case name == "Flags" && p.lsa == nil:
			flags = p.number(value)
		case name == "Link State ID":
			key.id = idOf(p.addr(value))
		case name == "Advertising Router":
			key.router, p.lsa = idOf(p.addr(value)), &lsa{flags: flags}
			shown[key] = p.lsa
		case p.lsa != nil:
			p.line(key, line)
		}
		if p.err != nil {
			return nil, fmt.Errorf("%s LSA %s of %s: %w", key.kind, key.id.addr(), key.router.addr(), p.err)
		}
	}
	return shown, nil
}

// readSIDs returns a router's adjacency SIDs by the address of their link, from
// ospfd's segment routing table. ospfd 8.4 cannot print them in an LSA.
func readSIDs(ask sibling.Ask, router ospfID) (map[netip.Addr][]ospfSID, error) {
	text, err := ask("show ip ospf database segment-routing adv-router " + router.addr().String())
	if err != nil && !strings.Contains(text, "Segment Routing is disabled") {
		return nil, err
	}
	sids := map[netip.Addr][]ospfSID{}
	for line := range strings.Lines(text) {
		words := strings.Fields(line)
		label, labelErr := strconv.ParseUint(after(line, "SR Adj. (lbl "), 10, 20)
		if labelErr != nil {
			continue
		}
		link, linkErr := netip.ParsePrefix(words[0])
		neighbor, neighborErr := netip.ParseAddr(words[len(words)-1])
		if linkErr != nil || neighborErr != nil {
			return nil, fmt.Errorf("the line %.80q is no adjacency SID", line)
		}
		// The primary comes first.
		known := sids[link.Addr()]
		backup := len(known) > 0 && known[len(known)-1].neighbor == neighbor && !known[len(known)-1].backup
		sid := adjacencySID{sid: ted.SID{Value: uint32(label), IsLabel: true}, backup: backup}
		sids[link.Addr()] = append(sids[link.Addr()], ospfSID{sid, neighbor})
	}
	return sids, nil
}
