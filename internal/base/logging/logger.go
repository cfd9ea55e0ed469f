// Package logging owns the daemon's log: its targets and their levels as FRR's
// `log` commands set them, the `debug` flags, and the limit on lines that a
// peer can cause.
//
// Everything is safe from any goroutine. A caller only formats its line and
// queues it. Each target is written by a goroutine of its own that lives while
// there is something to write, so a stuck target holds up nobody.
package logging

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sirupsen/logrus"
)

// Ident names the daemon in syslog and to FRR's tools, and Protocol in text lines
// and messages. They are pathd's, so that existing filters go on matching.
const (
	Ident    = "pathd"
	Protocol = "PATH"
)

// flushTimeout bounds the wait for targets that take nothing.
const flushTimeout = time.Second

// Options says where the two targets without a file name lead.
type Options struct {
	// Stdout takes the lines of `log stdout`. Nil discards them.
	Stdout io.Writer
	// SyslogSocket is the datagram socket of the system log, usually
	// /dev/log. Empty discards the lines of `log syslog`.
	SyslogSocket string
	// OpenFile, if set, is the file of --log, opened while the process was
	// still root. It is used in place of the first opening by name.
	OpenFile *os.File
}

// The targets, as indexes of Logger.targets.
const (
	toStdout = iota
	toSyslog
	toFile
	toFilteredFile
	toCommandLineFile
	targetCount
)

type target struct {
	File
	queue *queue
}

// Logger routes the lines of a logrus logger to the configured targets.
type Logger struct {
	options Options
	logrus  *logrus.Logger

	// changing puts changes in a row. Files are opened under it and not under
	// mu, which every line needs.
	changing sync.Mutex
	// missing, while it is set, takes the errors of files that cannot be opened.
	missing func(error)

	mu      sync.RWMutex
	config  Config
	cmdline CommandLine
	json    bool
	targets [targetCount]target

	monitors []*monitor
}

// New returns a Logger with every target off.
func New(o Options) *Logger {
	l := &Logger{options: o, logrus: silent()}
	l.logrus.AddHook(hook{l})
	return l
}

// Discard returns an entry that logs nothing.
func Discard() *logrus.Entry { return logrus.NewEntry(silent()) }

func silent() *logrus.Logger {
	l := logrus.New()
	l.SetOutput(io.Discard)
	l.SetFormatter(noFormat{})
	l.SetLevel(Off.threshold())
	return l
}

// Entry returns what components log to.
func (l *Logger) Entry() *logrus.Entry { return logrus.NewEntry(l.logrus) }

// Config returns a copy of the configured state, with absolute file names.
func (l *Logger) Config() Config {
	l.mu.RLock()
	defer l.mu.RUnlock()
	c := l.config
	c.Filters = slices.Clone(c.Filters)
	return c
}

// CommandLine returns the targets of --log, with an absolute file name.
func (l *Logger) CommandLine() CommandLine {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return l.cmdline
}

// Update lets edit change the configured state, and applies the result. On an
// error, such as a file that cannot be opened, nothing changes.
func (l *Logger) Update(edit func(*Config)) error {
	l.changing.Lock()
	defer l.changing.Unlock()
	c := l.Config()
	edit(&c)
	return l.apply(c, l.CommandLine())
}

// SetCommandLine replaces the targets of --log. The zero value removes them,
// which is `clear log cmdline-targets`.
func (l *Logger) SetCommandLine(c CommandLine) error {
	l.changing.Lock()
	defer l.changing.Unlock()
	return l.apply(l.Config(), c)
}

// SetJSON chooses between one JSON object a line and FRR's text.
func (l *Logger) SetJSON(on bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.json = on
}

