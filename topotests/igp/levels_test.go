package igp

import (
	"errors"
	"fmt"
	"net/netip"
	"testing"

	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/ted"
	"example.com/pathd-pcep/internal/ted/cspf"
	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
)

// r2 and r3 have a link in each level. r1 sees only that of level 2, but r2 sends r3's node SID
// over the other.
func TestNoNodeSIDEntersAHiddenLevel1(t *testing.T) {
	t.Parallel()
	t.Run("in another area", func(t *testing.T) { hideLevel1(t, 2) })
	t.Run("in this area", func(t *testing.T) { hideLevel1(t, 1) })
}

// hideLevel1 puts r1 in area 1, and the others in the given one.
func hideLevel1(t *testing.T, area int) {
	t.Parallel()
	l := labtest.New(t)
	r1, r2, r3 := l.Router("r1"), l.Router("r2"), l.Router("r3")
	configs := map[*lab.Router]string{}
	for i, link := range []struct {
		a, b        *lab.Router
		name, level string
	}{{r1, r2, "core", "level-2-only"}, {r2, r3, "fast", "level-2-only"}, {r2, r3, "slow", "level-1"}} {
		join(t, link.a, link.b, link.name)
		for _, r := range []*lab.Router{link.a, link.b} {
			r.AddAddress(link.name, fmt.Sprintf("198.18.%d.%d/24", i, lab.Number(r)))
			configs[r] += fmt.Sprintf("interface %s\n ip router isis lab\n isis circuit-type %s\n isis network point-to-point\n"+
				" isis hello-interval 1\n isis hello-multiplier 60\n isis csnp-interval 2\nexit\n", link.name, link.level)
		}
	}
	for r, links := range configs {
		r.AddAddress("lo", fmt.Sprintf("192.0.2.%d/32", lab.Number(r)))
		r.StartFRR("zebra", "")
		r.StartFRR("isisd", fmt.Sprintf("router isis lab\n lsp-gen-interval 1\n spf-interval 1\n net 49.000%d.0000.0000.000%d.00\n"+
			" segment-routing prefix 192.0.2.%[2]d/32 index %[2]d\nexit\ninterface lo\n ip router isis lab\n isis passive\nexit\n",
			min(lab.Number(r), area), lab.Number(r))+links)
	}
	r2.WaitVTY("isisd", "show isis neighbor", `(?s)( Up .*){3}`)
	r2.WaitVTY("zebra", "show ip route 192.0.2.3/32", `via slow`)
	for r := range configs {
		r.Configure("isisd", "router isis lab", "segment-routing on")
	}

	reader := follow(t, r1, "isis")
	l.Eventually("a path that names the link", func() error {
		n, err := reader.network()
		if err != nil {
			return err
		}
		r3 := n.Owner(netip.MustParseAddr("192.0.2.3"))
		if r3 == nil || len(n.NodeSIDs(r3, ted.IPv4)) == 0 {
			return errors.New("r3 has no node SID yet")
		}
		result := cspf.NewPlanner(n).Compute(cspf.Request{Endpoint: netip.MustParseAddr("192.0.2.3")})
		if len(result.Labels) != 2 || result.Labels[0] != 16002 ||
			n.Follow([]srte.Segment{srte.LabelSegment(16002), srte.LabelSegment(result.Labels[1])})[1].Over == nil {
			return fmt.Errorf("got %v %v, want r2's node SID and an adjacency SID", result.Labels, result.Problem)
		}
		return nil
	})
	if area != 1 {
		return
	}

	// Now nothing shows that the area has a level 1.
	r1.Configure("isisd", "router isis lab", "is-type level-2-only")
	leastTE := &srte.Constraints{Metrics: []srte.Metric{{Type: 2}}}
	reader.waitAnswer(l, "192.0.2.3", leastTE, `^\[16003\].*if r2 and r3 share a level 1.*ted.hidden-level-1`)
}
