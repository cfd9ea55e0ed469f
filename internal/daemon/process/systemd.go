package process

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

// What systemd puts into a service's environment; see systemd.exec(5).
const (
	notifySocket = "NOTIFY_SOCKET"
	watchdogUsec = "WATCHDOG_USEC"
	watchdogPID  = "WATCHDOG_PID"
	execPID      = "SYSTEMD_EXEC_PID"
)

// LeaveOthersService removes from the environment what systemd meant for another
// process. Call it at the first start, before Relaunch; detach is -d.
//
// FRR's scripts pass frr.service's variables on to every daemon, and systemd
// believes whichever writes to the socket: it would take our end for the end of all
// of FRR. Those scripts always give -d, so a daemon that detaches speaks to systemd
// only if systemd itself started it.
func LeaveOthersService(detach bool) {
	us := strconv.Itoa(os.Getpid())
	if detach && os.Getenv(execPID) != us {
		unset(notifySocket, watchdogUsec)
	}
	if pid := os.Getenv(watchdogPID); pid != "" && pid != us {
		unset(watchdogUsec)
	}
	// The process IDs would be wrong after Relaunch, and no socket is taken from systemd.
	unset(watchdogPID, execPID, "LISTEN_PID", "LISTEN_FDS", "LISTEN_FDNAMES")
}

func unset(variables ...string) {
	for _, name := range variables {
		_ = os.Unsetenv(name) // Never fails on Linux.
	}
}

// leaveFRRService is LeaveOthersService after a takeover from a release that did
// speak for frr.service. That release named itself the service's main process, so
// watchfrr, whose pid file is in runDir, is named again.
func leaveFRRService(runDir string) (err error) {
	if pid := lockHolder(filepath.Join(runDir, watchdogName+".pid")); pid > 0 && inOurCgroup(pid) {
		err = Notify(fmt.Sprintf("MAINPID=%d", pid))
	}
	LeaveOthersService(true)
	return err
}

// lockHolder returns the process that has locked a pid file, or 0.
func lockHolder(path string) int32 {
	f, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK, 0)
	if err != nil {
		return 0
	}
	defer f.Close()
	whole := unix.Flock_t{Type: unix.F_WRLCK}
	if unix.FcntlFlock(f.Fd(), unix.F_GETLK, &whole) != nil || whole.Type == unix.F_UNLCK {
		return 0
	}
	return whole.Pid
}

func inOurCgroup(pid int32) bool {
	ours, ourErr := os.ReadFile("/proc/self/cgroup")
	theirs, theirErr := os.ReadFile(fmt.Sprintf("/proc/%d/cgroup", pid))
	return ourErr == nil && theirErr == nil && bytes.Equal(ours, theirs)
}

// Notify sends a state such as "STOPPING=1" to systemd, if it listens for one.
func Notify(state string) error {
	socket := os.Getenv(notifySocket)
	if socket == "" {
		return nil
	}
	conn, err := net.DialUnix("unixgram", nil, &net.UnixAddr{Name: socket})
	if err != nil {
		return fmt.Errorf("cannot notify systemd: %w", err)
	}
	err = conn.SetWriteDeadline(time.Now().Add(time.Second))
	if err == nil {
		_, err = conn.Write([]byte(state))
	}
	return errors.Join(err, conn.Close())
}
