package srte

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Printable returns s with every byte that a terminal or log could act on
// written as \xNN: control characters, line breaks, direction marks and
// anything that is not UTF-8. Harmless text comes back as it is, so applying it
// twice changes nothing.
func Printable(s string) string {
	if plainASCII(s) || !strings.ContainsFunc(s, unprintable) {
		return s
	}
	var b strings.Builder
	for len(s) > 0 {
		r, n := utf8.DecodeRuneInString(s)
		if unprintable(r) {
			for _, c := range []byte(s[:n]) {
				fmt.Fprintf(&b, `\x%02x`, c)
			}
		} else {
			b.WriteString(s[:n])
		}
		s = s[n:]
	}
	return b.String()
}

func plainASCII(s string) bool {
	for _, c := range []byte(s) {
		if c < ' ' || c > '~' {
			return false
		}
	}
	return true
}

func unprintable(r rune) bool { return r == utf8.RuneError || !unicode.IsPrint(r) }
