// Package picture draws a network, and the policies that cross it, in Graphviz's
// DOT. It owns no state and runs in the caller's goroutine.
package picture

import (
	"bufio"
	"bytes"
	"fmt"
	"html"
	"io"
	"net/netip"
	"slices"
	"strings"

	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/ted"
)

const (
	// A network of up to detailed routers has room for addresses and metrics. One of
	// more than huge needs a layout that is quick rather than neat.
	detailed = 16
	huge     = 300

	grey = "#8a8f98"
	red  = "#d11a2a"
)

type canvas struct {
	*bufio.Writer
	net *ted.Network
	// shown are the routers that are drawn.
	shown map[*ted.Router]bool
	// crossed are those that a policy's arrows touch.
	crossed map[*ted.Router]bool
}

func (c canvas) printf(format string, args ...any) { _, _ = fmt.Fprintf(c, format, args...) }

// Write draws n with the best candidates of the policies. Of a large network it draws only
// what is near those, unless whole is set.
func Write(w io.Writer, n *ted.Network, policies []srte.Inspection, whole bool) error {
	var arrows bytes.Buffer
	c := canvas{Writer: bufio.NewWriter(&arrows), net: n, crossed: map[*ted.Router]bool{}}
	legend := c.policies(policies)
	if err := c.Flush(); err != nil {
		return err
	}
	c.Writer, c.shown = bufio.NewWriter(w), c.chooseRouters(whole)
	if c.partial() {
		legend += note(fmt.Sprintf("%d of %d routers; pcepctl map --all draws them all", len(c.shown), len(n.Routers)))
	}
	layout := `layout=neato, splines=true, overlap=false, sep="+16"`
	if len(c.shown) > huge {
		layout = "layout=sfdp"
	} else if c.detailed() || c.focused() {
		layout = "layout=dot, rankdir=LR, nodesep=0.3, ranksep=0.8"
	}
	c.printf("digraph ted {\n  graph [%s, pad=0.2, bgcolor=white, outputorder=edgesfirst, fontname=Helvetica, fontsize=11]\n", layout)
	c.printf("  node [shape=box, style=\"rounded,filled\", fillcolor=white, fontname=Helvetica, fontsize=12, height=0.3, width=0.3]\n")
	c.printf("  edge [fontname=Helvetica, fontsize=10, arrowsize=0.7, len=1.3]\n")
	for _, r := range n.Routers {
		if c.shown[r] {
			c.router(r)
		}
	}
	c.links()
	c.printf("%s", &arrows)
	if legend != "" {
		c.printf("  labelloc=b\n  label=<<table border=\"0\" cellspacing=\"4\">\n    <tr><td> </td></tr>\n%s  </table>>\n", legend)
	}
	c.printf("}\n")
	return c.Flush()
}

func (c canvas) detailed() bool { return len(c.shown) <= detailed }

func (c canvas) partial() bool { return len(c.shown) < len(c.net.Routers) }

// focused says that the picture is of the policies, with some routers around them.
func (c canvas) focused() bool { return c.partial() && len(c.crossed) > 0 }

