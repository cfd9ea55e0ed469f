package lab

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"
)

// logTail is how many lines of each log a failure shows.
const logTail = 40

// goCrash matches what the Go runtime prints when one of our programs goes wrong.
var goCrash = regexp.MustCompile(`(?m)^(panic: |fatal error: |WARNING: DATA RACE)`)

// Process is a program running in a router. It is killed at clean-up. If its
// output shows a Go panic or data race, the run fails.
type Process struct {
	router  *Router
	cmd     *exec.Cmd
	logFile string
	vty     string // the daemon whose socket shows readiness, if any
	done    chan struct{}
	exit    error // set before done is closed
}

// Start runs a program in the background.
func (r *Router) Start(program string, args ...string) *Process {
	l := r.lab
	l.t.Helper()
	log, err := os.CreateTemp(l.Dir, r.Name+"-"+filepath.Base(program)+"-*.log")
	l.must(err)
	defer log.Close()
	p := &Process{router: r, cmd: exec.Command(program, args...), logFile: log.Name(), done: make(chan struct{})}
	p.cmd.Stdout, p.cmd.Stderr = log, log
	// A group of its own keeps the terminal's interrupt for us, who clean up in order.
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	l.must(r.Do(p.cmd.Start))
	go func() {
		p.exit = p.cmd.Wait()
		close(p.done)
	}()
	l.t.Cleanup(p.cleanUp)
	return p
}

// Run runs a program to its end and returns its output and error output together.
func (r *Router) Run(program string, args ...string) (string, error) {
	// A file and not a pipe: a daemon that detaches may keep it open.
	out, err := os.CreateTemp(r.lab.Dir, "output-")
	if err != nil {
		return "", err
	}
	defer os.Remove(out.Name())
	defer out.Close()
	ctx, cancel := context.WithTimeout(context.Background(), r.lab.Patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stdout, cmd.Stderr = out, out
	if err = r.Do(cmd.Start); err == nil {
		err = errors.Join(cmd.Wait(), ctx.Err())
	}
	text, readErr := os.ReadFile(out.Name())
	if err != nil {
		return string(text), fmt.Errorf("%s: %s: %w\n%s", r.Name, cmd, err, text)
	}
	return string(text), readErr
}

// MustRun is Run for a program that has to succeed.
func (r *Router) MustRun(program string, args ...string) string {
	r.lab.t.Helper()
	out, err := r.Run(program, args...)
	r.lab.must(err)
	return out
}

func (p *Process) String() string { return p.router.Name + "'s " + filepath.Base(p.cmd.Path) }

// PID returns the process ID.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Running reports whether the program has not ended yet.
func (p *Process) Running() bool {
	select {
	case <-p.done:
		return false
	default:
		return true
	}
}

// Signal sends a signal to the program, which must be running.
func (p *Process) Signal(signal syscall.Signal) {
	p.router.lab.t.Helper()
	if err := p.cmd.Process.Signal(signal); err != nil {
		p.router.lab.t.Fatalf("sending %q to %v: %v", signal, p, err)
	}
}

// Wait waits for the program's end. It returns nil for status 0, else an *exec.ExitError.
func (p *Process) Wait() error {
	l := p.router.lab
	l.t.Helper()
	select {
	case <-p.done:
	case <-time.After(l.Patience):
		l.t.Fatalf("waited %v for %v to end", l.Patience, p)
	}
	return p.exit
}

// Stop sends SIGTERM and expects the program to end with status 0.
func (p *Process) Stop() {
	p.router.lab.t.Helper()
	p.Signal(syscall.SIGTERM)
	if err := p.Wait(); err != nil {
		p.router.lab.t.Fatalf("stopping %v: %v", p, err)
	}
}

// Kill sends SIGKILL and waits for the program's end.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill() // it may have ended already
	<-p.done
}

// Restart kills the program if it still runs and starts it again with the same
// arguments. It returns the new process, whose log starts empty.
func (p *Process) Restart() *Process {
	p.router.lab.t.Helper()
	p.Kill()
	next := p.router.Start(p.cmd.Path, p.cmd.Args[1:]...)
	if p.vty != "" {
		next.awaitVTY(p.vty)
	}
	return next
}

// Log returns all that the program has printed.
func (p *Process) Log() string {
	text, err := os.ReadFile(p.logFile)
	p.router.lab.report(err)
	return string(text)
}

// WaitLog waits until the output matches a regular expression.
func (p *Process) WaitLog(pattern string) {
	p.router.lab.t.Helper()
	re := regexp.MustCompile(pattern)
	p.router.lab.Eventually(p.String()+" log", func() error {
		if !re.MatchString(p.Log()) {
			return fmt.Errorf("no match for `%s`", re)
		}
		return nil
	})
}

func (p *Process) cleanUp() {
	t := p.router.lab.t
	state := "still running"
	if !p.Running() {
		state = p.cmd.ProcessState.String()
	}
	p.Kill()
	log := p.Log()
	if at := goCrash.FindStringIndex(log); at != nil {
		t.Errorf("%v crashed:\n%s", p, log[at[0]:])
	} else if t.Failed() {
		// FRR 10.7 logs each YANG module that it looks for.
		lines := slices.DeleteFunc(strings.SplitAfter(log, "\n"), func(line string) bool { return strings.Contains(line, ": libyang: Searching") })
		t.Logf("end of the log of %v (%s):\n%s", p, state, strings.Join(lines[max(0, len(lines)-logTail):], ""))
	}
}
