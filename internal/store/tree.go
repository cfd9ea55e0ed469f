package store

import (
	"encoding/binary"
	"os"

	bolt "go.etcd.io/bbolt"
)

// The layout of a bbolt page: a header with the flags at byte 8 and the element
// count at byte 10, then in a branch page elements that end in a child's number.
const (
	pageHeaderSize, branchElementSize = 16, 16
	leafPageFlag                      = 0x02
	branchPageFlag                    = 0x01
)

// checkTree makes sure that the pages we are about to read form trees. bbolt
// trusts its file: a damaged page number that leads back to its own branch would
// send a cursor round and round until memory runs out, which no recover can
// catch, and Tx.Check follows the same links.
func checkTree(path string, tx *bolt.Tx) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	page := make([]byte, tx.DB().Info().PageSize)
	seen := map[uint64]bool{}
	walk := func(b *bolt.Bucket) error {
		if b == nil || b.Root() == 0 { // A small bucket lives inside its parent's page.
			return nil
		}
		for todo := []uint64{uint64(b.Root())}; len(todo) > 0; todo = todo[1:] {
			id := todo[0]
			if seen[id] || id >= uint64(tx.Size())/uint64(len(page)) {
				return damaged("page %d is linked twice or lies outside the file", id)
			}
			seen[id] = true
			if _, err := file.ReadAt(page, int64(id)*int64(len(page))); err != nil {
				return damaged("page %d: %w", id, err)
			}
			flags, count := binary.NativeEndian.Uint16(page[8:]), int(binary.NativeEndian.Uint16(page[10:]))
			if flags == leafPageFlag {
				continue
			}
			if flags != branchPageFlag || count == 0 || pageHeaderSize+count*branchElementSize > len(page) {
				return damaged("page %d is neither a leaf nor a branch", id)
			}
			for i := range count {
				todo = append(todo, binary.NativeEndian.Uint64(page[pageHeaderSize+i*branchElementSize+8:]))
			}
		}
		return nil
	}
	// The root comes first, as finding the other buckets reads it.
	if err := walk(tx.Cursor().Bucket()); err != nil {
		return err
	}
	if err := walk(tx.Bucket(metaBucket)); err != nil {
		return err
	}
	return walk(tx.Bucket(pathsBucket))
}
