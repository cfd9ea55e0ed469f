package lsdb

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/pathd-pcep/internal/base/frrversion"
	"example.com/pathd-pcep/internal/base/sibling"
	"example.com/pathd-pcep/internal/ted"
)

// shownName is how much of a host name isisd prints in the place of a system ID.
const shownName = 14

// firstWithAllGroups is the first release of FRR whose isisd knows every kind of admin group.
const firstWithAllGroups = 9

// An lspID is a system ID, a pseudonode number and a fragment number.
type lspID uint64

func (id lspID) system() uint64 { return uint64(id >> 16) }

// node returns the ID of the first fragment.
func (id lspID) node() lspID { return id &^ 0xff }

func (id lspID) pseudonode() bool { return id&0xff00 != 0 }

func (id lspID) String() string {
	return fmt.Sprintf("%s.%02x-%02x", isisKey(id.system()), uint8(id>>8), uint8(id))
}

func isisKey(system uint64) ted.RouterKey { return ted.RouterKey{Origin: ted.ISISLevel2, ID: system} }

// parseSystem reads a system ID such as 0000.0000.0001.
func parseSystem(text string) (uint64, bool) {
	if len(text) != 14 || text[4] != '.' || text[9] != '.' {
		return 0, false
	}
	id, err := strconv.ParseUint(text[:4]+text[5:9]+text[10:], 16, 48)
	return id, err == nil
}

// A level is one database of one `router isis`.
type level struct {
	area   string
	number uint8
}

// A header is an LSP's line in a listing.
type header struct {
	// name is a system ID or the start of a host name, and suffix the rest of the ID.
	name   string
	suffix uint16
	// version is the sequence number and the checksum.
	version         uint64
	own, overloaded bool
}

// A listed LSP has a body if the listing was detailed.
type listed struct {
	level level
	header
	body []string
}

// parseListing returns the LSPs that are not purged, in isisd's order: by ID
// within each level.
func parseListing(text string) ([]listed, error) {
	var all []listed
	var at level
	live := false
	for line := range strings.Lines(text) {
		switch line = strings.TrimRight(line, "\r\n"); {
		case line == "" || strings.HasPrefix(line, "LSP ID   "):
		case strings.HasPrefix(line, "  "):
			if live {
				all[len(all)-1].body = append(all[len(all)-1].body, line)
			}
		case strings.HasPrefix(line, "Area ") && strings.HasSuffix(line, ":"):
			at.area = strings.Clone(line)
		case strings.HasPrefix(line, "IS-IS Level-") && strings.HasSuffix(line, " link-state database:"):
			at.number = line[len("IS-IS Level-")] - '0'
		case len(all) == maxElements:
			return nil, errTooLarge
		default:
			h, purged, ok := parseHeader(line)
			if !ok || at.number == 0 {
				return nil, fmt.Errorf("the line %.80q is no LSP's header", line)
			}
			if live = !purged; live {
				all = append(all, listed{level: at, header: h})
			}
		}
	}
	return all, nil
}

// parseHeader reads from the right, since a host name may hold anything.
func parseHeader(line string) (h header, purged, ok bool) {
	var words [5]string // length, sequence, checksum, lifetime, bits
	for i := range slices.Backward(words[:]) {
		line = strings.TrimRight(line, " ")
		start := strings.LastIndexByte(line, ' ') + 1
		line, words[i] = line[:start], line[start:]
	}
	line, h.own = strings.CutSuffix(strings.TrimRight(line, " "), "*")
	line = strings.TrimRight(line, " ")
	end := len(line) - len(".00-00")
	if end < 0 || line[end] != '.' || line[end+3] != '-' {
		return h, false, false
	}
	suffix, suffixErr := strconv.ParseUint(line[end+1:end+3]+line[end+4:], 16, 16)
	sequence, sequenceErr := strconv.ParseUint(words[1], 0, 32)
	checksum, checksumErr := strconv.ParseUint(words[2], 0, 16)
	h.name, h.suffix, h.version = strings.TrimSpace(line[:end]), uint16(suffix), sequence<<16|checksum
	h.overloaded = strings.HasSuffix(words[4], "/1")
	return h, strings.HasPrefix(words[3], "("), cmp.Or(suffixErr, sequenceErr, checksumErr) == nil
}

// parseHostnames returns, for each name that a listing can show, the system IDs
// that it may stand for, in order. Names are neither unique nor shown whole.
func parseHostnames(text string) map[string][]uint64 {
	names := map[string][]uint64{}
	for line := range strings.Lines(text) {
		_, line, _ = strings.Cut(strings.TrimSpace(line), " ")
		system, name, _ := strings.Cut(strings.TrimSpace(line), " ")
		if id, ok := parseSystem(system); ok {
			name = strings.TrimSpace(name[:min(len(name), shownName)])
			names[name] = append(names[name], id)
		}
	}
	for _, ids := range names {
		slices.Sort(ids)
	}
	return names
}

type lspKey struct {
	level level
	id    lspID
}

// isis is what has been read from isisd.
type isis struct {
	interfaces func() (interfaces, error)
	hidden     HiddenLevel1

	names map[string][]uint64
	lsps  map[lspKey]*lsp
	// own describes this router's adjacencies by their labels.
	own map[uint32]ownAdjacency
	// showsAllGroups says that isisd prints extended and application-specific admin groups.
	showsAllGroups bool
	running        isisProcess
	// current is set while the last network is that of lsps, and ownCurrent while
	// own and the two fields after it are as new as this router's LSPs.
	current, ownCurrent bool
	// patrol is nil while each reading starts from a listing.
	patrol *patrol
}

