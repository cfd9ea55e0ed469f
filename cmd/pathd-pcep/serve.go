package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strconv"
	"syscall"
	"time"

	"github.com/sirupsen/logrus"

	"example.com/pathd-pcep/internal/base/crash"
	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/daemon"
	"example.com/pathd-pcep/internal/daemon/process"
	"example.com/pathd-pcep/internal/daemon/signals"
)

// stopTimeout is how long the daemon has to stop before the process ends anyway.
const stopTimeout = 15 * time.Second

var errOverdue = fmt.Errorf("it did not stop within %s", stopTimeout)

// serve is the daemon proper, with its final user and capabilities. After a
// restart it does not return, unless with process.ErrResume.
func serve(f *flags, b beginning, handover process.Handover, estate *process.Estate) error {
	// A reader of our output that goes away must not end the daemon.
	signal.Ignore(syscall.SIGPIPE)

	s, _ := b.settings.get()
	var setbacks []error
	if b.unusable != nil {
		setbacks = append(setbacks, fmt.Errorf("the changed settings: %w", b.unusable))
	}
	if err := estate.LockPidFile(f.paths.PidFile); err != nil && !estate.Restarted {
		return err
	} else if err != nil {
		setbacks = append(setbacks, fmt.Errorf("the pid file's lock: %w", err))
	}
	logger, missing, err := openLog(f, handover, estate)
	if err != nil {
		return err
	}
	defer logger.Close()
	defer crash.OnPanic()
	logger.SetJSON(s.Log.Format == "json")
	log := logger.Entry()

	o := f.options(s, logger)
	o.StateDir = f.stateDir()
	next := successor{estate, b.settings}
	o.Listen, o.Successor, o.Inherited, o.Reload = estate.Listen, next, b.inherited, b.settings.reloads
	o.Setbacks, o.Descriptors = slices.Concat(setbacks, missing), process.DescriptorLimit()
	o.Watchdog = daemon.Watchdog{Interval: process.WatchdogInterval(), Alive: process.NotifyAlive}
	if o.VTY, err = estate.ListenVTY(filepath.Join(f.paths.VTYDir, "pathd.vty")); err != nil {
		return err
	}
	// As in FRR, a file that is yet to be written does not stop the start.
	if _, err := os.Stat(o.ConfigFile); o.LoadConfig && o.Inherited == nil && errors.Is(err, fs.ErrNotExist) {
		o.LoadConfig = false
		warn(log, "starting with no configuration", err)
	}
	o.TCPVTY = listenTCPVTY(f, estate, log)
	o.Ready = func() {
		// This waits for the configuration, whose `log` lines may be the only ones.
		log.Infof("%s %s is ready, as process %d", program, o.Version, os.Getpid())
		if _, err := estate.Outcome(); err != nil && estate.Restarted {
			log.Error(err)
		}
		if os.Geteuid() == 0 && f.user == "" {
			log.Warnf("running as root, as there is no user %s: name another with -u", process.DefaultUser)
		}
		logger.Flush()
		streams := process.Streams{KeepStdout: f.log.Stdout != logging.Off, CrashFile: f.crashFile()}
		if err := estate.Ready(handover, streams); err != nil {
			log.Warnf("signalling readiness: %v", err)
		}
	}

	if b.stale {
		offer(signals.Reload, syscall.SIGHUP)
	}
	w := watcher{logger: logger, settings: b.settings, stop: signals.Stop, reload: signals.Reload, reopen: signals.Reopen}
	var state *daemon.State
	err = w.watch(func(ctx context.Context) (err error) {
		state, err = daemon.Run(ctx, o)
		return err
	})
	if err == nil && state != nil {
		log.Infof("%s %s restarts in place", program, o.Version)
		logger.Flush()
		return next.exec(state)
	}
	if err != nil {
		log.Errorf("%s ends: %v", program, err)
	}
	if errors.Is(err, errOverdue) {
		estate.RecordStacks(f.crashFile())
	}
	return err
}

func (f *flags) crashFile() string { return filepath.Join(f.paths.VTYDir, "pathd.crash") }

// openLog returns the logger, with the targets of --log. A program that has taken
// over goes on without a file that it cannot open.
func openLog(f *flags, handover process.Handover, estate *process.Estate) (logger *logging.Logger, missing []error, err error) {
	file, err := estate.LogFile(f.log.File.Path, handover.LogFile)
	if err != nil {
		return nil, nil, err
	}
	logger = logging.New(logging.Options{Stdout: os.Stdout, SyslogSocket: "/dev/log", OpenFile: file})
	if estate.Restarted {
		missing = daemon.TolerateLogFiles(logger, func() { err = logger.SetCommandLine(f.log) })
	} else {
		err = logger.SetCommandLine(f.log)
	}
	return logger, missing, err
}

// listenTCPVTY only warns on a failure, as FRR does: the socket is what matters.
func listenTCPVTY(f *flags, estate *process.Estate, log *logrus.Entry) []net.Listener {
	if f.vtyPort == 0 {
		return nil
	}
	ln, err := estate.Listen("vty", net.JoinHostPort(f.vtyAddress, strconv.Itoa(int(f.vtyPort))))
	if err != nil {
		warn(log, "going on without the TCP VTY", err)
		return nil
	}
	return []net.Listener{ln}
}

// warn also tells whoever starts the daemon, as the log may have no target yet.
func warn(log *logrus.Entry, what string, err error) {
	fmt.Fprintf(os.Stderr, "%s: %s: %v\n", program, what, err)
	log.Warnf("%s: %v", what, err)
}
