package process

import (
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// dropDescriptors keeps from the next program what our caller left open. A daemon
// that held a script's lock, or the pipe of dpkg's debconf, would block its other
// users for good. One that an argument names, as in -f /dev/fd/63, stays.
func dropDescriptors() {
	open, _ := os.ReadDir("/proc/self/fd") // Without /proc, the exec fails and says so.
	for _, entry := range open {
		named := slices.ContainsFunc(os.Args, func(arg string) bool { return strings.HasSuffix(arg, "/fd/"+entry.Name()) })
		if fd, err := strconv.Atoi(entry.Name()); err == nil && fd > unix.Stderr && !named {
			unix.CloseOnExec(fd)
		}
	}
}

// DescriptorLimit returns how many files the process may have open, or 0 if that is not known.
func DescriptorLimit() int {
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) != nil {
		return 0
	}
	return int(min(limit.Cur, 1<<30))
}
