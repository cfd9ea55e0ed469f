package kernel

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
)

const (
	sysctlRoot   = "/proc/sys/net"
	labelsRemedy = `run "sysctl -w net.mpls.platform_labels=1048575"`
	noCapability = "the daemon lacks CAP_NET_ADMIN: start it as root, or grant that capability " +
		"(systemd: AmbientCapabilities=CAP_NET_ADMIN; docker: --cap-add NET_ADMIN)"
)

// probe finds out what the kernel can do, and reports a change.
func (e *engine) probe() {
	e.mustProbe = false
	e.lookForZebra()
	health := dataplane.Health{Weights: true, Prompt: true, SRv6: problem(srte.CauseNoSRv6, "srv6.enabled is false in the settings")}
	wasIdle := e.idle
	e.idle = true
	if e.MPLS || !e.NoSRv6 || len(e.rules) > 0 || e.slots.len() > 0 {
		encaps := e.tryEncapsulation()
		// Where there is a use for the kernel, each write names what it lacks.
		e.idle = errors.Is(encaps, errNoSocket) || lackOfAccess(encaps) != "" && !e.MPLS && len(e.rules) == 0
		if e.MPLS {
			labels, err := sysctl("mpls/platform_labels")
			health.MPLS, health.Labels = problem(srte.CauseNoMPLS, lackOfMPLS(encaps, labels, err)), srte.Label(labels)
		}
		if !e.NoSRv6 {
			disabled, err := sysctl("ipv6/conf/all/disable_ipv6")
			health.SRv6 = problem(srte.CauseNoSRv6, lackOfSRv6(encaps, disabled != 0, err))
		}
	}

	if health.SRv6.Cause != "" && e.segments.sids > 0 {
		e.adviseOnce("SRv6 policies stay down: " + health.SRv6.Detail)
	}
	e.mustResync = e.mustResync || e.idle != wasIdle
	if health == e.health {
		return
	}
	if health.MPLS != e.health.MPLS {
		if health.MPLS.Cause != "" {
			e.Log.Warnf("MPLS policies stay down: %s", health.MPLS.Detail)
		} else {
			e.Log.Info("the kernel can forward MPLS now")
		}
	}
	e.health, e.mustResync = health, true
	e.events = append(e.events, health)
}

// tryEncapsulation asks for an SRv6 route over an interface that cannot exist.
// The kernel checks the capability and the encapsulation first, so ENODEV
// means that all else was fine, and nothing is ever installed.
func (e *engine) tryEncapsulation() error {
	if err := e.socket.open(); err != nil {
		return err
	}
	discard := netip.MustParseAddr("100::") // RFC 6666
	r := &route{hops: []hop{{link: math.MaxInt32, sids: []netip.Addr{discard}, behavior: headEncaps}}}
	e.request(unix.RTM_NEWROUTE, unix.NLM_F_CREATE|unix.NLM_F_EXCL, write{}).
		route(e.destination(netip.PrefixFrom(discard, 128), 0), r, e.Netlink.Protocol)
	if err := e.flush(); !errors.Is(err, unix.ENODEV) {
		return err
	}
	return nil
}

// lackOfAccess names what stops every change to the kernel, given the result of
// tryEncapsulation.
func lackOfAccess(encaps error) string {
	switch {
	case errors.Is(encaps, errNoSocket):
		return fmt.Sprintf("%v: allow AF_NETLINK in the daemon's sandbox", encaps)
	case errors.Is(encaps, unix.EPERM):
		return noCapability
	}
	return ""
}

// lackOfMPLS names what MPLS lacks, with its remedy; "" if nothing.
func lackOfMPLS(encaps error, platformLabels int, readErr error) string {
	switch access := lackOfAccess(encaps); {
	case access != "":
		return access
	case errors.Is(readErr, os.ErrNotExist):
		return `the kernel module mpls_router is not loaded: run "modprobe -a mpls_router mpls_iptunnel", ` +
			"or boot a kernel with CONFIG_MPLS_ROUTING"
	case readErr == nil && platformLabels == 0:
		return "net.mpls.platform_labels is 0: " + labelsRemedy
	}
	return ""
}

