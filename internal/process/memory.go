package daemon

import (
	"os"
	"runtime/debug"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// gcPercent is how far the heap may grow between collections. The heap is mostly policies that
// stay, and fresh pages cost about as much time as the extra collections do.
const gcPercent = 50

// trimMemory keeps the resident size of the process near what it uses.
func trimMemory() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}
	// Initialising the libraries has touched most of the program, gRPC, TLS and all. Give those
	// pages back: the ones that are needed return from the page cache. Failing costs only memory.
	smaps, _ := os.ReadFile("/proc/self/smaps")
	for _, m := range cleanMappings(string(smaps)) {
		_, _, _ = unix.Syscall(unix.SYS_MADVISE, m.start, m.end-m.start, unix.MADV_DONTNEED)
	}
}

type mapping struct{ start, end uintptr }

// cleanMappings returns the read-only mappings of files that hold nothing but the file's bytes.
// Others would lose what a loader or a debugger has written to them.
func cleanMappings(smaps string) (clean []mapping) {
	var current mapping // zero unless it is read-only and of a file
	for line := range strings.Lines(smaps) {
		switch fields := strings.Fields(line); {
		case len(fields) < 2:
		case fields[0] == "Anonymous:" && fields[1] == "0" && current.end != 0:
			clean = append(clean, current)
		case !strings.HasSuffix(fields[0], ":"):
			from, to, _ := strings.Cut(fields[0], "-")
			start, startErr := strconv.ParseUint(from, 16, 64)
			end, endErr := strconv.ParseUint(to, 16, 64)
			current = mapping{}
			if startErr == nil && endErr == nil && strings.HasPrefix(fields[1], "r-") && len(fields) > 5 && fields[5][0] == '/' {
				current = mapping{uintptr(start), uintptr(end)}
			}
		}
	}
	return clean
}
