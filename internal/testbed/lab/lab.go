// Package lab builds small networks of real routers on one machine, for the
// topotests, the demo and the benchmark. It needs root and Debian's frr package.
//
// A [Router] is a network, mount and host-name namespace. Inside it /etc/frr,
// /var/run/frr and FRR's other folders are private, so daemons, vtysh and FRR's
// scripts run with their default paths and an FRR on the host is left alone.
// With LAB_SUITE set, those paths hold the FRR of that Debian suite, which
// scripts/suite fetches. [Lab.FRR] tells the release.
//
//	l := labtest.New(t)
//	r := l.Router("r1")
//	r.StartFRR("zebra", "")
//	r.StartPathd(lab.Ours, "segment-routing\n traffic-eng\n ...")
//	r.WaitVTY("pathd", "show sr-te policy", `1111 +Inactive`)
//
// As in a test, a step that fails ends the run through [T], so call those from
// the goroutine that made the Lab. What returns an error instead is meant for
// [Lab.Eventually] and is safe from any goroutine. Everything is stopped and
// removed at clean-up, and after a failure the end of each log is shown.
package lab

import (
	"os"
	"path/filepath"
	"sync"
	"time"
)

// T is the part of testing.TB that a Lab needs. [Run] supplies one outside tests.
type T interface {
	Helper()
	Cleanup(func())
	Failed() bool
	Logf(format string, args ...any)
	Errorf(format string, args ...any)
	Fatalf(format string, args ...any)
}

// Lab is one network. Labs share nothing, so they can run in parallel.
type Lab struct {
	// Dir is a scratch folder that every router sees and the frr user can read.
	Dir string
	// FRRDir holds FRR's daemons. Change it before starting any.
	FRRDir string
	// Patience bounds each wait. LAB_PATIENCE, a duration, overrides the default.
	Patience time.Duration

	t      T
	binDir string
}

// New makes an empty lab. binDir holds the project's programs.
func New(t T, binDir string) *Lab {
	t.Helper()
	l := &Lab{t: t, FRRDir: filepath.Join(suiteRoot(), stockDir), Patience: time.Minute}
	l.must(Check())
	var err error
	if v := os.Getenv("LAB_PATIENCE"); v != "" {
		l.Patience, err = time.ParseDuration(v)
		l.must(err)
	}
	l.binDir, err = filepath.Abs(binDir)
	l.must(err)
	// Not TMPDIR: it may be closed to the frr user, or too long for a socket's name.
	l.Dir, err = os.MkdirTemp("/tmp", "pcep-lab-")
	l.must(err)
	t.Cleanup(func() { l.report(os.RemoveAll(l.Dir)) })
	l.must(os.Chmod(l.Dir, 0o755))
	// The daemon runs its own file again after it has become the frr user.
	if daemon := l.Binary(string(Ours)); exists(daemon) && !openToAll(daemon) {
		copies := filepath.Join(l.Dir, "bin")
		l.must(copyPrograms(l.binDir, copies, string(Ours), "pcepctl"))
		l.binDir = copies
	}
	return l
}

// Binary returns the path of one of the project's programs, such as "pcepctl".
func (l *Lab) Binary(name string) string { return filepath.Join(l.binDir, name) }

// Eventually polls until check returns nil. It fails the run with check's last
// error when Patience is spent.
func (l *Lab) Eventually(what string, check func() error) {
	l.t.Helper()
	deadline := time.Now().Add(l.Patience)
	for pause := 5 * time.Millisecond; ; pause = min(2*pause, 250*time.Millisecond) {
		err := check()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			l.t.Fatalf("waited %v for %s: %v", l.Patience, what, err)
		}
		time.Sleep(pause)
	}
}

func (l *Lab) must(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Fatalf("lab: %v", err)
	}
}

// report fails the run without ending it, so that the rest of the clean-up happens.
func (l *Lab) report(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Errorf("lab: %v", err)
	}
}

// onStop runs stop at clean-up, and returns a function that does so earlier.
func (l *Lab) onStop(stop func()) func() {
	once := sync.OnceFunc(stop)
	l.t.Cleanup(once)
	return once
}
