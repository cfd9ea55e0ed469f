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

// OnPanic makes a panic end the process at once, with its trace.
// Defer it after any deferred call that waits, since the last runs first.
func OnPanic() {
	if cause := recover(); cause != nil {
		text := fmt.Sprintf("%v\n\n%s", cause, debug.Stack())
		// Nothing is deferred there. The runtime writes to standard error and to the file of debug.SetCrashOutput.
		go func() { panic(text) }()
		select {}
	}
}
