package northbound

import (
	"os"
	"sync"

	"golang.org/x/sys/unix"
)

const blockSize = 1 << 20

// blocks are the memory of one large answer. They come straight from the kernel, and go back as each is sent. On Go's
// heap they would cost twice their size, as the collector lets garbage grow as large as all that is in use.
type blocks struct {
	mu sync.Mutex
	// mapped has each block by its first byte.
	mapped map[*byte][]byte
}

// get returns an empty block.
func (b *blocks) get() ([]byte, error) {
	block, err := unix.Mmap(-1, 0, blockSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	if err != nil {
		return nil, os.NewSyscallError("mmap", err)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.mapped == nil {
		b.mapped = map[*byte][]byte{}
	}
	b.mapped[&block[0]] = block
	return block[:0], nil
}

// free gives a block back, after which nothing may touch it. It ignores other memory.
func (b *blocks) free(data []byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if block, ours := b.mapped[&data[0]]; ours {
		delete(b.mapped, &data[0])
		_ = unix.Munmap(block) // It fails only for what is no mapping.
	}
}

func (b *blocks) freeAll() {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, block := range b.mapped {
		_ = unix.Munmap(block)
	}
	b.mapped = nil
}
