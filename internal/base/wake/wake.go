// Package wake lets one goroutine tell another that there is work. It owns no goroutine.
package wake

// A Signal has a value from when it is raised until that is received, however
// often it is raised meanwhile.
type Signal chan struct{}

// New returns a Signal that is not raised.
func New() Signal { return make(Signal, 1) }

// Raise never waits.
func (s Signal) Raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}
