package lab

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
)

const (
	stockDir     = "/usr/lib/frr"
	containedEnv = "LAB_CONTAINED"
)

// Check says what this machine lacks to run a lab, or returns nil.
func Check() error {
	if os.Geteuid() != 0 {
		return errors.New("network namespaces need root")
	}
	if _, err := os.Stat(filepath.Join(stockDir, "zebra")); err != nil {
		return fmt.Errorf("FRR is not installed (make setup installs it): %w", err)
	}
	if _, err := os.Stat(suiteRoot()); err != nil {
		return fmt.Errorf("the suite's FRR is missing (make setup SUITE=%s fetches it): %w", os.Getenv(suiteEnv), err)
	}
	return nil
}

// HasMPLS reports whether the running kernel forwards MPLS.
func HasMPLS() bool {
	return exists("/proc/sys/net/mpls/platform_labels")
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// openToAll reports whether any user may enter each folder of a path and run the file at its end.
func openToAll(path string) bool {
	path, err := filepath.EvalSymlinks(path)
	for ; err == nil && path != "/"; path = filepath.Dir(path) {
		if info, err := os.Stat(path); err != nil || info.Mode()&0o001 == 0 {
			return false
		}
	}
	return err == nil
}

// copyPrograms makes a folder with copies that any user may run.
func copyPrograms(from, to string, names ...string) error {
	if err := os.Mkdir(to, 0o755); err != nil {
		return err
	}
	// A child that another goroutine forks must not inherit a copy that is open
	// for writing: the kernel would refuse to run it.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	for _, name := range names {
		program, err := os.ReadFile(filepath.Join(from, name))
		if err == nil {
			err = os.WriteFile(filepath.Join(to, name), program, 0o755)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Contain starts the program afresh in a PID namespace of its own, where it
// returns nil. However the program then ends, even by SIGKILL, the kernel ends
// every daemon that it started. Call it first in main.
func Contain() error {
	if os.Getenv(containedEnv) != "" {
		return nil
	}
	self, err := os.Executable()
	if err != nil {
		return err
	}
	unshare, err := exec.LookPath("unshare")
	if err != nil {
		return err
	}
	// The frr user has to read what the lab writes.
	syscall.Umask(0o022)
	// The shell is process 1: it reaps the daemons that detach, and its trap
	// makes it wait for our clean-up after an interrupt.
	args := []string{
		unshare, "--pid", "--fork", "--kill-child", "--mount-proc",
		"/bin/sh", "-c", `trap : INT TERM; "$@"; exit $?`, "sh", self,
	}
	return syscall.Exec(unshare, append(args, os.Args[1:]...), append(os.Environ(), containedEnv+"=1"))
}

// giveToFRR makes the frr user the owner of a file.
func giveToFRR(path string) error {
	account, err := user.Lookup("frr")
	if err != nil {
		return err
	}
	uid, uidErr := strconv.Atoi(account.Uid)
	gid, gidErr := strconv.Atoi(account.Gid)
	if err := errors.Join(uidErr, gidErr); err != nil {
		return err
	}
	return os.Chown(path, uid, gid)
}

// makeFRRDir makes a folder for the frr user, unless it exists.
func makeFRRDir(path string) error {
	if exists(path) {
		return nil
	}
	if err := os.MkdirAll(path, 0o755); err != nil {
		return err
	}
	return giveToFRR(path)
}
