package topotests

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"example.com/pathd-pcep/internal/ctl/labpce"
)

var (
	processSeed   = flag.Uint64("process.seed", faultSeed, "the seed of TestFaultRestartsSignalsAndBrokenFiles")
	processRounds = flag.Int("process.rounds", 12, "how many rounds it runs")
)

// A processFaults does to the daemon what operators, packages and logrotate do, all at once.
type processFaults struct {
	*faultRig
	// version is the value of limits.initiated-paths in the last good settings.
	version int
	// unsaved is a host name that only the running configuration has.
	unsaved string
	// mayKill is the signal to stop, if that was sent before a new program had begun to run.
	mayKill syscall.Signal
}

const processLog = "/var/log/frr/pathd.log"

// A disturbance may run on any goroutine, and at the same time as any other.
type disturbance struct {
	name string
	do   func() error
}

// replaceFile never shows half a file.
func (f *processFaults) replaceFile(inside, text string, mode os.FileMode) error {
	fresh, err := os.CreateTemp(f.Dir, "fresh")
	if err != nil {
		return err
	}
	_, err = fresh.WriteString(text)
	return errors.Join(err, fresh.Chmod(mode), fresh.Close(), os.Rename(fresh.Name(), f.headend.Path(inside)))
}

func (f *processFaults) goodSettings() func() error {
	f.version++
	text := fmt.Sprintf("limits: {initiated-paths: %d}\n", f.version)
	return func() error { return f.replaceFile(settingsFile, text, 0o644) }
}

// signal is content with a daemon that another disturbance has stopped.
func (f *processFaults) signal(sig syscall.Signal, times int) func() error {
	pid := f.daemon.PID()
	return func() error {
		for range times {
			if err := syscall.Kill(pid, sig); err != nil && !errors.Is(err, syscall.ESRCH) {
				return err
			}
			time.Sleep(2 * time.Millisecond)
		}
		return nil
	}
}

// stop sends a signal to stop, and notes whether that can have met an exec.
func (f *processFaults) stop(sig syscall.Signal) func() error {
	read := func(file string) string {
		text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/%s", f.daemon.PID(), file))
		return string(text)
	}
	// Each exec draws new addresses, and gives the process a name that the program's first act undoes.
	addresses, name, send := read("auxv"), read("comm"), f.signal(sig, 1)
	return func() error {
		f.mayKill = sig
		if now := read("auxv"); strings.Trim(now, "\x00") != "" && now != addresses && read("comm") == name {
			f.mayKill = 0
		}
		return send()
	}
}

// restart may be refused, or be overtaken by a stop. What counts is how the daemon is afterwards.
func (f *processFaults) restart() error {
	out, err := f.headend.Run(f.Binary("pcepctl"), "restart")
	f.t.Logf("pcepctl restart: %.200s", out)
	if exit, ended := errors.AsType[*exec.ExitError](err); ended && exit.ExitCode() == 1 {
		return nil
	}
	return err
}

func (f *processFaults) pick() disturbance {
	remove := func(inside string) func() error {
		return func() error {
			if err := os.Remove(f.headend.Path(inside)); !errors.Is(err, os.ErrNotExist) {
				return err
			}
			return nil
		}
	}
	all := []disturbance{
		{"restart", f.restart},
		{"SIGHUPs", f.signal(syscall.SIGHUP, 40)},
		{"SIGUSR1s", f.signal(syscall.SIGUSR1, 40)},
		{"new settings", f.goodSettings()},
		{"faulty settings", func() error { return f.replaceFile(settingsFile, "limits: {initiated-p", 0o644) }},
		{"settings of root", func() error { return f.replaceFile(settingsFile, "", 0o600) }},
		{"no settings", remove(settingsFile)},
		{"a log file of root", func() error { return f.replaceFile(processLog, "", 0o600) }},
		{"no journal", remove("/var/run/frr/pathd-pcep.db.journal")},
	}
	return all[f.rng.IntN(len(all))]
}

// disturb starts each at a random moment. Half of those are just after the session has closed,
// which in a restart is between the check and the exec.
func (f *processFaults) disturb(all []disturbance, closed <-chan struct{}) {
	var running sync.WaitGroup
	for i, d := range all {
		after, late := time.Duration(f.rng.Int64N(int64(100*time.Millisecond))), i > 0 && f.rng.IntN(2) == 0
		if late {
			after /= 10
		}
		f.t.Logf("%s after %s (from the session's end: %t)", d.name, after, late)
		running.Go(func() {
			if late {
				select {
				case <-closed:
				case <-time.After(time.Second): // There may be no restart.
				}
			}
			time.Sleep(after)
			if err := d.do(); err != nil {
				f.t.Errorf("%s: %v", d.name, err)
			}
		})
	}
	running.Wait()
}

