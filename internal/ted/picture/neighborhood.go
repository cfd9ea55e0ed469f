package picture

import (
	"cmp"
	"slices"

	"example.com/pathd-pcep/internal/ted"
)

// A network of up to legible routers is drawn whole. Of a larger one, the policies' routers
// are drawn, and as many others as bring them to nearby.
const (
	legible = 60
	nearby  = 30
)

// chooseRouters returns the routers to draw.
func (c canvas) chooseRouters(whole bool) map[*ted.Router]bool {
	shown := map[*ted.Router]bool{}
	for _, r := range c.net.Routers {
		if whole || len(c.net.Routers) <= legible || c.crossed[r] || r == c.net.Self {
			shown[r] = true
		}
	}
	if len(shown) == 0 && len(c.net.Routers) > 0 {
		shown[c.net.Routers[0]] = true
	}
	// Without a policy, rings of neighbors are added until there are enough.
	for more := len(shown) < len(c.net.Routers); more; {
		ring := c.neighborsOf(shown)
		for _, n := range ring {
			// A link that is down may be why a policy is.
			if len(shown) < nearby || n.down && len(shown) < legible {
				shown[n.Router] = true
			}
		}
		more = len(ring) > 0 && len(shown) < nearby && len(c.crossed) == 0
	}
	return shown
}

// A neighbor is a router that has links with some of those shown.
type neighbor struct {
	*ted.Router
	links int
	down  bool
}

// neighborsOf puts those with a link that is down first, and then those with the most links,
// since they are the ways around a fault.
func (c canvas) neighborsOf(shown map[*ted.Router]bool) []*neighbor {
	var all []*neighbor
	found := map[*ted.Router]*neighbor{}
	for _, r := range c.net.Routers {
		for i := range r.Adjacencies {
			a := &r.Adjacencies[i]
			outside := c.net.Router(a.To)
			if outside == nil || shown[outside] == shown[r] {
				continue
			}
			if !shown[r] {
				outside = r
			}
			if found[outside] == nil {
				found[outside] = &neighbor{Router: outside}
				all = append(all, found[outside])
			}
			found[outside].links++
			found[outside].down = found[outside].down || a.Down
		}
	}
	rank := func(n *neighbor) int {
		if n.down {
			return n.links + 1<<30
		}
		return n.links
	}
	slices.SortStableFunc(all, func(a, b *neighbor) int { return cmp.Compare(rank(b), rank(a)) })
	return all
}
