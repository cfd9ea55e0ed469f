//go:build systemd

package systemdtests

import (
	"context"
	"flag"
	"fmt"
	"net"
	"net/netip"
	"testing"
	"time"

	"example.com/pathd-pcep/internal/ctl/labpce"
)

const (
	ours  = "/usr/sbin/pathd-pcep"
	stock = "/usr/lib/frr/pathd"

	savedConfig = `log file /var/log/frr/frr.log
segment-routing
 traffic-eng
  policy color 7 endpoint 192.0.2.3
   name saved
  exit
  pcep
   pce P
    address ip 127.0.0.2
    source-address ip 127.0.0.1
    pce-initiated
    timer session-timeout-interval 120
   exit
   pcc
    peer P
   exit
  exit
 exit
exit
`
)

// initiate has a PCE create a path and go away, so that only the daemon knows of the path.
func (m *machine) initiate(color uint32, reconnect string) (name string) {
	m.t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.2:4189")
	m.must(err)
	pce := labpce.Serve(listener, labpce.Options{})
	defer pce.Close()
	m.do(reconnect + ` -c 'clear sr-te pcep session'`)
	ctx, cancel := context.WithTimeout(m.t.Context(), patience)
	defer cancel()
	name = fmt.Sprint("initiated", color)
	// The first session may be the one that is being cleared.
	for pcc := (*labpce.PCC)(nil); ; {
		pcc, err = pce.WaitPCC(ctx, pcc)
		m.must(err)
		policy := labpce.Policy{Name: name, Color: color, Endpoint: netip.MustParseAddr("192.0.2.3"), Path: labpce.Labels(16003)}
		if _, err = pcc.Initiate(ctx, policy); err == nil {
			return name
		}
	}
}

// A router is a machine on which frr.service runs.
type router struct {
	*machine
	// running is zebra's process, and systemd's name for this run of the service.
	running string
}

const (
	serviceState = `cat /run/frr/zebra.pid; systemctl show frr -p InvocationID -p ActiveState -p SubState`
	mainProcess  = `cat /proc/$(systemctl show frr -p MainPID --value)/comm`
	pathdPID     = `cat /run/frr/pathd.pid`
	policies     = `vtysh -d pathd -c 'show sr-te policy'`
)

func (r *router) start(command string) {
	r.t.Helper()
	r.do(command)
	r.running = r.do(serviceState)
}

// step runs a script whose output has to match. Then pathd must be program, and the rest of FRR as it was.
func (r *router) step(what, script, output, program string) {
	r.t.Helper()
	began := time.Now()
	r.expect(script, output)
	r.await(`readlink /proc/$(`+pathdPID+`)/exe; `+policies+`; vtysh -d watchfrr -c 'show watchfrr'`, `(?s)^`+program+`\n.* saved .*pathd +Up`)
	if now := r.do(serviceState + `; kill -0 $(cat /run/frr/zebra.pid)`); now != r.running {
		r.t.Fatalf("%s: FRR was\n%s\nand is\n%s", what, r.running, now)
	}
	r.t.Logf("%s: %.0f s", what, time.Since(began).Seconds())
}

// crash leaves a daemon that watchfrr has started, with the service's environment.
func (r *router) crash() {
	r.t.Helper()
	r.step("a crash", `pid=$(`+pathdPID+`); kill -KILL $pid; while kill -0 $pid; do sleep 1; done`, "", ours)
}

// inPlace installs a package whose program has to take over.
func (r *router) inPlace(what, deb, from, to string, color uint32) {
	r.t.Helper()
	path := r.initiate(color, "vtysh")
	pid := r.do(fmt.Sprintf(`vtysh -c configure -c segment-routing -c traffic-eng -c 'policy color %d endpoint 192.0.2.4'; %s`, color, pathdPID))
	r.step(what, install(deb), fmt.Sprintf(`%s has taken over from %s, as process %s\b`, to, from, pid), ours)
	r.expect(policies, fmt.Sprintf(`192.0.2.4 +%d `, color))
	r.expect(policies, path)
}

var faulty = flag.Bool("faulty", true, "earlier.deb is the release whose daemon speaks for frr.service")

// withEarlierRelease leaves the earlier release running, the faulty one as what systemd takes for FRR's main process.
func (r *router) withEarlierRelease() {
	r.t.Helper()
	r.step("the earlier release", install("earlier")+`; pathd-pcep-switch on`, "running: pathd-pcep", ours)
	r.crash()
	if *faulty {
		r.expect(mainProcess, "^pathd$")
	}
}

