package process

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/daemon/signals"
)

const (
	// CheckFlag as the first argument asks a program whether it could take over.
	// It reads a will from standard input and prints consent, or fails and says why.
	// It is a flag so that a program which does not know it fails, and starts nothing.
	CheckFlag = "--can-take-over"
	consent   = "pathd-pcep can take over\n"

	checkTimeout = time.Minute
	// maxReason is how much is passed on of what a program says when it refuses.
	maxReason = 2000
)

// ownName returns the name that the process was started with, which may be a link
// that an upgrade moves. If that leads elsewhere already, it returns the program's.
func ownName() string {
	name, err := exec.LookPath(os.Args[0])
	if err == nil {
		name, err = filepath.Abs(name)
	}
	named, namedErr := os.Stat(name)
	running, runningErr := os.Stat(self)
	if errors.Join(err, namedErr, runningErr) != nil || !os.SameFile(named, running) {
		name, _ = os.Executable() // Empty without /proc, which a restart then reports.
	}
	return name
}

// openProgram returns the program to restart with. It is checked and run through
// this descriptor, so that it is the same file both times.
func (e *Estate) openProgram() (*os.File, error) {
	file, err := os.OpenFile(e.will.Program, unix.O_PATH, 0)
	if err != nil {
		return nil, fmt.Errorf("as user %d: %w", os.Geteuid(), err)
	}
	var next, running unix.Stat_t
	err = errors.Join(withDescriptor(file, func(fd int) error { return unix.Fstat(fd, &next) }), unix.Stat(self, &running))
	switch {
	case err != nil:
	case next.Uid != 0 && next.Uid != running.Uid:
		err = fmt.Errorf("%s belongs to user %d, who is neither root nor the owner of the running program", file.Name(), next.Uid)
	case next.Mode&unix.S_IWOTH != 0:
		err = fmt.Errorf("any user can write to %s", file.Name())
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

func (e *Estate) newWill(state []byte) will {
	w := e.will
	w.Format, w.Version, w.Failure, w.Daemon, w.Addresses = willFormat, e.version, "", state, e.addresses
	return w
}

// Check asks the installed program, in a process of its own, whether it could go
// on from state. If so, Exec will run it.
func (e *Estate) Check(ctx context.Context, state []byte) error {
	program, err := e.openProgram()
	if err != nil {
		return err
	}
	text, err := json.Marshal(e.newWill(state))
	if err == nil {
		err = ask(ctx, program, e.will.Args, text)
	}
	if err != nil {
		return errors.Join(fmt.Errorf("%s cannot take over: %w", program.Name(), err), program.Close())
	}
	e.keep(nextName, program)
	return nil
}

func ask(ctx context.Context, program *os.File, args []string, will []byte) error {
	ctx, cancel := context.WithTimeoutCause(ctx, checkTimeout, fmt.Errorf("it gave no answer in %s", checkTimeout))
	defer cancel()
	var said head
	cmd := exec.CommandContext(ctx, descriptorPath(3))
	cmd.Args, cmd.ExtraFiles = slices.Insert(slices.Clone(args), 1, CheckFlag), []*os.File{program}
	cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = bytes.NewReader(will), &said, &said, time.Second
	switch err := cmd.Run(); {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case err == nil && strings.HasSuffix(string(said), consent):
		return nil
	case err == nil, strings.Contains(string(said), CheckFlag):
		return errors.New("it is not a release of pathd-pcep that can")
	case errors.As(err, new(*exec.ExitError)):
		return errors.New(cmp.Or(strings.TrimSpace(strings.ToValidUTF8(string(said), "?")), err.Error()))
	default:
		return cmp.Or(errors.Unwrap(err), err) // Without the descriptor's name.
	}
}

// A head keeps the beginning of what is written to it.
type head []byte

func (h *head) Write(p []byte) (int, error) {
	*h = append(*h, p[:min(len(p), maxReason-len(*h))]...)
	return len(p), nil
}

func descriptorPath(fd int) string { return fmt.Sprintf("/proc/self/fd/%d", fd) }

// lacks returns an error if the process has given up a capability that is needed.
func (w *will) lacks(needed []Capability) error {
	for _, c := range needed {
		if !slices.Contains(w.Wanted, c) && !c.held() {
			return fmt.Errorf("the settings need %s, which the process has given up: stop the daemon and start it", c)
		}
	}
	return nil
}

// Lacks returns an error if the process has given up a capability that is needed.
func (e *Estate) Lacks(needed []Capability) error { return e.will.lacks(needed) }

// Answer is the other side of Check. check judges the daemon's state, and is given
// the running process's Lacks.
func Answer(in io.Reader, out io.Writer, check func(state []byte, lacks func([]Capability) error) error) error {
	w, err := readWill(in)
	if err != nil {
		return err
	}
	if err := check(w.Daemon, w.lacks); err != nil {
		return err
	}
	_, err = io.WriteString(out, consent)
	return err
}

// Commit prepares for Exec while the daemon still runs.
func (e *Estate) Commit() {
	if e.vty != nil {
		e.keep(watchdogName, e.vty.release())
	}
}

// ErrResume says that this program has to go on in the place of the next. The Estate
// is then as if it had taken over from itself.
var ErrResume = errors.New("the program goes on from its own state")

// Exec runs the program that Check has approved in this one's place. If that fails,
// or a signal to stop has come, it returns ErrResume.
func (e *Estate) Exec(state []byte, zebra *os.File) error {
	w := e.newWill(state)
	e.keep(zebraName, zebra)
	previous, err := os.OpenFile(self, unix.O_PATH, 0)
	if err == nil {
		e.keep(previousName, previous)
		err = e.exec(w, e.kept, nextName)
	}
	w.Failure = err.Error()

	e.mu.Lock()
	defer e.mu.Unlock()
	for _, file := range e.inherited {
		_ = file.Close() // Whatever is in use is among the kept.
	}
	e.will, e.inherited, e.Restarted = w, e.kept, true
	e.kept, e.addresses = map[string]*os.File{}, map[string]string{}
	return ErrResume
}

// Failed reports whether this program goes on because the next could not.
func (e *Estate) Failed() bool { return e.will.Failure != "" }

// GiveBack returns the process to the last program, if this one has failed to
// take over from it. Otherwise it returns cause.
func (e *Estate) GiveBack(cause error) error {
	if e.inherited[previousName] == nil || e.Failed() {
		return cause
	}
	w := e.will
	w.Failure = cause.Error()
	return errors.Join(cause, e.exec(w, e.inherited, previousName))
}

// exec runs the program among files that has the given name.
func (e *Estate) exec(w will, files map[string]*os.File, program string) error {
	files = maps.Clone(files)
	if e.pid != nil {
		files[pidName] = e.pid
	}
	w.Files = map[string]int{}
	defer func() {
		for _, fd := range w.Files {
			unix.CloseOnExec(fd)
		}
		runtime.KeepAlive(files)
	}()
	for name, file := range files {
		err := withDescriptor(file, func(fd int) error {
			w.Files[name] = fd
			_, err := unix.FcntlInt(uintptr(fd), unix.F_SETFD, 0)
			return err
		})
		if err != nil {
			return fmt.Errorf("handing over %s: %w", name, err)
		}
	}
	// The will has passwords in it, and must not need a disk.
	fd, err := unix.MemfdCreate("will", 0)
	if err != nil {
		return os.NewSyscallError("memfd_create", err)
	}
	file := os.NewFile(uintptr(fd), "will")
	defer file.Close()
	if err := json.NewEncoder(file).Encode(w); err != nil {
		return err
	}
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	pauseWatchdog()
	err = signals.Exec(descriptorPath(w.Files[program]), w.Args, append(os.Environ(), fmt.Sprintf("%s=%d", willVariable, fd)))
	return cmp.Or(os.NewSyscallError("exec", err), errors.New("the daemon was told to stop"))
}

// Outcome describes the restart that this program came from. It is an error if
// that failed, or if there was none.
func (e *Estate) Outcome() (string, error) {
	switch {
	case !e.Restarted:
		return "", errors.New("the daemon has not restarted in place since it was started")
	case e.Failed():
		return "", fmt.Errorf("not restarted: %s could not take over, and %s goes on: %s", e.will.Program, e.version, e.will.Failure)
	}
	return fmt.Sprintf("pathd-pcep %s has taken over from %s, as process %d", e.version, e.will.Version, os.Getpid()), nil
}
