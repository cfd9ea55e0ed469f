package vty

import (
	"errors"
	"fmt"
)

// Status is the byte that ends a reply. vtysh derives its exit code from it.
type Status uint8

// The statuses that a daemon sends, with FRR's values.
const (
	Success      Status = 0
	Warning      Status = 1
	NoMatch      Status = 2
	Ambiguous    Status = 3
	Incomplete   Status = 4
	ConfigFailed Status = 13
)

// String names the status in plain words.
func (s Status) String() string {
	switch s {
	case Success:
		return "success"
	case Warning:
		return "warning"
	case NoMatch:
		return "unknown command"
	case Ambiguous:
		return "ambiguous command"
	case Incomplete:
		return "incomplete command"
	case ConfigFailed:
		return "configuration failed"
	}
	return fmt.Sprintf("status %d", uint8(s))
}

// Error is the failure of a command. A handler that returns any other error fails with ConfigFailed inside
// configuration mode and with Warning outside it.
type Error struct {
	Status Status
	// Cause is shown to the client after "% ". It is empty when the handler has printed its own text.
	Cause string
}

func (e *Error) Error() string {
	if e.Cause == "" {
		return e.Status.String()
	}
	return e.Cause
}

// Warnf returns an error with the status Warning.
func Warnf(format string, args ...any) error {
	return &Error{Status: Warning, Cause: fmt.Sprintf(format, args...)}
}

// asError gives err the status that it has, or else fallback.
func asError(err error, fallback Status) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	return &Error{Status: fallback, Cause: err.Error()}
}
