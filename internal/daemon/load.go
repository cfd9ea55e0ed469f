package daemon

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"example.com/pathd-pcep/console"
	"example.com/pathd-pcep/internal/base/logging"
)

// load reads the configuration file. Wrong lines are named and skipped, as in FRR.
func (d *daemon) load(ctx context.Context) error {
	if d.Inherited != nil {
		return d.loadInherited(ctx)
	}
	if !d.LoadConfig {
		return nil
	}
	file, err := os.Open(d.ConfigFile)
	if err != nil {
		return err
	}
	defer file.Close()
	faults, err := d.console.Load(ctx, d.ConfigFile, file)
	for _, fault := range faults {
		d.Logging.Entry().Warn(fault)
		fmt.Fprintln(d.Stderr, fault)
	}
	return err
}

// loadInherited loads the last program's running configuration. That has been checked,
// so a fault now comes from outside, and is no reason to end the process.
func (d *daemon) loadInherited(ctx context.Context) (err error) {
	var faults []error
	missing := TolerateLogFiles(d.Logging, func() {
		faults, err = d.console.Load(ctx, runningName, bytes.NewReader(d.Inherited.Config))
	})
	for _, setback := range slices.Concat(d.Setbacks, missing) {
		d.goWithout(setback)
	}
	for _, fault := range faults {
		d.goWithout(fmt.Errorf("a line of %w", fault))
	}
	return err
}

// TolerateLogFiles runs change, and returns a setback for each log file that it could not open.
func TolerateLogFiles(logger *logging.Logger, change func()) (setbacks []error) {
	for _, err := range logger.Tolerate(change) {
		setbacks = append(setbacks, fmt.Errorf("a log file, until SIGUSR1 can open it: %w", err))
	}
	return setbacks
}

// Check reads the configuration file and touches nothing. Its error names each
// wrong line.
func Check(ctx context.Context, o Options) error {
	file, err := os.Open(o.ConfigFile)
	if err != nil {
		return err
	}
	defer file.Close()
	faults, err := console.CheckAgainst(ctx, o.Settings, o.ConfigFile, file)
	return errors.Join(append(faults, err)...)
}
