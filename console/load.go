package console

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"example.com/pathd-pcep/internal/base/textfile"
	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/settings"
	"example.com/pathd-pcep/vty"
)

const (
	// maxFileSize is the size of the largest configuration file, in bytes.
	maxFileSize = 128 << 20
	// maxFaults is how many bad lines of one file are named.
	maxFaults = 100
	// maxBadInARow ends the reading of some other kind of file, which could take minutes.
	maxBadInARow = 100_000
)

var (
	errNotInFile      = errors.New("this command does not belong in a configuration file")
	errLegacyText     = errors.New("the line has characters of an unknown encoding: save the file as UTF-8")
	errInRefusedBlock = errors.New("skipped, because the first line of its block was refused")
)

// Load reads a configuration and makes it the running one. A bad line is skipped and the rest loads: each fault names
// the file, the line and the cause. The error is for input that cannot be read at all; then nothing has changed.
//
// Load is for the start, before any client is served: it replaces whatever was configured.
func (c *Console) Load(ctx context.Context, name string, r io.Reader) (faults []error, err error) {
	draft, faults, err := c.read(ctx, name, r)
	if err != nil {
		return nil, err
	}
	snapshot := draft.Snapshot()
	return faults, c.loop.Edit(ctx, func(tx *config.Tx) error {
		tx.Replace(snapshot)
		return nil
	})
}

// Check reports what Load would, without a daemon and without touching anything.
func Check(ctx context.Context, name string, r io.Reader) (faults []error, err error) {
	_, faults, err = New(Options{}).read(ctx, name, r)
	return faults, err
}

// CheckAgainst is Check for a daemon that has the settings s. Each entry of theirs for a PCE that the file lacks is one
// more fault.
func CheckAgainst(ctx context.Context, s *settings.Settings, name string, r io.Reader) (faults []error, err error) {
	draft, faults, err := New(Options{}).read(ctx, name, r)
	// An empty file is the way to check the settings alone.
	if err == nil && (draft.PCEP() != nil || len(draft.Snapshot().Policies) > 0) {
		for _, sentence := range s.PCEP.Unmatched(draft.PCEP()) {
			faults = append(faults, &textfile.Error{File: name, Cause: "in the settings, " + sentence})
		}
	}
	return faults, err
}

// A loader reads one file into a draft of its own, so that the main loop gets one change however long the file is.
type loader struct {
	name   string
	line   int
	tx     *config.Tx // on the draft
	faults []error
	// unsaid counts the faults past maxFaults, and badInARow those since the last line that was taken.
	unsaid, badInARow int
	// refused holds the nodes of the open blocks whose first line was bad.
	refused []*vty.Node
	foreign foreignBlock
	sawSRv6 bool
}

func (c *Console) read(ctx context.Context, name string, r io.Reader) (*config.Config, []error, error) {
	text, err := textfile.ReadFrom(name, r, maxFileSize)
	if err != nil {
		return nil, nil, err
	}
	l := &loader{name: name, tx: config.New().Begin()}
	s := c.shell.NewSession(ctx, name, io.Discard)
	defer s.Close()
	s.State.file = l
	for line := range bytes.Lines(text) {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		l.line++
		// Another daemon's "exit", or an "end", must not cut the file short.
		if !s.Configuring() {
			s.Enter(c.shell.Config)
		}
		c.readLine(s, string(bytes.TrimRight(line, " \t\n")))
		if l.badInARow == maxBadInARow {
			cause := fmt.Sprintf("%d lines in a row were refused: this is not a configuration", maxBadInARow)
			return nil, nil, errors.Join(l.faults[0], &textfile.Error{File: name, Line: l.line, Cause: cause})
		}
	}
	l.refused = nil
	c.catchUp(s, l.fault)
	if l.unsaid > 0 {
		l.faults = append(l.faults, &textfile.Error{File: name, Cause: fmt.Sprintf("%d more lines were refused", l.unsaid)})
	}
	return l.tx.Base(), l.faults, nil
}

func (c *Console) readLine(s *call, line string) {
	l := s.State.file
	command := strings.TrimLeft(line, " \t")
	indent := len(line) - len(command)
	if command == "" || l.foreign.swallows(command, indent) || command[0] == '!' || command[0] == '#' {
		return
	}
	if firstWord(command) == "do" {
		l.fault(l.line, errNotInFile)
		return
	}
	if l.sawSRv6 && command == "traffic-eng" {
		s.Enter(c.nodes.segmentRouting) // Without indentation, the exits of zebra's srv6 block can be taken for ours.
	}
	from := s.Node()
	err := s.Execute(command)
	if err == nil {
		l.badInARow = 0
		return
	}
	e, _ := errors.AsType[*vty.Error](err)
	unknown := e.Status == vty.NoMatch || e.Status == vty.Incomplete || e.Status == vty.Ambiguous
	if !unknown && textfile.CheckValue(command) != nil {
		err = errLegacyText // No handler stores such bytes. The line is not quoted, since it may hold a key.
	}
	switch kind := classify(command); {
	case unknown && kind == srv6Block && from != c.shell.Config:
		l.foreign, l.sawSRv6 = foreignBlock{open: true, indent: indent}, true
		s.Enter(c.nodes.segmentRouting)
	case unknown && kind == topBlock && (indent == 0 || from == c.shell.Config):
		l.foreign = foreignBlock{open: true, indent: indent}
		s.Enter(c.shell.Config)
	case unknown && (l.foreign.open || kind == topLine && (indent == 0 || from == c.shell.Config)):
		s.Enter(from)
	default:
		l.fault(l.line, err)
		c.skipBlock(s, from, command)
	}
}

// skipBlock follows a line that was refused. If it was to open a block, the block's lines must not land in the block
// before it, nor its "exit" close the one around it.
func (c *Console) skipBlock(s *call, from *vty.Node, command string) {
	block := map[string]*vty.Node{
		"segment-list": c.nodes.segmentList, "policy": c.nodes.policy, "pce": c.nodes.pce, "pce-config": c.nodes.group,
	}[firstWord(command)]
	if firstWord(command) == "candidate-path" && strings.HasSuffix(command, "dynamic") {
		block = c.nodes.candidate
	}
	if block != nil && from != c.shell.Config && from != c.nodes.line {
		if l := s.State.file; !slices.Contains(l.refused, block) {
			l.refused = append(l.refused, block)
		}
		s.Enter(block)
	}
}

func firstWord(command string) string {
	if i := strings.IndexAny(command, " \t"); i >= 0 {
		return command[:i]
	}
	return command
}

func (l *loader) edit(node *vty.Node, change func(*config.Tx) error) error {
	if slices.Contains(l.refused, node) {
		return errInRefusedBlock
	}
	l.refused = nil
	l.tx.Restart()
	if err := change(l.tx); err != nil {
		return err
	}
	_, err := l.tx.Commit()
	return err
}

func (l *loader) fault(line int, err error) {
	l.badInARow++
	if len(l.faults) >= maxFaults {
		l.unsaid++
		return
	}
	l.faults = append(l.faults, &textfile.Error{File: l.name, Line: line, Cause: err.Error()})
}
