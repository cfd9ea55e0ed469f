package lab

import (
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// privateDirs are the folders that each router has to itself.
var privateDirs = []string{"/etc/frr", "/var/run/frr", "/var/log/frr", "/var/lib/frr", "/var/tmp/frr"}

const settingsDir = "/etc/pathd-pcep"

// Router is one host of the lab. It starts with a loopback, forwarding on and,
// where the kernel has MPLS, a full label space.
type Router struct {
	Name string
	// Netlink reads and changes the router's links, addresses and routes.
	Netlink *netlink.Handle

	lab   *Lab
	ns    namespaces
	mgmtd *Process // nil until a daemon needs it
}

// Router adds a router.
func (l *Lab) Router(name string) *Router {
	l.t.Helper()
	r := &Router{Name: name, lab: l}
	var err error
	r.ns, err = newNamespaces(r.prepare)
	l.must(err)
	l.t.Cleanup(func() {
		r.Netlink.Close()
		l.report(r.ns.close())
	})
	r.WriteFile("/etc/frr/vtysh.conf", "")
	r.Sysctl("net.ipv4.ip_forward", "1")
	r.Sysctl("net.ipv6.conf.all.forwarding", "1")
	for _, scope := range []string{"all", "default"} {
		// A steered packet and its answer take different links.
		r.Sysctl("net.ipv4.conf."+scope+".rp_filter", "0")
		r.Sysctl("net.ipv6.conf."+scope+".accept_dad", "0")
	}
	if HasMPLS() {
		r.Sysctl("net.mpls.platform_labels", "1048575")
	}
	r.bringUp("lo")
	return r
}

// prepare runs inside the new namespaces.
func (r *Router) prepare() error {
	for _, dir := range privateDirs {
		if err := errors.Join(makeFRRDir(dir), makeFRRDir(r.Path(dir))); err != nil {
			return err
		}
		if err := bind(r.Path(dir), dir); err != nil {
			return err
		}
	}
	// Where our package is installed, its settings must not reach the lab.
	if exists(settingsDir) {
		if err := errors.Join(makeFRRDir(r.Path(settingsDir)), bind(r.Path(settingsDir), settingsDir)); err != nil {
			return err
		}
	}
	var err error
	r.Netlink, err = netlink.NewHandle(unix.NETLINK_ROUTE)
	return errors.Join(err, bindSuite(), unix.Sethostname([]byte(r.Name)))
}

func bind(source, target string) error {
	if err := unix.Mount(source, target, "", unix.MS_BIND, ""); err != nil {
		return fmt.Errorf("mounting %s on %s: %w", source, target, err)
	}
	return nil
}

// Path returns the name, valid inside and outside the router, of a file in one
// of its private folders: Path("/var/run/frr/pathd.vty").
func (r *Router) Path(inside string) string { return filepath.Join(r.lab.Dir, r.Name, inside) }

// WriteFile writes a file of the frr user into a private folder, such as
// "/etc/frr/frr.conf", and returns its Path.
func (r *Router) WriteFile(inside, content string) string {
	r.lab.t.Helper()
	path := r.Path(inside)
	r.lab.must(makeFRRDir(filepath.Dir(path)))
	r.lab.must(os.WriteFile(path, []byte(content), 0o644))
	r.lab.must(giveToFRR(path))
	return path
}

// Bind makes source appear at target in this router alone:
// Bind(l.Binary("pathd-pcep"), "/usr/lib/frr/pathd").
func (r *Router) Bind(source, target string) {
	r.lab.t.Helper()
	r.lab.must(r.Do(func() error { return bind(source, target) }))
}

// Do runs f inside the router. Sockets that f opens and programs that it starts
// stay there; goroutines that it starts do not.
func (r *Router) Do(f func() error) error { return r.ns.do(f) }

// NetNS returns the descriptor of the network namespace, valid until clean-up.
func (r *Router) NetNS() int { return int(r.ns.net.Fd()) }

// Sysctl sets a kernel parameter, such as "net.ipv6.conf.all.seg6_enabled".
func (r *Router) Sysctl(name, value string) {
	r.lab.t.Helper()
	r.lab.must(r.Do(func() error {
		return os.WriteFile("/proc/sys/"+strings.ReplaceAll(name, ".", "/"), []byte(value), 0)
	}))
}

// Listen opens a TCP listener in the router, closed at clean-up.
func (r *Router) Listen(address string) net.Listener {
	r.lab.t.Helper()
	var listener net.Listener
	r.lab.must(r.Do(func() (err error) {
		listener, err = net.Listen("tcp", address)
		return err
	}))
	r.lab.t.Cleanup(func() { _ = listener.Close() })
	return listener
}

// Dial opens a TCP connection from the router to a numeric address. The caller closes it.
func (r *Router) Dial(address string) (net.Conn, error) {
	var conn net.Conn
	err := r.Do(func() (err error) {
		conn, err = net.DialTimeout("tcp", address, r.lab.Patience)
		return err
	})
	return conn, err
}