// lackOfSRv6 names what SRv6 lacks, with its remedy; "" if nothing.
func lackOfSRv6(encaps error, ipv6Disabled bool, readErr error) string {
	switch access := lackOfAccess(encaps); {
	case access != "":
		return access
	case encaps != nil && errors.Is(readErr, os.ErrNotExist):
		return `the kernel has no IPv6: run "modprobe ipv6", or boot without ipv6.disable=1`
	case errors.Is(encaps, unix.EOPNOTSUPP):
		return "the kernel has no SRv6 encapsulation: boot a kernel with CONFIG_IPV6_SEG6_LWTUNNEL"
	case encaps != nil:
		return fmt.Sprintf("the kernel refuses SRv6 routes: %v", encaps)
	case ipv6Disabled:
		return `IPv6 is turned off: run "sysctl -w net.ipv6.conf.all.disable_ipv6=0"`
	}
	return ""
}

func problem(cause srte.Cause, detail string) srte.Problem {
	if detail == "" {
		return srte.Problem{}
	}
	return srte.Problem{Cause: cause, Detail: detail}
}

// refusal explains why the kernel did not take a route.
func (e *engine) refusal(d destination, err error) srte.Problem {
	detail := fmt.Sprintf("the kernel refused the route for %s: %v", d, err)
	switch {
	case errors.Is(err, unix.EPERM):
		detail += "; " + noCapability
	case d.family() == nl.FAMILY_MPLS && d.label >= e.health.Labels:
		detail = fmt.Sprintf("%s is beyond net.mpls.platform_labels, which is %d: %s", d, e.health.Labels, labelsRemedy)
	case d.family() == nl.FAMILY_MPLS:
		e.mustProbe = true // The table may have shrunk.
	}
	return problem(srte.CauseKernelRefused, detail)
}

// objectRefusal explains why the kernel did not take the nexthop object for hops.
func (e *engine) objectRefusal(hops []hop, err error) srte.Problem {
	detail := fmt.Sprintf("the kernel refused its next hops: %v", err)
	switch {
	case errors.Is(err, unix.EPERM):
		detail += "; " + noCapability
	case e.noObjects:
		detail = "the kernel has no nexthop objects: boot Linux 5.3 or later"
	case len(hops) == 0:
	case hops[0].behavior == plain && errors.Is(err, unix.EOPNOTSUPP):
		detail = `the kernel module mpls_iptunnel is not loaded: run "modprobe mpls_iptunnel"`
	case hops[0].behavior == headEncapsReduced && errors.Is(err, unix.EINVAL):
		detail += `; "encapsulation: reduced" needs Linux 6.0 or later`
	}
	return problem(srte.CauseKernelRefused, detail)
}

// advise names, at the first route of a family, a sysctl without which that
// route carries no packets from other routers.
func (e *engine) advise(family uint8) {
	if e.advisedFamilies&(1<<family) != 0 {
		return
	}
	e.advisedFamilies |= 1 << family
	switch {
	case family == nl.FAMILY_MPLS && allOff("mpls/conf/*/input"):
		e.Log.Warn(`no interface accepts MPLS, so binding SIDs get no packets: run "sysctl -w net.mpls.conf.INTERFACE.input=1"`)
	case family == nl.FAMILY_V4 && allOff("ipv4/conf/*/forwarding"):
		e.Log.Warn(`IPv4 forwarding is off, so only this host's packets are steered: run "sysctl -w net.ipv4.ip_forward=1"`)
	case family == nl.FAMILY_V6 && allOff("ipv6/conf/all/forwarding"):
		e.Log.Warn(`IPv6 forwarding is off, so only this host's packets enter policies: run "sysctl -w net.ipv6.conf.all.forwarding=1"`)
	}
}

// anyOn reports whether some sysctl that matches a pattern is on, and whether there is any.
func anyOn(pattern string) (on, found bool) {
	files, _ := filepath.Glob(filepath.Join(sysctlRoot, pattern))
	for _, file := range files {
		value, err := sysctl(strings.TrimPrefix(file, sysctlRoot))
		on, found = on || value != 0, found || err == nil
	}
	return on, found
}

func allOff(pattern string) bool {
	on, found := anyOn(pattern)
	return found && !on
}

func (e *engine) adviseOnce(advice string) {
	if !e.advised[advice] {
		e.advised[advice] = true
		e.Log.Warn(advice)
	}
}

func sysctl(name string) (int, error) {
	text, err := os.ReadFile(filepath.Join(sysctlRoot, name))
	if err != nil {
		return 0, err
	}
	return strconv.Atoi(strings.TrimSpace(string(text)))
}
