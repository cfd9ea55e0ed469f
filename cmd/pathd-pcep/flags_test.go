package main

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/daemon/process"
	"example.com/pathd-pcep/internal/settings"
)

func mustParse(t *testing.T, line string) flags {
	t.Helper()
	f, err := parseFlags(strings.Fields(line))
	if err != nil {
		t.Fatalf("%s: %v", line, err)
	}
	return *f
}

func TestShortAndLongFlags(t *testing.T) {
	want := flags{
		detach: true, dryRun: true, configNamed: true, settingsNamed: true, logCommands: true,
		paths: process.Paths{
			Config: "c", IntegratedConfig: "/etc/frr/ns/frr.conf", Settings: "s", PidFile: "p", ZebraSocket: "z", VTYDir: "v",
		},
		user: "u", group: "g", vtyAddress: "::1", vtyPort: 7, grpcPort: 5000, profile: "datacenter",
		log: logging.CommandLine{Stdout: logging.Informational, File: logging.File{Path: "l", Level: logging.Informational}},
	}
	const longOnly = " --settings s --vty_socket=v --log file:l --log stdout --log-level info --command-log-always"
	for _, line := range []string{
		"-dC -fc -N ns -z z -i p -u u -g g -A ::1 -P7 -F datacenter -M pathd_pcep -M grpc:5000",
		"--daemon --dryrun --config_file c --pathspace ns --socket z --pid_file p --user u --group g " +
			"--vty_addr ::1 --vty_port 7 --profile datacenter --module pcep --module=/usr/lib/frr/modules/grpc.so:5000",
		"--dae --dry --conf=c --path ns --so z --pid p --u u --gro g --vty_a ::1 --vty_p 7 --prof datacenter -M grpc:5000 " +
			"--limit-fds 1024 -o main -w -K -K20 --graceful_restart=5 --moduledir m --scriptdir s",
	} {
		if got := mustParse(t, line+longOnly); got != want {
			t.Errorf("%s:\n got %+v\nwant %+v", line, got, want)
		}
	}
}

func TestDefaults(t *testing.T) {
	for line, ns := range map[string]string{"-M grpc": "", "-M grpc -N blue": "/blue"} {
		want := flags{vtyPort: 2621, grpcPort: 50051, profile: "traditional", paths: process.Paths{
			Config:           "/etc/frr" + ns + "/pathd.conf",
			IntegratedConfig: "/etc/frr" + ns + "/frr.conf",
			Settings:         "/etc/pathd-pcep" + ns + "/settings.yaml",
			PidFile:          "/var/run/frr" + ns + "/pathd.pid",
			ZebraSocket:      "/var/run/frr" + ns + "/zserv.api",
			VTYDir:           "/var/run/frr" + ns,
		}}
		if got := mustParse(t, line); got != want {
			t.Errorf("%s:\n got %+v\nwant %+v", line, got, want)
		}
	}
}

func TestRefusedFlags(t *testing.T) {
	for line, want := range map[string]string{
		"--colour":         "unknown flag: --colour",
		"--vty":            "unknown flag: --vty",
		"-f":               "needs an argument",
		"pathd.conf":       `unexpected argument "pathd.conf"`,
		"-P 70000":         "want a port from 0 to 65535",
		"-N ../x":          "no slash or dot",
		"-F campus":        "use traditional or datacenter",
		"-M snmp":          `unknown module "snmp"`,
		"-M grpc:80":       "want a port from 1024",
		"--log stderr":     "use stdout, syslog or file:NAME",
		"--log-level loud": "unknown log level",
		"-t":               "use vtysh",
		"--tcli":           "use -M grpc",
	} {
		if _, err := parseFlags(strings.Fields(line)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
	}
}

func TestOnlyNeededCapabilities(t *testing.T) {
	for _, c := range []struct {
		line   string
		change func(*settings.Settings)
		want   []process.Capability
	}{
		{"", func(*settings.Settings) {}, nil},
		{"", func(s *settings.Settings) { s.SRv6.Enabled = true }, []process.Capability{process.NetAdmin}},
		{"-P 0", func(s *settings.Settings) { s.Dataplane = settings.DataplaneNetlink }, []process.Capability{process.NetAdmin}},
		{"", func(s *settings.Settings) { s.Probing.Enabled = true }, []process.Capability{process.NetRaw}},
		{"-P 23", func(*settings.Settings) {}, []process.Capability{process.NetBindService}},
		{"", func(s *settings.Settings) { s.Metrics.Listen = ":80" }, []process.Capability{process.NetBindService}},
	} {
		s := settings.Default()
		s.SRv6.Enabled, s.Probing.Enabled = false, false
		c.change(s)
		if got := keptCapabilities(new(mustParse(t, c.line)), s); !slices.Equal(got, c.want) {
			t.Errorf("%q with %+v: got %v, want %v", c.line, s, got, c.want)
		}
	}
}

func TestEveryFlagIsDocumented(t *testing.T) {
	manual, err := os.ReadFile("../../docs/settings.md")
	if err != nil {
		t.Fatal(err)
	}
	newFlagSet(new(flags), new(rawFlags)).VisitAll(func(f *pflag.Flag) {
		if !strings.Contains(string(manual), "`--"+f.Name) && !strings.Contains(string(manual), "`-"+f.Shorthand+"`") {
			t.Errorf("the manual lacks --%s", f.Name)
		}
	})
}
