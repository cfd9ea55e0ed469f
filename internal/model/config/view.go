package config

import (
	"cmp"
	"sync"

	"github.com/tidwall/btree"
)

// An ordered holds entries in the order in which they were configured. Copying it takes constant time.
type ordered[T any] struct{ tree *btree.BTreeG[*T] }

func newOrdered[T any](serial func(*T) uint64) ordered[T] {
	before := func(a, b *T) bool { return cmp.Less(serial(a), serial(b)) }
	return ordered[T]{btree.NewBTreeGOptions(before, btree.Options{NoLocks: true})}
}

// replace puts now in the place of old. Either may be nil.
func (o ordered[T]) replace(old, now *T) {
	if old != nil {
		o.tree.Delete(old)
	}
	if now != nil {
		o.tree.Set(now)
	}
}

// View is Snapshot in constant time, whatever the configuration's size: the function that it returns does the work, on
// any goroutine. All who ask between two changes share one Snapshot.
func (c *Config) View() func() Snapshot {
	if c.view == nil {
		te, pcep, lists, policies := c.te, c.pcep, c.listOrder.tree.Copy(), c.policyOrder.tree.Copy()
		c.view = sync.OnceValue(func() Snapshot {
			return Snapshot{TE: te, PCEP: pcep, SegmentLists: lists.Items(), Policies: policies.Items()}
		})
	}
	return c.view
}
