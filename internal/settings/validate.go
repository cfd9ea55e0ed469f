package settings

import (
	"fmt"
	"maps"
	"net"
	"net/netip"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/pathd-pcep/internal/base/textfile"
	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/srte"
)

const (
	maxFaults   = 10
	maxSpeaker  = 255
	maxHoldDown = time.Hour
)

// checker collects the faults of a decoded file.
type checker struct {
	doc textfile.Document
	// dir is the file's folder, where relative file names start.
	dir     string
	files   Files
	faults  []error
	formats srte.CSIDFormats
}

// require notes a fault at key unless ok, and returns ok.
func (c *checker) require(ok bool, key, format string, args ...any) bool {
	if !ok && len(c.faults) < maxFaults {
		c.faults = append(c.faults, c.doc.Errorf(key, format, args...))
	}
	return ok
}

func (c *checker) between(key string, n, least, most int) {
	c.require(least <= n && n <= most, key, "%d is outside %d to %d", n, least, most)
}

func (c *checker) oneOf(key, value string, choices ...string) {
	c.require(slices.Contains(choices, value), key, "want %s, not %q", strings.Join(choices, " or "), value)
}

// name checks a name that is shown and sent as one word.
func (c *checker) name(key, name string) {
	c.require(len(name) <= config.MaxNameLength && srte.Printable(name) == name && !strings.Contains(name, " "),
		key, "%q is not one word of at most %d bytes", name, config.MaxNameLength)
}

// address checks that an address is given and is a plain one.
func (c *checker) address(key string, a netip.Addr) bool {
	return c.require(a.IsValid(), key, "an IP address is needed") &&
		c.require(a.Zone() == "", key, "the address may have no zone") &&
		c.require(!a.Is4In6(), key, "write %s as %s", a, a.Unmap()) &&
		c.require(!a.IsMulticast(), key, "%s is a multicast address", a)
}

// ipv6 checks an address that packets are sent to or from.
func (c *checker) ipv6(key string, a netip.Addr) bool {
	return c.address(key, a) && c.require(a.Is6() && !a.IsUnspecified(), key, "want an IPv6 unicast address, not %s", a)
}

func (c *checker) prefix(key string, p netip.Prefix) bool {
	return c.require(p.IsValid(), key, "a prefix is needed") && c.address(key, p.Addr()) &&
		c.require(p == p.Masked(), key, "%s has host bits: did you mean %s?", p, p.Masked())
}

func (c *checker) path(name string) string {
	if name == "" || filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(c.dir, name)
}

func (c *checker) settings(s *Settings) {
	c.oneOf("dataplane", string(s.Dataplane), string(DataplaneZebra), string(DataplaneNetlink))
	if s.RouterID4.IsValid() && c.address("router-id", s.RouterID4) {
		c.require(s.RouterID4.Is4() && !s.RouterID4.IsUnspecified(), "router-id", "want an IPv4 unicast address, not %s", s.RouterID4)
	}
	if s.RouterID6.IsValid() {
		c.ipv6("router-id-ipv6", s.RouterID6)
	}
	if r := s.Zebra.Release; r != "" {
		c.require(regexp.MustCompile(`^\d+\.\d+(\.\d+)?$`).MatchString(r), "zebra.release", "want a release such as 10.2, not %q", r)
	}
	c.netlink(s.Netlink)
	c.steering(s)
	c.encapsulation(s.SRv6)
	c.srv6(s.SRv6)
	c.policies(s.Policies)
	c.ted(s.TED)
	c.colors(s.Colors)
	c.require(s.Probing.Enabled || !s.Probes(), "probes.enabled", "a color has liveness, which needs probes")
	c.pcep(s.PCEP)
	c.between("limits.initiated-paths", s.Limits.InitiatedPaths, 0, int(srte.MaxPLSPID))
	c.between("limits.on-demand-policies", s.Limits.OnDemandPolicies, 0, 100_000)
	c.between("limits.vty-clients", s.Limits.VTYClients, 1, 4096)
	s.Store.Path = c.path(s.Store.Path)
	if s.Metrics.Listen != "" {
		c.require(s.Metrics.Port() != 0, "metrics.listen", `want a host and a port, such as 127.0.0.1:9490 or ":9490", not %q`, s.Metrics.Listen)
	}
	c.northbound(s.Northbound)
	c.oneOf("log.format", s.Log.Format, "text", "json")
}

// Port returns the port of Listen, or 0 if it has none.
func (m Metrics) Port() uint16 {
	_, text, _ := net.SplitHostPort(m.Listen)
	port, err := strconv.ParseUint(text, 10, 16)
	if err != nil {
		return 0
	}
	return uint16(port)
}

