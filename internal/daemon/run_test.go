package daemon

import (
	"context"
	"errors"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sirupsen/logrus"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/settings"
	"example.com/pathd-pcep/vty"
)

// provocations make one of the two owners write a line to the log, on its own goroutine.
var provocations = map[string]struct {
	// owner is in that goroutine's stack.
	owner    string
	commands []string
}{
	"main loop": {"pathif.(*Loop).Run", []string{
		"debug pathd policy", "configure", "segment-routing", "traffic-eng", "segment-list L", "index 1 mpls label 16002", "exit",
		"policy color 1 endpoint 192.0.2.1", "candidate-path preference 1 name c explicit segment-list L",
	}},
	"controller": {"controller.(*Controller).Run", []string{
		"debug pathd pcep basic", "configure", "segment-routing", "traffic-eng", "pcep", "pce P", "address ip 127.0.0.1", "exit", "pcc", "peer P",
	}},
}

// A trap is a log hook that calls spring on the goroutine that has owner in its stack.
type trap struct {
	owner  string
	spring func()
}

func (trap) Levels() []logrus.Level { return logrus.AllLevels }

func (t trap) Fire(*logrus.Entry) error {
	if strings.Contains(string(debug.Stack()), t.owner) {
		t.spring()
	}
	return nil
}

// provoke runs a daemon, without zebra, until the test ends, and has the named owner call spring.
func provoke(t *testing.T, dir, name string, watchdog Watchdog, spring func()) (socket string) {
	ready := make(chan struct{})
	socket = filepath.Join(dir, "pathd.vty")
	ln, err := net.Listen("unix", socket)
	if err != nil {
		t.Fatal(err)
	}
	o := Options{
		Logging: logging.New(logging.Options{}), Debug: new(logging.Debug), Settings: settings.Default(), Ready: func() { close(ready) },
		VTYDir: dir, ZebraSocket: filepath.Join(dir, "zserv.api"), VTY: ln, Watchdog: watchdog,
	}
	// With no router ID, nothing connects to the PCE.
	o.Settings.SRv6.Enabled = false
	var running sync.WaitGroup
	running.Go(func() {
		defer o.Logging.Close()
		if _, err := Run(t.Context(), o); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(running.Wait)
	<-ready
	if err := echo(t.Context(), socket); err != nil {
		t.Fatal(err)
	}
	o.Logging.Entry().Logger.AddHook(trap{provocations[name].owner, spring})
	running.Go(func() {
		_, _ = vty.Query(t.Context(), socket, append([]string{"configure", "log stdout", "end"}, provocations[name].commands...)...)
	})
	return socket
}

func echo(ctx context.Context, socket string) error {
	_, err := vty.Query(ctx, socket, "echo PING")
	return err
}

func TestPanicEndsTheProcessWithItsTrace(t *testing.T) {
	const variable = "TEST_PANIC_IN"
	if name := os.Getenv(variable); name != "" {
		provoke(t, ".", name, Watchdog{}, func() { panic("on purpose") })
		select {}
	}
	for name, p := range provocations {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$", "-test.timeout=30s")
		child.Env, child.Dir = append(os.Environ(), variable+"="+name), t.TempDir()
		out, err := child.CombinedOutput()
		if text := string(out); err == nil || !strings.HasPrefix(text, "panic: on purpose") || !strings.Contains(text, p.owner) {
			t.Errorf("a panic of the %s ended with %v:\n%.500s", name, err, out)
		}
	}
}

func TestStuckOwnerAnswersNoWatchdog(t *testing.T) {
	for name := range provocations {
		t.Run(name, func(t *testing.T) {
			stuck, freed, alive := make(chan struct{}), make(chan struct{}), make(chan struct{}, 100)
			watchdog := Watchdog{Interval: 5 * time.Millisecond, Alive: func() {
				select {
				case alive <- struct{}{}:
				default:
				}
			}}
			socket := provoke(t, t.TempDir(), name, watchdog, sync.OnceFunc(func() { close(stuck); <-freed }))
			<-stuck
			before := len(alive)
			brief, cancel := context.WithTimeout(t.Context(), 60*watchdog.Interval)
			defer cancel()
			if err := echo(brief, socket); err == nil || !errors.Is(brief.Err(), context.DeadlineExceeded) {
				t.Errorf("watchfrr's echo ended with %v", err)
			}
			// One answer may have been on its way.
			if more := len(alive) - before; more > 1 {
				t.Errorf("systemd was told %d times that all is well", more)
			}
			for len(alive) > 0 {
				<-alive
			}

			close(freed)
			<-alive
			if err := echo(t.Context(), socket); err != nil {
				t.Error(err)
			}
		})
	}
}
