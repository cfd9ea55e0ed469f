package vty

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"
)

type tokenKind uint8

const (
	keyword tokenKind = iota
	variable
	number
	address4
	address6
	prefix4
	prefix6
)

// secretToken is the variable whose value is kept out of logs and error messages.
const secretToken = "SECRET"

// token is one position in a command's syntax. The tokens of a command form a graph, which a line has to walk.
type token struct {
	kind      tokenKind
	text      string
	name      string
	low, high int64
	repeats   bool
	final     bool // the command may end here
	next      []*token
	command   int // index in the shell's commands
}

var addressKinds = map[string]tokenKind{
	"A.B.C.D": address4, "A.B.C.D/M": prefix4, "X:X::X:X": address6, "X:X::X:X/M": prefix6,
}

func newToken(text string) (*token, error) {
	t := &token{}
	text, t.repeats = strings.CutSuffix(text, "...")
	t.text = text
	if t.repeats {
		t.next = []*token{t}
	}
	kind, isAddress := addressKinds[text]
	switch {
	case isAddress:
		t.kind = kind
	case strings.HasPrefix(text, "("):
		t.kind = number
		if _, err := fmt.Sscanf(text, "(%d-%d)", &t.low, &t.high); err != nil {
			return nil, fmt.Errorf("range %s: %w", text, err)
		}
	case text == strings.ToUpper(text) && text != strings.ToLower(text):
		t.kind = variable
	}
	return t, nil
}

// fit says how well a word fits a token. When two commands match a line, the first word that fits one better decides.
type fit uint8

const (
	noFit fit = iota
	anyText
	abbreviation
	wholeKeyword
	typedValue
)

func (t *token) fit(word string) fit {
	switch {
	case t.kind == variable:
		return anyText
	case t.kind != keyword:
		if t.accepts(word) {
			return typedValue
		}
	case word == t.text:
		return wholeKeyword
	case strings.HasPrefix(t.text, word):
		return abbreviation
	}
	return noFit
}

// accepts reports whether word is a value of a number, address or prefix token.
func (t *token) accepts(word string) bool {
	if t.kind == number {
		n, err := strconv.ParseInt(word, 10, 64)
		return err == nil && t.low <= n && n <= t.high
	}
	if t.kind == prefix4 || t.kind == prefix6 {
		p, err := netip.ParsePrefix(word)
		return err == nil && p.Addr().Is4() == (t.kind == prefix4)
	}
	a, err := netip.ParseAddr(word)
	return err == nil && a.Zone() == "" && a.Is4() == (t.kind == address4)
}

// begins reports whether typing on from partial could give a word that fits.
func (t *token) begins(partial string) bool {
	switch t.kind {
	case keyword:
		return strings.HasPrefix(t.text, partial)
	case number:
		return strings.Trim(partial, "0123456789") == ""
	case address4, prefix4:
		return strings.Trim(partial, "0123456789./") == ""
	case address6, prefix6:
		return strings.Trim(partial, "0123456789abcdefABCDEF:./") == ""
	default:
		return true
	}
}
