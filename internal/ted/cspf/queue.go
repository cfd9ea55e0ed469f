package cspf

import "math/bits"

// A nodeQueue gives out the nearest node first. It is a radix heap: nothing may be pushed
// that is nearer than what was last popped, which Dijkstra's algorithm never does.
type nodeQueue struct {
	// Bucket i holds the entries whose highest bit that differs from last is bit i-1.
	buckets [64][]queued
	filled  uint64
	last    uint64
}

type queued struct {
	dist uint64
	node node
}

func (q *nodeQueue) reset() {
	for ; q.filled != 0; q.filled &= q.filled - 1 {
		i := bits.TrailingZeros64(q.filled)
		q.buckets[i] = q.buckets[i][:0]
	}
	q.last = 0
}

func (q *nodeQueue) empty() bool { return q.filled == 0 }

func (q *nodeQueue) push(dist uint64, v node) {
	i := bits.Len64(dist^q.last) & 63
	q.buckets[i] = append(q.buckets[i], queued{dist, v})
	q.filled |= 1 << i
}

// nearest returns the distance of the next entry; endless if there is none. From then on,
// nothing nearer may be pushed.
func (q *nodeQueue) nearest() uint64 {
	if q.filled&1 != 0 {
		return q.last
	}
	if q.empty() {
		return endless
	}
	i := bits.TrailingZeros64(q.filled) & 63
	spilled := q.buckets[i]
	q.buckets[i], q.last = spilled[:0], spilled[0].dist
	q.filled &^= 1 << i
	for _, e := range spilled {
		q.last = min(q.last, e.dist)
	}
	for _, e := range spilled {
		q.push(e.dist, e.node)
	}
	return q.last
}

func (q *nodeQueue) pop() queued {
	if q.filled&1 == 0 {
		q.nearest()
	}
	end := len(q.buckets[0]) - 1
	e := q.buckets[0][end]
	if q.buckets[0] = q.buckets[0][:end]; end == 0 {
		q.filled &^= 1
	}
	return e
}

// A bitset has a bit for each node, or for each edge.
type bitset []uint64

func newBitset(size int) bitset   { return make(bitset, (size+63)/64) }
func (b bitset) has(i int32) bool { return b[i>>6]&(1<<(i&63)) != 0 }
func (b bitset) add(i int32)      { b[i>>6] |= 1 << (i & 63) }
