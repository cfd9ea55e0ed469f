package daemon

import (
	"fmt"
	"path/filepath"

	"example.com/pathd-pcep/internal/daemon/storepath"
	"example.com/pathd-pcep/internal/store"
)

// openStore returns the store that the settings ask for, and what is wrong with its place.
func (o Options) openStore() (s *store.Store, warnings []error) {
	if !o.Settings.Store.Enabled {
		return store.None(), nil
	}
	path := o.Settings.Store.Path
	if path == "" {
		var err error
		if path, err = storepath.Default(o.VTYDir, o.StateDir); err != nil {
			warnings = append(warnings, err)
		}
	}
	if storepath.InMemory(filepath.Dir(path)) {
		warnings = append(warnings, fmt.Errorf("the store %s is in memory, so a reboot or a power cut loses what PCEs have made: "+
			"store.path in the settings can name a place on a disk", path))
	}
	if o.Inherited != nil {
		return store.Reopen(path, o.Logging.Entry()), warnings
	}
	return store.Open(path, o.Logging.Entry()), warnings
}