func TestLifeBesideFRR(t *testing.T) {
	r := &router{machine: newMachine(t)}
	r.write("/etc/frr/frr.conf", savedConfig)
	r.write("/etc/frr/daemons", `pathd=yes
		vtysh_enable=yes
		pathd_options="-A 127.0.0.1 -M pathd_pcep"
		watchfrr_options="--min-restart-interval=5 --max-restart-interval=5 --restart-timeout=120"
	`)
	// A system that has had a later FRR may have this folder, which the package otherwise has to make.
	r.do(`rm -rf /var/lib/frr; chown frr:frr /etc/frr/frr.conf`)
	const boot = `systemd-tmpfiles --create frr.conf; systemctl start frr`
	r.start(boot)
	const version, earlier = "0.0.2", "0.0.1"

	if *faulty {
		r.withEarlierRelease()
		r.step("an upgrade that is refused", `echo 'no-such-key: 1' >>/etc/pathd-pcep/settings.yaml; `+install("current"),
			`(?s)still runs the old version.*stops all of FRR`, ours+` \(deleted\)`)
		r.step("switching the earlier release off", `sed -i /no-such-key/d /etc/pathd-pcep/settings.yaml; pathd-pcep-switch off`, "running: FRR's", stock)
		r.expect(mainProcess, "^watchfrr$")
	}

	r.withEarlierRelease()
	r.inPlace("the upgrade from the earlier release", "current", earlier, version, 1)
	r.expect(mainProcess, "^watchfrr$")
	r.step("a restart by FRR's script", `/usr/lib/frr/watchfrr.sh restart pathd >/dev/null 2>&1`, "", ours)
	r.expect(policies, "initiated1")

	r.crash()
	r.expect(mainProcess, "^watchfrr$")
	r.crash()
	r.step("a reload of the settings", `kill -HUP $(`+pathdPID+`)`, "", ours)
	r.await(`cat /var/log/frr/frr.log`, "the settings were reloaded")
	pid := r.do(pathdPID)
	r.step("a reload of FRR", `systemctl reload frr`, "", ours)
	r.step("log rotation", `logrotate --force /etc/logrotate.d/frr`, "", ours)
	r.await(`ls /var/log/frr/frr.log.1*; kill -HUP $(`+pathdPID+`); cat /var/log/frr/frr.log`, "the settings were reloaded")
	r.expect(pathdPID, "^"+pid+"$")
	r.inPlace("an upgrade", "current", version, version, 2)
	r.inPlace("the way back", "earlier", version, earlier, 3)
	r.inPlace("the upgrade again", "current", earlier, version, 4)

	watchfrr := r.do(`cat /run/frr/watchfrr.pid`)
	if r.do(install("frr")); r.do(`cat /run/frr/watchfrr.pid`) != watchfrr {
		r.start(`systemctl start frr`) // Some releases of FRR restart when they are upgraded.
	}
	r.step("the upgrade of frr", `tail -c 5 /usr/lib/frr/pathd.stock`, "^later$", ours)

	path := r.initiate(5, "vtysh")
	r.cutPower()
	r.boot()
	r.start(boot)
	r.step("a power cut", mainProcess, "^watchfrr$", ours)
	r.expect(policies, path)
	r.expect(`! grep 'is in memory' /var/log/frr/frr.log`, "^$")

	r.step("switching off", `pathd-pcep-switch off`, "running: FRR's", stock)
	r.step("switching on", `pathd-pcep-switch on`, "running: pathd-pcep", ours)
	r.expect(`cat /proc/$(`+pathdPID+`)/cgroup`, "/frr.service$")
	r.crash()
	r.step("the purge", `dpkg --force-unsafe-io --no-triggers --purge pathd-pcep`, "", stock)
	r.expect(`dpkg-divert --list '*pathd*'; find /etc/pathd-pcep* /run /var/lib/frr -name 'pathd-pcep*' 2>/dev/null || true`, "^$")
	r.expect(mainProcess, "^watchfrr$")
	r.expect(`systemctl stop frr; systemctl show frr -p Result --value`, "^success$")
}

func TestLifeWithoutFRR(t *testing.T) {
	m := newMachine(t)
	const (
		watchdog = 10 * time.Second
		ask      = `pcepctl vty --vty_socket /run/pathd-pcep`
		state    = `systemctl show pathd-pcep -p MainPID -p NRestarts -p ActiveState`
		signal   = `kill -%s $(systemctl show pathd-pcep -p MainPID --value)`
	)
	m.do(install("earlier"))
	m.write("/etc/pathd-pcep/pathd.conf", savedConfig[len("log file /var/log/frr/frr.log\n"):])
	m.do(`systemctl start pathd-pcep`)
	path, running := m.initiate(1, ask), m.do(state)
	restarts := func(n int) {
		t.Helper()
		m.await(state, fmt.Sprintf(`(?s)NRestarts=%d.*ActiveState=active`, n))
		m.expect(ask+` -c 'show sr-te policy'`, path)
		running = m.do(state)
	}
	goesOn := func(what string) {
		t.Helper()
		time.Sleep(watchdog * 3 / 2)
		if now := m.do(state); now != running {
			t.Fatalf("after %s, the service was\n%s\nand is\n%s", what, running, now)
		}
	}

	m.write(units+"/pathd-pcep.service.d/quick.conf", fmt.Sprintf("[Service]\nWatchdogSec=%.0f\n", watchdog.Seconds()))
	m.expect(install("current"), "0.0.2 has taken over from 0.0.1")
	goesOn("the upgrade to a unit with a watchdog")
	m.do(fmt.Sprintf(signal, "KILL"))
	restarts(1)

	m.do(`echo 'limits: {vty-clients: 9}' >>/etc/pathd-pcep/netlink.yaml; systemctl reload pathd-pcep`)
	m.await(`pcepctl show settings --vty_socket /run/pathd-pcep`, `limits.vty-clients +no +9`)
	m.expect(install("earlier"), "0.0.1 has taken over from 0.0.2")
	goesOn("the way back, to a release that knows no watchdog")
	m.expect(install("current"), "0.0.2 has taken over from 0.0.1")
	goesOn("the upgrade")

	path = m.initiate(2, ask)
	m.do(fmt.Sprintf(signal, "STOP"))
	restarts(2)
	m.expect(`journalctl -u pathd-pcep`, "Watchdog timeout")

	m.expect(`systemctl stop pathd-pcep; systemctl show pathd-pcep -p Result --value; ls /var/lib/pathd-pcep`, "^success\npathd-pcep.db\n")
	m.do(`systemctl start pathd-pcep; dpkg --force-unsafe-io --no-triggers --purge pathd-pcep`)
	m.expect(`! pgrep -a pathd-pcep; ! ls -d /var/lib/pathd-pcep /run/pathd-pcep 2>/dev/null`, "^$")
}
