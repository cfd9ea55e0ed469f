package main

import (
	"context"
	"errors"
	"fmt"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/daemon"
	"example.com/pathd-pcep/internal/daemon/process"
	"example.com/pathd-pcep/internal/settings"
)

// dryRun is -C.
func dryRun(f *flags) error {
	s, err := f.loadSettings(settings.Files{})
	if err != nil {
		return err
	}
	return errors.Join(check(f, s), checkAsUser(f))
}

// check checks the configuration: the integrated file, if that is the one in use.
func check(f *flags, s *settings.Settings) error {
	logger := logging.New(logging.Options{})
	defer logger.Close()
	o := f.options(s, logger)
	if !o.LoadConfig && exists(f.paths.IntegratedConfig) {
		o.ConfigFile, o.LoadConfig = f.paths.IntegratedConfig, true
	}
	if !o.LoadConfig {
		return nil
	}
	return daemon.Check(context.Background(), o)
}

// checkAsUser ends -C. It becomes the daemon's user, for good, and reads the
// settings and the keys that they name again: root can read what the daemon cannot.
func checkAsUser(f *flags) error {
	id, err := process.ChooseIdentity(f.user, f.group)
	if err != nil || id == nil {
		return err
	}
	if err := id.Become(); err != nil {
		return fmt.Errorf("cannot change to user %s (-u root stays root): %w", id.Name, err)
	}
	_, err = f.loadSettings(settings.Files{})
	return err
}
