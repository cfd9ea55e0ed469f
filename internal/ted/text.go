package ted

import (
	"bufio"
	"cmp"
	"encoding/hex"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"

	"example.com/pathd-pcep/internal/model/srte"
)

// A page is text on its way out. Its Flush gives the first error.
type page struct{ *bufio.Writer }

func (p *page) printf(format string, args ...any) { fmt.Fprintf(p, format, args...) }

// detail prints an indented line for a value that was advertised.
func detail[T comparable](p *page, format string, o Optional[T]) {
	if o.Set {
		p.printf("    "+format+"\n", o.Value)
	}
}

func address(a netip.Addr) Optional[netip.Addr] { return Optional[netip.Addr]{a, a.IsValid()} }

func orZero(a netip.Addr) netip.Addr { return cmp.Or(a, netip.IPv4Unspecified()) }

// Verbose returns the output of `show pathd ted database verbose`.
func (s *Snapshot) Verbose() string { return textOf(s.WriteVerbose) }

func textOf(write func(io.Writer) error) string {
	var text strings.Builder
	_ = write(&text) // A Builder takes everything.
	return text.String()
}

// WriteVerbose is Verbose for a database of any size.
func (s *Snapshot) WriteVerbose(w io.Writer) error {
	p, g := &page{bufio.NewWriter(w)}, s.graph()
	p.printf("\n\tTraffic Engineering Database: %s (key: %d)\n\n", databaseName, databaseKey)
	for _, v := range g.vertices {
		p.vertex(v)
		p.printf("\n")
	}
	for _, e := range g.edges {
		p.edge(e)
		p.printf("\n")
	}
	for _, e := range g.subnets {
		p.subnet(e)
		p.printf("\n")
	}
	p.printf("\n\tTotal: %d Vertices, %d Edges, %d Subnets\n\n", len(g.vertices), len(g.edges), len(g.subnets))
	if s.full {
		p.printf("%% The database is full: it holds at most %d vertices, %d edges and %d subnets\n",
			maxVertices, maxEdges, maxSubnets)
	}
	return p.Flush()
}

func (p *page) vertex(v *shownVertex) {
	n := v.value
	p.printf("  Vertex (%d): %s\tRouter Id: %s\tOrigin: %s\tStatus: %s\n",
		n.Router.ID, srte.Printable(n.Name), orZero(n.RouterID), n.Router.Origin, v.status())
	detail(p, "Type: %s", Optional[string]{n.typeName(), n.Type.Set})
	detail(p, "AS number: %d", n.ASN)
	detail(p, "IS-IS Area ID: %s", Optional[string]{n.areaText(), len(n.Area) > 0})
	if n.SRGB.Set {
		p.capabilities(n)
	}
	p.printf("    Outgoing Edges: %d\n", len(v.outgoing))
	for _, e := range v.outgoing {
		p.neighbor("To", e.to, e.value)
	}
	p.printf("    Incoming Edges: %d\n", len(v.incoming))
	for _, e := range v.incoming {
		p.neighbor("From", e.from, e.value)
	}
	p.printf("    Subnets: %d\n", len(v.subnets))
	for _, s := range v.subnets {
		p.printf("      Prefix:\t%s\n", s.Prefix)
	}
}

// areaText writes an area as one byte and then pairs: 49.0001.
func (n *Node) areaText() string {
	if len(n.Area) == 0 {
		return ""
	}
	groups := []string{hex.EncodeToString(n.Area[:1])}
	for pair := range slices.Chunk(n.Area[1:], 2) {
		groups = append(groups, hex.EncodeToString(pair))
	}
	return strings.Join(groups, ".")
}

func (b Block) String() string { return fmt.Sprintf("[%d/%d]", b.First, b.First+b.Size-1) }

func (p *page) capabilities(n *Node) {
	p.printf("    Segment Routing Capabilities:\n        SRGB: %s", n.SRGB.Value)
	if n.SRLB.Set {
		p.printf("\tSRLB: %s", n.SRLB.Value)
	}
	p.printf("\tAlgo: ")
	for _, algorithm := range n.Algorithms {
		if name := algorithmName(algorithm); name != "" {
			p.printf("%s ", name)
		}
	}
	if n.MSD.Set {
		p.printf("\tMSD: %d", n.MSD.Value)
	}
	p.printf("\n")
}

func (p *page) neighbor(direction string, n *Node, l *Link) {
	if n == nil {
		p.printf("      %s:\t- (0.0.0.0)", direction)
	} else {
		p.printf("      %s:\t%s(%s)", direction, srte.Printable(n.Name), orZero(n.RouterID))
	}
	switch {
	case l.Local.IsValid():
		p.printf("\tLocal:  %s\tRemote: %s", l.Local, orZero(l.Remote))
	case l.Local6.IsValid():
		p.printf("\tLocal:  %s\tRemote: %s", l.Local6, cmp.Or(l.Remote6, netip.IPv6Unspecified()))
	}
	p.printf("\n")
}

