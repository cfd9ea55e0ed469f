package store

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io/fs"
	"os"
	"runtime/debug"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"example.com/pathd-pcep/internal/model/srte"
)

// Format 1 has two buckets. "meta" holds "format" and "ceiling" (the first
// database version that no run has reserved), each a big-endian uint64. "paths"
// maps a big-endian uint32 PLSP-ID to a record, and its sequence number counts
// the records, so that a lost one is noticed. A record has no tagged fields, and
// ends in a CRC-32, since bbolt does not check its data pages.
const format1 = 1

var (
	metaBucket, pathsBucket = []byte("meta"), []byte("paths")
	formatKey, ceilingKey   = []byte("format"), []byte("ceiling")
)

// lockWait is how long another process may keep the file locked.
const lockWait = 200 * time.Millisecond

// guard runs f, and turns into an error the panics and memory faults with which
// bbolt meets a file that is damaged or was cut short under it.
func guard(f func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if r := recover(); r != nil {
			err = damaged("%v", r)
		}
	}()
	return f()
}

// readFormat1 returns all of a file or nothing of it, and never writes to it.
func readFormat1(path string) (contents, error) {
	size, err := regularSize(path)
	if err != nil {
		return contents{}, err
	}
	if size == 0 {
		return contents{}, damaged("it is empty")
	}
	var saved contents
	err = guard(func() error {
		db, err := bolt.Open(path, 0o600, &bolt.Options{ReadOnly: true, Timeout: lockWait})
		switch {
		case errors.Is(err, bolterrors.ErrTimeout):
			return errInUse
		case errors.As(err, new(*fs.PathError)), errors.Is(err, bolterrors.ErrVersionMismatch):
			return err
		case err != nil:
			return &damageError{err}
		}
		defer db.Close()
		return db.View(func(tx *bolt.Tx) error {
			if err := checkTree(path, tx); err != nil {
				return err
			}
			return saved.load(tx)
		})
	})
	if err != nil {
		return contents{}, err
	}
	return saved, nil
}

func (c *contents) load(tx *bolt.Tx) error {
	meta := tx.Bucket(metaBucket)
	if meta == nil || len(meta.Get(formatKey)) != 8 {
		return damaged("it has no format number")
	}
	if found := binary.BigEndian.Uint64(meta.Get(formatKey)); found > format1 {
		return newerFormat(found)
	}
	paths := tx.Bucket(pathsBucket)
	if paths == nil || len(meta.Get(ceilingKey)) != 8 {
		return damaged("a part of it is missing")
	}
	c.ceiling = binary.BigEndian.Uint64(meta.Get(ceilingKey))
	last := srte.PLSPID(0)
	err := paths.ForEach(func(key, value []byte) error {
		p, err := decodeFormat1(value)
		switch {
		case err != nil:
			return damaged("the record after PLSP-ID %d: %w", last, err)
		case p.ID <= last || len(key) != 4 || binary.BigEndian.Uint32(key) != uint32(p.ID):
			return damaged("the record of PLSP-ID %d is out of place", p.ID)
		}
		last = p.ID
		c.paths = append(c.paths, p)
		return nil
	})
	if err == nil && uint64(len(c.paths)) != paths.Sequence() {
		return damaged("it has %d records of %d", len(c.paths), paths.Sequence())
	}
	return err
}

func decodeFormat1(record []byte) (*srte.Path, error) {
	end := len(record) - crc32.Size
	if end < 0 || crc32.ChecksumIEEE(record[:end]) != binary.BigEndian.Uint32(record[end:]) {
		return nil, errors.New("its checksum is wrong")
	}
	if p := decodeRecord(record[:end]); p != nil {
		return p, nil
	}
	return nil, errRecord
}

// writeFormat1 writes a new file beside path and then puts it in its place.
func writeFormat1(path string, saved contents) error {
	fresh := path + freshSuffix
	if err := os.Remove(fresh); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	// The free list is of no use on disk, as no file is opened for writing twice.
	// Each time that its map has to grow, bbolt copies all of the transaction.
	const usualRecord = 160
	db, err := bolt.Open(fresh, 0o600, &bolt.Options{Timeout: lockWait, NoFreelistSync: true, InitialMmapSize: usualRecord * len(saved.paths)})
	if err == nil {
		err = errors.Join(db.Update(saved.save), db.Close())
	}
	if err == nil {
		err = os.Rename(fresh, path)
	}
	if err != nil {
		return errors.Join(err, os.RemoveAll(fresh))
	}
	syncFolder(path)
	return nil
}

func (c *contents) save(tx *bolt.Tx) error {
	meta, err := tx.CreateBucket(metaBucket)
	if err != nil {
		return err
	}
	paths, err := tx.CreateBucket(pathsBucket)
	if err != nil {
		return err
	}
	paths.FillPercent = 1
	for _, p := range c.paths {
		var fixed coder
		fixed.path(p)
		record := binary.BigEndian.AppendUint32(fixed.buf, crc32.ChecksumIEEE(fixed.buf))
		if err := paths.Put(binary.BigEndian.AppendUint32(nil, uint32(p.ID)), record); err != nil {
			return err
		}
	}
	return errors.Join(
		meta.Put(formatKey, binary.BigEndian.AppendUint64(nil, format1)),
		meta.Put(ceilingKey, binary.BigEndian.AppendUint64(nil, c.ceiling)),
		paths.SetSequence(uint64(len(c.paths))),
	)
}
