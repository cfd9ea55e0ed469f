package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/daemon/process"
	"example.com/pathd-pcep/internal/settings"
)

// settingsFiles are the texts that the settings in effect were made from. They go to
// the next program, so that it can go on whatever has become of the files. Their JSON
// is a format between releases.
type settingsFiles struct {
	// Start has the settings that only a restart changes, and Reloaded, if there has
	// been a reload, the others.
	Start    settings.Files `json:"start"`
	Reloaded settings.Files `json:"reloaded,omitempty"`
}

// loadSettings makes the settings from files, and reads into those what they lack.
func (f *flags) loadSettings(files settings.Files) (*settings.Settings, error) {
	s, err := files.Load(f.paths.Settings)
	switch {
	case errors.Is(err, fs.ErrNotExist) && !f.settingsNamed:
		files[f.paths.Settings] = nil
		return settings.Default(), nil
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("user %d cannot read the settings: %w", os.Geteuid(), err)
	}
	return s, err
}

// liveSettings are the settings in effect.
type liveSettings struct {
	flags *flags
	// reloads has the newest version that the daemon has yet to take.
	reloads chan *settings.Settings

	mu      sync.Mutex
	current *settings.Settings
	files   settingsFiles
}

// newLiveSettings makes the settings from files, which may be empty.
func newLiveSettings(f *flags, files settingsFiles) (*liveSettings, error) {
	if files.Start == nil {
		files.Start = settings.Files{}
	}
	s, err := f.loadSettings(files.Start)
	if err == nil && files.Reloaded != nil {
		var next *settings.Settings
		if next, err = f.loadSettings(files.Reloaded); err == nil {
			s, _ = s.Reloaded(next)
		}
	}
	if err != nil {
		return nil, err
	}
	return &liveSettings{flags: f, reloads: make(chan *settings.Settings, 1), current: s, files: files}, nil
}

func (l *liveSettings) get() (*settings.Settings, settingsFiles) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.current, l.files
}

// reload reads the file again. Only one goroutine calls it.
func (l *liveSettings) reload(logger *logging.Logger) {
	log, files := logger.Entry(), settings.Files{}
	next, err := l.flags.loadSettings(files)
	if err != nil {
		for fault := range strings.Lines(err.Error()) {
			log.Errorf("the settings stay as they were: %s", fault)
		}
		return
	}
	l.mu.Lock()
	applied, needRestart := l.current.Reloaded(next)
	l.current, l.files.Reloaded = applied, files
	l.mu.Unlock()
	logger.SetJSON(applied.Log.Format == "json")
	// Only the latest version matters to a daemon that has not taken the last.
	select {
	case <-l.reloads:
	default:
	}
	l.reloads <- applied
	if len(needRestart) > 0 {
		log.Warnf("these settings change only at a restart: %s", strings.Join(needRestart, ", "))
	}
	log.Infof("the settings were reloaded from %s", l.flags.paths.Settings)
}

// checkedFile has the settings that passed the check before a restart, if the running
// program is a release that hands over none.
func (f *flags) checkedFile() string { return filepath.Join(f.paths.VTYDir, "pathd.checked") }

func (f *flags) saveChecked(files settingsFiles) error {
	text, err := json.Marshal(files)
	if err != nil {
		return err
	}
	return process.WritePrivate(f.checkedFile(), text)
}

// takeChecked returns nil if nothing was saved.
func (f *flags) takeChecked() (files *settingsFiles) {
	if text, err := process.TakePrivate(f.checkedFile()); err != nil || json.Unmarshal(text, &files) != nil {
		return nil
	}
	return files
}
