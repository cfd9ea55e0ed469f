//go:build containers

// Package containertests checks what users install, away from the checkout: the
// Debian package, go install, the image and the Compose lab. make test-containers
// builds them and runs these tests. No package is installed on the host.
package containertests

import (
	"fmt"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"
)

// top is the project's folder, seen from the tests'.
const top = "../.."

// run runs a program that has to succeed and returns its output.
func run(t *testing.T, program string, args ...string) string {
	t.Helper()
	cmd := exec.Command(program, args...)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", cmd, err, out, &stderr)
	}
	return strings.TrimSpace(string(out))
}

type container struct {
	t  *testing.T
	id string
}

// start runs a container until the test ends. args are those of docker run.
func start(t *testing.T, args ...string) container {
	t.Helper()
	// FRR's daemons need the first two capabilities; with the third, root sees their /proc as on a host.
	flags := []string{"run", "--detach", "--init", "--cap-add=NET_ADMIN", "--cap-add=SYS_ADMIN", "--cap-add=SYS_PTRACE"}
	id := run(t, "docker", append(flags, args...)...)
	t.Cleanup(func() { run(t, "docker", "rm", "--force", "--volumes", id) })
	return container{t, id}
}

func (c container) shell(script string) []string {
	return []string{"exec", "--env=DEBIAN_FRONTEND=noninteractive", c.id, "bash", "-euo", "pipefail", "-c", script}
}

// do runs a script that has to succeed.
func (c container) do(script string) string {
	c.t.Helper()
	return run(c.t, "docker", c.shell(script)...)
}

// expect runs a script once; its output must match a regular expression.
func (c container) expect(script, pattern string) {
	c.t.Helper()
	if out := c.do(script); !regexp.MustCompile(pattern).MatchString(out) {
		c.t.Fatalf("%s: no match for `%s` in:\n%s", script, pattern, out)
	}
}

// await repeats a script until it succeeds and its output matches.
func (c container) await(script, pattern string) {
	c.t.Helper()
	re := regexp.MustCompile(pattern)
	eventually(c.t, func() error {
		out, err := exec.Command("docker", c.shell(script)...).CombinedOutput()
		if err != nil {
			return fmt.Errorf("%s: %w\n%s", script, err, out)
		}
		if !re.Match(out) {
			return fmt.Errorf("%s: no match for `%s` in:\n%s", script, pattern, out)
		}
		return nil
	})
}

func eventually(t *testing.T, check func() error) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); ; time.Sleep(300 * time.Millisecond) {
		err := check()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}
