package console

import (
	"strings"
	"unicode/utf8"
)

// A table lays out columns as FRR does: a space, then each cell padded to its column's width and two more.
type table struct {
	header []string
	widths []int
}

func newTable(header ...string) *table {
	t := &table{header: header, widths: make([]int, len(header))}
	t.measure(header...)
	return t
}

// measure widens the columns for a row. Every row is measured before the first is written, so none has to be kept.
func (t *table) measure(cells ...string) {
	for i, cell := range cells {
		t.widths[i] = max(t.widths[i], utf8.RuneCountInString(cell))
	}
}

func (t *table) writeHeader(w printer) {
	t.writeRow(w, t.header...)
	t.writeRule(w)
}

func (t *table) writeRow(w printer, cells ...string) {
	w.Printf(" ")
	for i, cell := range cells {
		w.Printf("%-*s  ", t.widths[i], cell)
	}
	w.Printf("\n")
}

func (t *table) writeRule(w printer) {
	width := 0
	for _, column := range t.widths {
		width += column + 2
	}
	w.Printf(" %s\n", strings.Repeat("-", width))
}
