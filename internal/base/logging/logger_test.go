package logging

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/sirupsen/logrus"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// terminal is a standard output that takes nothing while it is locked.
type terminal struct {
	strings.Builder

	stuck chan struct{}
}

func (w *terminal) Write(b []byte) (int, error) {
	if w.stuck != nil {
		<-w.stuck
	}
	return w.Builder.Write(b)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// logged returns what emit writes to standard output, on the fake clock.
func logged(t *testing.T, c Config, emit func(*Logger)) (text string) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		var out terminal
		l := New(Options{Stdout: &out})
		must(t, l.Update(func(to *Config) { *to = c }))
		emit(l)
		l.Close()
		text = strings.ReplaceAll(out.String(), time.Now().Format("2006/01/02 15:04:05"), "T")
	})
	return text
}

func TestTextLines(t *testing.T) {
	for name, c := range map[string]struct {
		config Config
		want   string
	}{
		"off":      {Config{}, ""},
		"errors":   {Config{Stdout: Errors}, "T PATH: e\n"},
		"notices":  {Config{Stdout: Notifications}, "T PATH: e\nT PATH: w\n"},
		"all":      {Config{Stdout: Debugging}, "T PATH: e\nT PATH: w\nT PATH: i\nT PATH: d\n"},
		"priority": {Config{Stdout: Errors, RecordPriority: true, Precision: 3}, "T.000 errors: PATH: e\n"},
	} {
		got := logged(t, c.config, func(l *Logger) {
			l.Entry().Error("e")
			l.Entry().Warn("w")
			l.Entry().Info("i")
			l.Entry().Debug("d")
		})
		if got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestPeerTextStaysText(t *testing.T) {
	emit := func(l *Logger) {
		l.Entry().WithFields(logrus.Fields{"name": "a b", "n": 7, "msg": errors.New("x\x00")}).Info("é\x1b[2J\nforged\xff\u202e")
	}
	got := logged(t, Config{Stdout: Debugging}, emit)
	if want := `T PATH: é\x1b[2J\nforged\xff\u202e msg=x\x00 n=7 name="a b"` + "\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}

	got = logged(t, Config{Stdout: Debugging}, func(l *Logger) { l.SetJSON(true); emit(l) })
	type object struct {
		Time             time.Time
		Level, Msg, Name string
		N                int
		Clash            string `json:"fields.msg"`
	}
	var o object
	must(t, json.Unmarshal([]byte(got), &o))
	want := object{time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC), "informational", `é\x1b[2J\nforged\xff\u202e`, "a b", 7, `x\x00`}
	if diff := cmp.Diff(want, o); diff != "" {
		t.Error(diff)
	}

	got = logged(t, Config{Stdout: Debugging}, func(l *Logger) { l.Entry().Info(strings.Repeat("x", maxText+5)) })
	if !strings.HasSuffix(got, "x... (5 more bytes)\n") {
		t.Errorf("a long line ends in %q", got[len(got)-30:])
	}
}

func TestStuckTargetBlocksNobodyAndCountsItsLosses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		out := terminal{stuck: make(chan struct{})}
		l := New(Options{Stdout: &out})
		must(t, l.SetCommandLine(CommandLine{Stdout: Debugging}))
		l.Entry().Info("first")
		synctest.Wait()
		const lines = 600
		for range lines {
			l.Entry().Info(strings.Repeat("x", 10000))
		}
		l.Flush()
		close(out.stuck)
		l.Close()
		written := strings.Count(out.String(), "x\n")
		if want := fmt.Sprintf(" %d log lines were dropped", lines-written); written == lines || !strings.Contains(out.String(), want) {
			t.Errorf("%d lines were written, and no line has %q", written, want)
		}
	})
}

func messages(t *testing.T, path string) string {
	t.Helper()
	b, err := os.ReadFile(path)
	must(t, err)
	return regexp.MustCompile(`(?m)^.* PATH: `).ReplaceAllString(string(b), "")
}

func TestFiles(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		path, filtered := filepath.Join(dir, "log"), filepath.Join(dir, "filtered")
		l := New(Options{})
		must(t, l.SetCommandLine(CommandLine{File: File{path, Errors}}))
		must(t, l.Update(func(c *Config) {
			c.File, c.FilteredFile, c.Filters = File{path, Informational}, File{filtered, Debugging}, []string{"two"}
		}))
		before := l.Config()
		err := l.Update(func(c *Config) { c.Stdout, c.File.Path = Errors, filepath.Join(dir, "missing", "log") })
		if !errors.Is(err, os.ErrNotExist) || !cmp.Equal(before, l.Config()) {
			t.Errorf("a file that cannot be opened: error %v, state %+v", err, l.Config())
		}
		l.Entry().Error("one")
		must(t, os.Rename(path, path+".1"))
		must(t, l.Reopen())
		l.Entry().Info("two")
		l.Close()
		synctest.Wait()
		for file, want := range map[string]string{path + ".1": "one\n", path: "two\n", filtered: "two\n"} {
			if got := messages(t, file); got != want {
				t.Errorf("%s has %q, want %q", file, got, want)
			}
		}
	})
}

