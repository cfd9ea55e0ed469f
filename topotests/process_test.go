package topotests

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/user"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
)

const startupPolicy = "segment-routing\n traffic-eng\n  policy color 7 endpoint 192.0.2.7\n"

// launchRig is one router on which a test starts the daemon its own way.
type launchRig struct {
	*lab.Router

	t      *testing.T
	lab    *lab.Lab
	binary string
}

func newLaunchRig(t *testing.T) launchRig {
	t.Parallel()
	l := labtest.New(t)
	return launchRig{Router: l.Router("r1"), t: t, lab: l, binary: l.PathdBinary(lab.Ours)}
}

func (r launchRig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r launchRig) read(path string) string {
	r.t.Helper()
	text, err := os.ReadFile(path)
	r.must(err)
	return string(text)
}

func (r launchRig) wantMatch(text string, patterns ...string) {
	r.t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile("(?m)" + pattern).MatchString(text) {
			r.t.Errorf("no match for `%s` in:\n%s", pattern, text)
		}
	}
}

func (r launchRig) waitFile(path, text string) {
	r.t.Helper()
	r.lab.Eventually(fmt.Sprintf("%q in %s", text, path), func() error {
		if got, err := os.ReadFile(path); err != nil || !strings.Contains(string(got), text) {
			return fmt.Errorf("it has %q (%w)", got, err)
		}
		return nil
	})
}

// detached runs the daemon with -d, and returns the pid in pidFile and what the
// start printed. Its output is a pipe, which the daemon must let go of.
func (r launchRig) detached(pidFile string, args ...string) (pid int, output string) {
	r.t.Helper()
	output = r.MustRun("bash", append([]string{"-o", "pipefail", "-c", `"$@" 2>&1 | cat`, "-", r.binary, "-d"}, args...)...)
	pid, err := strconv.Atoi(strings.TrimSpace(r.read(r.Path(pidFile))))
	r.must(err)
	daemon, err := os.FindProcess(pid)
	r.must(err)
	r.t.Cleanup(func() { _ = daemon.Kill() })
	return pid, output
}

func (r launchRig) wantRefusal(pattern string, args ...string) {
	r.t.Helper()
	out, err := r.Run(r.binary, args...)
	if err == nil || !strings.Contains(err.Error(), "exit status 1") {
		r.t.Errorf("%q ended with %v", args, err)
	}
	r.wantMatch(out, pattern)
}

func TestDaemonizeAsFRRDoes(t *testing.T) {
	r := newLaunchRig(t)
	r.WriteFile("/etc/frr/blue/pathd.conf", startupPolicy+"   no-such-command\n   name after\n")
	// Only root can make a file there.
	log := filepath.Join(r.lab.Dir, "pathd.log")
	pid, output := r.detached("/var/run/frr/blue/pathd.pid", "-N", "blue", "-F", "datacenter", "-A", "127.0.0.1",
		"-M", "pathd_pcep", "--command-log-always", "--log", "file:"+log, "--log-level", "debug")
	r.wantMatch(output, `/etc/frr/blue/pathd.conf.*4.*no-such-command`)

	// No waiting: -d has returned, so the daemon is ready.
	r.wantMatch(r.MustRun("vtysh", "-N", "blue", "-c", "show sr-te policy"), `192.0.2.7 +7 +after`)
	conn, err := r.Dial("127.0.0.1:2621")
	r.must(err)
	r.must(conn.Close())
	r.waitFile(log, "show sr-te policy")
	r.wantMatch(r.MustRun("stat", "-c", "%U:%G %a", "/var/run/frr/blue", "/var/run/frr/blue/pathd.vty", "/var/run/frr/blue/pathd.pid"),
		`^frr:frr 755\nfrr:frrvty 770\nfrr:frr 644$`)
	r.wantMatch(r.read(fmt.Sprintf("/proc/%d/stat", pid)), fmt.Sprintf(`^%[1]d \(pathd-pcep\) . \d+ %[1]d %[1]d 0 `, pid))

	r.must(syscall.Kill(pid, syscall.SIGINT))
	r.waitFile(log, "Terminating on signal")
}

