package main

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/daemon/signals"
)

func TestMain(m *testing.M) {
	signals.Release()
	goleak.VerifyTestMain(m)
}

// A daemon that takes no reload and ignores its context must not hold up signals.
func TestStuckDaemonIsGivenUpOn(t *testing.T) {
	t.Setenv("NOTIFY_SOCKET", "")
	synctest.Test(t, func(t *testing.T) {
		file := filepath.Join(t.TempDir(), "settings.yaml")
		if err := os.WriteFile(file, nil, 0o600); err != nil {
			t.Fatal(err)
		}
		live, err := newLiveSettings(new(mustParse(t, "--settings "+file)), settingsFiles{})
		if err != nil {
			t.Fatal(err)
		}
		w := watcher{logger: logging.New(logging.Options{}), settings: live, stop: make(chan os.Signal, 1), reload: make(chan os.Signal, 1)}
		ended := make(chan error)
		go func() {
			ended <- w.watch(func(context.Context) error {
				<-t.Context().Done()
				return nil
			})
		}()
		for _, text := range []string{"srv6: {msd: 1}", "srv6: {msd: 2}", "srv6: {msd: 99}"} {
			if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
				t.Error(err)
			}
			w.reload <- syscall.SIGHUP
			synctest.Wait()
		}
		if got := (<-live.reloads).SRv6.MSD; got != 2 {
			t.Errorf("the waiting settings have an MSD of %d, want the last valid one", got)
		}

		start := time.Now()
		w.stop <- syscall.SIGTERM
		time.Sleep(time.Second)
		w.stop <- syscall.SIGTERM
		if err := <-ended; err == nil || !strings.Contains(err.Error(), "did not stop") || time.Since(start) != stopTimeout {
			t.Errorf("after %s: %v", time.Since(start), err)
		}
	})
}
