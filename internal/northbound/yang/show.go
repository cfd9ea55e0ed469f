package yang

import (
	"bufio"
	"cmp"
	"context"
	"io"
	"iter"
	"net/netip"
	"slices"
	"strconv"

	"example.com/pathd-pcep/internal/base/frrversion"
	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/listing"
)

// Source is what Show needs of the main loop.
type Source interface {
	Config(ctx context.Context) (config.Snapshot, error)
	List(ctx context.Context, filter listing.Filter, detail listing.Detail) (*listing.Policies, error)
	// Release is the version of zebra, or empty.
	Release() string
}

// A Query says what to print, and how.
type Query struct {
	Path          Path
	Config, State bool
	// Defaults includes leaves that have their default value.
	Defaults bool
	XML      bool
}

// Show prints the data that q selects, from the top of the module down. It
// reports whether the path exists, which the module's two outer containers
// always do.
func Show(ctx context.Context, w io.Writer, from Source, q Query) (found bool, err error) {
	all, state, err := gather(ctx, from, q)
	if err != nil {
		return false, err
	}
	entries := func(yield func(*node) bool) {
		for n := range all {
			if n = selected(n, q.Path.below()); ctx.Err() != nil || n != nil && !yield(n) {
				return
			}
		}
	}
	for range entries {
		found = true
		break
	}
	p := printer{Writer: bufio.NewWriter(w), defaults: q.Defaults}
	switch {
	case found && q.XML:
		p.xml(entries)
	case found:
		p.json(entries)
	case !q.XML:
		p.put(0, "{\n\n}\n")
	}
	return found || len(q.Path.below()) == 0, cmp.Or(ctx.Err(), state.Err(), p.Flush())
}

// gather asks the main loop for what q needs. The segment lists and policies
// take the module's shape only as they are iterated.
func gather(ctx context.Context, from Source, q Query) (_ iter.Seq[*node], state *listing.Policies, err error) {
	var running config.Snapshot
	wantsLists, wantsPolicies, filter := q.Path.reach()
	release := traitsOf(from.Release())
	listNames := q.State && release.namesListsInState
	if q.Config || listNames {
		if running, err = from.Config(ctx); err != nil {
			return nil, nil, err
		}
	}
	if state = listing.Of(); q.State && wantsPolicies {
		if state, err = from.List(ctx, filter, listing.States); err != nil {
			return nil, nil, err
		}
	}
	if !wantsLists {
		running.SegmentLists = nil
	}
	if !wantsPolicies || !q.Config {
		running.Policies = nil
	}
	running = release.order.Arrange(running)
	shape := func(l *config.SegmentList) *node { return listNode(release.order.List(l)) }
	if !q.Config {
		shape = func(l *config.SegmentList) *node { return listKeyNode(l.Name) }
		running.SegmentLists = slices.Clone(running.SegmentLists)
		slices.SortFunc(running.SegmentLists, func(a, b *config.SegmentList) int { return cmp.Compare(a.Name, b.Name) })
	}
	return func(yield func(*node) bool) {
		for _, l := range running.SegmentLists {
			if !yield(shape(l)) {
				return
			}
		}
		for n := range policyNodes(running.Policies, release.order, filter, state) {
			if release.statesComputed {
				stateComputed(n)
			}
			if !yield(n) {
				return
			}
		}
	}, state, nil
}

// reach says which entries the path can select, so that no others are looked at.
func (p Path) reach() (lists, policies bool, filter listing.Filter) {
	if len(p.below()) == 0 {
		return true, true, filter
	}
	entry := p.below()[0]
	if entry.schema == module().lists {
		return true, false, filter
	}
	// A key that is left out is empty, and any other has been checked.
	if color, err := strconv.ParseUint(entry.keys[0], 10, 32); err == nil {
		filter.Color = new(uint32(color))
	}
	filter.Endpoint, _ = netip.ParseAddr(entry.keys[1])
	return false, true, filter
}

// traits are what differs between the answers of FRR's releases. FRR's tests compare the whole answer.
type traits struct {
	order config.Order
	// statesComputed: a metric has is-computed even if that is false.
	statesComputed bool
	// namesListsInState: the state has the names of the segment lists.
	namesListsInState bool
}

func traitsOf(release string) traits {
	v := frrversion.Parse(release)
	return traits{order: config.OrderOf(release), statesComputed: v.AtLeast(10, 0), namesListsInState: v.AtLeast(10, 7)}
}

// stateComputed gives is-computed to each metric under n that lacks it.
func stateComputed(n *node) {
	if n.schema.name == "metrics" && !n.flag("is-computed") {
		n.setFlag("is-computed", false)
	}
	for _, child := range n.children {
		stateComputed(child)
	}
}

// policyNodes yields each policy of state with its configuration, then those that
// are only configured and that filter chooses. Each node is valid until the next.
func policyNodes(configured []*config.Policy, order config.Order, filter listing.Filter, state *listing.Policies) iter.Seq[*node] {
	return func(yield func(*node) bool) {
		// pending has places in configured, in the order of state.
		var pending []int32
		for i, p := range configured {
			if !state.Empty() && filter.ChoosesKey(p.Key) {
				pending = append(pending, int32(i))
			}
		}
		slices.SortFunc(pending, func(a, b int32) int { return configured[a].Key.Compare(configured[b].Key) })
		shown := make([]bool, len(configured))
		var states stateTree
		for p := range state.All {
			var own *config.Policy
			for ; len(pending) > 0 && configured[pending[0]].Key.Compare(p.Key) <= 0; pending = pending[1:] {
				if i := pending[0]; configured[i].Key == p.Key {
					own, shown[i] = configured[i], true
				}
			}
			if !yield(states.of(&p.PolicyState).merged(policyNode(order.Policy(own)))) {
				return
			}
		}
		for i, p := range configured {
			if !shown[i] && filter.ChoosesKey(p.Key) && !yield(policyNode(order.Policy(p))) {
				return
			}
		}
	}
}
