// Package process owns what makes the daemon a well-behaved FRR process: its
// default files, the locked pid file, detaching with a readiness signal, giving
// up root, and handing the process to another program. It runs in the main
// goroutine, before and after the daemon; only a restart's preparations do not.
//
// Linux keeps capabilities per thread, and a Go program has several
// threads before main begins. So the program changes one thread and executes
// itself again from it: see Relaunch.
package process

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// Paths are the files that the daemon uses when no flag names others.
type Paths struct {
	Config string
	// IntegratedConfig is the file of all daemons. Where it exists, vtysh
	// loads it, and Config is not read.
	IntegratedConfig string
	Settings         string
	PidFile          string
	ZebraSocket      string
	VTYDir           string
}

// FRR's folders for what a reboot empties, and for what it does not. Each path space has a subfolder.
const (
	frrRunDir   = "/var/run/frr"
	FRRStateDir = "/var/lib/frr"
)

// OwnStateDir returns the folder under FRRStateDir that goes with VTYDir. It returns ""
// if another daemon might take the same: VTYDir is not FRR's, or it is mounted by
// itself, as for each of several routers that share a machine's other folders.
func (p Paths) OwnStateDir() string {
	dir := filepath.Clean(p.VTYDir)
	if strings.HasPrefix(dir, "/run/") {
		dir = "/var" + dir
	}
	pathspace, err := filepath.Rel(frrRunDir, dir)
	if err != nil || !filepath.IsLocal(pathspace) {
		return ""
	}
	var own, shared syscall.Stat_t
	if syscall.Stat(dir, &own) != nil || syscall.Stat(filepath.Dir(frrRunDir), &shared) != nil || own.Dev != shared.Dev {
		return ""
	}
	return filepath.Join(FRRStateDir, pathspace)
}

// DefaultPaths returns the files of pathd in a path space, the value of -N,
// which may be empty.
func DefaultPaths(pathspace string) (Paths, error) {
	if strings.ContainsAny(pathspace, "/.") {
		return Paths{}, fmt.Errorf("the path space %q may have no slash or dot", pathspace)
	}
	etc, run := filepath.Join("/etc/frr", pathspace), filepath.Join(frrRunDir, pathspace)
	return Paths{
		Config:           filepath.Join(etc, "pathd.conf"),
		IntegratedConfig: filepath.Join(etc, "frr.conf"),
		Settings:         filepath.Join("/etc/pathd-pcep", pathspace, "settings.yaml"),
		PidFile:          filepath.Join(run, "pathd.pid"),
		ZebraSocket:      filepath.Join(run, "zserv.api"),
		VTYDir:           run,
	}, nil
}

// Or returns p with its empty names taken from defaults.
func (p Paths) Or(defaults Paths) Paths {
	return Paths{
		Config:           cmp.Or(p.Config, defaults.Config),
		IntegratedConfig: cmp.Or(p.IntegratedConfig, defaults.IntegratedConfig),
		Settings:         cmp.Or(p.Settings, defaults.Settings),
		PidFile:          cmp.Or(p.PidFile, defaults.PidFile),
		ZebraSocket:      cmp.Or(p.ZebraSocket, defaults.ZebraSocket),
		VTYDir:           cmp.Or(p.VTYDir, defaults.VTYDir),
	}
}

// MakeDir makes dir and its missing parents and gives them to owner, unless that
// is nil. Folders that exist are left as they are.
func MakeDir(dir string, owner *Identity) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := MakeDir(filepath.Dir(dir), owner); err != nil {
		return err
	}
	// Whatever the umask, members of the VTY group must reach the socket.
	const mode = 0o755
	if err := os.Mkdir(dir, mode); errors.Is(err, fs.ErrExist) {
		return nil // Another FRR daemon was faster.
	} else if err != nil {
		return err
	}
	f, err := os.OpenFile(dir, os.O_RDONLY|syscall.O_DIRECTORY|syscall.O_NOFOLLOW, 0)
	if err != nil {
		return err
	}
	return errors.Join(f.Chmod(mode), owner.own(f), f.Close())
}