func TestDetachedDaemonLeavesItsStackTraces(t *testing.T) {
	r := newLaunchRig(t)
	pid, _ := r.detached("/var/run/frr/pathd.pid")
	r.must(syscall.Kill(pid, syscall.SIGQUIT))
	r.waitFile(r.Path("/var/run/frr/pathd.crash"), "goroutine 1 ")
}

func TestIntegratedConfigurationIsLeftToVtysh(t *testing.T) {
	r := newLaunchRig(t)
	r.WriteFile("/etc/frr/pathd.conf", startupPolicy)
	r.WriteFile("/etc/frr/frr.conf", "")
	r.detached("/var/run/frr/pathd.pid")
	if running := r.VTY("pathd", "show running-config"); strings.Contains(running, "policy") {
		t.Errorf("pathd.conf was read:\n%s", running)
	}
}

func TestMissingConfigurationFileStartsEmpty(t *testing.T) {
	r := newLaunchRig(t)
	_, output := r.detached("/var/run/frr/other.pid", "-f", "/etc/frr/new.conf", "-i", "/var/run/frr/other.pid", "-P", "0")
	r.wantMatch(output, "/etc/frr/new.conf.*no such file")
	r.Configure("pathd", "segment-routing", "traffic-eng", "policy color 7 endpoint 192.0.2.7")
	r.VTY("pathd", "write memory")
	r.wantMatch(r.read(r.Path("/etc/frr/new.conf")), "policy color 7")
}

func TestPrivilegesAreDroppedOnEveryThread(t *testing.T) {
	for name, c := range map[string]struct {
		settings, capabilities string
		args                   []string
	}{
		"default":  {"", "3000", nil},
		"no SRv6":  {"srv6: {enabled: false}", "2000", nil},
		"neither":  {"{srv6: {enabled: false}, probes: {enabled: false}}", "0000", nil},
		"low port": {"{srv6: {enabled: false}, probes: {enabled: false}}", "0400", []string{"-P", "23"}},
		"netlink":  {"{dataplane: netlink, srv6: {enabled: false}, probes: {enabled: false}}", "1000", []string{"-u", "frr", "-g", "frr"}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newLaunchRig(t)
			account, err := user.Lookup("frr")
			r.must(err)
			p := r.StartPathd(lab.Ours, "", append(c.args, "--settings", r.WriteFile("/etc/frr/settings.yaml", c.settings))...)
			threads, err := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/status", p.PID()))
			if err != nil || len(threads) < 2 {
				t.Fatalf("threads: %v, %v", threads, err)
			}
			for _, status := range threads {
				r.wantMatch(r.read(status), `^Uid:(\s`+account.Uid+`){4}$`, `^Gid:(\s`+account.Gid+`){4}$`, `^NoNewPrivs:\s1$`,
					`^CapPrm:\s0+`+c.capabilities+`$`, `^CapEff:\s0+`+c.capabilities+`$`, `^CapBnd:\s0+`+c.capabilities+`$`)
			}
			if strings.Contains(p.Log(), "without the TCP VTY") {
				t.Error(p.Log())
			}
			p.Stop()
		})
	}
}

func TestSecondCopyIsRefused(t *testing.T) {
	r := newLaunchRig(t)
	r.StartFRR("zebra", "")
	stock := r.StartPathd(lab.Stock, "")
	r.wantRefusal(fmt.Sprintf(`already running: process %d \("pathd.*holds the pid file /var/run/frr/pathd.pid`, stock.PID()), "-d")
	r.wantRefusal("already running: another daemon answers on /var/run/frr/pathd.vty", "-i", "/var/run/frr/other.pid")
	r.VTY("pathd", "show version")

	// What a killed daemon leaves behind is no obstacle.
	stock.Kill()
	ours := r.StartPathd(lab.Ours, startupPolicy)
	r.wantRefusal(fmt.Sprintf(`already running: process %d \("pathd-pcep"\)`, ours.PID()))
	out, _ := r.Run(r.lab.PathdBinary(lab.Stock), "--log", "stdout")
	r.wantMatch(out, "Could not lock pid_file")
	r.wantMatch(r.read(r.Path("/var/run/frr/pathd.pid")), fmt.Sprintf("^%d$", ours.PID()))
	r.WaitVTY("pathd", "show sr-te policy", "192.0.2.7")
}

