package process

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

// willVariable names the descriptor from which a program that was started in
// place reads the will.
const willVariable = "PATHD_PCEP_RESTART"

// willFormat changes when an older program must not take over from this one. A
// field or a file that it may ignore needs no new number.
const willFormat = 1

// The names of the files in a will. Listeners add "listen" and their purpose.
const (
	pidName      = "pid"
	logName      = "log"
	zebraName    = "zebra"
	watchdogName = "watchfrr"
	// previousName is the program that wrote the will, and nextName the one that reads it.
	previousName = "previous"
	nextName     = "next"
)

// A will is what one program leaves to the next in the same process. Its JSON is
// a format between releases.
type will struct {
	Format int `json:"format"`
	// Program is the name under which the process was started, and Args its arguments.
	Program string   `json:"program"`
	Args    []string `json:"args"`
	// Version is that of the program that wrote the will.
	Version  string `json:"version"`
	Detached bool   `json:"detached"`
	// Wanted are the capabilities that the process asked to keep at its start.
	Wanted []Capability `json:"wanted"`
	// Files gives the descriptor of each open file.
	Files map[string]int `json:"files"`
	// Addresses gives what each listener was asked to listen on.
	Addresses map[string]string `json:"addresses"`
	// Failure, if set, is why the will has come back to the program that wrote it.
	Failure string          `json:"failure,omitempty"`
	Daemon  json.RawMessage `json:"daemon"`
}

func readWill(r io.Reader) (w will, err error) {
	if err := json.NewDecoder(r).Decode(&w); err != nil {
		return w, fmt.Errorf("reading what the running program hands over: %w", err)
	}
	if w.Format != willFormat {
		return w, fmt.Errorf("the running program hands over in format %d, and this one knows format %d", w.Format, willFormat)
	}
	return w, nil
}

// An Estate is the part of the process that outlasts a restart: its open files,
// and how it was started.
type Estate struct {
	will    will
	version string
	// Restarted is true in a program that has taken over from another.
	Restarted bool

	mu sync.Mutex
	// inherited stay untouched until Ready, so that they can all be given back.
	inherited map[string]*os.File
	// kept are for the next program, and addresses those of its listeners.
	kept      map[string]*os.File
	addresses map[string]string
	pid       *os.File
	vty       *vtyListener
}

// NewEstate returns what the last program left to this one, whose version is
// given. After an ordinary start that is nothing.
func NewEstate(version string) (*Estate, error) {
	e := &Estate{
		version: version, will: will{Program: ownName(), Args: os.Args},
		inherited: map[string]*os.File{}, kept: map[string]*os.File{}, addresses: map[string]string{},
	}
	fd, err := strconv.ParseUint(os.Getenv(willVariable), 10, 31)
	_ = os.Unsetenv(willVariable) // Never fails on Linux.
	if e.Restarted = err == nil; !e.Restarted {
		return e, nil
	}
	rename(filepath.Base(os.Args[0]))
	file := os.NewFile(uintptr(fd), "will")
	defer file.Close()
	if e.will, err = readWill(file); err != nil {
		return nil, err
	}
	for name, fd := range e.will.Files {
		unix.CloseOnExec(fd)
		e.inherited[name] = os.NewFile(uintptr(fd), name)
	}
	// Closing any descriptor of the pid file would end its lock, so there is only this one.
	e.pid = e.inherited[pidName]
	delete(e.inherited, pidName)
	return e, nil
}

// Inherited returns the state of the last program's daemon, and its connection
// to zebra if it had one.
func (e *Estate) Inherited() (state []byte, zebra *os.File, err error) {
	zebra, err = e.take(zebraName)
	return e.will.Daemon, zebra, err
}

// duplicate returns a second descriptor of a file or a socket. Unlike File.Fd, it
// leaves the first one non-blocking.
func duplicate(of syscall.Conn, name string) (file *os.File, err error) {
	err = withDescriptor(of, func(fd int) error {
		second, err := unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 3)
		if err == nil {
			file = os.NewFile(uintptr(second), name)
		}
		return os.NewSyscallError("dup", err)
	})
	return file, err
}

func withDescriptor(of syscall.Conn, use func(fd int) error) error {
	raw, err := of.SyscallConn()
	if err != nil {
		return err
	}
	var useErr error
	err = raw.Control(func(fd uintptr) { useErr = use(int(fd)) })
	return errors.Join(err, useErr)
}

// take returns an inherited file under a descriptor of its own, or nil.
func (e *Estate) take(name string) (*os.File, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if file := e.inherited[name]; file != nil {
		return duplicate(file, name)
	}
	return nil, nil
}

// keep has a file handed to the next program, unless it is nil.
func (e *Estate) keep(name string, file *os.File) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if file != nil {
		e.kept[name] = file
	}
}

// LogFile returns the open file of --log, or nil. One that only root could open
// is kept for the next program.
func (e *Estate) LogFile(path string, launched *os.File) (file *os.File, err error) {
	if path == "" || unix.Access(path, unix.W_OK) == nil {
		return launched, nil
	}
	if file = launched; file == nil {
		if file, err = e.take(logName); file == nil {
			return nil, err
		}
	}
	spare, err := duplicate(file, logName)
	e.keep(logName, spare)
	return file, err
}

// Started records how a process that has not restarted was started.
func (e *Estate) Started(h Handover, wanted []Capability) {
	e.will.Detached, e.will.Wanted = h.parent != nil, wanted
}

// Ready says that this program serves, and will not give the process back.
func (e *Estate) Ready(h Handover, s Streams) error {
	if !e.Restarted {
		return h.Ready(s)
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, file := range e.inherited {
		_ = file.Close() // Whatever is in use has another descriptor.
	}
	e.inherited, e.will.Daemon = nil, nil
	if e.will.Detached {
		return recordCrashes(s.CrashFile)
	}
	return nil
}

// Close ends the estate of a process that is about to end. As with FRR's daemons
// the pid file stays: removing it would let two later starts each lock a file of
// its own.
func (e *Estate) Close() error {
	e.mu.Lock()
	defer e.mu.Unlock()
	var errs []error
	if e.vty != nil {
		errs = append(errs, os.Remove(e.vty.path))
	}
	for _, file := range e.kept {
		errs = append(errs, file.Close())
	}
	if e.pid != nil {
		errs = append(errs, e.pid.Close())
	}
	return errors.Join(errs...)
}
