package topotests

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"example.com/pathd-pcep/internal/ctl/labpce"
	"example.com/pathd-pcep/internal/testbed/lab"
)

// installedAs is a name that FRR's user can follow, wherever the checkout is.
const installedAs = "/etc/frr/pathd-pcep"

// startInstalled is StartPathd for a daemon that is to find its program again.
func startInstalled(l *lab.Lab, r *lab.Router, config string, args ...string) *lab.Process {
	r.Bind(l.PathdBinary(lab.Ours), l.PathdBinary(lab.Stock))
	return r.StartPathd(lab.Stock, config, args...)
}

// upgrade puts a new file in the program's place, as dpkg does.
func (r launchRig) upgrade(content string, mode os.FileMode) {
	r.t.Helper()
	fresh := r.Path(installedAs + ".new")
	r.must(errors.Join(os.WriteFile(fresh, []byte(content), mode), os.Chmod(fresh, mode), os.Rename(fresh, r.Path(installedAs))))
}

func (r launchRig) runs(pid int, program os.FileInfo) bool {
	running, err := os.Stat(fmt.Sprintf("/proc/%d/exe", pid))
	if errors.Is(err, os.ErrNotExist) {
		return false // An exec ends the first thread, whose link this is, before the new program takes its place.
	}
	r.must(err)
	return os.SameFile(running, program)
}

func (r launchRig) installed() os.FileInfo {
	info, err := os.Stat(r.Path(installedAs))
	r.must(err)
	return info
}

// listeners returns the inodes of the sockets that the router listens on.
func (r launchRig) listeners() []string {
	found := regexp.MustCompile(`ino:\d+|pathd\.vty \d+`).FindAllString(r.MustRun("ss", "-Hlextn"), -1)
	slices.Sort(found)
	return slices.Compact(found)
}

// openFiles lists what a process has open, without the numbers that tell one socket from another.
func openFiles(pid int) (names []string) {
	fds, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", pid))
	for _, fd := range fds {
		name, _ := os.Readlink(fd)
		names = append(names, regexp.MustCompile(`\[\d+]`).ReplaceAllString(name, ""))
	}
	slices.Sort(names)
	return names
}

func TestRestartKeepsTheProcess(t *testing.T) {
	r := newLaunchRig(t)
	program := r.read(r.binary)
	r.upgrade(program, 0o755)
	r.binary = installedAs
	log := filepath.Join(r.lab.Dir, "pathd.log") // Only root can open it.
	r.must(os.WriteFile(log, nil, 0o600))
	r.WriteFile("/etc/frr/blue/pathd.conf", "password zebra\nenable password zebra\n"+completeConfig(t))
	settings := r.WriteFile("/etc/frr/settings.yaml", "metrics: {listen: '127.0.0.1:9189'}\n")
	pid, _ := r.detached("/var/run/frr/blue/pathd.pid", "-N", "blue", "-M", "grpc", "-P", "23", "--settings", settings, "--log", "file:"+log)
	pcepctl := func(args ...string) string {
		return r.MustRun(r.lab.Binary("pcepctl"), append(args, "-N", "blue")...)
	}
	pcepctl("vty", "-c", "configure", "-c", "segment-routing", "-c", "traffic-eng", "-c", "policy color 77 endpoint 192.0.2.7")
	config, listeners := pcepctl("vty", "-c", "show running-config"), r.listeners()
	if len(listeners) < 4 {
		t.Fatalf("listeners: %v", listeners)
	}

	telnet, err := r.Dial("127.0.0.1:23")
	r.must(errors.Join(err, telnet.SetDeadline(time.Now().Add(r.lab.Patience))))
	_, err = io.WriteString(telnet, "zebra\r\nrestart\r\nenable\r\nzebra\r\nrestart\r\nexit\r\n")
	r.must(err)
	said, _ := io.ReadAll(telnet)
	r.wantMatch(string(said), `(?s)Unknown command.*only a client of the VTY socket`)

	var files []string
	for round := range 2 {
		r.upgrade(program, 0o755)
		r.wantMatch(pcepctl("restart"), fmt.Sprintf(`^pathd-pcep \S+ has taken over from \S+, as process %d$`, pid))
		if !r.runs(pid, r.installed()) {
			t.Error("the process does not run the installed program")
		}
		r.lab.Eventually("no descriptor to be left over", func() error {
			now := openFiles(pid)
			if round == 0 || len(now) <= len(files) {
				files = now
				return nil
			}
			return fmt.Errorf("%q were open, and now %q", files, now)
		})
	}
	if diff := cmp.Diff(config, pcepctl("vty", "-c", "show running-config")) + cmp.Diff(listeners, r.listeners()); diff != "" {
		t.Errorf("the configuration or the listeners changed:\n%s", diff)
	}
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/status", pid))
	for _, status := range threads {
		r.wantMatch(r.read(status), `^Name:\spathd-pcep$`, `^Uid:\s[1-9]`, `^CapEff:\s0+3400$`, `^CapBnd:\s0+3400$`)
	}
	r.wantRefusal(fmt.Sprintf(`already running: process %d .* holds the pid file`, pid), "-N", "blue")

	t.Log("a port that is taken costs only its service")
	r.Listen("127.0.0.1:9190")
	r.WriteFile("/etc/frr/settings.yaml", "metrics: {listen: '127.0.0.1:9190'}\n")
	r.wantMatch(pcepctl("restart"), `has taken over`, `^going on without metrics.listen: .*in use`)

	r.must(syscall.Kill(pid, syscall.SIGHUP))
	r.waitFile(log, "the settings were reloaded")
	r.must(syscall.Kill(pid, syscall.SIGQUIT))
	r.waitFile(r.Path("/var/run/frr/blue/pathd.crash"), "goroutine 1 ")
}