func TestStartRefusals(t *testing.T) {
	r := newLaunchRig(t)
	private := r.WriteFile("/etc/frr/private.yaml", "")
	r.must(errors.Join(os.Chown(private, 0, 0), os.Chmod(private, 0o600)))
	r.Listen("127.0.0.1:50051")
	r.wantRefusal(`(?s)unknown flag: --colour.*--help`, "--colour")
	r.wantRefusal(`there is no user "nobody-at-all"`, "-u", "nobody-at-all")
	r.wantRefusal(`there is no group "nobody-at-all"`, "-g", "nobody-at-all")
	r.wantRefusal(`none.yaml: no such file`, "-d", "--settings", "/etc/frr/none.yaml")
	r.wantRefusal(`bad.yaml:2: log.format: want text or json`, "-d", "--settings", r.WriteFile("/etc/frr/bad.yaml", "log:\n format: xml"))
	r.wantRefusal(`user \d+ cannot read the settings`, "-d", "--settings", private)
	r.wantRefusal(`cannot open the log file`, "-d", "--log", "file:/etc/frr/none/log")
	r.wantRefusal(`cannot open the pid file as user \d+`, "-d", "-i", filepath.Join(r.lab.Dir, "pid"))
	r.wantRefusal(`gRPC: .*address already in use`, "-d", "-M", "grpc")
}

func TestDryRunVersionAndHelp(t *testing.T) {
	r := newLaunchRig(t)
	r.wantMatch(r.MustRun(r.binary, "-v"), `^pathd-pcep version \S+$`)
	r.wantMatch(r.MustRun(r.binary, "--help"), `--vty_socket FOLDER`, `-d, --daemon +run`)
	r.WriteFile("/etc/frr/frr.conf", "log file /var/run/frr/log\nrouter isis 1\n net 49.0000.0000.0001.00\nexit\n"+startupPolicy)
	if out := r.MustRun(r.binary, "-C"); out != "" {
		t.Errorf("a good file printed %q", out)
	}
	r.wantRefusal(`bad.conf:4: .*16-1048575`, "-C", "-f", r.WriteFile("/etc/frr/bad.conf", startupPolicy+"   binding-sid 3\n"))
	r.wantRefusal(`none.conf.*no such file`, "--dryrun", "-f", "/etc/frr/none.conf")
	if left, err := os.ReadDir(r.Path("/var/run/frr")); err != nil || len(left) > 0 {
		t.Errorf("the dry runs left %v (%v)", left, err)
	}
}

func TestReloadAndLogRotation(t *testing.T) {
	r := newLaunchRig(t)
	const file = "/etc/frr/settings.yaml"
	log := r.Path("/var/log/frr/pathd.log")
	p := r.StartPathd(lab.Ours, "", "--settings", r.WriteFile(file, ""), "--log", "file:"+log)
	const policy = "srv6:\n policies:\n - {color: 6, endpoint: '2001:db8::6', candidates: [{name: a, preference: 1, segments: ['2001:db8::5']}]}\n"

	r.WriteFile(file, policy+"log: {format: yaml}\n")
	p.Signal(syscall.SIGHUP)
	p.WaitLog(`the settings stay as they were: .*settings.yaml:4: log.format`)
	if policies := r.VTY("pathd", "show sr-te policy"); strings.Contains(policies, "2001:db8::6") {
		t.Errorf("a bad file was half applied:\n%s", policies)
	}

	r.must(os.Rename(log, log+".1"))
	p.Signal(syscall.SIGUSR1)
	r.waitFile(log, "")
	r.WriteFile(file, policy+"log: {format: json}\ndataplane: netlink\n")
	p.Signal(syscall.SIGHUP)
	r.waitFile(log, `"level":"warnings","msg":"these settings change only at a restart: dataplane"}`)
	r.WaitVTY("pathd", "show sr-te policy", "2001:db8::6")
	p.Stop()
}

