package lab

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.com/pathd-pcep/vty"
)

// usesMgmtd reports whether mgmtd holds a daemon's configuration. From FRR 10.0
// on it holds all of staticd's, ripd's and ripngd's, and most of zebra's.
func (l *Lab) usesMgmtd(daemon string) bool {
	return slices.Contains([]string{"zebra", "staticd", "ripd", "ripngd"}, daemon) && exists(filepath.Join(l.FRRDir, "mgmtd"))
}

// launchBesideMgmtd starts such a daemon with no configuration, and mgmtd unless it runs.
func (r *Router) launchBesideMgmtd(program, daemon string, args []string) *Process {
	r.lab.t.Helper()
	if r.mgmtd == nil || !r.mgmtd.Running() {
		r.mgmtd = r.Start(filepath.Join(r.lab.FRRDir, "mgmtd"), "--log", "stdout", "--log-level", "warnings")
	}
	if daemon == "zebra" {
		args = append([]string{"-f", os.DevNull}, args...)
	}
	return r.Start(program, append([]string{"--log", "stdout"}, args...)...)
}

// loadThroughMgmtd enters the file of a daemon that has just started, as vtysh -b would.
func (r *Router) loadThroughMgmtd(daemon string) {
	r.lab.t.Helper()
	r.WaitVTY("mgmtd", "show mgmt backend-adapter all", `Client:\s+`+daemon)
	config, err := os.ReadFile(r.Path("/etc/frr/" + daemon + ".conf"))
	r.lab.must(err)
	// mgmtd refuses changes while it sends a new daemon what it already holds.
	r.lab.Eventually(r.Name+"'s mgmtd to take "+daemon+".conf", func() error {
		return r.configureThroughMgmtd(daemon, strings.Split(string(config), "\n"))
	})
}

// configureThroughMgmtd gives each line to mgmtd, or to the daemon if mgmtd has
// no such command. vtysh does the same, but takes seconds to start under emulation.
func (r *Router) configureThroughMgmtd(daemon string, lines []string) error {
	ctx, cancel := context.WithTimeout(context.Background(), r.lab.Patience)
	defer cancel()
	var clients []*vty.Client
	for _, name := range []string{"mgmtd", daemon} {
		client, err := vty.Dial(ctx, r.VTYSocket(name))
		if err != nil {
			return err
		}
		defer client.Close()
		if _, err := client.Output(ctx, "enable", "configure terminal"); err != nil {
			return fmt.Errorf("%s's %s: %w", r.Name, name, err)
		}
		clients = append(clients, client)
	}
	mgmtd, own := clients[0], clients[1]
	taker := mgmtd
	for _, line := range lines {
		line = strings.TrimSpace(line)
		if line == "" {
			continue
		}
		// Both know "exit": it is for the one that took the line before it.
		if line != "exit" {
			taker = mgmtd
		}
		_, err := taker.Output(ctx, line)
		if refusal, ok := errors.AsType[*vty.Error](err); ok && refusal.Status == vty.NoMatch {
			taker = own
			_, err = taker.Output(ctx, line)
		}
		if err != nil {
			return fmt.Errorf("%s's %s: %w", r.Name, daemon, err)
		}
	}
	for _, client := range clients {
		if _, err := client.Output(ctx, "end"); err != nil {
			return err
		}
	}
	return nil
}
