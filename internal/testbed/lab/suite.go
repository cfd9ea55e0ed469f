package lab

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"sync"
)

// suiteEnv names the Debian suite whose FRR the lab runs. The Makefile sets it from SUITE.
const suiteEnv = "LAB_SUITE"

// suiteRoot returns the folder that the FRR in use is unpacked in: where
// scripts/suite puts it, or "/" for the host's.
func suiteRoot() string {
	if suite := os.Getenv(suiteEnv); suite != "" {
		return filepath.Join("/var/cache/pathd-pcep", suite, "frr")
	}
	return "/"
}

// bindSuite puts the suite's FRR at the paths of the host's, in the caller's mount namespace.
func bindSuite() error {
	root := suiteRoot()
	if root == "/" {
		return nil
	}
	libraries, err := filepath.Glob("/usr/lib/*-linux-*/frr")
	for _, path := range append(libraries, stockDir, "/usr/bin/vtysh", "/usr/share/yang") {
		err = errors.Join(err, bind(filepath.Join(root, path), path))
	}
	return err
}

// Release is a release of FRR.
type Release struct {
	Major, Minor int
	// Name is what the release calls itself, such as "10.7.1".
	Name string
}

// AtLeast reports whether the release is major.minor or a later one.
func (r Release) AtLeast(major, minor int) bool {
	return r.Major > major || r.Major == major && r.Minor >= minor
}

func (r Release) String() string { return r.Name }

// FRR returns the release that the lab runs: the suite's, or else the host's.
func (l *Lab) FRR() Release {
	l.t.Helper()
	release, err := askRelease()
	l.must(err)
	return release
}

var askRelease = sync.OnceValues(func() (Release, error) {
	cmd := exec.Command(filepath.Join(suiteRoot(), stockDir, "zebra"), "--version")
	out, err := cmd.Output()
	if err != nil {
		return Release{}, fmt.Errorf("%s: %w", cmd, err)
	}
	m := regexp.MustCompile(`version ((\d+)\.(\d+)\S*)`).FindStringSubmatch(string(out))
	if m == nil {
		return Release{}, fmt.Errorf("%s names no release: %s", cmd, out)
	}
	major, majorErr := strconv.Atoi(m[2])
	minor, minorErr := strconv.Atoi(m[3])
	return Release{Major: major, Minor: minor, Name: m[1]}, errors.Join(majorErr, minorErr)
})
