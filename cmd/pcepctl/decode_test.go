package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestDecodeCommand(t *testing.T) {
	file := filepath.Join(t.TempDir(), "keepalive.bin")
	if err := os.WriteFile(file, []byte{0x20, 2, 0, 4}, 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		args            []string
		input, out, err string
	}{
		{[]string{file}, "", "Keepalive, 4 bytes\n", ""},
		{[]string{"--json", "-"}, "20020004", `{"message":"Keepalive",`, ""},
		{[]string{"-"}, "200b0004", "PCUpd, 4 bytes\n  error: ", "standard input: errors found: 1"},
		{[]string{file + ".absent"}, "", "", "no such file"},
		{[]string{filepath.Dir(file)}, "", "", "is a directory"},
	} {
		var out strings.Builder
		root := newRootCommand()
		root.SetArgs(append([]string{"decode"}, c.args...))
		root.SetIn(strings.NewReader(c.input))
		root.SetOut(&out)
		err := root.ExecuteContext(t.Context())
		if !strings.HasPrefix(out.String(), c.out) || (err == nil) != (c.err == "") || err != nil && !strings.Contains(err.Error(), c.err) {
			t.Errorf("%v: printed %q with error %v", c.args, out.String(), err)
		}
	}
}
