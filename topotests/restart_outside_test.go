package topotests

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	"example.com/pathd-pcep/internal/testbed/lab"
)

const settingsFile = "/etc/frr/settings.yaml"

// startUpgradable starts the daemon from installedAs, and gives it a policy that is saved nowhere.
func (r launchRig) startUpgradable(settings string, args ...string) *lab.Process {
	r.t.Helper()
	r.upgrade(r.read(r.binary), 0o755)
	p := r.Start(installedAs, append(args, "--log", "stdout", "--settings", r.WriteFile(settingsFile, settings))...)
	r.WaitVTY("pathd", "show version", "pathd-pcep")
	r.Configure("pathd", "segment-routing", "traffic-eng", "policy color 7 endpoint 192.0.2.7")
	return p
}

// upgradeThen installs a program that passes the check, and runs a shell command between that and the takeover.
func (r launchRig) upgradeThen(command string) {
	r.t.Helper()
	if _, err := os.Stat(r.Path("/etc/frr/real")); err != nil {
		r.must(os.WriteFile(r.Path("/etc/frr/real"), []byte(r.read(r.binary)), 0o755))
	}
	r.upgrade(fmt.Sprintf("#!/bin/bash\n[ $1 = --can-take-over ] || { %s; }\nexec /etc/frr/real \"$@\"\n", command), 0o755)
}

// restart returns what pcepctl restart says, once it is known that the unsaved policy is still there.
func (r launchRig) restart() string {
	r.t.Helper()
	out, _ := r.Run(r.lab.Binary("pcepctl"), "restart")
	r.wantMatch(r.VTY("pathd", "show sr-te policy"), "192.0.2.7")
	return out
}

func (r launchRig) settingsInForce() string {
	return r.MustRun(r.lab.Binary("pcepctl"), "show", "settings")
}

func TestRestartGoesOnWithoutALogFileOfRoot(t *testing.T) {
	r := newLaunchRig(t)
	configured, flagged := r.Path("/var/log/frr/configured.log"), r.Path("/var/log/frr/flagged.log")
	p := r.startUpgradable("", "--log", "file:"+flagged)
	r.Configure("pathd", "log file "+configured)
	for _, log := range []string{configured, flagged} {
		r.must(errors.Join(os.Remove(log), os.WriteFile(log, nil, 0o600)))
	}
	r.wantMatch(r.restart(), "has taken over", "^going on without a log file.*configured.log", "^going on without a log file.*flagged.log")
	r.wantMatch(r.VTY("pathd", "show running-config"), "^log file "+configured)

	r.must(errors.Join(os.Chmod(configured, 0o666), os.Chmod(flagged, 0o666)))
	p.Signal(syscall.SIGUSR1)
	r.lab.Eventually("both files to get lines", func() error {
		r.VTY("pathd", "logmsg warnings again")
		if !strings.Contains(r.read(configured), "again") || !strings.Contains(r.read(flagged), "again") {
			return errors.New("one does not")
		}
		return nil
	})
	p.Stop()
}

func TestRestartGoesOnWhateverBecomesOfTheSettings(t *testing.T) {
	for name, c := range map[string]struct{ command, outcome string }{
		"a fault":      {"echo 'no-such-key: 1' >$file", "^going on without the changed settings: .*no-such-key"},
		"deleted":      {"rm $file", "^going on without the changed settings: .*no such file"},
		"a capability": {"echo 'dataplane: netlink' >$file", "^going on without the changed settings: .*CAP_NET_ADMIN"},
		"a fault, and the new program fails": {
			"echo 'no-such-key: 1' >$file; set -- --colour", "not restarted: .*could not take over.*--colour",
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newLaunchRig(t)
			p := r.startUpgradable("srv6: {enabled: false}\nnetlink: {metric: 77}\n")
			r.WriteFile(settingsFile, "srv6: {enabled: false, msd: 5}\nnetlink: {metric: 78}\n")
			p.Signal(syscall.SIGHUP)
			p.WaitLog("were reloaded")
			r.upgradeThen("file=" + settingsFile + "; " + c.command)
			r.wantMatch(r.restart(), c.outcome)
			r.wantMatch(r.settingsInForce(), `^netlink.metric +no +77`, `^srv6.msd +no +5`)
			p.Stop()
		})
	}
}

func TestRestartGoesOnIfNeitherProgramCanBeRun(t *testing.T) {
	r := newLaunchRig(t)
	p := r.startUpgradable("")
	old, program := r.Path("/etc/frr/old"), r.read(r.binary)
	r.must(errors.Join(os.Link(r.Path(installedAs), old), os.Chmod(old, 0), os.Symlink("/bin/sh", r.Path("/etc/frr/sh"))))
	r.must(os.WriteFile(r.Path("/etc/frr/real"), []byte(program), 0o755))
	r.upgrade("#!/etc/frr/sh\nrm /etc/frr/sh\nexec /etc/frr/real \"$@\"\n", 0o755)
	r.wantMatch(r.restart(), "not restarted: .*exec: no such file")
	r.upgrade(program, 0o755)
	r.wantMatch(r.restart(), "has taken over")
	p.Stop()
}

// Before Linux 5.11 the exec itself ends the lock. On any kernel, so does closing a descriptor of the file.
func TestRestartLocksThePidFileAgain(t *testing.T) {
	r := newLaunchRig(t)
	p := r.startUpgradable("")
	r.upgradeThen(": </var/run/frr/pathd.pid")
	r.wantMatch(r.restart(), "has taken over")
	r.wantRefusal(fmt.Sprintf(`already running: process %d .* holds the pid file`, p.PID()))
}
