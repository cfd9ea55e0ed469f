package process

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// LockPidFile locks path and writes our process ID to it. The lock is FRR's, a
// POSIX write lock on the whole file, so pathd and this daemon keep each other
// out, and it ends with the process, so a file left by a crash is no obstacle.
//
// A file that was handed over is locked again: before Linux 5.11, the exec of a
// process with several threads ends its locks.
func (e *Estate) LockPidFile(path string) (err error) {
	if e.pid != nil {
		return lockAndSign(e.pid)
	}
	e.pid, err = lockPidFile(path)
	return err
}

func lockPidFile(path string) (*os.File, error) {
	const mode = 0o644
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|unix.O_NOFOLLOW, mode)
	if err != nil {
		return nil, fmt.Errorf("cannot open the pid file as user %d (-i names another): %w", os.Geteuid(), err)
	}
	if err := lockAndSign(f); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	_ = f.Chmod(mode) // Undoes the umask. A file of another owner keeps its mode.
	return f, nil
}

func lockAndSign(f *os.File) error {
	if err := lock(f); err != nil {
		return err
	}
	pid := fmt.Appendf(nil, "%d\n", os.Getpid())
	_, err := f.WriteAt(pid, 0)
	if err = errors.Join(err, f.Truncate(int64(len(pid)))); err != nil {
		return fmt.Errorf("cannot write the pid file: %w", err)
	}
	return nil
}

func lock(f *os.File) error {
	whole := unix.Flock_t{Type: unix.F_WRLCK}
	err := unix.FcntlFlock(f.Fd(), unix.F_SETLK, &whole)
	if err == nil {
		return nil
	}
	if !errors.Is(err, unix.EAGAIN) && !errors.Is(err, unix.EACCES) {
		return fmt.Errorf("cannot lock the pid file %s: %w", f.Name(), err)
	}
	_ = unix.FcntlFlock(f.Fd(), unix.F_GETLK, &whole) // Without an answer the holder has no number.
	return fmt.Errorf("already running: %s holds the pid file %s; stop it first, as zebra serves one SR-TE daemon only",
		describe(whole.Pid), f.Name())
}

// describe names a process. Its ID is 0 if it is in another pid namespace.
func describe(pid int32) string {
	if pid <= 0 {
		return "another process"
	}
	name, err := os.ReadFile(fmt.Sprintf("/proc/%d/comm", pid))
	if err != nil {
		return fmt.Sprintf("process %d", pid)
	}
	return fmt.Sprintf("process %d (%q)", pid, strings.TrimSpace(string(name)))
}
