//go:build containers

package containertests

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// composeLab is a copy of the example, running.
type composeLab struct {
	t   *testing.T
	dir string
}

func startComposeLab(t *testing.T) composeLab {
	t.Helper()
	l := composeLab{t, filepath.Join(t.TempDir(), fmt.Sprint("pcep-test-", os.Getpid()))}
	if err := os.CopyFS(l.dir, os.DirFS(top+"/examples/compose")); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(l.compose("logs"))
		}
		l.compose("down")
	})
	l.compose("up", "-d")
	return l
}

func (l composeLab) compose(args ...string) string {
	l.t.Helper()
	command := []string{"-C", l.dir, "docker-compose"}
	if exec.Command("docker", "compose", "version").Run() == nil {
		command = []string{"-C", l.dir, "docker", "compose"}
	}
	return run(l.t, "env", append(command, args...)...)
}

// awaitView waits until the last report that a PCE got has these labels and is, or is not, delegated to it.
func (l composeLab) awaitView(pce, labels string, delegated bool) {
	l.t.Helper()
	id := l.compose("ps", "-q", pce)
	eventually(l.t, func() error {
		var last string
		for line := range strings.SplitSeq(run(l.t, "docker", "logs", id), "\n") {
			if strings.Contains(line, " reported ") {
				last = line
			}
		}
		if !strings.Contains(last, "labels "+labels) || strings.HasSuffix(last, ", delegated") != delegated {
			return fmt.Errorf("%s: want labels %s, delegated %v; its last report: %s", pce, labels, delegated, last)
		}
		return nil
	})
}

func TestComposeDelegationMoves(t *testing.T) {
	t.Parallel()
	l := startComposeLab(t)
	headend := container{t, l.compose("ps", "-q", "headend")}
	headend.await(`vtysh -c 'show sr-te pcep session'`, `Configured 2 ; Connected 2`)
	l.awaitView("pce1", "[16002 16003]", true)
	l.awaitView("pce2", "[16002 16003]", false)

	l.compose("stop", "pce1")
	l.awaitView("pce2", "[16002 16003]", true)
	// The second PCE really has control: it can move the path.
	moved := "paths: [{endpoint: 192.0.2.3, labels: [16003]}]\n"
	if err := os.WriteFile(filepath.Join(l.dir, "pce/paths.yaml"), []byte(moved), 0o644); err != nil {
		t.Fatal(err)
	}
	l.awaitView("pce2", "[16003]", true)

	l.compose("start", "pce1")
	l.awaitView("pce1", "[16003]", true)
	l.awaitView("pce2", "[16003]", false)
}