// The machine here has no FRR at all: neither its user, nor its folders.
func TestNetlinkModeUnderSystemdWithoutFRR(t *testing.T) {
	for name, c := range map[string]struct {
		start []string
		uid   string
	}{
		"root": {nil, "0"},
		"own user": {[]string{
			"setpriv", "--reuid=4242", "--regid=4242", "--clear-groups",
			"--inh-caps=+net_admin,+net_raw", "--ambient-caps=+net_admin,+net_raw",
		}, "4242"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newLaunchRig(t)
			r.WriteFile("/bare/etc/passwd", "root:x:0:0::/:/bin/sh\n")
			r.WriteFile("/bare/etc/group", "root:x:0:\n")
			r.WriteFile("/bare/etc/pathd-pcep/settings.yaml", "dataplane: netlink\nlog: {format: json}\nprobes: {enabled: false}\n")
			binary := r.WriteFile("/bare/run/pathd-pcep", r.read(r.binary))
			r.MustRun("chmod", "-R", "a+rwx", r.Path("/bare"))
			r.must(os.Chmod(r.Path("/bare/run/pathd-pcep"), 0o755))
			r.Bind(r.Path("/bare/etc"), "/etc")
			r.Bind(r.Path("/bare/run"), "/run")
			systemd := r.notifySocket()

			p := r.Start("env", append(append([]string{"NOTIFY_SOCKET=" + systemd.path}, c.start...),
				"/run/"+filepath.Base(binary), "--log", "stdout", "-P", "0")...)
			r.wantMatch(systemd.next(), "^READY=1$")
			r.wantMatch(r.read(r.Path("/bare/run/frr/pathd.pid")), fmt.Sprintf("^%d$", p.PID()))
			r.wantMatch(r.read(fmt.Sprintf("/proc/%d/status", p.PID())), `^Uid:\s`+c.uid+`\s`)
			r.wantMatch(p.Log(), `^\{"time".* is ready`)
			r.wantMatch(r.MustRun(r.lab.Binary("pcepctl"), "restart", "--vty_socket", "/run/frr"), "has taken over")
			if c.uid != "0" {
				r.wantMatch(r.read(fmt.Sprintf("/proc/%d/status", p.PID())), `^CapPrm:\s0+1000$`)
			}
			if warned := strings.Contains(p.Log(), "running as root"); warned != (c.uid == "0") || strings.Contains(p.Log(), "lacks CAP_NET_ADMIN") {
				t.Error(p.Log())
			}
			p.Stop()
			r.wantMatch(systemd.next(), "^STOPPING=1$")
		})
	}
}

func TestSIGTERMSendsCloseInAnyState(t *testing.T) {
	const (
		config = "segment-routing\n traffic-eng\n  pcep\n   pce PCE\n    address ip 127.0.0.2\n    source-address ip 127.0.0.1\n" +
			"   pcc\n    peer PCE\n"
		// A stateful Open, then a Keepalive.
		greeting = "\x20\x01\x00\x14\x01\x10\x00\x10\x20\x1e\x78\x01\x00\x10\x00\x04\x00\x00\x00\x05" + "\x20\x02\x00\x04"
		// A Close with the reason "no explanation".
		farewell = "\x20\x07\x00\x0c\x0f\x10\x00\x08\x00\x00\x00\x01"
	)
	for _, state := range []string{"no PCE", "opening", "up", "up with zebra frozen"} {
		t.Run(state, func(t *testing.T) {
			r := newLaunchRig(t)
			if state == "no PCE" {
				r.StartPathd(lab.Ours, config).Stop()
				return
			}
			if state == "up with zebra frozen" {
				r.StartFRR("zebra", "").Signal(syscall.SIGSTOP)
			}
			pce, deadline := r.Listen("127.0.0.2:4189").(*net.TCPListener), time.Now().Add(r.lab.Patience)
			p := r.StartPathd(lab.Ours, config)
			r.must(pce.SetDeadline(deadline))
			conn, err := pce.Accept()
			r.must(err)
			defer conn.Close()
			r.must(conn.SetDeadline(deadline))
			_, err = conn.Read(make([]byte, 1))
			r.must(err)
			if state != "opening" {
				_, err = io.WriteString(conn, greeting)
				r.must(err)
				r.WaitVTY("pathd", "show sr-te pcep session", "Session Status UP")
			}
			p.Stop()
			// The connection may end in a reset, which frees the fixed source port at once.
			if sent, err := io.ReadAll(conn); !strings.HasSuffix(string(sent), farewell) {
				t.Errorf("the PCE got %x, then %v", sent, err)
			}
		})
	}
}
