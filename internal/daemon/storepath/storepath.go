// Package storepath chooses where the store is when the settings name no place, and
// moves what an earlier release left in the VTY folder. It runs before the store is
// opened, under the pid file's lock.
package storepath

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

const name = "pathd-pcep.db"

// files are the names that the store's two files have by default.
var files = []string{name, name + ".journal"}

// Default returns the store's path. That is in runDir, the VTY folder, unless a
// reboot empties that and stateDir, which may be empty or missing, lasts. An error
// says why a stateDir that lasts is not used; the path is then in runDir.
func Default(runDir, stateDir string) (string, error) {
	if stateDir != "" && InMemory(runDir) && lasts(stateDir) {
		if err := move(runDir, stateDir); err != nil {
			return filepath.Join(runDir, name), fmt.Errorf("the store cannot be kept in %s: %w", stateDir, err)
		}
		return filepath.Join(stateDir, name), nil
	}
	return filepath.Join(runDir, name), nil
}

// InMemory reports whether a reboot or a power cut empties dir.
func InMemory(dir string) bool {
	var system unix.Statfs_t
	if unix.Statfs(dir, &system) != nil {
		return false
	}
	kind := uint32(system.Type) // Its type depends on the architecture.
	return kind == unix.TMPFS_MAGIC || kind == unix.RAMFS_MAGIC
}

func lasts(dir string) bool {
	info, err := os.Stat(dir)
	return err == nil && info.IsDir() && !InMemory(dir)
}

// move leaves links in from to the files in to, so that an earlier release finds the
// state. Such a release puts files of its own in the place of the links, and those
// are then the newer state. A move that is cut short is done again by the next.
func move(from, to string) error {
	if err := unix.Access(to, unix.W_OK); err != nil {
		return err
	}
	kinds, found := map[string]fs.FileMode{}, false
	for _, file := range files {
		if info, err := os.Lstat(filepath.Join(from, file)); err == nil {
			kinds[file] = info.Mode()
			found = found || info.Mode().IsRegular()
		}
	}
	for _, file := range files {
		var err error
		if kind, exists := kinds[file]; exists && kind.IsRegular() {
			err = replace(filepath.Join(to, file), func(fresh string) error { return copyFile(filepath.Join(from, file), fresh) })
		} else if found && !exists {
			// A file from one state must not be read with a file from another.
			err = remove(filepath.Join(to, file))
		}
		if err != nil {
			return err
		}
	}
	for _, file := range files {
		err := replace(filepath.Join(from, file), func(fresh string) error { return os.Symlink(filepath.Join(to, file), fresh) })
		// A link is a courtesy, but a file that stayed would pass for the newer state.
		if kind, exists := kinds[file]; err != nil && exists && kind.IsRegular() {
			if err := remove(filepath.Join(from, file)); err != nil {
				return err
			}
		}
	}
	return nil
}

// replace has create make a file under another name, and then gives it path.
func replace(path string, create func(fresh string) error) error {
	fresh := path + ".new"
	err := remove(fresh)
	if err == nil {
		err = create(fresh)
	}
	if err == nil {
		return os.Rename(fresh, path)
	}
	return errors.Join(err, remove(fresh))
}

func remove(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// copyFile does not sync: the original would not outlast a power cut either, and the store syncs soon.
func copyFile(from, to string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	return errors.Join(err, target.Close())
}
