package explain

import (
	"fmt"

	"example.com/pathd-pcep/internal/model/srte"
)

// A backend is what installs a path. A remedy that names the tools of another cannot work.
type backend uint8

const (
	byZebra backend = iota
	byNetlinkMPLS
	bySRv6
)

func backendOf(setup srte.Setup, netlink bool) backend {
	switch {
	case setup == srte.SetupSRv6:
		return bySRv6
	case netlink:
		return byNetlinkMPLS
	}
	return byZebra
}

// backendRemedies take the place of those in wordings, which are zebra's.
var backendRemedies = map[backend]map[srte.Cause]string{
	byNetlinkMPLS: {
		srte.CauseNoMPLS: "Do what the detail names. A module or sysctl is picked up within seconds.",
		srte.CauseUnresolved: "Look for the label in `ip -M route`, and see that its link is up. " +
			"Start the list with a label that leads to a neighbor, or repair the IGP. " +
			"This router's own SID is skipped only with `mpls-te import`.",
	},
	bySRv6: {
		srte.CauseUnresolved: "Look for the SID with `ip -6 route get SID`: the default route does not count. " +
			"Add a route to its locator, or repair the IGP.",
		srte.CauseKernelRefused: "Do what the detail names, and look in `ip -6 route` for a route in the way.",
	},
}

// remedyPCEsSegments is for a path whose segments no command of this router can give.
const remedyPCEsSegments = "Have the PCE send segments for it."

// fitRemedies gives p's findings the remedies that can work for its paths.
func (p *Policy) fitRemedies(in *srte.Inspection, netlink bool) {
	for i := range p.Candidates {
		c := &p.Candidates[i]
		c.backend = backendOf(in.Candidates[i].Path.Setup, netlink)
		c.fit(&c.Finding)
		for j := range c.Lists {
			c.fit(&c.Lists[j].Finding)
		}
	}
	if c := p.leading(); c != nil {
		for i := range p.Warnings {
			c.fit(&p.Warnings[i])
		}
	}
}

func (c *Candidate) fit(f *Finding) {
	if remedy, differs := backendRemedies[c.backend][f.Cause]; differs {
		f.Remedy = remedy
	} else if f.Cause == srte.CauseNoSegments && c.Dynamic {
		f.Remedy = remedyPCEsSegments
	}
}

// steeringRemedy says how a route can be led into a policy that has none.
func (p *Policy) steeringRemedy() string {
	if p.warnsOf(srte.CauseNotSteered) {
		return "" // That warning has its own.
	}
	// FRR's routes reach only zebra's policies, by a color other than 0 and a next hop.
	if c := p.leading(); c == nil || c.backend != byZebra || p.Color == 0 || p.Endpoint.IsUnspecified() {
		return "List a prefix under `steering` in the settings, and send the daemon SIGHUP."
	}
	family := "ip"
	if p.Endpoint.Is6() {
		family = "ipv6"
	}
	return fmt.Sprintf("Steer a prefix with `%s route PREFIX %s color %d` or a route-map's `set sr-te color %[3]d`, "+
		"or list it under `steering` in the settings.", family, p.Endpoint, p.Color)
}
