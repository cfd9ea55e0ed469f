// Package crash ends the process on a fault of the program, so that a supervisor
// starts it again. It keeps no state and runs in the caller's goroutine.
//
// A panic ends the process only after its goroutine's deferred calls have run. One
// of those may wait for ever for other goroutines, and some libraries recover.
package crash

import (
	"fmt"
	"runtime/debug"
)

// OnPanic, when deferred, makes a panic end the process at once with its trace.
// Defer it after any deferred call that waits, since the last runs first.
func OnPanic() {
	if cause := recover(); cause != nil {
		exit(fmt.Sprintf("%v\n\n%s", cause, debug.Stack()))
	}
}

// Stuck ends the process with the trace of every goroutine.
func Stuck(cause error) {
	debug.SetTraceback("all")
	exit(cause.Error())
}

// exit panics where nothing is deferred. The runtime then writes to standard error
// and to the file of debug.SetCrashOutput.
func exit(text string) {
	go func() { panic(text) }()
	select {}
}
