package store

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"syscall"
)

// A journal is the magic line and the format number, then frames. A frame is the
// length of its entries, a CRC-32 of that length, the entries, and a CRC-32 of
// them. Those four numbers are big-endian uint32s. The first frame has the whole
// state, and each of the others is one write. A later format must keep its
// number where it is, so that this code can see that it must not touch the file.
const (
	format        = 2
	magic         = "pathd-pcep journal\n"
	headerSize    = len(magic) + 4
	frameHead     = 8
	journalSuffix = ".journal"
	// freshSuffix marks a file that is written to take another's place.
	freshSuffix = ".new"

	// maxJournal is several times what a million paths of the usual size take.
	maxJournal = 1 << 30
	// slack spares a small state from being compacted again and again.
	slack = 1 << 20
)

var errInUse = errors.New("another process has it open")

// outgrown reports whether entries that took base bytes after the last squeeze
// are due for another.
func outgrown(size, base int64) bool { return size > 2*base+slack }

func appendFrame(buf, entries []byte) []byte {
	buf = binary.BigEndian.AppendUint32(buf, uint32(len(entries)))
	buf = binary.BigEndian.AppendUint32(buf, crc32.ChecksumIEEE(buf[len(buf)-4:]))
	return binary.BigEndian.AppendUint32(append(buf, entries...), crc32.ChecksumIEEE(entries))
}

// unframe returns the entries of the frames up to the first that is not sound,
// in the memory of data. A last write that was cut short is no damage: nothing
// that depends on it has been done.
func unframe(data []byte) (entries []byte, err error) {
	entries = data[:0]
	for at := 0; len(data)-at >= frameHead; {
		frame := data[at:]
		size := uint64(binary.BigEndian.Uint32(frame))
		if crc32.ChecksumIEEE(frame[:4]) != binary.BigEndian.Uint32(frame[4:]) {
			return entries, damaged("no frame starts at byte %d", headerSize+at)
		}
		if frame = frame[frameHead:]; size+crc32.Size > uint64(len(frame)) {
			break
		}
		if crc32.ChecksumIEEE(frame[:size]) != binary.BigEndian.Uint32(frame[size:]) {
			return entries, damaged("the frame at byte %d has a wrong checksum", headerSize+at)
		}
		entries = append(entries, frame[:size]...)
		at += frameHead + int(size) + crc32.Size
	}
	if len(entries) == 0 {
		return nil, damaged("its first frame is cut short")
	}
	return entries, nil
}

// readJournal never writes to the file. With a damageError it returns what came
// before the damage.
func readJournal(path string) (contents, error) {
	size, err := regularSize(path)
	if err != nil {
		return contents{}, err
	}
	file, err := os.Open(path)
	if err != nil {
		return contents{}, err
	}
	defer file.Close()
	if err := lock(file); err != nil {
		return contents{}, err
	}
	return readContents(file, size)
}

func readContents(file io.ReaderAt, size int64) (contents, error) {
	entries, err := readEntries(file, size)
	saved, decodeErr := decodeEntries(entries)
	if err == nil && decodeErr != nil {
		err = &damageError{decodeErr}
	}
	return saved, err
}

func readEntries(file io.ReaderAt, size int64) ([]byte, error) {
	var header [headerSize]byte
	_, err := file.ReadAt(header[:], 0)
	switch found := binary.BigEndian.Uint32(header[len(magic):]); {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case err != nil, !bytes.HasPrefix(header[:], []byte(magic)), found < format:
		return nil, damaged("it does not start as a journal does")
	case found > format:
		return nil, newerFormat(uint64(found))
	case size > maxJournal:
		return nil, damaged("it is larger than %d MiB", maxJournal>>20)
	}
	data := make([]byte, max(size-int64(headerSize), 0))
	switch _, err := file.ReadAt(data, int64(headerSize)); {
	case len(data) == 0:
	case errors.Is(err, io.EOF):
		return nil, damaged("it has been cut short")
	case err != nil:
		return nil, err
	}
	return unframe(data)
}

func newerFormat(found uint64) error {
	return fmt.Errorf("it has format %d, from a newer release; this one knows format %d", found, format)
}

func regularSize(path string) (int64, error) {
	info, err := os.Stat(path)
	if err != nil {
		return 0, err
	}
	if !info.Mode().IsRegular() {
		return 0, fmt.Errorf("%s is not a regular file", path)
	}
	return info.Size(), nil
}

// lock keeps a second daemon out, where the file system has locks.
func lock(file *os.File) error {
	if errors.Is(syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
		return errInUse
	}
	return nil
}

// lockable fails if another daemon has a journal at path.
func lockable(path string) error {
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil // Writing will tell what is wrong, if anything.
	}
	defer file.Close()
	return lock(file)
}

// A journal is the file that this run writes. One goroutine appends to it, and
// another syncs and compacts it.
type journal struct {
	path   string
	frame  []byte
	syncer *syncer

	// replacing is held by whoever makes a new file, or needs the present one to stay open.
	replacing sync.Mutex
	// mu is held while the file grows or is replaced, but never for a sync.
	mu sync.Mutex
	// file is nil until a whole one could be written.
	file *os.File
	// size is where the last whole frame ends, and base where the first does.
	size, base int64
	// torn says that a failed write may have left bytes behind size.
	torn bool
	// modified is the time that our own last write has given the file.
	modified syscall.Timespec
	// room is size and the free space beside it, when last measured.
	room int64
}

