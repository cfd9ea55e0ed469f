package vty

import (
	"bytes"
	"io"
	"regexp"
	"strings"
)

// executeFiltered runs a line that may end in "| include REGEX".
func (s *Session[S]) executeFiltered(line string) error {
	command, action, piped := strings.Cut(line, "| ")
	if !piped || len(line) > maxLine || s.Configuring() && !strings.HasPrefix(strings.TrimSpace(line), "do ") {
		return s.Execute(line)
	}
	verb, expression, _ := strings.Cut(strings.TrimSpace(action), " ")
	if verb != "include" {
		return Warnf("Unknown action %q", verb)
	}
	pattern, err := regexp.Compile(expression)
	if err != nil || expression == "" {
		return Warnf("Bad regexp %q", expression)
	}
	defer func(out io.Writer) { s.out = out }(s.out)
	s.out = &lineFilter{out: s.out, pattern: pattern}
	return s.Execute(command)
}

// lineFilter passes on the lines that match a pattern.
type lineFilter struct {
	out     io.Writer
	pattern *regexp.Regexp
	partial []byte
}

func (f *lineFilter) Write(p []byte) (int, error) {
	for line := range bytes.Lines(p) {
		f.partial = append(f.partial, line...)
		text, whole := bytes.CutSuffix(f.partial, []byte("\n"))
		if !whole {
			break
		}
		if f.pattern.Match(text) {
			if _, err := f.out.Write(f.partial); err != nil {
				return 0, err
			}
		}
		f.partial = f.partial[:0]
	}
	return len(p), nil
}
