package store

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"
	"os"

	"golang.org/x/sys/unix"
)

// A compaction writes a new file beside the journal. On a small disk the journal therefore keeps to half of its room,
// which is its own size and what is free. That works whenever the room holds the state three times.

func noRoom(err error) bool { return errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT) }

// measureRoom looks at what is free now. Other programs change that.
func (j *journal) measureRoom() {
	file, size := j.current()
	room := int64(math.MaxInt64)
	var disk unix.Statfs_t
	// A file system without a size, such as ramfs, reports no blocks.
	if file != nil && unix.Fstatfs(int(file.Fd()), &disk) == nil && disk.Blocks > 0 {
		room = size + int64(min(disk.Bavail*uint64(disk.Bsize), maxJournal))
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	j.room = room
}

// cramped reports whether the journal must be compacted before it takes so many bytes more. One that has hardly grown
// since the last try has too little to gain.
func (j *journal) cramped(more int) bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	size := j.size + int64(more)
	return size > j.room/2 && size > j.base+j.base/4
}

// overwrite makes entries the whole journal in the room that its file already has. It is the last resort on a disk
// that something else has filled, as a crash in the middle of this one write damages the file.
func (j *journal) overwrite(entries []byte) error {
	file, err := os.OpenFile(j.path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	content := wholeJournal(entries)
	size := int64(len(content))
	// Until the file is cut, what is left of the old one must read as a write that was cut short.
	content = binary.BigEndian.AppendUint32(content, math.MaxUint32)
	content = binary.BigEndian.AppendUint32(content, crc32.ChecksumIEEE(content[size:]))
	if err = lock(file); err == nil {
		err = reserve(file, int64(len(content)))
	}
	if err == nil {
		_, err = file.WriteAt(content, 0)
	}
	if err == nil {
		err = errors.Join(file.Truncate(size), j.syncer.file(file))
	}
	if err != nil {
		return errors.Join(err, file.Close())
	}
	j.mu.Lock()
	j.file, j.size, j.base, j.torn = file, size, size, false
	j.noteWrite()
	j.mu.Unlock()
	j.measureRoom()
	return nil
}

// reserve fails, and leaves the file as it is, unless size bytes can be written to it.
func reserve(file *os.File, size int64) error {
	info, err := file.Stat()
	if err != nil || info.Size() >= size {
		return err
	}
	return os.NewSyscallError("fallocate", unix.Fallocate(int(file.Fd()), unix.FALLOC_FL_KEEP_SIZE, 0, size))
}
