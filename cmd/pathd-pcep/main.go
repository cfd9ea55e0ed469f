// Command pathd-pcep is a segment-routing policy daemon and PCEP client that runs
// in the place of FRR's pathd. This package reads the flags, becomes the right
// process and passes signals on; internal/daemon does the rest.
package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"syscall"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/daemon"
	"example.com/pathd-pcep/internal/daemon/process"
	"example.com/pathd-pcep/internal/daemon/signals"
	"example.com/pathd-pcep/internal/settings"
)

const program = "pathd-pcep"

// firstUserPort is the lowest port that needs no capability.
const firstUserPort = 1024

// version is set with -ldflags "-X main.version=1.2.3".
var version string

func main() {
	status, err := start(os.Args[1:])
	if err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", program, err)
		status = 1
	}
	os.Exit(status)
}

func start(args []string) (status int, err error) {
	if len(args) > 0 && args[0] == process.CheckFlag {
		signals.Release()
		return 0, checkTakeover(args[1:], os.Stdin, os.Stdout)
	}
	estate, err := process.NewEstate(buildVersion())
	if err != nil {
		return 0, err
	}
	defer estate.Close()
	status, err = run(args, estate)
	for errors.Is(err, process.ErrResume) {
		status, err = run(args, estate)
	}
	if err != nil {
		err = estate.GiveBack(err)
	}
	return status, err
}

func run(args []string, estate *process.Estate) (status int, err error) {
	f, err := parseFlags(args)
	switch {
	case err != nil:
		return 0, fmt.Errorf("%w\nTry '%s --help'", err, program)
	case f.help:
		_, err = fmt.Print(usage())
		return 0, err
	case f.version:
		_, err = fmt.Printf("%s version %s\n", program, buildVersion())
		return 0, err
	}

	// FRR's: a saved configuration holds passwords.
	syscall.Umask(0o027)
	handover := process.Inherit()
	switch {
	case f.dryRun:
		signals.Release()
		return 0, dryRun(f)
	case estate.Restarted:
		if err := estate.RejoinService(f.paths.VTYDir); err != nil {
			fmt.Fprintf(os.Stderr, "%s: %v\n", program, err)
		}
		b, err := takeOver(f, estate)
		if err != nil {
			return 0, err
		}
		return 0, serve(f, b, handover, estate)
	}

	live, err := newLiveSettings(f, settingsFiles{})
	if err != nil || signals.Stopping() {
		return 0, err
	}
	s, _ := live.get()
	if !handover.Relaunched {
		process.LeaveOthersService(f.detach)
		launch, err := prepare(f, s)
		if err != nil {
			return 0, err
		}
		if launch.Detach || launch.Identity != nil || len(launch.Shed) > 0 {
			return process.Relaunch(launch)
		}
	}
	estate.Started(handover, keptCapabilities(f, s))
	return 0, serve(f, beginning{settings: live}, handover, estate)
}

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		return cmp.Or(version, info.Main.Version)
	}
	return cmp.Or(version, "unknown")
}

// options returns what the flags and settings tell the daemon.
func (f *flags) options(s *settings.Settings, logger *logging.Logger) daemon.Options {
	return daemon.Options{
		Version:          buildVersion(),
		Logging:          logger,
		Debug:            new(logging.Debug),
		Settings:         s,
		ConfigFile:       f.paths.Config,
		LoadConfig:       f.configNamed || !exists(f.paths.IntegratedConfig) && exists(f.paths.Config),
		Profile:          f.profile,
		LogCommandAlways: f.logCommands,
		VTYDir:           f.paths.VTYDir,
		ZebraSocket:      f.paths.ZebraSocket,
		GRPCPort:         f.grpcPort,
		Stderr:           os.Stderr,
	}
}

// stateDir returns a folder for this daemon alone that may outlast a reboot, or "".
func (f *flags) stateDir() string {
	if dir := process.ServiceStateDir(); dir != "" {
		return dir
	}
	dir := f.paths.OwnStateDir()
	// FRR's folder is for the system or the package to provide, and a path space's for us to make.
	if dir != "" && exists(process.FRRStateDir) {
		_ = process.MakeDir(dir, nil) // Without it, the daemon says that its store does not last.
	}
	return dir
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// prepare does what may need root, and says how the daemon is to run.
func prepare(f *flags, s *settings.Settings) (process.Launch, error) {
	id, err := process.ChooseIdentity(f.user, f.group)
	if err != nil {
		return process.Launch{}, err
	}
	launch := process.Launch{Identity: id, Detach: f.detach, LogFile: f.log.File.Path}
	if id != nil {
		id.Keep = keptCapabilities(f, s)
	} else if !s.Probing.Enabled && process.NetRaw.Granted() {
		launch.Shed = []process.Capability{process.NetRaw}
	}
	for _, dir := range []string{f.paths.VTYDir, filepath.Dir(f.paths.PidFile)} {
		if err := process.MakeDir(dir, id); err != nil {
			return process.Launch{}, fmt.Errorf("%w (--vty_socket and -i name other places)", err)
		}
	}
	return launch, nil
}

// keptCapabilities are the needed ones, and those that a reload may come to need.
func keptCapabilities(f *flags, s *settings.Settings) []process.Capability {
	kept := neededCapabilities(f, s)
	if s.Probing.Enabled && !s.Probes() {
		kept = append(kept, process.NetRaw)
	}
	return kept
}

func neededCapabilities(f *flags, s *settings.Settings) []process.Capability {
	var needed []process.Capability
	if s.Dataplane == settings.DataplaneNetlink || s.SRv6.Enabled || len(s.Steering) > 0 {
		needed = append(needed, process.NetAdmin)
	}
	if s.Probes() {
		needed = append(needed, process.NetRaw)
	}
	low := func(port uint16) bool { return 0 < port && port < firstUserPort }
	if low(f.vtyPort) || low(s.Metrics.Port()) {
		needed = append(needed, process.NetBindService)
	}
	return needed
}
