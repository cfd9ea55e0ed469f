package explain

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/model/srte"
)

const timeLayout = "2006-01-02 15:04:05.000"

// A page is text on its way out. Its Flush gives the first error.
type page struct{ *bufio.Writer }

func (b page) printf(format string, args ...any) { _, _ = fmt.Fprintf(b, format, args...) }

// note writes a labelled line, unless it has no text.
func (b page) note(indent, label, text string) {
	if text != "" {
		b.printf("%s%s: %s\n", indent, label, text)
	}
}

// The indents of what belongs to a candidate or PCE, and of what belongs to a part of one.
const (
	under     = "    "
	underPart = "      "
)

// WriteText writes the whole report in sentences.
func (r Report) WriteText(w io.Writer) error {
	b := page{bufio.NewWriter(w)}
	none := true
	for p := range r.eachPolicy {
		p.write(b)
		none = false
	}
	if none {
		b.printf("%s\n\n", r.noPolicy())
	}
	if len(r.PCEs) == 0 {
		b.printf("No PCE is configured as a peer.\n")
	}
	for _, pce := range r.PCEs {
		pce.write(b)
	}
	r.writeSettings(b)
	return b.Flush()
}

func (r Report) noPolicy() string {
	switch r.filter {
	case Filter{}:
		return "There is no policy."
	case Filter{Active: r.filter.Active}:
		return "No policy is " + stateOf(*r.filter.Active) + "."
	}
	return "No policy matches."
}

func (r Report) writeSettings(b page) {
	for _, warning := range r.Settings {
		b.printf("Warning: in the settings, %s.\n", warning)
	}
	if len(r.Settings) > 0 {
		b.note(under, "Remedy", "Give each entry the name of its `pce` block, or remove it; then send the daemon SIGHUP.")
	}
}

// Absence says that the policy which was asked for does not exist and, if a PCE
// was refused it, why.
func (r Report) Absence() string {
	var text strings.Builder
	b := page{bufio.NewWriter(&text)}
	b.printf("there is no policy with %s\n", r.filter)
	for _, pce := range r.PCEs {
		if len(pce.Refusals) > 0 || !pce.Up {
			pce.write(b)
		}
	}
	_ = b.Flush() // A Builder takes everything.
	return strings.TrimSuffix(text.String(), "\n")
}

func stateOf(active bool) string {
	if active {
		return "Active"
	}
	return "Inactive"
}

func (p *Policy) write(b page) {
	b.printf("Policy %s", p.PolicyKey)
	if p.Name != "" {
		b.printf(" (%s)", p.Name)
	}
	b.printf(" is %s.\n", stateOf(p.Active))
	if p.Dropping {
		b.printf("    Meanwhile, what the settings steer into it is dropped (`on-invalid: drop`).\n")
	}
	if len(p.Candidates) == 0 {
		b.printf("    It has no candidate path.\n")
		b.note(under, "Remedy", "Add a `candidate-path` line to the policy.")
	}
	writeWarnings(b, p.Warnings)
	if p.Used != nil && !*p.Used && !p.warnsOf(srte.CauseNextHopInvalid) {
		carried := "nothing"
		if p.binding() != "" && !p.unbound() {
			carried = "only what is sent to its binding SID"
		}
		b.printf("    No route uses it, so it carries %s.\n", carried)
		b.note(under, "Remedy", p.steeringRemedy())
	}
	for i := range p.Candidates {
		p.Candidates[i].write(b)
	}
	if len(p.History) > 0 {
		b.printf("  Last events:\n")
	}
	for _, change := range p.History {
		b.printf("    %s %s\n", change.Time.Local().Format(timeLayout), describe(change))
	}
	b.printf("\n")
}

func (c *Candidate) source() string {
	switch {
	case c.Origin == srte.OriginPCEP:
		return "from PCE " + c.Owner
	case c.Origin == srte.OriginBGP:
		return "made on demand for BGP's routes"
	case c.Owner == ownerSettings:
		return "from the settings"
	case c.Dynamic:
		return "configured, dynamic"
	}
	return "configured"
}

