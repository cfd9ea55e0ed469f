package lsdb

import (
	"cmp"
	"hash/fnv"
)

// HiddenLevel1 says in which areas the routers of level 2 may also have a level 1 that this
// router is not in. A route of level 1 wins, and an LSP of level 2 does not tell of one.
type HiddenLevel1 string

// The choices for a HiddenLevel1. Empty means HiddenInOthers.
const (
	HiddenInOthers HiddenLevel1 = "other-areas"
	HiddenInAll    HiddenLevel1 = "all-areas"
	HiddenInNone   HiddenLevel1 = "none"
)

// hiddenAreas tells which area addresses belong together, and which are in sight.
type hiddenAreas struct {
	// parent leads to the lowest address of the same area. One area can have several.
	parent map[string]string
	// seen holds the lowest addresses of the areas that hide nothing. It is nil if no area hides anything.
	seen map[string]bool
}

func (db *isis) hiddenAreas(self uint64) hiddenAreas {
	h := hiddenAreas{parent: map[string]string{}}
	if db.hidden == HiddenInNone {
		return h
	}
	for _, l := range db.lsps {
		for _, addr := range l.areas {
			if a, b := h.lowest(addr), h.lowest(l.areas[0]); a != b {
				h.parent[max(a, b)] = min(a, b)
			}
		}
	}
	h.seen = map[string]bool{}
	for key, l := range db.lsps {
		if key.id.system() == self && len(l.areas) > 0 && (key.level.number == 1 || db.hidden != HiddenInAll) {
			h.seen[h.lowest(l.areas[0])] = true
		}
	}
	return h
}

func (h hiddenAreas) lowest(addr string) string {
	for h.parent[addr] != "" {
		// Halving the way keeps long chains from being walked twice.
		next := cmp.Or(h.parent[h.parent[addr]], h.parent[addr])
		h.parent[addr], addr = next, next
	}
	return addr
}

// of returns the ted.Router's HiddenArea for a router with the given addresses. It is a hash,
// so that it stays the same while other areas come and go.
func (h hiddenAreas) of(addrs []string) uint32 {
	if h.seen == nil || len(addrs) == 0 || h.seen[h.lowest(addrs[0])] {
		return 0
	}
	sum := fnv.New32a()
	sum.Write([]byte(h.lowest(addrs[0])))
	return max(sum.Sum32(), 1)
}
