package console

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/sirupsen/logrus"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/model/srte"
)

const (
	levels     = "<emergencies|alerts|critical|errors|warnings|notifications|informational|debugging>$severity"
	facilities = "<kern|user|mail|daemon|auth|syslog|lpr|news|uucp|cron|local0|local1|local2|local3|local4|local5|local6|local7>$kind"
)

func (c *Console) addLogCommands() {
	c.shell.Add(c.shell.Config,
		cmd("[no] log stdout ["+levels+"]", "Log to standard output",
			c.setLog(func(l *logging.Config, s *call) { l.Stdout = parseLevel(s) })),
		cmd("[no] log syslog ["+levels+"]", "Log to syslog",
			c.setLog(func(l *logging.Config, s *call) { l.Syslog = parseLevel(s) })),
		cmd("no log syslog "+facilities+" ["+levels+"]", "", c.setLog(func(l *logging.Config, _ *call) { l.Syslog = logging.Off })),
		cmd("log [daemon DAEMON$who] file FILENAME$path ["+levels+"]", "Log to a file", c.setLogFile),
		cmd("no log [daemon DAEMON$who] file [FILENAME [LEVEL]]", "Stop logging to the file", c.setLogFile),
		cmd("log filtered-file FILENAME$path ["+levels+"]", "Log the lines that hold a filter text to a file", c.setFilteredFile),
		cmd("no log filtered-file [FILENAME [LEVEL]]", "Stop logging to the filtered file", c.setFilteredFile),
		cmd("[no] log filter-text WORD$text", "Add a text for the filtered file", c.setLogFilter),
		cmd("clear log filter-text", "Remove every filter text", c.setLog(func(l *logging.Config, _ *call) { l.Filters = nil })),
		cmd("log facility "+facilities, "Set the syslog facility",
			c.setLog(func(l *logging.Config, s *call) { l.Facility = logging.Facility(s.Word("kind")) })),
		cmd("no log facility ["+facilities+"] ["+levels+"]", "Use the facility daemon",
			c.setLog(func(l *logging.Config, _ *call) { l.Facility = "" })),
		cmd("[no] log <record-priority|record-severity>", "Put the level into each line",
			c.setLog(func(l *logging.Config, s *call) { l.RecordPriority = !s.Has("no") })),
		cmd("log timestamp precision (0-6)$digits", "Set the digits after the seconds",
			c.setLog(func(l *logging.Config, s *call) { l.Precision = int(s.Uint("digits")) })),
		cmd("no log timestamp precision [(0-6)]", "Log whole seconds", c.setLog(func(l *logging.Config, _ *call) { l.Precision = 0 })),
		cmd("[no] log error-category", "", c.setLog(func(l *logging.Config, s *call) { l.NoErrorCategory = s.Has("no") })),
		cmd("[no] log unique-id", "", c.setLog(func(l *logging.Config, s *call) { l.NoUniqueID = s.Has("no") })),
		cmd("[no] log immediate-mode", "", accept),
		cmd("[no] log monitor ["+levels+"]", "", accept),
		cmd("[no] log commands", "Log each command, without its secrets",
			c.setHost(func(h *host, s *call) { h.logCommands = !s.Has("no") })),
	)
	c.shell.Add(c.shell.View,
		cmd("show logging", "Show where the log goes", c.showLogging),
		cmd("show logging filter-text", "Show the filter texts", func(s *call) error {
			for _, text := range c.opts.Logging.Config().Filters {
				s.Printf(" %s\n", text)
			}
			return nil
		}),
	)
	c.shell.Add(c.shell.Enable,
		cmd("clear log cmdline-targets", "Stop logging to the targets of --log", func(*call) error {
			return c.opts.Logging.SetCommandLine(logging.CommandLine{})
		}),
		cmd("<logmsg "+levels+"|send log [level "+levels+"]> MESSAGE...$text", "Write a line to the log", c.logMessage),
	)
}

// editLog changes the logger's targets, unless the configuration is only being checked.
func (c *Console) editLog(change func(*logging.Config)) error {
	if c.opts.Logging == nil {
		return nil
	}
	return c.opts.Logging.Update(change)
}

func (c *Console) setLog(change func(*logging.Config, *call)) func(*call) error {
	return func(s *call) error { return c.editLog(func(l *logging.Config) { change(l, s) }) }
}

func parseLevel(s *call) logging.Level {
	if s.Has("no") {
		return logging.Off
	}
	level, _ := logging.ParseLevel(cmp.Or(s.Word("severity"), logging.DefaultLevel.String()))
	return level
}

