package daemon

import (
	"context"
	"maps"
	"path/filepath"
	"time"

	"example.com/pathd-pcep/internal/base/sibling"
	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/dataplane/bgpnexthop"
	"example.com/pathd-pcep/internal/dataplane/kernel"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
	"example.com/pathd-pcep/zapi"
)

// planes are the back ends that the settings choose. SRv6 policies and steered
// routes go over netlink in either mode.
type planes struct {
	mpls, srv6 dataplane.Backend
	netlink    *kernel.Backend
	// zebra is told of steered routes in either mode.
	zebra *zapi.Client
}

func newPlanes(o Options) (p planes, err error) {
	s, log := o.Settings, o.Logging.Entry()
	withoutZebra := s.Dataplane == settings.DataplaneNetlink
	zebra := zapi.Options{
		Socket: o.ZebraSocket, VTYSocket: filepath.Join(o.VTYDir, "zebra.vty"), Release: s.Zebra.Release,
		RoutesOnly: withoutZebra, NetlinkProtocol: s.Netlink.Protocol, Inherited: o.inheritedZebra(),
	}
	if !withoutZebra {
		zebra.Log, zebra.Debug = log, o.Debug // All that it says is about policies.
	}
	if p.zebra, err = zapi.New(zebra); err != nil {
		return p, err
	}
	p.netlink = kernel.New(kernel.Options{
		Log: log, MPLS: withoutZebra, NoSRv6: !s.SRv6.Enabled, Netlink: s.Netlink,
		ZebraSocket: o.ZebraSocket, Siblings: o.dialSibling, Tell: p.zebra.SetRoutes,
	})
	p.mpls, p.srv6 = &zebraPlane{p.zebra, p.netlink, o.dialSibling}, p.netlink
	if withoutZebra {
		p.mpls = p.netlink
		// The last program may have had zebra install the policies, whose labels are now ours to write.
		p.zebra.Settle()
	}
	p.steer(s)
	return p, nil
}

// all returns what must run.
func (p planes) all() []dataplane.Backend {
	if p.mpls == p.srv6 {
		return []dataplane.Backend{p.netlink, unheard{p.zebra}}
	}
	return []dataplane.Backend{p.mpls, p.srv6}
}

func (p planes) steer(s *settings.Settings) { p.netlink.Configure(s) }

// A zebraPlane is zebra, whose policies are used by its colored routes and by our steered ones.
type zebraPlane struct {
	*zapi.Client
	netlink  *kernel.Backend
	siblings sibling.Dial
}

// bgpdPatience keeps a busy bgpd from holding up an explanation.
const bgpdPatience = 2 * time.Second

func (z *zebraPlane) RouteWarnings(ctx context.Context) map[srte.PolicyKey]srte.Problem {
	ctx, cancel := context.WithTimeout(ctx, bgpdPatience)
	defer cancel()
	hops, _ := bgpnexthop.Read(ctx, z.siblings) // Many routers have no bgpd.
	warnings := map[srte.PolicyKey]srte.Problem{}
	for _, h := range hops {
		if !h.Valid && h.Key.Color != 0 {
			warnings[h.Key] = srte.Problem{Cause: srte.CauseNextHopInvalid}
		}
	}
	return warnings
}

func (z *zebraPlane) Usage(ctx context.Context, keys []srte.PolicyKey) (map[srte.PolicyKey]bool, error) {
	steered, err := z.netlink.Usage(ctx, keys)
	if err != nil || len(steered) == len(keys) {
		return steered, err
	}
	used, err := z.Client.Usage(ctx, keys)
	if used == nil {
		return steered, err
	}
	maps.Copy(used, steered)
	return used, err
}

// unheard is a back end whose events the main loop has no use for.
type unheard struct{ dataplane.Backend }

func (u unheard) Run(ctx context.Context) error {
	ended := make(chan error, 1)
	go func() { ended <- u.Backend.Run(ctx) }()
	for {
		select {
		case <-u.Events():
		case err := <-ended:
			return err
		}
	}
}
