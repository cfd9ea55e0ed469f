package lsdb

import (
	"errors"
	"maps"
	"slices"
	"time"

	"example.com/pathd-pcep/internal/base/sibling"
)

const (
	// largeDatabase is the most LSPs that are listed at each reading. isisd looks through all
	// host names for each line, so a listing costs it the square of their number.
	largeDatabase = 500
	// A larger one is listed every listingInterval. In between, a poll looks at the next
	// patrolLength LSPs, one by one, and at those of the next watchLength watched routers.
	listingInterval = 10 * time.Minute
	patrolLength    = 100
	watchLength     = 100
	// maxMissing is how many LSPs may have gone in one reading, without a listing.
	maxMissing = 8
)

var errNeedsListing = errors.New("too much has changed to be asked for one by one")

// A patrol keeps a large database up to date without listing it. It reads the routers that
// the feed has named, and those that a changed LSP has gained or lost as neighbors. Since the
// feed misses some changes, it also goes round all LSPs, a few at a time.
type patrol struct {
	listed time.Time
	levels []level
	// bySystem has the IDs that are or were in the database.
	bySystem map[uint64][]lspID
	self     uint64
	// round has the IDs that have yet to be looked at in this round.
	round []lspID
	// watchAt is the place of the next watched router.
	watchAt int
	// absentAt is the place of the next node that a link names and the database lacks.
	absentAt int
	size     int

	// todo and wanted are the IDs to read now, visited the systems that this reading has taken
	// up, and missing counts the LSPs that it has found gone.
	todo    []lspID
	wanted  map[lspID]bool
	visited map[uint64]bool
	missing int
}

func newPatrol(lsps map[lspKey]*lsp) *patrol {
	p := &patrol{listed: time.Now(), bySystem: map[uint64][]lspID{}, size: sizeOf(lsps)}
	for key, l := range lsps {
		if p.add(key.id); !slices.Contains(p.levels, key.level) {
			p.levels = append(p.levels, key.level)
		}
		if l.own {
			p.self = max(p.self, key.id.system())
		}
	}
	return p
}

func (p *patrol) add(id lspID) {
	if ids := p.bySystem[id.system()]; !slices.Contains(ids, id) {
		p.bySystem[id.system()] = append(ids, id)
	}
}

// readParts does a reading by patrol, or returns errNeedsListing.
func (db *isis) readParts(ask sibling.Ask, why occasion) error {
	p := db.patrol
	if p == nil || why.thorough || time.Since(p.listed) >= listingInterval {
		return errNeedsListing
	}
	// Only a reading that succeeds leaves it in place.
	db.patrol = nil
	p.todo, p.wanted, p.visited, p.missing = nil, map[lspID]bool{}, map[uint64]bool{}, 0
	for system := range why.routers {
		p.visit(lspID(system << 16))
	}
	if why.poll {
		if err := db.compareHeaders(ask, p, append(p.next(why.watched), p.nextAbsent(db.lsps)...)); err != nil {
			return err
		}
	}
	for i := 0; i < len(p.todo); i++ {
		if err := db.reread(ask, p, p.todo[i]); err != nil {
			return err
		}
		if len(p.visited) > maxNews || p.missing > maxMissing || p.size > maxElements {
			return errNeedsListing
		}
	}
	db.patrol = p
	return nil
}

// visit has a node read, with all else from its router.
func (p *patrol) visit(node lspID) {
	if p.visited[node.system()] {
		p.want(node)
		return
	}
	p.visited[node.system()] = true
	for _, id := range append(slices.Clone(p.bySystem[node.system()]), node) {
		p.want(id)
		// A router that has more to say starts another fragment.
		if next := id + 1; next.node() == id.node() {
			p.want(next)
		}
	}
}

func (p *patrol) want(id lspID) {
	if !p.wanted[id] {
		p.todo, p.wanted[id] = append(p.todo, id), true
	}
}

// next returns the IDs that a poll looks at.
func (p *patrol) next(watched []uint64) []lspID {
	if len(p.round) == 0 {
		p.round = slices.Concat(slices.Collect(maps.Values(p.bySystem))...)
		slices.Sort(p.round)
	}
	taken := min(len(p.round), patrolLength)
	ids := slices.Concat(p.bySystem[p.self], p.round[:taken])
	p.round = p.round[taken:]
	for range min(len(watched), watchLength) {
		p.watchAt = (p.watchAt + 1) % len(watched)
		ids = append(ids, p.bySystem[watched[p.watchAt]]...)
	}
	return ids
}

// nextAbsent returns at most patrolLength of the nodes that a link names but lsps lacks. Their
// LSPs may have come since, and no round would find those.
func (p *patrol) nextAbsent(lsps map[lspKey]*lsp) (ids []lspID) {
	absent := map[lspID]bool{}
	for key, l := range lsps {
		for i := range l.links {
			if to := l.links[i].to; lsps[lspKey{key.level, to}] == nil {
				absent[to] = true
			}
		}
	}
	all := slices.Sorted(maps.Keys(absent))
	for range min(len(all), patrolLength) {
		p.absentAt = (p.absentAt + 1) % len(all)
		ids = append(ids, all[p.absentAt])
	}
	return ids
}

// compareHeaders has those LSPs read whose headers have changed.
func (db *isis) compareHeaders(ask sibling.Ask, p *patrol, ids []lspID) error {
	for _, id := range ids {
		shown, err := show(ask, "", id)
		if err != nil {
			return err
		}
		known := 0
		for _, at := range p.levels {
			if db.lsps[lspKey{at, id}] != nil {
				known++
			}
		}
		if known != len(shown) || slices.ContainsFunc(shown, func(s listed) bool {
			l := db.lsps[lspKey{s.level, id}]
			return l == nil || l.header != s.header
		}) {
			p.want(id)
		}
	}
	return nil
}

// reread takes over the LSPs with one ID, in all levels.
func (db *isis) reread(ask sibling.Ask, p *patrol, id lspID) error {
	shown, err := show(ask, "detail ", id)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(shown, func(s listed) bool { return !slices.Contains(p.levels, s.level) }) {
		return errNeedsListing
	}
	for _, at := range p.levels {
		key := lspKey{at, id}
		was := db.lsps[key]
		var is *lsp
		switch i := slices.IndexFunc(shown, func(s listed) bool { return s.level == at }); {
		case i < 0 && was == nil, i >= 0 && was != nil && was.header == shown[i].header:
			continue
		case i < 0:
			delete(db.lsps, key)
			p.missing++
		default:
			if is, err = parseLSP(id, shown[i]); err != nil {
				return err
			}
			db.lsps[key] = is
			p.add(id)
		}
		if p.size += is.size() - was.size(); db.compare(was, is) {
			p.follow(id, was, is)
		}
	}
	return nil
}

// follow has read what is likely to have changed along with an LSP. Either version may be nil.
func (p *patrol) follow(id lspID, was, is *lsp) {
	p.visit(id.node())
	if next := id + 1; was == nil && next.node() == id.node() {
		p.want(next)
	}
	gained := map[lspID]int{}
	for sign, l := range map[int]*lsp{-1: was, 1: is} {
		if l == nil {
			continue
		}
		for i := range l.links {
			gained[l.links[i].to] += sign
		}
	}
	for neighbor, links := range gained {
		if links != 0 {
			p.visit(neighbor)
		}
	}
}