func parseLogFile(s *call) (logging.File, error) {
	path := keep(s.Word("path"))
	if srte.Printable(path) != path {
		return logging.File{}, errUnprintable
	}
	return logging.File{Path: path, Level: parseLevel(s)}, nil
}

func (c *Console) setLogFile(s *call) error {
	file, err := parseLogFile(s)
	if err != nil || s.Has("daemon") && s.Word("who") != logging.Ident {
		return err
	}
	return c.editHost(func(h *host) error {
		if s.Has("daemon") {
			h.ownLogFile = file
		} else {
			h.sharedLogFile = file
		}
		return c.editLog(func(l *logging.Config) { l.File = cmp.Or(h.ownLogFile, h.sharedLogFile) })
	})
}

func (c *Console) setFilteredFile(s *call) error {
	file, err := parseLogFile(s)
	if err != nil {
		return err
	}
	return c.editLog(func(l *logging.Config) { l.FilteredFile = file })
}

func (c *Console) setLogFilter(s *call) error {
	text := keep(s.Word("text"))
	if srte.Printable(text) != text {
		return errUnprintable
	}
	return c.editLog(func(l *logging.Config) {
		l.Filters = slices.DeleteFunc(l.Filters, func(f string) bool { return f == text })
		if !s.Has("no") {
			l.Filters = append(l.Filters, text)
		}
	})
}

func (c *Console) logMessage(s *call) error {
	level := logrus.InfoLevel
	switch asked := parseLevel(s); {
	case asked <= logging.Errors:
		level = logrus.ErrorLevel
	case asked == logging.Warnings:
		level = logrus.WarnLevel
	case asked == logging.Debugging && s.Has("severity"):
		level = logrus.DebugLevel
	}
	c.log.Log(level, srte.Printable(s.Rest("text")))
	return nil
}

// trace comes before each command. It logs the command, except for watchfrr's polling.
func (c *Console) trace(s *call) {
	if s.State.file != nil {
		return
	}
	switch text := s.Redacted(); {
	case text == watchdogPing:
		c.awaitOwners(s)
	case c.opts.LogCommands || c.readHost().logCommands:
		c.log.Infof("%s: %s", s.Origin(), srte.Printable(text))
	}
}

func (c *Console) showLogging(s *call) error {
	l, flags := c.opts.Logging.Config(), c.opts.Logging.CommandLine()
	target := func(name string, level logging.Level, detail string) {
		s.Printf("%s logging: %s\n", name, cmp.Or(when(level != logging.Off, "level "+level.String()+detail), "disabled"))
	}
	target("Syslog", max(l.Syslog, flags.Syslog), fmt.Sprintf(", facility %s, ident %s", l.Facility, logging.Ident))
	target("Stdout", max(l.Stdout, flags.Stdout), "")
	target("File", l.File.Level, ", filename "+l.File.Path)
	if l.FilteredFile.Level != logging.Off {
		target("Filtered-file", l.FilteredFile.Level, ", filename "+l.FilteredFile.Path)
	}
	flag := func(name string, level logging.Level) {
		if level != logging.Off {
			s.Printf("From command line: \"--log %s --log-level %s\"\n", name, level)
		}
	}
	flag("syslog", flags.Syslog)
	flag("stdout", flags.Stdout)
	flag("file:"+flags.File.Path, flags.File.Level)
	s.Printf("Protocol name: %s\nRecord priority: %s\nTimestamp precision: %d\n",
		logging.Protocol, cmp.Or(when(l.RecordPriority, "enabled"), "disabled"), l.Precision)
	return nil
}

func writeLog(w printer, h host, l logging.Config) {
	target := func(words string, level logging.Level) {
		if level != logging.Off {
			w.Printf("log %s%s\n", words, when(level != logging.DefaultLevel, " "+level.String()))
		}
	}
	shared := h.sharedLogFile
	if h.ownLogFile.Level == logging.Off {
		shared = l.File // The logger has made the name absolute.
	}
	target("file "+shared.Path, shared.Level)
	target("daemon "+logging.Ident+" file "+h.ownLogFile.Path, h.ownLogFile.Level)
	target("filtered-file "+l.FilteredFile.Path, l.FilteredFile.Level)
	target("stdout", l.Stdout)
	target("syslog", l.Syslog)
	if facility := l.Facility.String(); facility != logging.Facility("").String() {
		w.Printf("log facility %s\n", facility)
	}
	if l.RecordPriority {
		w.Printf("log record-priority\n")
	}
	if l.Precision > 0 {
		w.Printf("log timestamp precision %d\n", l.Precision)
	}
	w.Printf("%s%s", when(l.NoErrorCategory, "no log error-category\n"), when(l.NoUniqueID, "no log unique-id\n"))
}
