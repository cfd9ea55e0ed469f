package process

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// What systemd puts into a service's environment; see systemd.exec(5).
const (
	notifySocket = "NOTIFY_SOCKET"
	watchdogUsec = "WATCHDOG_USEC"
	watchdogPID  = "WATCHDOG_PID"
	execPID      = "SYSTEMD_EXEC_PID"
	stateDir     = "STATE_DIRECTORY"
)

// LeaveOthersService removes from the environment what systemd meant for another
// process. Call it at the first start, before Relaunch; detach is -d.
//
// FRR's scripts pass frr.service's variables on to every daemon, and systemd
// believes whichever writes to the socket: it would take our end for the end of all
// of FRR. Those scripts always give -d, so a daemon that detaches speaks to systemd
// only if systemd itself started it.
func LeaveOthersService(detach bool) {
	if detach && !isUs(execPID) {
		unset(notifySocket, watchdogUsec, stateDir)
	}
	if os.Getenv(watchdogPID) != "" && !isUs(watchdogPID) {
		unset(watchdogUsec)
	}
	// The process IDs would be wrong after Relaunch. We take no socket from systemd, and
	// write to the journal only as to any standard output.
	unset(watchdogPID, execPID, "LISTEN_PID", "LISTEN_FDS", "LISTEN_FDNAMES", "JOURNAL_STREAM")
}

func isUs(variable string) bool { return os.Getenv(variable) == strconv.Itoa(os.Getpid()) }

// claimService tells later programs in this process that what LeaveOthersService has left is theirs.
func claimService() {
	_ = os.Setenv(execPID, strconv.Itoa(os.Getpid())) // The name is valid.
}

func unset(variables ...string) {
	for _, name := range variables {
		_ = os.Unsetenv(name) // Never fails on Linux.
	}
}

// RejoinService is LeaveOthersService for a program that has taken over. It has
// systemd's watchdog run again. An earlier release spoke for frr.service, and named
// itself the main process; then watchfrr, whose pid file is in runDir, is named again.
func (e *Estate) RejoinService(runDir string) (err error) {
	if e.will.Detached && !isUs(execPID) {
		if pid := lockHolder(filepath.Join(runDir, watchdogName+".pid")); pid > 0 && inOurCgroup(pid) {
			err = Notify(fmt.Sprintf("MAINPID=%d", pid))
		}
	}
	LeaveOthersService(e.will.Detached)
	claimService()
	if WatchdogInterval() > 0 {
		err = Notify(watchdogUsec + "=" + os.Getenv(watchdogUsec))
	}
	return err
}

// pauseWatchdog comes before an exec, since the next program may know of no watchdog.
func pauseWatchdog() {
	if WatchdogInterval() > 0 {
		_ = Notify(watchdogUsec + "=0") // If systemd does not hear, it restarts such a program.
	}
}

// WatchdogInterval returns how often to call NotifyAlive, or 0 if systemd does not watch us.
func WatchdogInterval() time.Duration {
	limit, err := strconv.ParseUint(os.Getenv(watchdogUsec), 10, 50)
	if err != nil {
		return 0
	}
	return time.Duration(limit) * time.Microsecond / 4
}

// NotifyAlive tells systemd's watchdog that the daemon works.
func NotifyAlive() {
	_ = Notify("WATCHDOG=1") // Several more are sent before the limit.
}

// ServiceStateDir returns the unit's first StateDirectory, or "".
func ServiceStateDir() string {
	dir, _, _ := strings.Cut(os.Getenv(stateDir), ":")
	return dir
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
