package topotests

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
)

const frrInit = "/usr/lib/frr/frrinit.sh"

// An installation is Debian's FRR with our binary in the place of pathd's, run by FRR's own scripts.
type installation struct {
	*lab.Router

	t   *testing.T
	lab *lab.Lab
}

func install(t *testing.T, files map[string]string) *installation {
	t.Helper()
	l := labtest.New(t)
	in := &installation{Router: l.Router("r1"), t: t, lab: l}
	in.Bind(l.PathdBinary(lab.Ours), "/usr/lib/frr/pathd")
	in.WriteFile("/etc/frr/daemons", `pathd=yes
vtysh_enable=yes
pathd_options="-A 127.0.0.1 -M pathd_pcep"
watchfrr_options="--interval=1 --min-restart-interval=1 --log file:/var/run/frr/watchfrr.log"
`)
	for name, text := range files {
		in.WriteFile("/etc/frr/"+name, text)
	}
	t.Cleanup(func() { _, _ = in.Run(frrInit, "stop") })
	in.script("start")
	return in
}

// script runs frrinit.sh. Its output goes to a file, because the daemons would hold a pipe open.
func (in *installation) script(action string) {
	in.t.Helper()
	in.MustRun("sh", "-c", fmt.Sprintf("%s %s >/var/run/frr/init.log 2>&1 || { cat /var/run/frr/init.log; exit 1; }", frrInit, action))
}

func (in *installation) read(path string) string {
	text, _ := os.ReadFile(in.Path(path))
	return string(text)
}

func (in *installation) pid() string { return strings.TrimSpace(in.read("/var/run/frr/pathd.pid")) }

var segmentRoutingBlock = regexp.MustCompile(`(?ms)^segment-routing\n.*?^exit\n`)

const emptyConfig = "segment-routing\n traffic-eng\n  pcep\n  exit\n exit\nexit\n"

// asWritten returns emptyConfig or completeConfig as the pathd of this release writes it.
func (in *installation) asWritten(config string) string {
	swap := func(first, second string) {
		config = regexp.MustCompile(`(?ms)^(`+first+`)(`+second+`)`).ReplaceAllString(config, "$2$1")
	}
	if in.lab.FRR().AtLeast(10, 1) {
		swap(`  policy color 4294967295 .*?^  exit\n`, `  policy color 1 .*?^  exit\n`)
	}
	if in.lab.FRR().AtLeast(10, 7) {
		swap(`    metric bound msd [^\n]*\n`, `    metric te [^\n]*\n`)
		config = strings.Replace(config, emptyConfig, "", 1)
	}
	return config
}

func (in *installation) waitConfigured(config string) {
	in.t.Helper()
	want := in.asWritten(config)
	in.WaitVTY("pathd", "show version", "pathd-pcep")
	in.lab.Eventually("the configuration", func() error {
		text, err := in.TryVTY("pathd", "show running-config")
		if diff := cmp.Diff(want, segmentRoutingBlock.FindString(text)); err == nil && diff != "" {
			return fmt.Errorf("(-want +got)\n%s", diff)
		}
		return err
	})
}

func integrated(config string) map[string]string {
	return map[string]string{"vtysh.conf": "service integrated-vtysh-config\n", "frr.conf": config}
}

func TestFRRInitAndWatchfrr(t *testing.T) {
	t.Parallel()
	config := completeConfig(t)
	in := install(t, integrated("ip route 203.0.113.0/24 blackhole\n"+config))
	in.waitConfigured(config)
	in.script("status")

	// watchfrr drops a daemon that does not answer its echo, so a daemon that stays "Up" has answered.
	in.WaitVTY("watchfrr", "show watchfrr", `pathd +Up`)
	killed := in.pid()
	in.MustRun("sh", "-c", "kill -9 "+killed)
	in.lab.Eventually("watchfrr to restart the daemon", func() error {
		if pid := in.pid(); pid == killed || pid == "" {
			return fmt.Errorf("the pid file says %q", pid)
		}
		return nil
	})
	in.waitConfigured(config)
	in.WaitVTY("watchfrr", "show watchfrr", `pathd +Up`)

	in.Vtysh("configure", "segment-routing", "traffic-eng", "policy color 1 endpoint 192.0.2.3", "binding-sid 2222", "end", "write memory")
	config = strings.Replace(config, "binding-sid 1111", "binding-sid 2222", 1)
	if saved := in.read("/etc/frr/frr.conf"); !strings.Contains(saved, in.asWritten(config)) || strings.Count(saved, "frr version") != 1 {
		t.Errorf("frr.conf holds\n%s", saved)
	}
	before := in.pid()
	in.script("restart")
	in.waitConfigured(config)
	if in.pid() == before {
		t.Error("restart left the daemon running")
	}
	if log := in.read("/var/run/frr/watchfrr.log"); regexp.MustCompile(`pathd.*(unresponsive|bad echo)`).MatchString(log) {
		t.Errorf("watchfrr's polling failed:\n%s", log)
	}
	in.script("stop")
	if _, err := in.TryVTY("pathd", "show version"); err == nil {
		t.Error("the daemon answers after stop")
	}
}

func TestWriteMemoryToOwnFile(t *testing.T) {
	t.Parallel()
	config := completeConfig(t)
	in := install(t, map[string]string{"vtysh.conf": "no service integrated-vtysh-config\n"})
	typeInto(in.Router, "configure\n"+config+"end\nwrite memory")
	if saved := in.read("/etc/frr/pathd.conf"); !strings.Contains(saved, in.asWritten(config)) {
		t.Errorf("pathd.conf holds\n%s", saved)
	}
	in.script("restart")
	in.waitConfigured(config)
}

