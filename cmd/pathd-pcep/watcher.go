package main

import (
	"context"
	"os"
	"time"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/daemon/process"
)

// A watcher acts on signals. Each kind has a goroutine, so that none waits for another.
type watcher struct {
	logger   *logging.Logger
	settings *liveSettings
	// Each of these has one place.
	stop, reload, reopen chan os.Signal
}

// watch runs the daemon and serves signals until it has ended. A signal to stop is
// then in its channel again, for a restart that it has overtaken.
func (w *watcher) watch(run func(context.Context) error) error {
	log := w.logger.Entry()
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	go onEach(ctx, w.reload, func() { w.settings.reload(w.logger) })
	go onEach(ctx, w.reopen, func() {
		if err := w.logger.Reopen(); err != nil {
			log.Errorf("the old log file stays in use: %v", err)
		}
	})
	done := make(chan error, 1)
	go func() { done <- run(ctx) }()

	select {
	case err := <-done:
		return err
	case sig := <-w.stop:
		defer offer(w.stop, sig)
		log.Infof("Terminating on signal %d (%s)", sig, sig)
	}
	_ = process.Notify("STOPPING=1") // systemd sees the exit in any case.
	cancel()
	select {
	case err := <-done:
		return err
	case <-time.After(stopTimeout):
		return errOverdue
	}
}

// onEach acts on signals until ctx ends. Those that come while it acts count as one.
func onEach(ctx context.Context, signals <-chan os.Signal, act func()) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-signals:
			act()
		}
	}
}

// offer puts sig into signals, unless one is there.
func offer(signals chan<- os.Signal, sig os.Signal) {
	select {
	case signals <- sig:
	default:
	}
}