func (p *page) edge(e *shownEdge) {
	l := e.value
	p.printf("  Edge (%s): %s\tAdv. Vertex: %s\tMetric: %d\tStatus: %s\n",
		l.keyText(), l.name(), l.Router, l.Metric, e.status())
	detail(p, "Origin: %s", Some(l.Router.Origin))
	detail(p, "Name: %s", Optional[string]{srte.Printable(l.Name), l.Name != ""})
	detail(p, "TE Metric: %d", l.TEMetric)
	detail(p, "Admin Group: 0x%x", l.AdminGroup)
	if len(l.ExtendedAdminGroup) > 0 {
		p.printf("    Ext Admin Group: 0x")
		for _, w := range slices.Backward(l.ExtendedAdminGroup) {
			p.printf("%08x ", w)
		}
		p.printf("\n")
	}
	detail(p, "Local IPv4 address: %s", address(l.Local))
	detail(p, "Remote IPv4 address: %s", address(l.Remote))
	detail(p, "Local IPv6 address: %s", address(l.Local6))
	detail(p, "Remote IPv6 address: %s", address(l.Remote6))
	detail(p, "Local Identifier: %d", l.LocalID)
	detail(p, "Remote Identifier: %d", l.RemoteID)
	detail(p, "Maximum Bandwidth: %.6g (Bytes/s)", l.MaxBandwidth)
	detail(p, "Maximum Reservable Bandwidth: %.6g (Bytes/s)", l.MaxReservable)
	if l.Unreserved.Set {
		p.printf("    Unreserved Bandwidth per Class Type\n")
		for i, bw := 0, l.Unreserved.Value; i < len(bw); i += 2 {
			p.printf("        [%d]: %.6g (Bytes/sec)\t[%d]: %.6g (Bytes/s)\n", i, bw[i], i+1, bw[i+1])
		}
	}
	detail(p, "Remote AS: %d", l.RemoteASN)
	detail(p, "Remote ASBR IPv4 address: %s", address(l.RemoteASBR))
	detail(p, "Remote ASBR IPv6 address: %s", address(l.RemoteASBR6))
	p.performance(l)
	p.adjacencySIDs(l)
	if len(l.SRLGs) > 0 {
		p.printf("    SRLGs: %d\n", len(l.SRLGs))
		for _, group := range l.SRLGs {
			p.printf("        %d\n", group)
		}
	}
}

func (p *page) performance(l *Link) {
	detail(p, "Average Link Delay: %d (micro-sec)", l.Delay)
	if l.MinDelay.Set {
		p.printf("    Min/Max Link Delay: %d/%d (micro-sec)\n", l.MinDelay.Value, l.MaxDelay.Value)
	}
	detail(p, "Delay Variation: %d (micro-sec)", l.Jitter)
	detail(p, "Link Loss: %.6g (%%)", Optional[float64]{l.lossPercent(), l.Loss.Set})
	detail(p, "Available Bandwidth: %.6g (Bytes/s)", l.Available)
	detail(p, "Residual Bandwidth: %.6g (Bytes/s)", l.Residual)
	detail(p, "Utilized Bandwidth: %.6g (Bytes/s)", l.Utilized)
}

func (p *page) adjacencySIDs(l *Link) {
	kinds := [...]string{"IPv4", "IPv4 Bck.", "IPv6", "IPv6 Bck."}
	for i, o := range l.SIDs {
		if sid := o.Value; o.Set {
			p.printf("    %s Adjacency-SID: %d\tFlags: 0x%x\tWeight: 0x%x\n", kinds[i], sid.Value, sid.Flags, sid.Weight)
		}
	}
	for i, o := range l.SRv6 {
		if sid := o.Value; o.Set {
			p.printf("    %s Adjacency-SRV6-SID: %s\tFlags: 0x%x\tWeight: 0x%x\tbehavior: 0x%x\n",
				kinds[2+i], sid.Addr, sid.Flags, sid.Weight, sid.Behavior)
		}
	}
}

func (p *page) subnet(e entry[Prefix]) {
	s := e.value
	p.printf("  Subnet: %s\tAdv. Vertex: %s\tMetric: %d\tStatus: %s\n", s.Prefix, s.Router, s.Metric, e.status())
	detail(p, "Origin: %s", Some(s.Router.Origin))
	detail(p, "Flags: %d", s.Flags)
	detail(p, "Tag: %d", s.Tag)
	detail(p, "Extended Tag: %d", s.ExtendedTag)
	if sid := s.SID.Value; s.SID.Set {
		p.printf("    SID: %d\tAlgorithm: %d\tFlags: 0x%x\n", sid.Value, sid.Algorithm, sid.Flags)
	}
	if sid := s.SRv6.Value; s.SRv6.Set {
		p.printf("    SIDv6: %s\tEndpoint behavior: %s\tFlags: 0x%x\n", sid.Addr, behaviorName(sid.Behavior), sid.Flags)
	}
}