func (c *Candidate) write(b page) {
	mark := ' '
	if c.Best {
		mark = '*'
	}
	b.printf("  %c Preference %d, %s (%s", mark, c.Preference, c.Name, c.source())
	if len(c.Segments) > 0 && len(c.Lists) == 0 {
		b.printf(": %s", strings.Join(c.Segments, ", "))
	}
	if c.Cause == "" {
		b.printf(") is in use.\n")
	} else {
		b.printf(") is not in use: %s.\n", c.Reason)
		c.writeAdvice(b, under)
	}
	c.Computed.write(b, under)
	switch {
	case c.Orphan:
		b.printf("    It is an orphan: no connected PCE controls it. Unless one takes it, it is removed in %s.\n", timeLeft(c.Expires))
	case !c.Expires.IsZero():
		b.printf("    No connected PCE looks after its segments. Unless one does, they are removed in %s.\n", timeLeft(c.Expires))
	}
	if len(c.Lists) == 0 {
		writeLiveness(b, under, c.Liveness)
	}
	writeWarnings(b, c.Warnings)
	for i := range c.Lists {
		c.Lists[i].write(b, i+1)
	}
}

func (l *List) write(b page, position int) {
	b.printf("    List %s (weight %d", cmp.Or(l.Name, strconv.Itoa(position)), l.Weight)
	if len(l.Segments) > 0 {
		b.printf(": %s", strings.Join(l.Segments, ", "))
	}
	switch {
	case l.Share > 0:
		b.printf(") carries %s.\n", percent(l.Share))
	case l.Cause == "":
		b.printf(") carries nothing.\n")
	default:
		b.printf(") carries nothing: %s.\n", l.Reason)
		l.writeAdvice(b, underPart)
	}
	writeLiveness(b, underPart, l.Liveness)
}

var transportWords = map[exchange.Transport]string{
	exchange.TransportClear: "clear text", exchange.TransportMD5: "TCP MD5", exchange.TransportTLS: "TLS",
}

func (p PCE) write(b page) {
	b.printf("PCE %s", p.Name)
	if p.Address.IsValid() {
		b.printf(" (%s, %s)", p.Address, transportWords[p.Transport])
	}
	switch {
	case !p.Up:
		b.printf(" is down: %s.\n", p.Reason)
		p.writeAdvice(b, under)
	case p.Best:
		b.printf(" is up and the best; paths delegated to it: %d.\n", p.Delegated)
	default:
		b.printf(" is up; paths delegated to it: %d.\n", p.Delegated)
	}
	if p.Up && p.Session.Overloaded {
		b.printf("    It says that it is overloaded, and gets no requests meanwhile.\n")
	}
	if len(p.Refusals) > 0 {
		b.printf("  Its latest refused requests (of %d in all):\n", p.Refused)
	}
	for i, r := range p.Refusals {
		if i+1 < len(p.Refusals) && p.Refusals[i+1].Remedy == r.Remedy {
			r.Remedy = "" // It comes once, after the last that needs it.
		}
		r.write(b)
	}
}

func (r Refusal) write(b page) {
	b.printf("    %s %s", r.Time.Local().Format(timeLayout), strings.TrimSpace(r.Request+" "+r.Name))
	if r.Policy.Endpoint.IsValid() {
		b.printf(" (%s)", r.Policy)
	}
	if r.Count > 1 {
		b.printf(", %d times", r.Count)
	}
	b.printf(": %s.\n", cmp.Or(r.Detail, r.Error))
	b.printf("%sError: PCErr %d/%d, %s\n", underPart, r.Type, r.Value, r.Error)
	b.note(underPart, "Remedy", r.Remedy)
}

func writeWarnings(b page, warnings []Finding) {
	for _, w := range warnings {
		b.printf("    Warning: %s.\n", w.Reason)
		w.writeAdvice(b, underPart)
	}
}

func (f Finding) writeAdvice(b page, indent string) {
	b.note(indent, "Detail", f.Detail)
	b.note(indent, "Remedy", f.Remedy)
}

func timeLeft(until time.Time) time.Duration { return max(0, time.Until(until)).Round(time.Second) }

func number(n uint32) string { return strconv.FormatUint(uint64(n), 10) }

func percent(part float64) string {
	return strconv.FormatFloat(math.Round(part*1000)/10, 'f', -1, 64) + "%"
}
