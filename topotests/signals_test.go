package topotests

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/pathd-pcep/internal/testbed/lab"
)

// slowSettings take a good part of a second to read.
func slowSettings(msd int) string {
	var text strings.Builder
	fmt.Fprintf(&text, "srv6: {msd: %d}\nsteering:\n", msd)
	for i := range 20_000 {
		fmt.Fprintf(&text, "- {prefix: 10.%d.%d.0/24, color: 1, endpoint: 192.0.2.3}\n", i/256, i%256)
	}
	return text.String()
}

// stoppedInOrder says what shows that the daemon on r, which has ended, did not stop in order.
func stoppedInOrder(r *lab.Router) error {
	if _, err := os.Stat(r.VTYSocket("pathd")); err == nil {
		return errors.New("the VTY socket is left")
	}
	_, err := os.Stat(r.Path("/var/run/frr/pathd-pcep.db")) // Only an orderly stop writes it.
	return err
}

func TestSIGTERMJustBeforeTheExecStopsInOrder(t *testing.T) {
	r := newLaunchRig(t)
	// The last step before the exec is to wait a second for a log that nobody reads.
	pipe := r.Path("/var/log/frr/pipe")
	r.must(syscall.Mkfifo(pipe, 0o600))
	unread, err := os.OpenFile(pipe, os.O_RDWR, 0)
	r.must(errors.Join(err, os.Chmod(pipe, 0o666)))
	defer unread.Close()
	p := r.startUpgradable("", "--log", "file:"+pipe)
	for range 100 {
		r.VTY("pathd", "logmsg warnings "+strings.Repeat("x", 1000))
	}
	r.Start(r.lab.Binary("pcepctl"), "restart")
	p.WaitLog("restarts in place")
	p.Stop()
	r.must(stoppedInOrder(r.Router))
}

func TestSIGTERMJustAfterTheExecStopsInOrder(t *testing.T) {
	r := newLaunchRig(t)
	p := r.startUpgradable("")
	r.WriteFile(settingsFile, slowSettings(1))
	r.upgrade(r.read(r.binary), 0o755)
	next := r.installed()
	r.Start(r.lab.Binary("pcepctl"), "restart")
	// The new program's first act is to take its name back.
	for end := time.Now().Add(r.lab.Patience); !r.runs(p.PID(), next) || r.read(fmt.Sprintf("/proc/%d/comm", p.PID())) != "pathd-pcep\n"; {
		if time.Sleep(time.Millisecond); time.Now().After(end) {
			t.Fatal("the new program does not run")
		}
	}
	p.Stop()
	r.must(stoppedInOrder(r.Router))
}

func TestSIGHUPsCountAsOneAndCrowdOutNothing(t *testing.T) {
	r := newLaunchRig(t)
	p := r.startUpgradable("")
	hangUps := func(msd int) {
		r.must(os.Rename(r.WriteFile(settingsFile+".new", slowSettings(msd)), r.Path(settingsFile)))
		for range 20 {
			p.Signal(syscall.SIGHUP)
			time.Sleep(time.Millisecond) // The kernel would merge them.
		}
	}
	hangUps(1)
	hangUps(2)
	r.lab.Eventually("the newest file to be in force", func() error {
		if line := regexp.MustCompile(`srv6.msd .*`).FindString(r.settingsInForce()); !strings.HasSuffix(line, " 2") {
			return errors.New(line)
		}
		return nil
	})
	hangUps(3)
	p.Stop()
	r.must(stoppedInOrder(r.Router))
}