func (f *processFaults) configure() {
	f.unsaved = fmt.Sprint("unsaved-", f.version)
	f.headend.Configure("pathd", "hostname "+f.unsaved, "log file "+processLog)
}

// wantStopped also takes the one end that no Go program can prevent: a signal during its exec.
func (f *processFaults) wantStopped() {
	f.t.Helper()
	err := f.daemon.Wait()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.Sys().(syscall.WaitStatus).Signal() == f.mayKill && inExec(f.daemon.Log()) {
		f.t.Log("the signal came during the exec")
		return
	}
	f.must(errors.Join(err, stoppedInOrder(f.headend)))
	f.Eventually("zebra to lose its client and the policies", func() error {
		if left := f.tap.view(); len(left) > 0 {
			return fmt.Errorf("it has %d", len(left))
		}
		return nil
	})
	// Later releases remove a client's policies by themselves.
	if left := f.tap.lastView(); len(left) > 0 && !f.FRR().AtLeast(8, 5) {
		f.t.Fatalf("the stop left %d policies in zebra", len(left))
	}
}

// inExec reports whether a log ends with the old program's last line, but for a reload that was under way.
func inExec(log string) bool {
	at := strings.LastIndex(log, "restarts in place")
	return at >= 0 && !regexp.MustCompile(`is ready|Terminating`).MatchString(log[at:])
}

func (f *processFaults) wantSettings() {
	f.t.Helper()
	want := regexp.MustCompile(fmt.Sprintf(`(?m)^limits.initiated-paths +no +%d\b`, f.version))
	f.Eventually("the newest settings", func() error {
		out, err := f.headend.Run(f.Binary("pcepctl"), "show", "settings")
		if err == nil && !want.MatchString(out) {
			err = fmt.Errorf("no match for `%s` in:\n%s", want, out)
		}
		return err
	})
}

func (f *processFaults) round(pce *faultPCE, pcc *labpce.PCC) *labpce.PCC {
	const burst = 300
	var all []disturbance
	if f.rng.IntN(4) > 0 {
		all = append(all, disturbance{"restart", f.restart})
	}
	for range 1 + f.rng.IntN(4) {
		all = append(all, f.pick())
	}
	stops := f.rng.IntN(3) == 0
	if stops {
		sig := []syscall.Signal{syscall.SIGTERM, syscall.SIGINT}[f.rng.IntN(2)]
		all = append(all, disturbance{sig.String(), f.stop(sig)})
	}

	// The PCE makes changes for as long as the disturbances last, or its session does.
	f.replan(burst)
	disturbed, hangUps := make(chan struct{}), f.tap.ended()
	var churning sync.WaitGroup
	rng := rand.New(rand.NewPCG(f.rng.Uint64(), 0))
	churning.Go(func() {
		for err := pcc.Apply(f.ctx, &f.plan); err == nil; {
			select {
			case <-disturbed:
				return
			default:
				name := f.plan.Policies[rng.IntN(len(f.plan.Policies))].Name
				_, err = pcc.Update(f.ctx, name, labpce.Labels(faultFirstLabel, 17000+rng.Uint32N(1000)))
			}
		}
	})
	f.disturb(all, pcc.Session.Done())
	close(disturbed)
	churning.Wait()

	f.must(errors.Join(f.goodSettings()(), f.replaceFile(processLog, "", 0o666)))
	if stops {
		f.wantStopped()
		f.daemon = f.daemon.Restart()
		f.configure()
		pcc = f.session(pce, pcc)
	} else {
		f.daemon.Signal(syscall.SIGHUP)
		config := f.headend.VTY("pathd", "show running-config", "show logging")
		if !strings.Contains(config, f.unsaved+"\n") || !strings.Contains(config, processLog) || f.tap.ended() != hangUps {
			f.t.Fatalf("zebra has lost its client %d times, and the configuration is:\n%s", f.tap.ended()-hangUps, config)
		}
	}
	f.wantSettings()
	if pcc.Session.Err() != nil {
		pcc = f.session(pce, pcc)
	}
	f.converge(pcc)
	return pcc
}

func TestFaultRestartsSignalsAndBrokenFiles(t *testing.T) {
	t.Parallel()
	f := &processFaults{faultRig: newFaultRig(t, 1, faultTimers), version: 100_000}
	f.rng = rand.New(rand.NewPCG(*processSeed, 0))
	f.configure()
	pce := f.startPCE(0, labpce.Options{}, nil)
	pcc := f.session(pce)
	for round := range *processRounds {
		t.Logf("seed %d, round %d", *processSeed, round)
		pcc = f.round(pce, pcc)
	}
	f.daemon.Stop()
}