func TestSyslog(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "s")
	server, err := net.ListenPacket("unixgram", socket)
	must(t, err)
	defer server.Close()
	l := New(Options{SyslogSocket: socket})
	defer l.Close()
	must(t, l.Update(func(c *Config) { c.Syslog, c.Facility = Warnings, "local4" }))
	l.Entry().Info("not this")
	l.Entry().Warn("this")
	b := make([]byte, 200)
	must(t, server.SetDeadline(time.Now().Add(time.Minute)))
	n, _, err := server.ReadFrom(b)
	must(t, err)
	if !regexp.MustCompile(`^<164>.* pathd\[\d+\]: this\n$`).Match(b[:n]) {
		t.Errorf("syslog got %q", b[:n])
	}
}

func TestChangesWhileLogging(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "log")
		l := New(Options{})
		must(t, l.SetCommandLine(CommandLine{File: File{path, Debugging}}))
		var wg sync.WaitGroup
		for range 4 {
			wg.Go(func() {
				for range 100 {
					l.Entry().Info("x")
					if err := l.Reopen(); err != nil {
						t.Error(err)
					}
				}
			})
		}
		wg.Wait()
		l.Close()
		synctest.Wait()
		if got := messages(t, path); got != strings.Repeat("x\n", 400) {
			t.Errorf("the file has %d bytes of messages, want 400 lines", len(got))
		}
	})
}

func TestParseCommandLine(t *testing.T) {
	got, err := ParseCommandLine([]string{"stdout", "syslog", "file:a:b"}, "warn")
	if want := (CommandLine{Warnings, Warnings, File{"a:b", Warnings}}); err != nil || got != want {
		t.Errorf("got %+v, %v", got, err)
	}
	for _, bad := range [][2]string{{"file:", ""}, {"stderr", ""}, {"stdout", "e"}, {"stdout", "loud"}} {
		if _, err := ParseCommandLine(bad[:1], bad[1]); err == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}

func TestLimiter(t *testing.T) {
	got := logged(t, Config{Stdout: Debugging}, func(l *Logger) {
		var limit Limiter
		for range limitBurst + 5 {
			limit.Entry(l.Entry()).Warn("burst")
		}
		time.Sleep(limitEvery)
		limit.Entry(l.Entry()).Warn("later")
		limit.Entry(l.Entry()).Warn("lost")
		limit.Flush(l.Entry())
	})
	if strings.Count(got, "burst\n") != limitBurst || !strings.Contains(got, "later suppressed=5\n") ||
		strings.Contains(got, "lost") || !strings.HasSuffix(got, "dropped suppressed=1\n") {
		t.Errorf("got:\n%s", got)
	}
}

func TestUnwantedLinesLeaveTheLimitAlone(t *testing.T) {
	for level, want := range map[Level]bool{Warnings: true, Informational: false} {
		got := logged(t, Config{Stdout: level}, func(l *Logger) {
			var limit Limiter
			for range limitBurst {
				limit.Infof(l.Entry(), "up")
			}
			limit.Entry(l.Entry()).Warn("down")
		})
		if strings.Contains(got, "down") != want {
			t.Errorf("at level %v:\n%s", level, got)
		}
	}
}

func TestDebug(t *testing.T) {
	var none *Debug
	none.Set(Policy, true)
	var d Debug
	d.Set(PCEPAll, true)
	d.Set(PCEPPath, false)
	if none.On(Policy) || d.On(PCEPPath|TED) || !d.On(PCEPPath|PCEPLib) {
		t.Errorf("flags are %b and %b", none.Flags(), d.Flags())
	}
}

func TestMonitorSeesAllWhileItLasts(t *testing.T) {
	l := New(Options{})
	l.SetJSON(true)
	var seen []string
	stop := l.Monitor(func(_ time.Time, level Level, text string) { seen = append(seen, level.String()+" "+text) })
	must(t, l.Update(func(c *Config) { c.Precision = 3 }))
	l.Entry().WithField("pce", "A").Debug("a\nb")
	stop()
	l.Entry().Error("late")
	if diff := cmp.Diff([]string{`debugging a\nb pce=A`}, seen); diff != "" || l.logrus.IsLevelEnabled(logrus.ErrorLevel) {
		t.Errorf("level %s: %s", l.logrus.GetLevel(), diff)
	}
}
