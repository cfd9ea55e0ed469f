package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/pathd-pcep/internal/testbed/testcert"
)

// The text is a format between releases, and may never change.
func TestSettingsThatWereHandedOverNeedNoFile(t *testing.T) {
	state, err := decodeState([]byte(`{"settings": {
		"start":    {"/no/settings.yaml": "bmV0bGluazoge21ldHJpYzogNzd9"},
		"reloaded": {"/no/settings.yaml": "c3J2Njoge21zZDogNX0="}}}`))
	if err != nil {
		t.Fatal(err)
	}
	live, err := newLiveSettings(new(mustParse(t, "--settings /no/settings.yaml")), *state.Settings)
	if err != nil {
		t.Fatal(err)
	}
	if s, _ := live.get(); s.Netlink.Metric != 77 || s.SRv6.MSD != 5 {
		t.Errorf("the metric is %d and the MSD %d", s.Netlink.Metric, s.SRv6.MSD)
	}
}

func TestCheckKeepsTheSettingsForAReleaseThatHandsOverNone(t *testing.T) {
	etc, run := t.TempDir(), t.TempDir()
	testcert.New(t, etc, "ca").Issue("router", "192.0.2.1")
	file := filepath.Join(etc, "settings.yaml")
	if err := os.WriteFile(file, []byte("northbound: {tls: {certificate: router.crt, key: router.key, ca: ca.crt}}"), 0o600); err != nil {
		t.Fatal(err)
	}
	args := []string{"--settings", file, "--vty_socket", run}
	if err := checkTakeover(args, strings.NewReader(restartSample(t)), io.Discard); err != nil {
		t.Fatal(err)
	}
	f := mustParse(t, strings.Join(args, " "))
	if info, err := os.Stat(f.checkedFile()); err != nil || info.Mode().Perm() != 0o600 || os.RemoveAll(etc) != nil {
		t.Fatalf("the file with the private key: %v, %v", info, err)
	}
	live, err := newLiveSettings(&f, *f.takeChecked())
	if err != nil {
		t.Fatal(err)
	}
	if s, _ := live.get(); s.Northbound.TLS == nil || len(s.Northbound.TLS.Config.Certificates) != 1 {
		t.Errorf("the northbound has %+v", s.Northbound)
	}
	if left, err := os.ReadDir(run); err != nil || len(left) > 0 {
		t.Errorf("%v is left (%v)", left, err)
	}
}
