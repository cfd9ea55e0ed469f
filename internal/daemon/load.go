package daemon

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"example.com/pathd-pcep/console"
)

// load reads the configuration file, and reports whether there was one. Wrong
// lines are named and skipped, as in FRR.
func (d *daemon) load(ctx context.Context) (bool, error) {
	if !d.LoadConfig {
		return false, nil
	}
	log := d.Logging.Entry()
	file, err := os.Open(d.ConfigFile)
	if errors.Is(err, fs.ErrNotExist) {
		log.Infof("starting with no configuration, as %s does not exist", d.ConfigFile)
		return false, nil
	}
	if err != nil {
		return false, err
	}
	defer file.Close()
	faults, err := d.console.Load(ctx, d.ConfigFile, file)
	for _, fault := range faults {
		log.Warn(fault)
		fmt.Fprintln(d.Stderr, fault)
	}
	return true, err
}

// Check reads the configuration file and touches nothing. Its error names each
// wrong line.
func Check(ctx context.Context, o Options) error {
	file, err := os.Open(o.ConfigFile)
	if err != nil {
		return err
	}
	defer file.Close()
	faults, err := console.Check(ctx, o.ConfigFile, file)
	return errors.Join(append(faults, err)...)
}
