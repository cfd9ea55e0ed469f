package kernel

import (
	"math"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink/nl"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
)

const (
	// ipv6ExplicitNull is the label that says "an IPv6 packet follows" (RFC 3032).
	ipv6ExplicitNull srte.Label = 2

	// maxWeight is the most that every kernel takes for a member of a group.
	maxWeight = 255
	// maxMembers keeps a group within what the kernel can list in one message.
	maxMembers = 64
)

// A spread is how a policy's packets leave.
type spread struct {
	// hops have the whole stack of their list, and a weight.
	hops []hop
	// shares runs beside the policy's Lists.
	shares []float64
}

// spreadOf shares a policy's packets among the lists that resolve, and each
// list's among its own next hops. firsts has the first segment of each list. The
// result's hops are appended to hops.
func spreadOf(spec *dataplane.Policy, firsts []start, hops []hop) spread {
	// Each hop has the place of its list in owners.
	owners := make([]int, 0, 8)
	for i, first := range firsts {
		list := listOf(spec, i)
		for _, h := range first.hops {
			switch {
			case spec.SRv6 != nil:
				// The kernel looks the first SID up again for the new packet. The
				// interface is only what the hop lives and dies with.
				h = hop{link: h.link, sids: list.SIDs}
			case len(h.labels) == 0:
				h.labels = list.Labels[1:]
			default:
				// Each neighbour gets its own label for the first segment.
				h.labels = slices.Concat(h.labels, list.Labels[1:])
			}
			h.weight = 1
			hops, owners = append(hops, h), append(owners, i)
		}
	}
	if spec.Lists == nil && len(hops) <= 1 || len(hops) == 0 {
		return spread{hops: hops}
	}

	// Steered prefixes get the binding SID's weights, so that one figure holds for both.
	mostHops, mostWeight := maxMembers, math.MaxInt
	if spec.SRv6 == nil && spec.BindingSID != 0 {
		mostWeight = labelRouteRoom(hops)
		mostHops = min(mostHops, mostWeight)
	}
	hops, owners, counts := thin(hops, owners, len(firsts), mostHops)
	if spec.Lists == nil {
		return spread{hops: hops}
	}
	ideal := make([]float64, len(hops))
	for i, list := range owners {
		ideal[i] = float64(spec.Lists[list].Weight) / float64(counts[list])
	}
	weights, total := apportion(ideal, mostWeight)
	shares := make([]float64, len(firsts))
	for i, weight := range weights {
		hops[i].weight = weight
		shares[owners[i]] += float64(weight) / float64(total)
	}
	return spread{hops: hops, shares: shares}
}

// listOf returns one of spec's Lists or, if it has none, its only list.
func listOf(spec *dataplane.Policy, i int) dataplane.List {
	switch {
	case spec.Lists != nil:
		return spec.Lists[i]
	case spec.SRv6 != nil:
		return dataplane.List{SIDs: spec.SRv6.SIDs}
	}
	return dataplane.List{Labels: spec.Labels}
}

// labelRouteRoom returns how many next hops like these fit in a label's route.
// Linux gives a route 4096 bytes, and each next hop the room of the largest.
func labelRouteRoom(hops []hop) int {
	const routeBytes, routeHeader, hopHeader = 4096, 32, 16
	labels, via := 0, 0
	for _, h := range hops {
		labels, via = max(labels, len(h.labels)), max(via, h.via.BitLen()/8)
	}
	aligned := func(n int) int { return (n + 7) &^ 7 }
	return (routeBytes - routeHeader) / (aligned(hopHeader+4*labels) + aligned(via))
}

// thin leaves out next hops of the lists that have the most, until all fit. It
// also returns how many each list keeps.
func thin(hops []hop, owners []int, lists, most int) ([]hop, []int, []int) {
	counts := make([]int, lists)
	for _, list := range owners {
		counts[list]++
	}
	for len(hops) > most {
		widest := slices.Index(counts, slices.Max(counts))
		i := slices.Index(owners, widest)
		hops, owners = slices.Delete(hops, i, i+1), slices.Delete(owners, i, i+1)
		counts[widest]--
	}
	return hops, owners, counts
}

// apportion returns whole weights in the ratio of ideal: the smallest that are
// exact, or else the closest whose total is within limit. None is zero.
func apportion(ideal []float64, limit int) (best []uint8, total int) {
	const exact = 1e-9
	var whole float64
	for _, part := range ideal {
		whole += part
	}
	best, total = slices.Repeat([]uint8{1}, len(ideal)), len(ideal)
	distance := func(weights []uint8, total int) (sum float64) {
		for i, weight := range weights {
			sum += math.Abs(float64(weight)/float64(total) - ideal[i]/whole)
		}
		return sum
	}
	least, weights, largest := distance(best, total), make([]uint8, len(ideal)), slices.Max(ideal)
	for top := 2.0; top <= maxWeight && least > exact; top++ {
		sum := 0
		for i, part := range ideal {
			weights[i] = uint8(max(1, math.Round(part/largest*top)))
			sum += int(weights[i])
		}
		if sum > limit {
			break
		}
		if d := distance(weights, sum); d < least-exact {
			least, total = d, sum
			copy(best, weights)
		}
	}
	return best, total
}

// repeated returns the hops of a label's route, which takes no weights.
func (s spread) repeated() []hop {
	hops := make([]hop, 0, len(s.hops))
	for _, h := range s.hops {
		times := h.weight
		h.weight = 0
		for range times {
			hops = append(hops, h)
		}
	}
	slices.SortFunc(hops, hop.compare)
	return hops
}

// A service is what a steering rule appends to each list: a label to those of
// labels, a SID to those of SIDs.
type service struct {
	label srte.Label
	sid   netip.Addr
}

// members returns the hops of a group for routes of one family. srv6 is the
// behavior for an SRv6 policy.
func (s spread) members(family uint8, last service, srv6 behavior) []hop {
	hops := slices.Clone(s.hops)
	for i := range hops {
		h := &hops[i]
		switch {
		case h.sids != nil:
			h.behavior = srv6
			if last.sid.IsValid() {
				h.sids = append(slices.Clip(h.sids), last.sid)
			}
		case last.label != 0:
			h.labels = append(slices.Clip(h.labels), last.label)
		case len(h.labels) == 0 && family == nl.FAMILY_V6 && h.via.Is4():
			// Only a labelled IPv6 packet can be sent to an IPv4 neighbour.
			h.labels = []srte.Label{ipv6ExplicitNull}
		}
	}
	slices.SortFunc(hops, hop.compare)
	return hops
}
