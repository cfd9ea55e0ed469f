package store

import (
	"encoding/binary"
	"os"

	bolt "go.etcd.io/bbolt"
)

// The layout of a bbolt page. Its header has the flags at byte 8, the number of
// elements at 10 and that of overflow pages at 12. A branch's element is the
// offset and size of a key, and a child's page number. A leaf's is flags, then
// the offset of a key, its size and that of the value behind it. A bucket's
// value starts with its root page's number; if that is zero, a leaf follows.
const (
	pageHeaderSize, elementSize, bucketHeaderSize = 16, 16, 16
	branchPageFlag, leafPageFlag                  = 0x01, 0x02
	bucketElementFlag                             = 0x01
)

// checkTree makes sure that the file's pages form trees and hold their own
// elements. bbolt trusts its file, in ways that no recover can make up for: a
// page number that leads back to its own branch sends a cursor round until
// memory runs out, and a wrong size makes it read whatever lies next in memory.
// Tx.Check follows the same links.
func checkTree(path string, tx *bolt.Tx) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	pageSize := int64(tx.DB().Info().PageSize)
	pages := uint64(min(tx.Size(), info.Size()) / pageSize)
	seen := map[uint64]bool{}
	for todo := []uint64{uint64(tx.Cursor().Bucket().Root())}; len(todo) > 0; todo = todo[1:] {
		id := todo[0]
		var header [pageHeaderSize]byte
		if _, err := file.ReadAt(header[:], int64(min(id, pages))*pageSize); err != nil || id >= pages {
			return damaged("page %d lies outside the file", id)
		}
		length := 1 + uint64(binary.NativeEndian.Uint32(header[12:]))
		for n := id; n < id+length; n++ {
			if seen[n] || n >= pages {
				return damaged("page %d is linked twice or lies outside the file", n)
			}
			seen[n] = true
		}
		page := make([]byte, int64(length)*pageSize)
		if _, err := file.ReadAt(page, int64(id)*pageSize); err != nil {
			return damaged("page %d: %w", id, err)
		}
		children, ok := childPages(page, false)
		if !ok {
			return damaged("page %d is neither a whole leaf nor a whole branch", id)
		}
		todo = append(todo, children...)
	}
	return nil
}

// childPages returns the pages that a page leads to, and whether it is sound. A
// page that is inline, inside a bucket's value, must lead nowhere.
func childPages(page []byte, inline bool) (children []uint64, ok bool) {
	order := binary.NativeEndian
	if len(page) < pageHeaderSize {
		return nil, false
	}
	flags, count := order.Uint16(page[8:]), int(order.Uint16(page[10:]))
	branch := flags == branchPageFlag && count > 0 && !inline
	if !branch && flags != leafPageFlag || pageHeaderSize+count*elementSize > len(page) {
		return nil, false
	}
	for i := range count {
		element := page[pageHeaderSize+i*elementSize:]
		field := func(n int) uint64 { return uint64(order.Uint32(element[4*n:])) }
		if branch {
			if field(0)+field(1) > uint64(len(element)) {
				return nil, false
			}
			children = append(children, order.Uint64(element[8:]))
			continue
		}
		start := field(1) + field(2)
		if start+field(3) > uint64(len(element)) {
			return nil, false
		}
		switch value := element[start : start+field(3)]; {
		case field(0)&bucketElementFlag == 0:
		case inline || len(value) < bucketHeaderSize:
			return nil, false
		case order.Uint64(value) != 0:
			children = append(children, order.Uint64(value))
		default:
			if _, ok := childPages(value[bucketHeaderSize:], true); !ok {
				return nil, false
			}
		}
	}
	return children, true
}
