package lab

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"example.com/pathd-pcep/vty"
)

// Pathd names an implementation of pathd.
type Pathd string

// The implementations.
const (
	Ours  Pathd = "pathd-pcep"
	Stock Pathd = "pathd"
)

// StartFRR starts one of FRR's daemons, such as "zebra", with config as its
// /etc/frr/DAEMON.conf, and waits until its VTY socket answers. Where the
// release has mgmtd, that starts with the first daemon that needs it.
func (r *Router) StartFRR(daemon, config string, args ...string) *Process {
	r.lab.t.Helper()
	p := r.launch(filepath.Join(r.lab.FRRDir, daemon), daemon, config, args)
	p.awaitVTY(daemon)
	return p
}

// StartPathd is StartFRR for pathd with its PCEP module. To give ours a settings
// file, add "--settings", r.WriteFile("/etc/frr/settings.yaml", text).
func (r *Router) StartPathd(which Pathd, config string, args ...string) *Process {
	r.lab.t.Helper()
	p := r.launch(r.lab.PathdBinary(which), "pathd", config, append([]string{"-M", "pathd_pcep"}, args...))
	p.awaitVTY("pathd")
	return p
}

// PathdBinary returns the path of an implementation, for those who start it their own way.
func (l *Lab) PathdBinary(which Pathd) string {
	if which == Ours {
		return l.Binary(string(Ours))
	}
	// Where our package has taken pathd's place, FRR's own is set aside under this name.
	if aside := filepath.Join(l.FRRDir, "pathd.stock"); exists(aside) {
		return aside
	}
	return filepath.Join(l.FRRDir, "pathd")
}

func (r *Router) launch(program, daemon, config string, args []string) *Process {
	r.lab.t.Helper()
	file := "/etc/frr/" + daemon + ".conf"
	r.WriteFile(file, config)
	if r.lab.usesMgmtd(daemon) {
		return r.launchBesideMgmtd(program, daemon, args)
	}
	return r.Start(program, append([]string{"-f", file, "--log", "stdout"}, args...)...)
}

func (p *Process) awaitVTY(daemon string) {
	l := p.router.lab
	l.t.Helper()
	p.vty = daemon
	l.Eventually(p.String()+" to start", func() error {
		if !p.Running() {
			l.t.Fatalf("%v ended while starting: %v", p, p.cmd.ProcessState)
		}
		_, err := p.router.TryVTY(daemon)
		return err
	})
	if l.usesMgmtd(daemon) {
		p.router.loadThroughMgmtd(daemon)
	}
}

// VTYSocket returns the path of a daemon's VTY socket.
func (r *Router) VTYSocket(daemon string) string { return r.Path("/var/run/frr/" + daemon + ".vty") }

// TryVTY runs commands on a daemon's socket, from the enable node, and returns
// their output. It stops at the first that fails. It starts no program, so it is
// quick even under emulation.
func (r *Router) TryVTY(daemon string, commands ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), r.lab.Patience)
	defer cancel()
	out, err := vty.Query(ctx, r.VTYSocket(daemon), commands...)
	if err != nil {
		return out, fmt.Errorf("%s's %s: %w", r.Name, daemon, err)
	}
	return out, nil
}

// VTY is TryVTY for commands that have to succeed.
func (r *Router) VTY(daemon string, commands ...string) string {
	r.lab.t.Helper()
	out, err := r.TryVTY(daemon, commands...)
	r.lab.must(err)
	return out
}

// Configure enters lines into a daemon's configuration. Those that mgmtd holds
// for the daemon outlast the daemon's restart.
func (r *Router) Configure(daemon string, lines ...string) {
	r.lab.t.Helper()
	if r.lab.usesMgmtd(daemon) && (r.mgmtd != nil || exists(r.VTYSocket("mgmtd"))) {
		r.lab.must(r.configureThroughMgmtd(daemon, lines))
		return
	}
	r.VTY(daemon, append(append([]string{"configure terminal"}, lines...), "end")...)
}

// Configure enters lines into the configuration of a daemon that StartFRR or
// StartPathd started, and adds them to its file, so that they outlast a restart.
func (p *Process) Configure(lines ...string) {
	r := p.router
	r.lab.t.Helper()
	r.Configure(p.vty, lines...)
	file := "/etc/frr/" + p.vty + ".conf"
	saved, err := os.ReadFile(r.Path(file))
	r.lab.must(err)
	r.WriteFile(file, string(saved)+"\n"+strings.Join(lines, "\n")+"\n")
}

// WaitVTY repeats a command until its output matches a regular expression, and returns that output.
func (r *Router) WaitVTY(daemon, command, pattern string) string {
	r.lab.t.Helper()
	re := regexp.MustCompile(pattern)
	var out string
	r.lab.Eventually(fmt.Sprintf("%q on %s", command, r.Name), func() (err error) {
		if out, err = r.TryVTY(daemon, command); err == nil && !re.MatchString(out) {
			return fmt.Errorf("no match for `%s` in:\n%s", re, out)
		}
		return err
	})
	return out
}

// Vtysh runs commands, which have to succeed, through the real vtysh. For other
// flags, or to see a failure, use Run("vtysh", ...).
func (r *Router) Vtysh(commands ...string) string {
	r.lab.t.Helper()
	var args []string
	for _, command := range commands {
		args = append(args, "-c", command)
	}
	return r.MustRun("vtysh", args...)
}
