// Package daemon wires the parts together and runs each in its own goroutine
// under one context. It knows nothing of flags, signals or privileges.
package daemon

import (
	"io"
	"net"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/settings"
)

// Options are what the process has worked out for the daemon.
type Options struct {
	Version string
	Logging *logging.Logger
	Debug   *logging.Debug
	// Settings are those at the start; Reload delivers each later version.
	Settings *settings.Settings
	Reload   <-chan *settings.Settings

	// ConfigFile is loaded at the start if LoadConfig is set, and is where
	// `write memory` writes.
	ConfigFile string
	LoadConfig bool
	// Stderr takes the wrong lines of that file, for whoever starts the daemon.
	Stderr io.Writer
	// Profile is the value of -F.
	Profile          string
	LogCommandAlways bool

	// VTYDir holds pathd.vty and zebra.vty. By default the store is there too, or in
	// StateDir if only that outlasts a reboot.
	VTYDir      string
	StateDir    string
	ZebraSocket string
	// VTY is the listener on pathd.vty. TCPVTY is empty with -P 0. Run closes them.
	VTY    net.Listener
	TCPVTY []net.Listener
	// GRPCPort is the port of -M grpc; zero without it.
	GRPCPort uint16
	// Listen opens the TCP listener for a purpose, such as "metrics".
	Listen func(purpose, address string) (net.Listener, error)

	// Inherited is nil unless this program has taken over from another. It then
	// replaces both ConfigFile and the store.
	Inherited *State
	Successor Successor
	// Setbacks name what the process had to do without in order to take over.
	Setbacks []error
	// Descriptors is how many files the process may have open; zero for no limit.
	Descriptors int

	Watchdog Watchdog

	// Ready is called once the configuration is loaded and the VTY answers.
	Ready func()
}