// current returns the file, and the size of its sound part.
func (j *journal) current() (*os.File, int64) {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.file, j.size
}

// displaced reports whether another program has deleted, moved, replaced, cut or written to the file.
func (j *journal) displaced() bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.file == nil {
		return false
	}
	var named, open syscall.Stat_t
	if err := syscall.Stat(j.path, &named); err != nil {
		return errors.Is(err, fs.ErrNotExist)
	}
	return syscall.Fstat(int(j.file.Fd()), &open) == nil &&
		(named.Dev != open.Dev || named.Ino != open.Ino || open.Size < j.size || open.Mtim != j.modified)
}

// noteWrite follows each change that we make to the file. Hold mu.
func (j *journal) noteWrite() {
	var open syscall.Stat_t
	if syscall.Fstat(int(j.file.Fd()), &open) == nil {
		j.modified = open.Mtim
	}
}

// with returns the whole state: what the file has, and then more. Hold replacing.
func (j *journal) with(more []byte) ([]byte, error) {
	file, size := j.current()
	entries, err := readEntries(file, size)
	if err != nil {
		return nil, err
	}
	return squeeze(append(entries, more...), false), nil
}

// abandon closes the file, so that the next write has to bring the whole state. Hold replacing.
func (j *journal) abandon() {
	j.mu.Lock()
	defer j.mu.Unlock()
	_ = j.file.Close() // Nothing in it is needed.
	j.file, j.size = nil, 0
}

// append writes one frame to a journal that exists.
func (j *journal) append(entries []byte) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	defer j.noteWrite()
	if j.torn {
		if err := j.file.Truncate(j.size); err != nil {
			return err
		}
	}
	j.frame = appendFrame(j.frame, entries)
	n, err := j.file.WriteAt(j.frame, j.size)
	if j.frame, j.torn = reused(j.frame), err != nil; err == nil {
		j.size += int64(n)
	}
	return err
}

// reopen goes on with the file that is there, which has been read without fault. It
// reports false if that ends in the middle of a write.
func (j *journal) reopen() bool {
	file, err := os.OpenFile(j.path, os.O_RDWR, 0)
	if err != nil {
		return false
	}
	data, err := io.ReadAll(io.LimitReader(file, maxJournal))
	base, end := 0, headerSize
	for len(data)-end >= frameHead {
		end += frameHead + int(binary.BigEndian.Uint32(data[end:])) + crc32.Size
		base = cmp.Or(base, end)
	}
	if err != nil || end != len(data) || lock(file) != nil {
		_ = file.Close() // Nothing was written.
		return false
	}
	j.file, j.size, j.base = file, int64(end), int64(base)
	j.noteWrite()
	j.measureRoom()
	return true
}

func wholeJournal(entries []byte) []byte {
	return appendFrame(binary.BigEndian.AppendUint32([]byte(magic), format), entries)
}

// rewrite puts a new file in the journal's place. Its first frame has entries,
// which stand for the first upTo bytes of the old file; the rest is copied.
func (j *journal) rewrite(entries []byte, upTo int64) error {
	fresh := j.path + freshSuffix
	if err := os.Remove(fresh); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	file, err := os.OpenFile(fresh, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	base, err := file.Write(wholeJournal(entries))
	if err == nil {
		err = errors.Join(lock(file), j.syncer.file(file))
	}
	var old *os.File
	if err == nil {
		old, err = j.swap(file, int64(base), upTo)
	}
	if err != nil {
		return errors.Join(err, file.Close(), os.Remove(fresh))
	}
	if old != nil {
		_ = old.Close() // All of it is in the new file.
	}
	syncFolder(j.path)
	j.measureRoom()
	return nil
}

func (j *journal) swap(file *os.File, base, upTo int64) (old *os.File, err error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.size > upTo {
		if _, err := io.Copy(file, io.NewSectionReader(j.file, upTo, j.size-upTo)); err != nil {
			return nil, err
		}
	}
	if err := os.Rename(file.Name(), j.path); err != nil {
		return nil, err
	}
	old, j.file, j.size, j.base, j.torn = j.file, file, base+j.size-upTo, base, false
	j.noteWrite()
	return old, nil
}

// syncFolder makes the name of a file outlast a power cut, where the file system can.
func syncFolder(path string) {
	if folder, err := os.Open(filepath.Dir(path)); err == nil {
		_ = folder.Sync()
		_ = folder.Close()
	}
}

// compact drops overruled entries. Appends go on meanwhile. Hold replacing.
func (j *journal) compact() error {
	j.mu.Lock()
	file, size := j.file, j.size
	j.base = size // If this try fails, the next can wait.
	j.mu.Unlock()
	entries, err := readEntries(file, size)
	if err != nil {
		return err
	}
	return j.rewrite(squeeze(entries, false), size)
}

// tend compacts the file once overruled entries may be most of it, and syncs it.
func (j *journal) tend() (err error) {
	j.replacing.Lock()
	defer j.replacing.Unlock()
	j.mu.Lock()
	exists, due := j.file != nil, outgrown(j.size, j.base)
	j.mu.Unlock()
	if !exists {
		return nil
	}
	if due {
		err = j.compact()
	}
	j.measureRoom()
	file, _ := j.current()
	return errors.Join(err, j.syncer.file(file))
}