// netlink keeps our mark apart from those of others: at start we remove routes
// that carry it.
func (c *checker) netlink(n Netlink) {
	var owner string
	switch p := n.Protocol; {
	case p <= 4:
		owner = "the kernel or `ip route`"
	case p == 11, 186 <= p && p <= 198:
		owner = "FRR"
	case 8 <= p && p <= 18, p == 42, p == 99:
		owner = "another routing daemon"
	}
	c.require(owner == "", "netlink.protocol", "%d marks the routes of %s: choose a free number, such as %d",
		n.Protocol, owner, Default().Netlink.Protocol)
}

func (c *checker) policyKey(at string, endpoint netip.Addr) {
	c.require(c.doc.Has(at+".color"), at+".color", "a color is needed")
	c.address(at+".endpoint", endpoint)
}

// unique notes a fault if another item, which seen remembers, has this value.
func unique[T comparable](c *checker, seen map[T]string, value T, key string) {
	if c.require(seen[value] == "", key, "%v is already in %s", value, seen[value]) {
		seen[value] = key
	}
}

func (c *checker) srv6(s SRv6) {
	c.between("srv6.msd", int(s.MSD), 1, srte.MaxSegments)
	if p := s.BindingPrefix; p.IsValid() && c.prefix("srv6.binding-sid-prefix", p) {
		c.require(p.Addr().Is6() && 0 < p.Bits() && p.Bits() < 128, "srv6.binding-sid-prefix", "want an IPv6 prefix of 1 to 127 bits, not %s", p)
	}
	c.require(s.Enabled || len(s.Policies) == 0, "srv6.policies", "these need srv6.enabled: true")
	keys, sids, names := map[srte.PolicyKey]string{}, map[netip.Addr]string{}, map[string]string{}
	for i, p := range s.Policies {
		at := fmt.Sprintf("srv6.policies[%d]", i)
		c.policyKey(at, p.Endpoint)
		unique(c, keys, srte.PolicyKey{Color: p.Color, Endpoint: p.Endpoint}, at)
		if p.Name != "" {
			c.name(at+".name", p.Name)
			unique(c, names, p.Name, at+".name")
		}
		if p.BindingSID.IsValid() && c.ipv6(at+".binding-sid", p.BindingSID) {
			unique(c, sids, p.BindingSID, at+".binding-sid")
		}
		c.candidates(at+".candidates", p.Candidates)
	}
}

func (c *checker) candidates(key string, candidates []SRv6Candidate) {
	c.require(len(candidates) > 0, key, "at least one candidate is needed")
	c.candidateCount(key, len(candidates))
	preferences, names := map[uint32]string{}, map[string]string{}
	for i, cand := range candidates {
		at := fmt.Sprintf("%s[%d]", key, i)
		if c.require(cand.Name != "", at+".name", "a name is needed") {
			c.name(at+".name", cand.Name)
			unique(c, names, cand.Name, at+".name")
		}
		c.preference(at, preferences, cand.Preference)
		c.srv6Route(at, cand)
	}
}

func (c *checker) policies(p Policies) {
	c.require(0 <= p.HoldDown && p.HoldDown <= maxHoldDown, "policies.hold-down", "%s is outside 0s to %s", p.HoldDown, maxHoldDown)
	const at = "policies.binding-sid-range"
	r := p.BindingRange
	c.between(at+".first", int(r.First), int(srte.MinLabel), int(srte.MaxLabel))
	c.between(at+".last", int(r.Last), int(srte.MinLabel), int(srte.MaxLabel))
	c.require(r.First <= r.Last, at, "the first label, %d, is above the last, %d", r.First, r.Last)
}

func (c *checker) pcep(p PCEP) {
	c.require(len(p.SpeakerID) <= maxSpeaker && srte.Printable(p.SpeakerID) == p.SpeakerID,
		"pcep.speaker-id", "want printable text of at most %d bytes", maxSpeaker)
	// RFC 8232 section 4.2.
	c.require(p.Sync.DBVersion || !p.Sync.Incremental, "pcep.sync.incremental", "this needs db-version: true")
	for _, name := range slices.Sorted(maps.Keys(p.PCEs)) {
		at := "pcep.pces." + srte.Printable(name)
		c.name(at, name)
		c.tls(at+".tls", p.PCEs[name].TLS)
		c.dialect(at+".dialect", p.PCEs[name].Dialect)
	}
}

func (c *checker) northbound(n Northbound) {
	if c.address("northbound.address", n.Address) {
		c.require(n.Address.IsLoopback() || n.TLS != nil, "northbound.address",
			"%s is not a loopback address, so northbound.tls is needed", n.Address)
	}
	c.tls("northbound.tls", n.TLS)
	c.require(n.TLS == nil || n.TLS.ServerName == "", "northbound.tls.server-name", "this is only for a PCE's certificate")
}
