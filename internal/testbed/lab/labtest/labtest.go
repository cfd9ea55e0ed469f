// Package labtest joins package lab to go test. It runs in the test's goroutine.
//
// A test that forwards MPLS or SRv6 is named TestMPLS...; make test gathers
// those from every package and runs them in one boot of the VM, unless the host
// has MPLS. Any other test runs natively.
//
//	go test ./topotests -run TestName        one native test
//	make test-mpls RUN=TestMPLSName          one test in the VM
package labtest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"example.com/pathd-pcep/internal/testbed/lab"
)

// binEnv names the folder of the project's programs when they are already built.
const binEnv = "LAB_BIN"

// Main is the TestMain of a package that runs the project's programs in labs.
// It builds them into bin/ unless LAB_BIN is set, and sees to it that no daemon
// outlives the tests.
func Main(m *testing.M) {
	Prepare()
	os.Exit(m.Run())
}

// Prepare is Main without running the tests, for a TestMain that does that itself.
func Prepare() {
	if lab.Check() == nil {
		err := build()
		if err == nil {
			err = lab.Contain()
		}
		if err != nil {
			fmt.Fprintln(os.Stderr, "labtest:", err)
			os.Exit(1)
		}
	}
}

func build() error {
	if os.Getenv(binEnv) != "" {
		return nil
	}
	module, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		return fmt.Errorf("finding the module: %w", err)
	}
	cmd := exec.Command("go", "build", "-o", "bin/", "./cmd/...")
	cmd.Dir = filepath.Dir(strings.TrimSpace(string(module)))
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", cmd, err, out)
	}
	return os.Setenv(binEnv, filepath.Join(cmd.Dir, "bin"))
}

// New makes an empty lab for a test. Where root, FRR or, for a test named
// TestMPLS..., MPLS is missing, the test is Unavailable.
func New(t testing.TB) *lab.Lab {
	t.Helper()
	if err := lab.Check(); err != nil {
		Unavailable(t, err.Error())
	}
	if strings.HasPrefix(t.Name(), "TestMPLS") && !lab.HasMPLS() {
		Unavailable(t, "this kernel has no MPLS: use make test-mpls RUN="+t.Name())
	}
	return lab.New(newReminder(t), os.Getenv(binEnv))
}

// Unavailable skips a test that this machine cannot run. With CI=true it fails it.
func Unavailable(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}