func (db *isis) read(ask sibling.Ask, why occasion) (*ted.Network, error) {
	if why.wasAway {
		// A new isisd can arrive at the very LSP that the last one had.
		if err := db.readProcess(ask); err != nil {
			return nil, err
		}
	}
	err := db.readParts(ask, why)
	if errors.Is(err, errNeedsListing) {
		err = twice(db.update, ask)
	}
	if err != nil || db.current {
		return nil, err
	}
	if !db.ownCurrent {
		if db.own, err = db.readOwnAdjacencies(ask); err != nil {
			return nil, err
		}
		if err = db.readProcess(ask); err != nil {
			return nil, err
		}
	}
	n, err := db.assemble()
	db.current, db.ownCurrent = err == nil, true
	return n, err
}

func (db *isis) process() string { return db.running.name() }

// readProcess finds out which isisd this is.
func (db *isis) readProcess(ask sibling.Ask) error {
	banner, err := ask("show version")
	if err != nil {
		return err
	}
	asked := time.Now()
	summary, err := ask("show isis summary")
	if err != nil {
		return err
	}
	db.showsAllGroups = frrversion.Parse(after(banner, "FRRouting ")).AtLeast(firstWithAllGroups, 0)
	was := db.running.name()
	db.running.update(summary, asked)
	if db.running.name() != was {
		db.current, db.ownCurrent = false, false
	}
	return nil
}

// update makes lsps what isisd lists. If it fails, it keeps what it has read, so that the
// next try need not ask for that again.
func (db *isis) update(ask sibling.Ask) error {
	db.patrol = nil
	text, err := ask("show isis database")
	if err != nil {
		return err
	}
	listing, err := parseListing(text)
	if err != nil {
		return err
	}
	fresh := make(map[lspKey]*lsp, len(listing))
	err = db.readListed(ask, listing, fresh)
	sameKeys := maps.EqualFunc(fresh, db.lsps, func(_, _ *lsp) bool { return true })
	if err != nil && !errors.Is(err, errTooLarge) {
		size := sizeOf(fresh)
		for key, l := range db.lsps {
			if fresh[key] == nil && size < maxElements {
				fresh[key], size = l, size+l.size()
			}
		}
	}
	db.current, db.lsps = db.current && sameKeys && err == nil, fresh
	// While LSPs come and go, as after a start, only a listing finds them all.
	if err == nil && sameKeys && len(fresh) > largeDatabase {
		db.patrol = newPatrol(fresh)
	}
	return err
}

func (db *isis) readListed(ask sibling.Ask, listing []listed, fresh map[lspKey]*lsp) error {
	size, named := 0, false
	var last lspKey
	for _, entry := range listing {
		if entry.level != last.level {
			last = lspKey{level: entry.level}
		}
		key, found := db.recall(entry, last.id)
		if found == nil && !named {
			text, err := ask("show isis hostname")
			if err != nil {
				return err
			}
			db.names, named = parseHostnames(text), true
		}
		if found == nil {
			var err error
			if key, found, err = db.fetch(ask, entry, last.id); err != nil {
				return err
			}
			db.compare(db.lsps[key], found)
		}
		fresh[key], last = found, key
		if size += found.size(); size > maxElements {
			return errTooLarge
		}
	}
	return nil
}

// compare reports whether two versions of an LSP say different things, and if so notes
// that the last network is outdated. Either may be nil.
func (db *isis) compare(was, is *lsp) (differ bool) {
	if differ = was == nil || is == nil || was.digest != is.digest; differ {
		db.current = false
	}
	if is != nil && is.own {
		// A neighbor can get another interface or address with the same labels.
		db.current, db.ownCurrent = false, false
	}
	return differ
}

// size counts toward maxElements. l may be nil.
func (l *lsp) size() int {
	if l == nil {
		return 0
	}
	return 1 + len(l.links) + len(l.prefixes)
}

func sizeOf(lsps map[lspKey]*lsp) (size int) {
	for _, l := range lsps {
		size += l.size()
	}
	return size
}

// candidates yields, in order, the keys that entry may have if it is listed next
// after the LSP with the ID last. The first of them that exists is the right one.
func (db *isis) candidates(entry listed, last lspID) func(yield func(lspKey) bool) {
	return func(yield func(lspKey) bool) {
		systems := db.names[entry.name]
		if id, ok := parseSystem(entry.name); ok && !slices.Contains(systems, id) {
			systems = append(slices.Clone(systems), id)
			slices.Sort(systems)
		}
		start, _ := slices.BinarySearch(systems, last.system())
		for _, system := range systems[start:] {
			if id := lspID(system<<16 | uint64(entry.suffix)); id > last && !yield(lspKey{entry.level, id}) {
				return
			}
		}
	}
}

// recall returns the LSP if it has been read before, and otherwise nil.
func (db *isis) recall(entry listed, last lspID) (lspKey, *lsp) {
	for key := range db.candidates(entry, last) {
		if known := db.lsps[key]; known != nil && known.header == entry.header {
			return key, known
		} else if known != nil {
			break
		}
	}
	return lspKey{}, nil
}

func (db *isis) fetch(ask sibling.Ask, entry listed, last lspID) (lspKey, *lsp, error) {
	for key := range db.candidates(entry, last) {
		shown, err := show(ask, "detail ", key.id)
		if err != nil {
			return key, nil, err
		}
		if i := slices.IndexFunc(shown, func(s listed) bool { return s.level == entry.level }); i >= 0 {
			found, err := parseLSP(key.id, shown[i])
			return key, found, err
		}
	}
	return lspKey{}, nil, errNotShown
}

// show returns the LSPs with one ID, in all levels. form is empty for their headers alone.
func show(ask sibling.Ask, form string, id lspID) ([]listed, error) {
	text, err := ask("show isis database " + form + id.String())
	if err != nil {
		return nil, err
	}
	return parseListing(text)
}
