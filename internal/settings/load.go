package settings

import (
	"errors"
	"path/filepath"

	"example.com/pathd-pcep/internal/base/textfile"
)

// MaxFileSize is the largest settings file, in bytes.
const MaxFileSize = 16 << 20

// Load reads a settings file, checks it and reads the TLS files that it names.
// Each fault is named with file, line, key and cause. The error for a missing
// settings file, and no other, matches fs.ErrNotExist.
func Load(path string) (*Settings, error) { return Files{}.Load(path) }

// Files has the text of a settings file and of the TLS files that it names, by
// name. With it the same settings can be made again, whatever the disk then has.
// It holds private keys.
type Files map[string][]byte

// Load is the function of that name. It reads from the disk only the files that f
// lacks, and adds them.
func (f Files) Load(path string) (*Settings, error) {
	text, err := f.read(path, MaxFileSize)
	if err != nil {
		return nil, err
	}
	s := Default()
	doc, err := textfile.DecodeYAML(path, text, s)
	if err != nil {
		return nil, err
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	c := checker{doc: doc, dir: dir, files: f}
	if c.blanks(); c.faults == nil {
		c.settings(s)
	}
	if len(c.faults) > 0 {
		return nil, errors.Join(c.faults...)
	}
	return s, nil
}

func (f Files) read(path string, limit int64) ([]byte, error) {
	if text, known := f[path]; known {
		return text, nil
	}
	text, err := textfile.Read(path, limit)
	if err == nil {
		f[path] = text
	}
	return text, err
}

// Reloaded returns the settings that apply when a daemon running with s reads
// next: next, but for the keys that need a restart. It lists those that differ.
func (s *Settings) Reloaded(next *Settings) (applied *Settings, needRestart []string) {
	applied = new(*next)
	hold(&needRestart, "dataplane", &applied.Dataplane, s.Dataplane)
	hold(&needRestart, "zebra", &applied.Zebra, s.Zebra)
	hold(&needRestart, "netlink", &applied.Netlink, s.Netlink)
	hold(&needRestart, "srv6.enabled", &applied.SRv6.Enabled, s.SRv6.Enabled)
	hold(&needRestart, "probes", &applied.Probing, s.Probing)
	hold(&needRestart, "store", &applied.Store, s.Store)
	hold(&needRestart, "metrics", &applied.Metrics, s.Metrics)
	if s.Northbound.Address != next.Northbound.Address || s.Northbound.TLS.digest() != next.Northbound.TLS.digest() {
		needRestart = append(needRestart, "northbound")
	}
	applied.Northbound = s.Northbound
	return applied, needRestart
}

func hold[T comparable](changed *[]string, key string, value *T, running T) {
	if *value != running {
		*changed = append(*changed, key)
		*value = running
	}
}
