//go:build systemd

// Package systemdtests takes the Debian package through its life under a real
// systemd. The tests install packages, so scripts/test-systemd runs them in a VM.
package systemdtests

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

var debs = flag.String("debs", "", "the folder of earlier.deb, current.deb and frr.deb")

const (
	patience = 3 * time.Minute
	// units is the only folder in which systemd looks, so that it starts nothing else of the host's.
	units = "/etc/systemd/tested"
)

// A machine is systemd as process 1 of a namespace. It has the test's network and files, but its own /run.
type machine struct {
	t    *testing.T
	init *exec.Cmd
}

func newMachine(t *testing.T) *machine {
	if _, err := os.Stat("/run/job/run"); err != nil || *debs == "" {
		t.Fatal("this test installs packages, and runs only in the VM: use make test-systemd")
	}
	m := &machine{t: t}
	m.must(errors.Join(os.RemoveAll(units), os.MkdirAll(units, 0o755), os.RemoveAll("/usr/sbin/policy-rc.d")))
	for _, target := range []string{"default", "sysinit", "basic", "shutdown", "network", "multi-user"} {
		m.write(filepath.Join(units, target+".target"), "[Unit]\nDefaultDependencies=no\nWants=systemd-journald.service\n")
	}
	for _, unit := range []string{"frr.service", "pathd-pcep.service", "systemd-journald.service", "systemd-journald.socket"} {
		m.must(os.Symlink("/lib/systemd/system/"+unit, filepath.Join(units, unit)))
	}
	m.boot()
	t.Cleanup(func() {
		if t.Failed() {
			out, _ := m.try(`journalctl --no-pager -n 60 -u frr -u pathd-pcep; ps -ef; tail -n 30 /var/log/frr/*.log`)
			t.Log(out)
		}
		m.cutPower()
	})
	return m
}

func (m *machine) must(err error) {
	m.t.Helper()
	if err != nil {
		m.t.Fatal(err)
	}
}

func (m *machine) write(path, text string) {
	m.t.Helper()
	m.must(errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644)))
}

func (m *machine) boot() {
	m.t.Helper()
	m.init = exec.Command("sh", "-ec", `mount --make-rprivate /; mount -t proc proc /proc; mount -t tmpfs -o mode=755 tmpfs /run
		mount -t cgroup2 cgroup2 /sys/fs/cgroup; mkdir -m 1777 /run/lock; exec /lib/systemd/systemd --log-target=journal`)
	m.init.Env = []string{"PATH=/usr/sbin:/usr/bin:/sbin:/bin", "container=test", "SYSTEMD_UNIT_PATH=" + units}
	m.init.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWPID | syscall.CLONE_NEWNS, Setsid: true}
	m.must(m.init.Start())
	m.await(`systemctl is-active systemd-journald`, "^active")
}

// cutPower ends every process at once, and /run with them.
func (m *machine) cutPower() {
	m.must(m.init.Process.Kill())
	_ = m.init.Wait() // It says that it was killed.
}

// try runs a script as an operator's shell would.
func (m *machine) try(script string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, "nsenter", "--target", strconv.Itoa(m.init.Process.Pid), "--pid", "--mount", "sh", "-ec", script)
	cmd.WaitDelay = 10 * time.Second
	out, err := cmd.CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s", script, err, out)
	}
	return strings.TrimSpace(string(out)), err
}

func (m *machine) do(script string) string {
	m.t.Helper()
	out, err := m.try(script)
	m.must(err)
	return out
}

func (m *machine) matches(script, pattern string) error {
	out, err := m.try(script)
	if err == nil && !regexp.MustCompile(pattern).MatchString(out) {
		err = fmt.Errorf("%s: no match for `%s` in:\n%s", script, pattern, out)
	}
	return err
}

func (m *machine) expect(script, pattern string) {
	m.t.Helper()
	m.must(m.matches(script, pattern))
}

func (m *machine) await(script, pattern string) {
	m.t.Helper()
	for end := time.Now().Add(patience); ; time.Sleep(500 * time.Millisecond) {
		if err := m.matches(script, pattern); err == nil || time.Now().After(end) {
			m.must(err)
			return
		}
	}
}

// install returns the command that installs one of the packages, and keeps configuration files that were changed.
func install(name string) string {
	return fmt.Sprintf("dpkg --force-unsafe-io --force-confold --no-triggers -i %s/%s.deb", *debs, name)
}