func TestRestartLeavesTheOldProgramIfTheNewCannotTakeOver(t *testing.T) {
	r := newLaunchRig(t)
	program := r.read(r.binary)
	r.upgrade(program, 0o755)
	old := r.installed()
	const file, settings = "/etc/frr/settings.yaml", "srv6: {enabled: false}\n"
	p := r.Start(installedAs, "--log", "stdout", "--settings", r.WriteFile(file, settings))
	r.WaitVTY("pathd", "show version", "pathd-pcep")
	r.Configure("pathd", "segment-routing", "traffic-eng", "policy color 7 endpoint 192.0.2.7")
	refused := func(reason string) {
		t.Helper()
		out, err := r.Run(r.lab.Binary("pcepctl"), "restart")
		if r.wantMatch(out, "^pcepctl: not restarted: .*"+reason); err == nil || !r.runs(p.PID(), old) {
			t.Fatalf("pcepctl ended with %v, or the old program has gone", err)
		}
		p.WaitLog("not restarted: .*" + reason)
		r.wantMatch(r.VTY("pathd", "show sr-te policy"), "192.0.2.7")
	}

	r.WriteFile(file, settings+"no-such-key: 1\n")
	refused(`settings.yaml:2: .*no-such-key`)
	r.WriteFile(file, settings+"zebra: {release: '3.0'}\n")
	refused(`zebra.release`)
	r.WriteFile(file, "dataplane: netlink\n")
	refused(`need CAP_NET_ADMIN, which the process has given up`)
	r.WriteFile(file, settings)

	r.upgrade(program, 0o777)
	refused(`any user can write`)
	r.upgrade(program, 0o755)
	r.must(os.Chown(r.Path(installedAs), 4242, 0))
	refused(`belongs to user 4242`)
	r.upgrade(program, 0o700)
	refused(`permission denied`)
	r.upgrade("\x7fELF, cut short", 0o755)
	refused(`exec format error`)
	r.upgrade("#!/bin/sh\n", 0o755)
	refused(`not a release of pathd-pcep that can`)
	r.upgrade(r.read(r.lab.PathdBinary(lab.Stock)), 0o755)
	refused(`not a release of pathd-pcep that can`)
	r.must(os.Remove(r.Path(installedAs)))
	refused(`no such file`)

	t.Log("programs that pass the check, and then fail")
	r.must(os.WriteFile(r.Path("/etc/frr/real"), []byte(program), 0o755))
	r.upgrade("#!/bin/sh\n[ $1 = --can-take-over ] || set -- --colour\nexec /etc/frr/real \"$@\"\n", 0o755)
	refused(`could not take over.*unknown flag: --colour`)
	r.must(os.Symlink("/bin/sh", r.Path("/etc/frr/sh")))
	r.upgrade("#!/etc/frr/sh\nrm /etc/frr/sh\nexec /etc/frr/real \"$@\"\n", 0o755)
	refused(`could not take over.*exec: no such file`)

	r.upgrade(program, 0o755)
	r.wantMatch(r.MustRun(r.lab.Binary("pcepctl"), "restart"), "has taken over")
	p.Stop()
	if _, err := os.Stat(r.VTYSocket("pathd")); err == nil {
		t.Error("the stop left the VTY socket")
	}
}

