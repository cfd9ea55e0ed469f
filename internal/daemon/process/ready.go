package process

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"

	"golang.org/x/sys/unix"
)

// Streams says what becomes of a detached daemon's output.
type Streams struct {
	// KeepStdout leaves standard output as it is, for --log stdout.
	KeepStdout bool
	// CrashFile takes the stack traces of a crash, in place of standard error.
	CrashFile string
}

// Ready tells whoever started the daemon that it now serves: systemd, and the
// waiting program of -d. A detached daemon first lets go of the terminal, or a
// script that reads its output would wait for ever.
func (h Handover) Ready(s Streams) error {
	err := Notify(fmt.Sprintf("READY=1\nMAINPID=%d", os.Getpid()))
	if h.parent == nil {
		return err
	}
	err = errors.Join(err, recordCrashes(s.CrashFile), silence(unix.Stdin), silence(unix.Stderr))
	if !s.KeepStdout {
		err = errors.Join(err, silence(unix.Stdout))
	}
	_, sendErr := h.parent.Write([]byte{1})
	return errors.Join(err, sendErr, h.parent.Close())
}

// RecordStacks writes the stack of each goroutine where that of a crash would go.
func (e *Estate) RecordStacks(crashFile string) {
	out := os.Stderr
	if e.will.Detached {
		file, err := openCrashFile(crashFile)
		if err != nil {
			return
		}
		defer file.Close()
		out = file
	}
	stacks := make([]byte, 1<<20)
	_, _ = out.Write(stacks[:runtime.Stack(stacks, true)]) // The process is about to end.
}

func openCrashFile(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE|unix.O_NOFOLLOW, 0o600)
}

func recordCrashes(path string) error {
	f, err := openCrashFile(path)
	if err != nil {
		return err
	}
	return errors.Join(debug.SetCrashOutput(f, debug.CrashOptions{}), f.Close())
}

func silence(fd int) error {
	null, err := os.OpenFile(os.DevNull, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	return errors.Join(unix.Dup3(int(null.Fd()), fd, 0), null.Close())
}
