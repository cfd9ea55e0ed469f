package process

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/daemon/signals"
)

// handoverVariable tells a relaunched program which descriptors it was given.
const (
	handoverVariable = "PATHD_PCEP_HANDOVER"
	handoverFormat   = "ready=%d log=%d"
)

// self is our own program, even where the new user could not find it by name.
const self = "/proc/self/exe"

// Launch says how the daemon proper is to run.
type Launch struct {
	// Identity is who it runs as. Nil changes nothing.
	Identity *Identity
	// Shed is given up by a process that stays the user it is.
	Shed []Capability
	// Detach puts it into the background, in a session of its own.
	Detach bool
	// LogFile, if set, is opened before root is given up, as FRR does.
	LogFile string
}

// Relaunch runs the program again with the same arguments, as l says. The new
// program learns from Inherit that it is the daemon proper.
//
// Without l.Detach it takes the place of this one, and Relaunch returns only an
// error, or 0 after a signal to stop. With it, Relaunch returns 0 once the daemon is ready, or the status of
// a daemon that ended before.
func Relaunch(l Launch) (status int, err error) {
	// The thread is spoilt for anything else, so it is never unlocked.
	runtime.LockOSThread()

	if l.Detach {
		dropDescriptors()
	}
	logFD := 0
	if l.LogFile != "" {
		if logFD, err = openLog(l.LogFile, l.Identity); err != nil {
			return 1, err
		}
	}
	if l.Identity != nil {
		if err := l.Identity.assume(); err != nil {
			return 1, fmt.Errorf("cannot change to user %s (-u root stays root): %w", l.Identity.Name, err)
		}
	}
	for _, c := range l.Shed {
		if err := unix.Prctl(unix.PR_CAP_AMBIENT, unix.PR_CAP_AMBIENT_LOWER, uintptr(c), 0, 0); err != nil {
			return 1, fmt.Errorf("giving up %s: %w", c, err)
		}
	}
	if l.Detach {
		return detach(logFD)
	}
	if err := signals.Exec(self, os.Args, handoverEnvironment(0, logFD)); err != nil {
		return 1, execError(err)
	}
	return 0, nil
}

func handoverEnvironment(readyFD, logFD int) []string {
	return append(os.Environ(), handoverVariable+"="+fmt.Sprintf(handoverFormat, readyFD, logFD))
}

func execError(err error) error {
	program, _ := os.Executable() // Empty without /proc, which the error then shows.
	return fmt.Errorf("cannot run %s (%s) as user %d: %w", self, program, os.Geteuid(), err)
}

// openLog returns a descriptor that stays open across exec. A new file goes to
// owner, who can then open it again after SIGUSR1.
func openLog(path string, owner *Identity) (int, error) {
	const flags = os.O_WRONLY | os.O_APPEND | unix.O_NONBLOCK | unix.O_NOCTTY
	f, err := os.OpenFile(path, flags|os.O_CREATE|os.O_EXCL, 0o640)
	if err == nil {
		_ = owner.own(f) // Some file systems have no owners; the descriptor works all the same.
	} else if errors.Is(err, fs.ErrExist) {
		f, err = os.OpenFile(path, flags, 0)
	}
	if err != nil {
		return 0, fmt.Errorf("cannot open the log file: %w", err)
	}
	defer f.Close()
	return inheritable(f)
}

func inheritable(f *os.File) (int, error) { return unix.FcntlInt(f.Fd(), unix.F_DUPFD, 3) }

// detach starts the daemon and waits for the byte that says it is ready.
func detach(logFD int) (int, error) {
	r, w, err := os.Pipe()
	if err != nil {
		return 1, err
	}
	readyFD, err := inheritable(w)
	if err != nil {
		return 1, err
	}
	signals.IgnoreRequests()
	child, err := os.StartProcess(self, os.Args, &os.ProcAttr{
		Env:   handoverEnvironment(readyFD, logFD),
		Files: []*os.File{os.Stdin, os.Stdout, os.Stderr},
		Sys:   &syscall.SysProcAttr{Setsid: true},
	})
	if err != nil {
		return 1, execError(errors.Unwrap(err))
	}
	if err := errors.Join(w.Close(), unix.Close(readyFD)); err != nil {
		return 1, err
	}

	ready := make(chan bool)
	go func() {
		n, _ := r.Read(make([]byte, 1)) // Any failure means that it is not ready.
		ready <- n == 1
	}()
	for {
		select {
		case s := <-signals.Stop:
			_ = child.Signal(s) // If it has ended, the pipe says so next.
		case ok := <-ready:
			if ok {
				return 0, nil
			}
			return earlyStatus(child)
		}
	}
}

// earlyStatus waits for a daemon that never became ready. One that failed has
// already said why.
func earlyStatus(child *os.Process) (int, error) {
	state, err := child.Wait()
	if err != nil {
		return 1, err
	}
	if state.ExitCode() > 0 {
		return state.ExitCode(), nil
	}
	return 1, fmt.Errorf("the daemon ended before it was ready: %s", state)
}

// Handover is what the daemon proper gets from the program that launched it.
// The zero value is that of a daemon that needed no relaunch.
type Handover struct {
	// Relaunched is true in a program that Relaunch started.
	Relaunched bool
	// LogFile is the open Launch.LogFile, or nil.
	LogFile *os.File
	parent  *os.File
}

// Inherit returns what Relaunch left for this program.
func Inherit() Handover {
	var readyFD, logFD uintptr
	_, err := fmt.Sscanf(os.Getenv(handoverVariable), handoverFormat, &readyFD, &logFD)
	_ = os.Unsetenv(handoverVariable) // Never fails on Linux.
	if err != nil {
		return Handover{}
	}
	h := Handover{Relaunched: true}
	if readyFD != 0 {
		h.parent = os.NewFile(readyFD, "readiness pipe")
	}
	if logFD != 0 {
		h.LogFile = os.NewFile(logFD, "log file")
	}
	rename(filepath.Base(os.Args[0]))
	claimService()
	return h
}

// rename sets the name that ps and pgrep show, which exec has made "exe".
func rename(name string) {
	threads, _ := filepath.Glob("/proc/self/task/*/comm") // The pattern is valid.
	for _, comm := range threads {
		_ = os.WriteFile(comm, []byte(name), 0) // A wrong name does no harm.
	}
}