func TestRestartIsNoNewsToWatchfrr(t *testing.T) {
	t.Parallel()
	config := completeConfig(t)
	in := install(t, integrated(config))
	in.waitConfigured(config)
	in.WaitVTY("watchfrr", "show watchfrr", `pathd +Up`)
	pid, log := in.pid(), in.read("/var/run/frr/watchfrr.log")
	for range 2 {
		in.MustRun(in.lab.Binary("pcepctl"), "restart")
	}
	in.waitConfigured(config)

	// watchfrr sends an echo only when the last was answered. A stopped daemon shows each as unread.
	unread := func(want bool) {
		in.lab.Eventually(fmt.Sprint("an unread echo: ", want), func() error {
			if out := in.MustRun("ss", "-Hx"); regexp.MustCompile(`ESTAB +[1-9].*pathd\.vty`).MatchString(out) != want {
				return errors.New(out)
			}
			return nil
		})
	}
	for range 2 {
		in.MustRun("sh", "-c", "kill -STOP "+pid)
		unread(true)
		in.MustRun("sh", "-c", "kill -CONT "+pid)
		unread(false)
	}
	if news := strings.TrimPrefix(in.read("/var/run/frr/watchfrr.log"), log); strings.Contains(news, "pathd") || in.pid() != pid {
		t.Errorf("process %s became %s, and watchfrr says:\n%s", pid, in.pid(), news)
	}
}

func TestRestartDuringBurstsKeepsZebraAndThePCEsPaths(t *testing.T) {
	t.Parallel()
	f := newFaultRig(t, 1, faultTimers)
	pce := f.startPCE(0, labpce.Options{}, nil)
	pcc := f.session(pce)
	// The first restart turns the store off: the paths must not depend on it.
	f.headend.WriteFile("/etc/frr/settings.yaml", "store: {enabled: false}\n")
	for round := range 3 {
		f.replan(2000)
		at := 1 + f.rng.IntN(500)
		struck, restarted := pce.strikeAfter(at, func() {}), make(chan error)
		go func() {
			<-struck
			_, err := f.headend.Run(f.Binary("pcepctl"), "restart")
			restarted <- err
		}()
		if round == 2 {
			f.zebra.Signal(syscall.SIGSTOP)
		}
		_ = pcc.Apply(f.ctx, &f.plan) // fails if the restart comes in time
		f.must(<-restarted)
		f.zebra.Signal(syscall.SIGCONT)

		before := pcc
		pcc = f.session(pce, before)
		f.must(eachFromEither(reportedView(pcc), reportedView(before), plannedView(f.plan)))
		ids := map[string]uint32{}
		for _, lsp := range before.LSPs() {
			ids[lsp.Name] = lsp.PLSPID
		}
		for _, lsp := range pcc.LSPs() {
			if id, known := ids[lsp.Name]; known && id != lsp.PLSPID {
				t.Fatalf("%s had PLSP-ID %d and now has %d", lsp.Name, id, lsp.PLSPID)
			}
		}
		f.converge(pcc)
	}
	if n := f.tap.ended(); n > 0 {
		t.Errorf("zebra lost its client %d times", n)
	}
}
