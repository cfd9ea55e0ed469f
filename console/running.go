package console

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/base/textfile"
	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/vty"
)

// A printer takes text for a client or a file. Whoever provides it deals with a failure to write.
type printer interface {
	Printf(format string, args ...any)
}

type bufferedPrinter struct{ *bufio.Writer }

func (w bufferedPrinter) Printf(format string, args ...any) { fmt.Fprintf(w, format, args...) }

// when returns text if the condition holds, and otherwise nothing.
func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

// running is a copy of all that "show running-config" prints.
type running struct {
	host  host
	log   logging.Config
	sr    config.Snapshot
	style style
}

// runningCommands work in every node but the view node.
func (c *Console) runningCommands() []command {
	return []command{
		cmd("<show running-config|write terminal>", "Show the running configuration", func(s *call) error {
			r, err := c.copyRunning(s)
			if err == nil {
				r.write(s)
			}
			return err
		}),
		cmd("<write [file|memory]|copy running-config startup-config>", "Save the running configuration to the daemon's own file", c.save),
		cmd("show startup-config", "Show the daemon's own configuration file", c.large(func(s *call) error {
			if s.State.file != nil {
				return errNotInFile
			}
			if c.opts.ConfigFile == "" {
				return nil
			}
			text, err := textfile.Read(c.opts.ConfigFile, maxFileSize)
			_, _ = s.Write(text)
			return err
		})),
	}
}

func (c *Console) copyRunning(s *call) (running, error) {
	if s.State.file != nil {
		return running{}, errNotInFile
	}
	sr, err := c.loop.Config(s.Context())
	if err != nil {
		return running{}, err
	}
	return running{host: c.readHost(), log: c.opts.Logging.Config(), sr: sr, style: c.style()}, nil
}

func (r running) write(w printer) {
	h := r.host
	// vtysh merges the daemons' lines, so a version other than theirs would show up as a second one.
	if r.style.version != "" {
		w.Printf("frr version %s\n", r.style.version)
	}
	w.Printf("frr defaults %s\n!\n", cmp.Or(h.profile, "traditional"))
	h.writeNames(w)
	h.login.write(w, "password", h.encryptPasswords)
	h.enable.write(w, "enable password", h.encryptPasswords)
	if !r.style.mgmtdShowsLog {
		writeLog(w, h, r.log)
	}
	h.writeServices(w)
	w.Printf("%s!\n", when(h.logCommands, "log commands\n"))
	h.debug.write(w, r.style)
	h.writeAccessLists(w)
	r.writeSegmentRouting(w)
	h.writeLineVTY(w)
}

func (r running) writeSegmentRouting(w printer) {
	sr := r.style.order.Arrange(r.sr)
	if r.style.omitsEmptyBlocks && !sr.TE.On && len(sr.SegmentLists)+len(sr.Policies) == 0 && !hasPCEP(sr.PCEP) {
		return
	}
	w.Printf("segment-routing\n traffic-eng\n%s", when(sr.TE.On, "  mpls-te on\n"))
	if sr.TE.Import != "" {
		w.Printf("  mpls-te import %s\n", sr.TE.Import)
	}
	for _, l := range sr.SegmentLists {
		writeSegmentList(w, r.style.order.List(l))
	}
	for _, p := range sr.Policies {
		writePolicy(w, r.style.order.Policy(p))
	}
	if hasPCEP(sr.PCEP) || !r.style.omitsEmptyBlocks {
		writePCEP(w, cmp.Or(sr.PCEP, &config.PCEP{}))
	}
	w.Printf(" exit\nexit\n!\n")
}

func (c *Console) save(s *call) error {
	// The copy is taken under the lock, so that of two saves the later state wins.
	c.saving.Lock()
	r, err := c.copyRunning(s)
	path := c.opts.ConfigFile
	if err == nil && path != "" {
		if err = replaceFile(path, r.writeFile); err != nil {
			err = vty.Warnf("Can't save configuration file %s: %v", path, err)
		}
	}
	c.saving.Unlock()
	if err == nil && path != "" {
		s.Printf("Configuration saved to %s\n", path)
	}
	return err
}

func (r running) writeFile(file io.Writer) error {
	w := bufferedPrinter{bufio.NewWriter(file)}
	r.style.mgmtdShowsLog = false // Nobody else writes to this file.
	w.Printf("! Saved by pathd-pcep\n!\n")
	r.write(w)
	return w.Flush()
}

// configFileMode lets FRR's group read the file, which may hold keys.
const configFileMode = 0o640

// replaceFile puts a new file in place in one step, and keeps the old one with FRR's suffix for backups.
func replaceFile(path string, write func(io.Writer) error) error {
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer dir.Close()
	file, err := os.CreateTemp(dir.Name(), filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	if err := errors.Join(file.Chmod(configFileMode), write(file), file.Sync(), file.Close()); err != nil {
		return err
	}
	backup := path + ".sav"
	if _, err := os.Stat(path); err == nil {
		if err := os.Remove(backup); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		if err := os.Link(path, backup); err != nil {
			return err
		}
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	return dir.Sync()
}
