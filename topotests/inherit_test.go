package topotests

import (
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// A notifySocket stands for the socket on which systemd hears from a service.
type notifySocket struct {
	rig  launchRig
	path string
	conn net.PacketConn
}

func (r launchRig) notifySocket() notifySocket {
	path := r.Path("/var/run/frr/notify")
	conn, err := net.ListenPacket("unixgram", path)
	r.must(errors.Join(err, os.Chmod(path, 0o777)))
	r.t.Cleanup(func() { _ = conn.Close() })
	return notifySocket{r, path, conn}
}

func (s notifySocket) next() string {
	s.rig.t.Helper()
	b := make([]byte, 100)
	s.rig.must(s.conn.SetDeadline(time.Now().Add(s.rig.lab.Patience)))
	n, _, err := s.conn.ReadFrom(b)
	s.rig.must(err)
	return string(b[:n])
}

// unread returns all that has been sent so far and not been read.
func (s notifySocket) unread() (messages []string) {
	const mark = "the test's own"
	conn, err := net.Dial("unixgram", s.path)
	s.rig.must(err)
	defer conn.Close()
	go func() { _, _ = conn.Write([]byte(mark)) }() // The queue may be full.
	for message := s.next(); message != mark; message = s.next() {
		messages = append(messages, message)
	}
	return messages
}

// stopDetached stops a daemon as FRR's scripts do.
func (r launchRig) stopDetached(pid int) {
	r.t.Helper()
	r.must(syscall.Kill(pid, syscall.SIGINT))
	r.lab.Eventually("the daemon to end", func() error {
		if syscall.Kill(pid, 0) == nil {
			return errors.New("it runs")
		}
		return nil
	})
}

func TestOnlyTheProcessThatSystemdStartedSpeaksToIt(t *testing.T) {
	for name, c := range map[string]struct {
		execPID string
		speaks  bool
	}{
		"started by FRR's scripts":       {"SYSTEMD_EXEC_PID=1", false},
		"the same before systemd 248":    {"", false},
		"started by systemd, to fork it": {"SYSTEMD_EXEC_PID=$$", true},
	} {
		t.Run(name, func(t *testing.T) {
			r := newLaunchRig(t)
			systemd := r.notifySocket()
			r.upgrade(r.read(r.binary), 0o755)
			r.binary = r.WriteFile("/etc/frr/start", fmt.Sprintf("#!/bin/sh\nexec env NOTIFY_SOCKET=%s %s %s \"$@\"\n", systemd.path, c.execPID, installedAs))
			r.must(os.Chmod(r.binary, 0o755))
			pid, _ := r.detached("/var/run/frr/pathd.pid")
			r.MustRun(r.lab.Binary("pcepctl"), "restart")
			r.stopDetached(pid)

			var want []string
			if c.speaks {
				want = []string{fmt.Sprintf("READY=1\nMAINPID=%d", pid), "STOPPING=1"}
			}
			if got := systemd.unread(); !slices.Equal(got, want) {
				t.Errorf("systemd heard %q, want %q", got, want)
			}
		})
	}
}

func TestWatchdogIsFedOnlyIfItIsOurs(t *testing.T) {
	for pid, ours := range map[string]bool{"$$": true, "1": false} {
		t.Run(pid, func(t *testing.T) {
			r := newLaunchRig(t)
			systemd := r.notifySocket()
			p := r.Start("sh", "-c", `exec env WATCHDOG_PID=`+pid+` "$@"`, "-", "WATCHDOG_USEC=1000000", "NOTIFY_SOCKET="+systemd.path, r.binary)
			var heard []string
			for !slices.ContainsFunc(heard, func(s string) bool { return strings.HasPrefix(s, "READY=1") }) {
				heard = append(heard, systemd.next())
			}
			if ours {
				heard = append(heard, systemd.next())
			}
			p.Stop()
			if heard = append(heard, systemd.unread()...); slices.Contains(heard, "WATCHDOG=1") != ours {
				t.Errorf("systemd heard %q", heard)
			}
		})
	}
}

func TestNothingThatAScriptLeavesHarmsTheDaemon(t *testing.T) {
	r := newLaunchRig(t)
	r.WriteFile("/etc/frr/pathd.conf", startupPolicy)
	r.WriteFile(settingsFile, "limits: {vty-clients: 4096}")
	const log = "/var/log/frr/pathd.log"
	r.binary = r.WriteFile("/etc/frr/start", `#!/bin/bash
		ulimit -n 1024; umask 0777
		exec 8</etc/frr/pathd.conf 9>/var/run/frr/lock; flock 9
		exec env --block-signal --ignore-signal LISTEN_FDS=1 LISTEN_PID=1 JOURNAL_STREAM=1:1 WATCHDOG_USEC=1 `+r.binary+` "$@"`)
	r.must(os.Chmod(r.binary, 0o755))
	pid, _ := r.detached("/var/run/frr/pathd.pid", "-f", "/dev/fd/8", "--settings", settingsFile, "--log", "file:"+log)

	r.MustRun("flock", "--nonblock", "/var/run/frr/lock", "true")
	r.wantMatch(r.VTY("pathd", "show sr-te policy"), "192.0.2.7")
	r.wantMatch(r.read(fmt.Sprintf("/proc/%d/status", pid)), `^Umask:\s0027$`)
	r.waitFile(r.Path(log), "serving 384 VTY clients and not 4096")
	for _, name := range []string{"LISTEN_", "JOURNAL_STREAM", "WATCHDOG_"} {
		if strings.Contains(r.read(fmt.Sprintf("/proc/%d/environ", pid)), name) {
			t.Errorf("the daemon has %s", name)
		}
	}
	r.must(errors.Join(os.Remove(r.Path(log)), syscall.Kill(pid, syscall.SIGUSR1)))
	r.waitFile(r.Path(log), "")
	r.must(syscall.Kill(pid, syscall.SIGHUP))
	r.waitFile(r.Path(log), "were reloaded")
	r.stopDetached(pid)
	r.must(stoppedInOrder(r.Router))
}
