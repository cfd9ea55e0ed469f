// Package signals catches the daemon's signals from as early as a Go program can:
// it imports so little that it is initialised before the large packages are. Only
// package process and the main package import it.
//
// Each kind has a channel with one place, so that many signals of one kind count as
// one and crowd out no other.
//
// What comes earlier, during execve and the start of Go's runtime, is out of a
// program's hands. SIGHUP and SIGUSR1 are ignored across our own execs, since the
// next program reads and opens everything anew. The runtime unblocks SIGTERM and
// SIGINT however it finds them, and there they end the process.
package signals

import (
	"os"
	"os/signal"
	"syscall"
	"unsafe"
)

// The signals that have come and not been taken.
var (
	Stop   = make(chan os.Signal, 1)
	Reload = make(chan os.Signal, 1)
	Reopen = make(chan os.Signal, 1)
)

// interruptIgnored is true in a program that a shell has put in the background.
var interruptIgnored = signal.Ignored(syscall.SIGINT)

func init() { Catch() }

// Catch has the signals sent to their channels.
func Catch() {
	signal.Notify(Stop, syscall.SIGTERM, syscall.SIGINT)
	signal.Notify(Reload, syscall.SIGHUP)
	signal.Notify(Reopen, syscall.SIGUSR1)
}

// Stopping reports whether Stop has a signal, and leaves it there.
func Stopping() bool { return len(Stop) > 0 }

// Release gives the signals their usual effect, in a run that is not the daemon.
func Release() {
	signal.Reset()
	if Stopping() {
		_ = syscall.Kill(os.Getpid(), syscall.SIGTERM) // We may always signal ourselves.
	}
}

// IgnoreRequests has SIGHUP and SIGUSR1 ignored, also by a program that this one starts.
func IgnoreRequests() { signal.Ignore(syscall.SIGHUP, syscall.SIGUSR1) }

// Exec is syscall.Exec, but loses no signal to stop. It returns nil, and runs
// nothing, if one has come.
func Exec(program string, args, environment []string) error {
	defer Catch()
	IgnoreRequests()
	// After this, a signal is in the channel or else ends the process.
	signal.Stop(Stop)
	if interruptIgnored {
		// Stop has it ignored again. All zeros is SIG_DFL, which package signal cannot ask for.
		var action [4]uint64
		const maskSize = 8
		_, _, _ = syscall.RawSyscall6(syscall.SYS_RT_SIGACTION, uintptr(syscall.SIGINT), uintptr(unsafe.Pointer(&action)), 0, maskSize, 0, 0)
	}
	if Stopping() {
		return nil
	}
	return syscall.Exec(program, args, environment)
}
