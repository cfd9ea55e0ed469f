package ted

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// JSON returns the output of `show pathd ted database json`.
func (s *Snapshot) JSON() string { return textOf(s.WriteJSON) }

// WriteJSON is JSON for a database of any size: it makes the text of one element at a time.
func (s *Snapshot) WriteJSON(w io.Writer) error {
	p, g := &page{bufio.NewWriter(w)}, s.graph()
	rest := string(object(member{"ted", object(
		member{"name", quoted(databaseName)},
		member{"key", integer(databaseKey)},
		member{"verticesCount", integer(len(g.vertices))},
		member{"edgesCount", integer(len(g.edges))},
		member{"subnetsCount", integer(len(g.subnets))},
		member{"vertices", array(nil)},
		member{"edges", array(nil)},
		member{"subnets", array(nil)},
	)}))
	rest = fillArray(p, rest, g.vertices, vertexJSON)
	rest = fillArray(p, rest, g.edges, edgeJSON)
	p.printf("%s\n", fillArray(p, rest, g.subnets, subnetJSON))
	return p.Flush()
}

// fillArray writes text up to the start of its first array, and then the items. It returns the rest of text.
func fillArray[T any](p *page, text string, items []T, convert func(T) value) string {
	const margin = "\n      "
	before, rest, _ := strings.Cut(text, "[")
	p.printf("%s[", before)
	separator := ""
	for _, item := range items {
		p.printf("%s%s%s", separator, margin, strings.ReplaceAll(string(convert(item)), "\n", margin))
		separator = ","
	}
	return rest
}

func vertexJSON(v *shownVertex) value {
	n := v.value
	var algorithms []value
	for i, algorithm := range n.Algorithms {
		if name := algorithmName(algorithm); name != "" {
			algorithms = append(algorithms, object(member{strconv.Itoa(i), quoted(name)}))
		}
	}
	return object(
		member{"vertex-id", integer(n.Router.ID)},
		member{"status", quoted(v.status())},
		member{"origin", quoted(n.Router.Origin.String())},
		member{"name", when(n.Name != "", quoted(n.Name))},
		member{"router-id", quotedAddress(n.RouterID)},
		member{"router-id-v6", quotedAddress(n.RouterID6)},
		member{"vertex-type", when(n.Type.Set, quoted(n.typeName()))},
		member{"asn", optionalInteger(n.ASN)},
		member{"segment-routing", when(n.SRGB.Set, object(
			member{"srgb-size", integer(n.SRGB.Value.Size)},
			member{"srgb-lower", integer(n.SRGB.Value.First)},
			member{"algorithms", array(algorithms)},
			member{"srlb-size", when(n.SRLB.Set, integer(n.SRLB.Value.Size))},
			member{"srlb-lower", when(n.SRLB.Set, integer(n.SRLB.Value.First))},
			member{"msd", optionalInteger(n.MSD)},
		))},
		member{"isis-area-id", when(len(n.Area) > 0, quoted(n.areaText()))},
	)
}

func edgeJSON(e *shownEdge) value {
	l := e.value
	id := value(l.keyText())
	if !l.NumberedKey {
		id = quoted(l.keyText())
	}
	var remote value
	if e.to != nil {
		remote = integer(e.to.Router.ID)
	}
	var sids, srv6 []value
	shown := l.SIDs[:]
	if l.SIDs[2].Set {
		shown = l.SIDs[2:] // as in FRR, the SIDs for IPv6 hide those for IPv4
	}
	for _, o := range shown {
		if sid := o.Value; o.Set {
			sids = append(sids, object(
				member{"adj-sid", integer(sid.Value)},
				member{"flags", hexadecimal(sid.Flags)},
				member{"weight", integer(sid.Weight)}))
		}
	}
	for _, o := range l.SRv6 {
		if sid := o.Value; o.Set {
			srv6 = append(srv6, object(
				member{"adj-sid", quotedAddress(sid.Addr)},
				member{"flags", hexadecimal(sid.Flags)},
				member{"weight", integer(sid.Weight)},
				member{"endpoint-behavior", hexadecimal(sid.Behavior)}))
		}
	}
	return object(
		member{"edge-id", id},
		member{"status", quoted(e.status())},
		member{"origin", quoted(l.Router.Origin.String())},
		member{"advertised-router", quoted(l.Router.String())},
		member{"local-vertex-id", integer(l.Router.ID)},
		member{"remote-vertex-id", remote},
		member{"metric", integer(l.Metric)},
		member{"name", when(l.Name != "", quoted(l.Name))},
		member{"edge-attributes", attributesJSON(l)},
		member{"segment-routing", list(sids)},
		member{"segment-routing-ipv6", list(srv6)},
	)
}