// text makes s harmless in an HTML label, where a backslash still starts an escape.
func text(s string) string {
	return strings.ReplaceAll(html.EscapeString(srte.Printable(s)), `\`, `\\`)
}

func nodeName(r *ted.Router) string { return fmt.Sprintf(`"%s"`, r.Key) }

func (c canvas) router(r *ted.Router) {
	var notes []string
	if id := r.ID[ted.IPv4]; c.detailed() && id.IsValid() && r.Name != "" {
		notes = append(notes, id.String())
	}
	if sids := c.net.NodeSIDs(r, ted.IPv4); c.detailed() && len(sids) > 0 {
		if label, fits := sids[0].SID.Value.Label(r.SRGB); fits {
			notes = append(notes, fmt.Sprint("SID ", label))
		}
	}
	var style string
	switch {
	case r.Areas == 0:
		notes, style = append(notes, "down"), fmt.Sprintf(`, style="rounded,filled,dashed", color="%s", fontcolor="%[1]s"`, red)
	case slices.ContainsFunc(r.Adjacencies, func(a ted.Adjacency) bool { return a.NoTransit }):
		notes, style = append(notes, "overloaded"), `, fillcolor="#fff1c2"`
	case r == c.net.Self:
		style = `, fillcolor="#dde6f2", penwidth=2`
	case c.focused() && !c.crossed[r]:
		style = fmt.Sprintf(`, color="%s", fontcolor="%[1]s"`, grey)
	}
	c.printf("  %s [label=<<b>%s</b>", nodeName(r), text(r.String()))
	for _, note := range notes {
		c.printf(`<br/><font point-size="9">%s</font>`, note)
	}
	c.printf(">%s]\n", style)
}

// A wire is a link as it is drawn: once, for both directions and all areas.
type wire struct {
	low, high uint64
	// end tells parallel links apart: an address at low, or else the count of the
	// links before it.
	end   netip.Addr
	count int
}

// outward returns the routers by their hops from this one, so that links, which are
// drawn from their first end, run from left to right.
func (c canvas) outward() (order []*ted.Router) {
	seen := map[*ted.Router]bool{nil: true}
	visit := func(r *ted.Router) {
		if !seen[r] {
			seen[r], order = true, append(order, r)
		}
	}
	visit(c.net.Self)
	for i := 0; i < len(order); i++ {
		for _, a := range order[i].Adjacencies {
			visit(c.net.Router(a.To))
		}
	}
	for _, r := range c.net.Routers {
		visit(r)
	}
	return order
}

func (c canvas) links() {
	drawn := map[wire]bool{}
	lans := map[string]bool{}
	for _, r := range c.outward() {
		if !c.shown[r] {
			continue
		}
		counts := map[ted.Adjacency]int{}
		for i := range r.Adjacencies {
			a := &r.Adjacencies[i]
			far := c.net.Router(a.To)
			if !c.shown[far] || a.LAN && c.lan(r, a, lans) {
				continue
			}
			w := wire{low: r.Key.ID, high: a.To, end: a.Local[ted.IPv4]}
			if w.low > w.high {
				w = wire{low: a.To, high: r.Key.ID, end: a.Remote[ted.IPv4]}
			}
			if !w.end.IsValid() {
				like := ted.Adjacency{To: a.To, Area: a.Area, Carries: a.Carries}
				w.count, counts[like] = counts[like], counts[like]+1
			}
			// A link that is down in one area is not down, if it is up in another.
			if drawn[w] || a.Down && slices.ContainsFunc(r.Adjacencies, func(o ted.Adjacency) bool { return !o.Down && o.To == a.To && o.Local == a.Local }) {
				continue
			}
			drawn[w] = true
			c.line(nodeName(r), nodeName(far), a)
		}
	}
}

// lan draws r's tap of a LAN, unless that has only two routers or is down.
func (c canvas) lan(r *ted.Router, a *ted.Adjacency, drawn map[string]bool) bool {
	members := []uint64{r.Key.ID}
	for i := range r.Adjacencies {
		if o := &r.Adjacencies[i]; o.LAN && !o.Down && o.Area == a.Area && o.Local == a.Local {
			members = append(members, o.To)
		}
	}
	slices.Sort(members)
	if members = slices.Compact(members); len(members) <= 2 || a.Down {
		return false
	}
	name := fmt.Sprintf(`"LAN %x"`, members)
	if !drawn[name] {
		c.printf("  %s [shape=point, width=0.12, color=\"%s\", fillcolor=\"%[2]s\"]\n", name, grey)
	}
	if !drawn[name+nodeName(r)] {
		c.line(nodeName(r), name, a)
	}
	drawn[name], drawn[name+nodeName(r)] = true, true
	return true
}

func (c canvas) line(from, to string, a *ted.Adjacency) {
	color, style, label := grey, "solid", ""
	switch {
	case a.Down:
		color, style, label = red, "dashed", "down"
	case !c.detailed():
	case a.TEMetric.Set && a.TEMetric.Value != a.Metric:
		label = fmt.Sprintf(" %d, te %d ", a.Metric, a.TEMetric.Value)
	default:
		label = fmt.Sprintf(" %d ", a.Metric)
	}
	c.printf("  %s -> %s [dir=none, color=\"%s\", fontcolor=\"%[3]s\", style=%s, label=\"%s\"]\n", from, to, color, style, label)
}