// unremovable matches the lines whose "no" form frr-reload.py cannot get past this release's vtysh, whatever the daemon.
func (in *installation) unremovable() *regexp.Regexp {
	lines := "timer|address|config"
	switch frr := in.lab.FRR(); {
	case !frr.AtLeast(9, 1):
		lines += "|msd|source-address|tcp-md5-auth|sr-draft07|pce-initiated"
	case frr.AtLeast(10, 0) && !frr.AtLeast(10, 7):
		// vtysh wants these without their values, and frr-reload.py no longer tries shorter forms.
		lines += "|index|mpls-te import"
	}
	return regexp.MustCompile(`^(` + lines + `)\b`)
}

// reload runs frr-reload.py. That of FRR 10 reports a failure for each unremovable line, even
// if it then replaces the line. Any other failure is returned.
func (in *installation) reload(config string) (string, error) {
	out, err := in.Run("/usr/lib/frr/frr-reload.py", "--reload", "--stdout", in.WriteFile("/etc/frr/next.conf", config))
	refused := regexp.MustCompile(`(?m)% Unknown command: +no (.*)$`).FindAllStringSubmatch(out, -1)
	// Each of them makes three lines of errors.
	excused := len(refused) > 0 && strings.Count(out, "ERROR") == 3*len(refused) && !strings.Contains(out, "failed due to")
	for _, line := range refused {
		excused = excused && in.unremovable().MatchString(line[1])
	}
	if excused {
		return out, nil
	}
	return out, err
}

// removeByHand gives the "no" form of each unremovable line to the daemon itself.
func (in *installation) removeByHand(block string, lines ...string) {
	in.t.Helper()
	for _, line := range lines {
		if in.unremovable().MatchString(line) {
			in.MustRun(in.lab.Binary("pcepctl"), "vty", "-c", "configure\nsegment-routing\ntraffic-eng\n"+block+"\nno "+line)
		}
	}
}

func TestFRRReload(t *testing.T) {
	t.Parallel()
	in := install(t, integrated(emptyConfig))
	in.waitConfigured(emptyConfig)
	// A changed line comes back at the end of its block, so the lines are compared as frr-reload.py does.
	reload := func(step, config string) {
		t.Helper()
		out, err := in.reload(config)
		got := segmentRoutingBlock.FindString(in.VTY("pathd", "show running-config"))
		if diff := cmp.Diff(linesInContext(in.asWritten(config)), linesInContext(got)); err != nil || diff != "" {
			t.Fatalf("%s: %v (-want +got)\n%s\n%s", step, err, diff, out)
		}
	}
	config := completeConfig(t)
	reload("adding", config)
	changed := strings.NewReplacer(
		"import isis", "import ospfv2", "label 16002", "label 16009", "algorithm 0", "algorithm 1", "iface 7", "iface 9",
		"198.18.23.3", "198.18.23.4", "name gold", "name silver", "binding-sid 1111", "binding-sid 1112",
		"fixed explicit segment-list LABELS", "renamed explicit segment-list NAIS", "100000 required", "5", "0x000000ff", "0x0000ff00",
		"msd 4 required", "msd 6", "mcp required", "mlp", "msd 10", "msd 8", "precedence 10", "precedence 20",
	).Replace(config)
	reload("changing", changed)
	changed = strings.NewReplacer(
		"port 4190", "port 4191", "port 5000", "port 5002", "keep-alive 10", "keep-alive 11", "pcep-request 15", "pcep-request 16",
		"s3cret", "changed",
	).Replace(changed)
	reload("changing the options of PCEs", changed)
	changed = regexp.MustCompile(
		`(?m)^ +(mpls-te import|index 10 mpls|index 30|name|binding-sid|candidate-path .* explicit|bandwidth|affinity|metric|objective|peer BACKUP).*\n`,
	).ReplaceAllString(changed, "")
	in.removeByHand("segment-list LABELS", "index 10 mpls label 16009")
	in.removeByHand("segment-list NAIS", "index 30 nai adjacency 198.18.23.2 198.18.23.4")
	in.removeByHand("", "mpls-te import ospfv2")
	reload("removing lines", changed)

	for block, lines := range map[string][]string{
		"pcc":               {"msd 8"},
		"pce MAIN":          {"config SHARED", "timer keep-alive 11"},
		"pce BACKUP":        {"address ipv6 ::1", "source-address ipv6 ::1 port 5001", "tcp-md5-auth changed", "sr-draft07"},
		"pce-config SHARED": {"pce-initiated"},
	} {
		in.removeByHand("pcep\n"+block, lines...)
		for _, line := range lines {
			changed = regexp.MustCompile(`(?m)^ +`+line+"\n").ReplaceAllString(changed, "")
		}
	}
	reload("removing the options of PCEs", changed)
	reload("removing blocks", emptyConfig)
}

// linesInContext returns each line behind the lines that open its blocks.
func linesInContext(config string) map[string]bool {
	opens := regexp.MustCompile(`^(segment-routing|traffic-eng|segment-list|policy|pcep|pce|pce-config|pcc)( |$)| dynamic$`)
	lines := map[string]bool{}
	var context []string
	for line := range strings.Lines(config) {
		if line = strings.TrimSpace(line); line == "exit" {
			context = context[:len(context)-1]
			continue
		}
		lines[strings.Join(append(context, line), " / ")] = true
		if opens.MatchString(line) {
			context = append(context, line)
		}
	}
	return lines
}
