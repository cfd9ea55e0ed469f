package labtest

import (
	"fmt"
	"path/filepath"
	"runtime"
	"strings"

	"example.com/pathd-pcep/internal/testbed/lab"
)

// A reminder repeats the step that ended a test, with the lines of the test that led to it. The daemons' logs come
// between the two and run to hundreds of lines, so the end of the output would not show the cause otherwise.
type reminder struct {
	lab.T

	failure string
}

// newReminder must come before the lab, so that its clean-up comes last.
func newReminder(t lab.T) *reminder {
	r := &reminder{T: t}
	t.Cleanup(func() {
		if r.failure != "" {
			t.Logf("%s", r.failure)
		}
	})
	return r
}

func (r *reminder) Fatalf(format string, args ...any) {
	r.Helper()
	if r.failure == "" {
		r.failure = fmt.Sprintf("the lab failed at %s: %.500s", strings.Join(testLines(), " < "), fmt.Sprintf(format, args...))
	}
	r.T.Fatalf(format, args...)
}

// testLines returns the callers that are in test files, innermost first.
func testLines() (lines []string) {
	for depth := 0; ; depth++ {
		_, file, line, found := runtime.Caller(depth)
		if !found {
			return lines
		}
		if strings.HasSuffix(file, "_test.go") {
			lines = append(lines, fmt.Sprintf("%s:%d", filepath.Base(file), line))
		}
	}
}
