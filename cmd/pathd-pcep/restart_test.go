package main

import (
	"encoding/json"
	"net/netip"
	"os"
	"strings"
	"testing"

	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/store"
)

// restartSample is what a release hands over in format 1. It may never change.
func restartSample(t *testing.T) string {
	text, err := os.ReadFile("testdata/restart1.json")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestFormat1IsTakenOver(t *testing.T) {
	var will struct{ Daemon json.RawMessage }
	if err := json.Unmarshal([]byte(restartSample(t)), &will); err != nil {
		t.Fatal(err)
	}
	state, err := decodeState(will.Daemon)
	if err != nil {
		t.Fatal(err)
	}
	saved := store.None()
	if err := saved.Inherit(state.Loop); err != nil {
		t.Fatal(err)
	}
	key := srte.PolicyKey{Color: 1, Endpoint: netip.MustParseAddr("192.0.2.3")}
	if paths := saved.Restore(); len(paths) != 1 || paths[0].Policy != key || paths[0].Name != "gold-dyn" {
		t.Errorf("paths: %+v", paths)
	}
	up := store.Forwarding{PolicyKey: key, Digest: 12345678901234567890}
	if h := state.Loop; h.LastID != 1 || !h.Configured || len(h.Forwarding) != 1 || h.Forwarding[0] != up {
		t.Errorf("the loop's state: %+v", h)
	}
	if !strings.Contains(string(state.Config), "name gold\n") {
		t.Errorf("the configuration: %s", state.Config)
	}
}

func TestTakeoverCheck(t *testing.T) {
	sample := restartSample(t)
	for _, c := range []struct{ old, new, refusal string }{
		{},
		{`"format": 1`, `"format": 1, "from a later release": {}`, ""},
		{`"format": 1`, `"format": 2`, "hands over in format 2"},
		{`"config": "`, `"config": "bm8tc3VjaC1jb21tYW5kICAK`, "the running configuration:1"},
		{`"paths": "`, `"paths": "IQEB`, "PLSP-ID 2"},
		{`"loop"`, `"lost"`, "not handed over"},
		{`"daemon"`, `daemon`, "reading what the running program hands over"},
	} {
		var out strings.Builder
		err := checkTakeover([]string{"--settings", os.DevNull, "--vty_socket", t.TempDir()}, strings.NewReader(strings.Replace(sample, c.old, c.new, 1)), &out)
		if agreed := out.Len() > 0; agreed != (c.refusal == "") || agreed != (err == nil) || err != nil && !strings.Contains(err.Error(), c.refusal) {
			t.Errorf("with %s: printed %q, error %v", c.new, &out, err)
		}
	}
}
