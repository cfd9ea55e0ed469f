package picture

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/ted"
	"example.com/pathd-pcep/internal/ted/cspf"
)

// inks has one for each policy that is drawn: more could not be told apart. Red and
// grey are taken.
var inks = []string{"#0072b2", "#009e73", "#e08a00", "#b0479b", "#3aa6dd", "#7a4b1f", "#5b3fc4", "#8a9a00", "#006d6f", "#222222"}

// policies draws those that are down first, and returns the rows of the legend.
func (c canvas) policies(all []srte.Inspection) string {
	var chosen []*srte.PolicyState
	for _, up := range []bool{false, true} {
		for i := range all {
			if all[i].Up == up && len(chosen) < len(inks) {
				chosen = append(chosen, &all[i].PolicyState)
			}
		}
	}
	slices.SortFunc(chosen, func(a, b *srte.PolicyState) int { return a.Key.Compare(b.Key) })
	planner := cspf.NewPlanner(c.net)
	var legend strings.Builder
	for i, p := range chosen {
		pen := pen{c, planner, p, inks[i]}
		pen.draw()
		legend.WriteString(pen.legend())
	}
	if more := len(all) - len(chosen); more > 0 {
		legend.WriteString(note(fmt.Sprintf("and %d more, which a filter can show", more)))
	}
	return legend.String()
}

// note returns a row of the legend that belongs to no policy.
func note(words string) string {
	return fmt.Sprintf("    <tr><td></td><td align=\"left\" colspan=\"3\">%s</td></tr>\n", words)
}

// node returns the name of a router that an arrow touches.
func (c canvas) node(r *ted.Router) string {
	c.crossed[r] = true
	return nodeName(r)
}

// A pen draws one policy.
type pen struct {
	canvas
	planner *cspf.Planner
	policy  *srte.PolicyState
	ink     string
}

// shown returns the candidate that is marked best, else the first.
func (p pen) shown() srte.CandidateState {
	if best := p.policy.Best(); best != nil {
		return *best
	}
	if len(p.policy.Candidates) > 0 {
		return p.policy.Candidates[0]
	}
	return srte.CandidateState{Path: &srte.Path{}, Problem: srte.Problem{Cause: srte.CauseNoSegments}}
}

func (p pen) draw() {
	c := p.shown()
	if len(c.Lists) == 0 {
		p.list(c.Path.Segments, p.policy.Up)
	}
	for i, list := range c.Lists {
		p.list(c.Path.Lists[i].Segments, list.Share > 0)
	}
}

func (p pen) list(segments []srte.Segment, up bool) {
	at := p.net.Self
	if at == nil {
		return
	}
	style := "solid"
	if !up {
		style = "dashed"
	}
	// lost holds the segments since the last router that is known.
	var lost []string
	if len(segments) == 0 {
		lost = []string{"no path"}
	}
	for i, step := range p.net.Follow(segments) {
		label := segments[i].String()
		var hops []cspf.Hop
		switch {
		case step.To == nil:
			lost = append(lost, label)
			continue
		case lost != nil:
		case step.To == at:
			continue
		case step.Over != nil:
			hops = []cspf.Hop{{From: at, Over: step.Over}}
		default:
			hops = p.planner.Shortest(at, step.To, ted.FamilyOf(p.policy.Key.Endpoint))
		}
		if hops == nil {
			p.arrow(p.node(at), p.node(step.To), "dotted", strings.Join(append(lost, label), ", "))
		}
		for _, h := range hops {
			if h.From == at {
				p.arrow(p.node(at), p.node(p.net.Router(h.Over.To)), style, label)
			} else {
				p.arrow(p.node(h.From), p.node(p.net.Router(h.Over.To)), style, "")
			}
		}
		at, lost = step.To, nil
	}
	if lost != nil {
		p.arrow(p.node(at), p.endpoint(), "dotted", strings.Join(lost, ", "))
	}
}

// endpoint returns the name of the endpoint's node, which it adds if no router has that address.
func (p pen) endpoint() string {
	addr := p.policy.Key.Endpoint
	if r := p.net.Owner(addr); r != nil {
		return p.node(r)
	}
	for _, r := range p.net.Routers {
		if r.ID[ted.FamilyOf(addr)] == addr {
			return p.node(r)
		}
	}
	name := fmt.Sprintf(`"endpoint %s"`, addr.WithZone(""))
	p.printf("  %s [label=<%s<br/><font point-size=\"9\">not in the TED</font>>, style=\"rounded,dotted\"]\n", name, text(addr.String()))
	return name
}

func (p pen) arrow(from, to, style, label string) {
	p.printf("  %s -> %s [color=\"%s\", style=%s, penwidth=2.2", from, to, p.ink, style)
	if label != "" {
		p.printf(", fontcolor=\"%s\", label=<<b> %s </b>>", p.ink, text(label))
	}
	p.printf("]\n")
}

func (p pen) legend() string {
	c, name := p.shown(), p.policy.Key.String()
	if p.policy.Name != "" {
		name += " (" + p.policy.Name + ")"
	}
	var segments []string
	for _, s := range c.Path.Segments {
		segments = append(segments, s.String())
	}
	if len(c.Lists) > 1 {
		segments = []string{fmt.Sprint(len(c.Lists), " lists")}
	}
	state := "Active"
	if !p.policy.Up {
		state = fmt.Sprintf(`<font color="%s"><b>Inactive: %s</b></font>`, red, text(string(c.Problem.Cause)))
	}
	return fmt.Sprintf(`    <tr><td bgcolor="%s" width="22"></td><td align="left">%s</td><td align="left">%s</td><td align="left">%s</td></tr>`+"\n",
		p.ink, text(name), text(cmp.Or(strings.Join(segments, ", "), "no segments")), state)
}
