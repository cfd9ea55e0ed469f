package lsdb

import (
	"cmp"
	"hash/fnv"

	"example.com/pathd-pcep/internal/ted"
)

// HiddenLevel1 says in which areas the routers of level 2 may also have a level 1 that this
// router is not in. A route of level 1 wins, and an LSP of level 2 does not tell of one.
type HiddenLevel1 string

// The choices for a HiddenLevel1. Empty means HiddenInOthers.
const (
	// HiddenInOthers also counts this router's own area if that is known to have a level 1.
	// If it is not, the area's routers are marked Level1Unknown.
	HiddenInOthers     HiddenLevel1 = "other-areas"
	HiddenInOthersOnly HiddenLevel1 = "only-other-areas"
	HiddenInAll        HiddenLevel1 = "all-areas"
	HiddenInNone       HiddenLevel1 = "none"
)

// markHidden finds the routers of n that may have a level 1 which this router cannot see.
// It goes router by router, since the level 1 of one area can be in several parts.
func (db *isis) markHidden(n *ted.Network) {
	if db.hidden == HiddenInNone || n.Self == nil {
		return
	}
	areas, addrOf := areaAddresses{parent: map[string]string{}}, map[uint64]string{}
	for key, l := range db.lsps {
		areas.join(l.areas)
		if len(l.areas) > 0 && key.level.number == 2 {
			addrOf[key.id.system()] = max(addrOf[key.id.system()], l.areas[0])
		}
	}
	own, hasLevel1 := areas.lowest(addrOf[n.Self.Key.ID]), n.Self.Areas&n.Level1 != 0
	for _, r := range n.Routers {
		switch area := areas.lowest(addrOf[r.Key.ID]); {
		case area == "" || r == n.Self || r.Areas&n.Level1 != 0:
		case area == own && db.hidden == HiddenInOthersOnly:
		case area == own && db.hidden != HiddenInAll && !hasLevel1:
			r.Level1Unknown = true
		default:
			r.HiddenArea = areaNumber(area)
		}
	}
}

// areaAddresses tells which area addresses belong together. One area can have several.
type areaAddresses struct {
	// parent leads to the lowest address of the same area.
	parent map[string]string
}

// join takes the addresses of one router.
func (h areaAddresses) join(addrs []string) {
	for _, addr := range addrs {
		if a, b := h.lowest(addr), h.lowest(addrs[0]); a != b {
			h.parent[max(a, b)] = min(a, b)
		}
	}
}

func (h areaAddresses) lowest(addr string) string {
	for h.parent[addr] != "" {
		// Halving the way keeps long chains from being walked twice.
		next := cmp.Or(h.parent[h.parent[addr]], h.parent[addr])
		h.parent[addr], addr = next, next
	}
	return addr
}

// areaNumber returns a ted.Router's HiddenArea. It is a hash, so that it stays the same while
// other areas come and go.
func areaNumber(lowest string) uint32 {
	sum := fnv.New32a()
	sum.Write([]byte(lowest))
	return max(sum.Sum32(), 1)
}