func (l *Logger) apply(c Config, cmdline CommandLine) error {
	if c.Precision < 0 || c.Precision > 6 {
		return fmt.Errorf("timestamp precision %d is outside 0 to 6", c.Precision)
	}
	if len(c.Filters) > MaxFilters {
		return fmt.Errorf("there may be at most %d log filters", MaxFilters)
	}
	if _, err := c.Facility.code(); err != nil {
		return err
	}
	for _, f := range []*File{&c.File, &c.FilteredFile, &cmdline.File} {
		if f.Level == Off || f.Path == "" {
			*f = File{}
			continue
		}
		path, err := filepath.Abs(f.Path)
		if err != nil {
			return fmt.Errorf("can't open logfile %s: %w", f.Path, err)
		}
		f.Path = path
	}

	next := [targetCount]target{
		toStdout: {File: File{Level: max(c.Stdout, cmdline.Stdout)}},
		// The facility stands in for a path: a new one needs a new connection.
		toSyslog:          {File: File{Level: max(c.Syslog, cmdline.Syslog), Path: c.Facility.String()}},
		toFile:            {File: c.File},
		toFilteredFile:    {File: c.FilteredFile},
		toCommandLineFile: {File: cmdline.File},
	}
	// One file named twice must not get each line twice.
	if c.File.Path == cmdline.File.Path {
		next[toCommandLineFile].Level = max(c.File.Level, cmdline.File.Level)
		next[toFile] = target{}
	}
	old := l.targets
	for i, t := range next {
		if t.Level == Off {
			continue
		}
		if old[i].queue != nil && old[i].Path == t.Path {
			next[i].queue = old[i].queue
			continue
		}
		out, err := l.open(i, t.Path)
		if err != nil {
			retire(next, old)
			return err
		}
		next[i].queue = newQueue(out)
	}

	l.mu.Lock()
	l.config, l.cmdline, l.targets = c, cmdline, next
	l.setThreshold()
	l.mu.Unlock()
	retire(old, next)
	return nil
}

// retire closes the queues of gone that are not also in kept.
func retire(gone, kept [targetCount]target) {
	for i, t := range gone {
		if t.queue != nil && t.queue != kept[i].queue {
			t.queue.close()
		}
	}
}

func (l *Logger) open(which int, path string) (output, error) {
	switch which {
	case toStdout:
		return stream{l.options.Stdout}, nil
	case toSyslog:
		facility, err := Facility(path).code()
		return &systemLog{socket: l.options.SyslogSocket, facility: facility}, err
	}
	if f := l.options.OpenFile; f != nil && which == toCommandLineFile {
		l.options.OpenFile = nil
		return file{f}, nil
	}
	out, err := openFile(path)
	if err != nil && l.missing != nil {
		l.missing(err)
		return stream{}, nil
	}
	return out, err
}

// Tolerate runs change. Meanwhile a file that cannot be opened is configured all
// the same, and gets lines once Reopen has opened it. The errors of those files are
// returned.
func (l *Logger) Tolerate(change func()) (errs []error) {
	tolerate := func(missing func(error)) {
		l.changing.Lock()
		defer l.changing.Unlock()
		l.missing = missing
	}
	tolerate(func(err error) { errs = append(errs, err) })
	change()
	tolerate(nil)
	return errs
}

// Reopen opens each log file again by name, after a rotation. A file that
// cannot be opened keeps its old descriptor.
func (l *Logger) Reopen() error {
	l.changing.Lock()
	defer l.changing.Unlock()
	var errs []error
	old, next := l.targets, l.targets
	for i := toFile; i < targetCount; i++ {
		if old[i].queue == nil {
			continue
		}
		out, err := openFile(old[i].Path)
		if err != nil {
			errs = append(errs, err)
			continue
		}
		next[i].queue = newQueue(out)
	}
	l.mu.Lock()
	l.targets = next
	l.mu.Unlock()
	retire(old, next)
	return errors.Join(errs...)
}

// Flush waits, for a second at most, until the queued lines are written.
func (l *Logger) Flush() {
	l.mu.RLock()
	targets := l.targets
	l.mu.RUnlock()
	deadline := time.Now().Add(flushTimeout)
	for _, t := range targets {
		if t.queue != nil {
			t.queue.wait(deadline)
		}
	}
}

// Close flushes the targets and turns them all off.
func (l *Logger) Close() {
	l.Flush()
	l.changing.Lock()
	defer l.changing.Unlock()
	_ = l.apply(Config{}, CommandLine{}) // Opens nothing, so it cannot fail.
}

// hook hands the lines of logrus to a Logger.
type hook struct{ *Logger }

func (hook) Levels() []logrus.Level { return logrus.AllLevels }

func (h hook) Fire(e *logrus.Entry) error {
	r := record{time: e.Time, level: levelOf(e.Level), message: e.Message, fields: e.Data}
	h.mu.RLock()
	defer h.mu.RUnlock()
	h.showMonitors(r)
	s := style{json: h.json, priority: h.config.RecordPriority, precision: h.config.Precision}
	formatted := s.format(r)
	for i, t := range h.targets {
		if r.level <= t.Level && (i != toFilteredFile || matches(h.config.Filters, formatted.text)) {
			t.queue.add(formatted, s)
		}
	}
	return nil
}

func matches(filters []string, text string) bool {
	return len(filters) == 0 || slices.ContainsFunc(filters, func(f string) bool { return strings.Contains(text, f) })
}

// noFormat spares logrus the work of formatting for its own, unused, output.
type noFormat struct{}

func (noFormat) Format(*logrus.Entry) ([]byte, error) { return nil, nil }
