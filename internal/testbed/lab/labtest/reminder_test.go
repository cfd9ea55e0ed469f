package labtest

import (
	"regexp"
	"strings"
	"testing"

	"example.com/pathd-pcep/internal/testbed/lab"
)

func TestTheFailureIsRepeatedAfterTheLogs(t *testing.T) {
	var out strings.Builder
	err := lab.Run(t.Context(), &out, func(t lab.T) {
		r := newReminder(t)
		r.Cleanup(func() { r.Logf("a daemon's log") })
		r.Fatalf("waited for %s", "a route")
	})
	if want := regexp.MustCompile(`a daemon's log\s+the lab failed at reminder_test.go:\d+: waited for a route\s*$`); err == nil || !want.MatchString(out.String()) {
		t.Errorf("got the error %v and the output %q", err, &out)
	}
}
