package explain

import (
	"bufio"
	"cmp"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
)

// widestColumn keeps one long name or list from spreading every row.
const widestColumn = 48

// writeTable aligns rows under header. It goes through them twice, so that none
// has to be kept. A column whose title ends in "?" is left out if it is empty.
// Without rows, it writes nothing.
func writeTable(b page, header []string, rows iter.Seq[[]string]) (written bool) {
	widths := make([]int, len(header))
	for row := range rows {
		written = true
		for i, cell := range row {
			widths[i] = max(widths[i], min(utf8.RuneCountInString(cell), widestColumn))
		}
	}
	if !written {
		return false
	}
	titles := make([]string, len(header))
	for i := range header {
		var optional bool
		if titles[i], optional = strings.CutSuffix(header[i], "?"); !optional || widths[i] > 0 {
			widths[i] = max(widths[i], len(titles[i]))
		}
	}
	write := func(row []string) {
		gap := 0
		for i, cell := range row {
			if widths[i] > 0 {
				cell = cmp.Or(cell, "-")
				b.printf("%*s%s", gap, "", cell)
				gap = max(0, widths[i]-utf8.RuneCountInString(cell)) + 2
			}
		}
		b.printf("\n")
	}
	write(titles)
	for row := range rows {
		write(row)
	}
	return true
}

// WritePolicies writes a row for each policy or, with everyCandidate, for each candidate.
func (r Report) WritePolicies(w io.Writer, everyCandidate bool) error {
	b := page{bufio.NewWriter(w)}
	header := []string{
		"COLOR", "ENDPOINT", "NAME", "STATE", "OWNER", "PREF", "CANDIDATE?", "BSID", "SEGMENTS", "PROBES?", "DELAY?", "LOSS?", "NOTES?",
	}
	written := writeTable(b, header, func(yield func([]string) bool) {
		for p := range r.eachPolicy {
			if !everyCandidate || len(p.Candidates) == 0 {
				if !yield(p.row(p.leading(), false)) {
					return
				}
				continue
			}
			for j := range p.Candidates {
				if !yield(p.row(&p.Candidates[j], true)) {
					return
				}
			}
		}
	})
	if !written {
		b.printf("%s\n", r.noPolicy())
	}
	return b.Flush()
}

// row shows the policy through c, or with ofCandidate shows c itself.
func (p *Policy) row(c *Candidate, ofCandidate bool) []string {
	state, binding, preference, name := stateOf(p.Active), p.binding(), "", ""
	if binding != "" && p.unbound() {
		binding = "(" + binding + ")"
	}
	var notes []string
	if c == nil {
		c, notes = &Candidate{Owner: p.Owner}, []string{"no-candidate"}
	} else {
		preference, notes = number(c.Preference), c.notes()
	}
	switch {
	case ofCandidate && (c.Cause == srte.CauseOutranked || c.Cause == srte.CauseHeldDown):
		name, state = c.Name, "Standby"
	case ofCandidate:
		name, state = c.Name, stateOf(c.Cause == "")
	case p.Active && p.Candidates[0].Cause != "":
		notes = append(notes, "fallback")
	}
	if p.Dropping {
		notes = append(notes, "dropping")
	}
	if c == p.leading() {
		notes = append(notes, causesOf(p.Warnings)...)
	}
	probes, delay, loss := c.probeCells()
	return []string{
		number(p.Color), p.Endpoint.String(), p.Name, state, c.Owner, preference, name, binding, c.route(),
		probes, delay, loss, strings.Join(notes, ", "),
	}
}

// route gives the segments or, of weighted lists, each with its share.
func (c *Candidate) route() string {
	if len(c.Lists) == 0 {
		return strings.Join(c.Segments, ",")
	}
	lists := make([]string, len(c.Lists))
	for i, l := range c.Lists {
		lists[i] = cmp.Or(strings.Join(l.Segments, ","), "-") + " (" + percent(l.Share) + ")"
	}
	return strings.Join(lists, " + ")
}

func (c *Candidate) notes() []string {
	var notes []string
	if c.Cause != "" && c.Cause != srte.CauseOutranked {
		notes = append(notes, string(c.Cause))
	}
	if c.Orphan {
		notes = append(notes, "orphan ("+timeLeft(c.Expires).String()+" left)")
	}
	for _, l := range c.Lists {
		if l.Cause != "" && !slices.Contains(notes, string(l.Cause)) {
			notes = append(notes, string(l.Cause))
		}
	}
	return append(notes, causesOf(c.Warnings)...)
}

func causesOf(findings []Finding) []string {
	var causes []string
	for _, f := range findings {
		causes = append(causes, string(f.Cause))
	}
	return slices.Compact(causes)
}

// WritePeers writes a row for each PCE.
func (r Report) WritePeers(w io.Writer) error {
	b := page{bufio.NewWriter(w)}
	var rows [][]string
	for _, pce := range r.PCEs {
		rows = append(rows, pce.row())
	}
	if len(rows) == 0 {
		b.printf("No PCE is configured as a peer.\n")
	} else {
		writeTable(b, []string{
			"NAME", "ADDRESS", "STATE", "UPTIME", "TRANSPORT", "DIALECT", "DELEGATED", "RECEIVED", "SENT", "REFUSED", "NOTES?", "CAPABILITIES",
		}, slices.Values(rows))
	}
	r.writeSettings(b)
	return b.Flush()
}

func (p PCE) row() []string {
	count := func(n uint64) string { return strconv.FormatUint(n, 10) }
	var address, uptime, dialect, received, sent, capabilities string
	if p.Address.IsValid() {
		address = p.Address.String()
	}
	state, note := "down", string(p.Cause)
	if s := p.Session; s != nil {
		uptime, dialect = time.Since(s.Since).Truncate(time.Second).String(), s.Dialect
		received, sent, capabilities = count(s.Received), count(s.Sent), strings.Join(s.Capabilities, ", ")
		switch state = "up"; {
		case s.Synchronizing:
			state = "syncing"
		case p.Best:
			state = "up,best"
		}
		if s.Overloaded {
			note = "overloaded"
		}
	}
	return []string{
		p.Name, address, state, uptime, string(p.Transport), dialect, strconv.Itoa(p.Delegated), received, sent, count(p.Refused),
		note, capabilities,
	}
}

// WriteSettings writes a row for each entry, and reports whether there was one.
func WriteSettings(w io.Writer, entries iter.Seq[settings.Entry]) (written bool, err error) {
	b := page{bufio.NewWriter(w)}
	written = writeTable(b, []string{"KEY", "DEFAULT", "VALUE"}, func(yield func([]string) bool) {
		for e := range entries {
			standard := "no"
			if e.Default {
				standard = "yes"
			}
			if !yield([]string{srte.Printable(e.Key), standard, srte.Printable(e.Value)}) {
				return
			}
		}
	})
	return written, b.Flush()
}