func attributesJSON(l *Link) value {
	var unreserved []value
	for class, bw := range l.Unreserved.Value {
		unreserved = append(unreserved, object(member{"class-type-" + strconv.Itoa(class), decimal(float64(bw))}))
	}
	return object(
		member{"te-metric", optionalInteger(l.TEMetric)},
		member{"admin-group", optionalInteger(l.AdminGroup)},
		member{"extAdminGroup", extendedGroupJSON(l.ExtendedAdminGroup)},
		member{"local-address", quotedAddress(l.Local)},
		member{"remote-address", quotedAddress(l.Remote)},
		member{"local-address-v6", quotedAddress(l.Local6)},
		member{"remote-address-v6", quotedAddress(l.Remote6)},
		member{"local-identifier", optionalInteger(l.LocalID)},
		member{"remote-identifier", optionalInteger(l.RemoteID)},
		member{"max-link-bandwidth", bandwidth(l.MaxBandwidth)},
		member{"max-resv-link-bandwidth", bandwidth(l.MaxReservable)},
		member{"unreserved-bandwidth", when(l.Unreserved.Set, array(unreserved))},
		member{"remote-asn", optionalInteger(l.RemoteASN)},
		member{"remote-as-address", quotedAddress(l.RemoteASBR)},
		member{"remote-as-address-v6", quotedAddress(l.RemoteASBR6)},
		member{"delay", optionalInteger(l.Delay)},
		member{"min-delay", optionalInteger(l.MinDelay)},
		member{"max-delay", optionalInteger(l.MaxDelay)},
		member{"jitter", optionalInteger(l.Jitter)},
		member{"loss", when(l.Loss.Set, decimal(l.lossPercent()))},
		member{"available-bandwidth", bandwidth(l.Available)},
		member{"residual-bandwidth", bandwidth(l.Residual)},
		member{"utilized-bandwidth", bandwidth(l.Utilized)},
		member{"srlgs", list(each(l.SRLGs, func(group uint32) value { return object(member{"srlg", integer(group)}) }))},
	)
}

func extendedGroupJSON(words []uint32) value {
	var bits []value
	for bit := range 32 * len(words) {
		if words[bit/32]>>(bit%32)&1 != 0 {
			bits = append(bits, integer(bit))
		}
	}
	return when(len(words) > 0, object(
		member{"words", array(each(words, func(w uint32) value { return quoted(fmt.Sprintf("0x%08x", w)) }))},
		member{"bitPositions", array(bits)},
	))
}

func subnetJSON(e entry[Prefix]) value {
	p := e.value
	return object(
		member{"subnet-id", quoted(p.Prefix.String())},
		member{"status", quoted(e.status())},
		member{"origin", quoted(p.Router.Origin.String())},
		member{"advertised-router", quoted(p.Router.String())},
		member{"vertex-id", integer(p.Router.ID)},
		member{"metric", integer(p.Metric)},
		member{"flags", when(p.Flags.Set, hexadecimal(p.Flags.Value))},
		member{"tag", optionalInteger(p.Tag)},
		member{"extended-tag", optionalInteger(p.ExtendedTag)},
		member{"segment-routing", when(p.SID.Set, object(
			member{"pref-sid", integer(p.SID.Value.Value)},
			member{"algo", integer(p.SID.Value.Algorithm)},
			member{"flags", hexadecimal(p.SID.Value.Flags)},
		))},
		member{"segment-routing-ipv6", when(p.SRv6.Set, object(
			member{"sid", quotedAddress(p.SRv6.Value.Addr)},
			member{"behavior", quoted(behaviorName(p.SRv6.Value.Behavior))},
			member{"flags", hexadecimal(p.SRv6.Value.Flags)},
		))},
	)
}
