package lsdb

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"
)

// A fields reads the values in an advertisement's lines. It remembers the first
// that it cannot read, because half an advertisement would be taken for the whole.
type fields struct {
	// key names the line at hand. Errors quote no values: a line may hold a password.
	key string
	err error
}

// split returns what is before and after a line's first colon, and notes the key.
func (f *fields) split(line string) (key, value string) {
	key, value, _ = strings.Cut(line, ":")
	f.key = strings.TrimSpace(key)
	return f.key, strings.TrimSpace(value)
}

func (f *fields) check(ok bool) {
	if !ok && f.err == nil {
		f.err = fmt.Errorf("the line %.40q is not as expected", f.key)
	}
}

// first returns the value that text starts with.
func first(text string) string {
	text = strings.TrimSpace(text)
	if i := strings.IndexAny(text, " \t,)"); i >= 0 {
		return text[:i]
	}
	return text
}

// after returns the value that follows a marker, or the empty string.
func after(text, marker string) string {
	_, rest, _ := strings.Cut(text, marker)
	return first(rest)
}

// number reads a decimal number, or a hexadecimal one with 0x.
func (f *fields) number(text string) uint32 {
	n, err := strconv.ParseUint(first(text), 0, 32)
	f.check(err == nil)
	return uint32(n)
}

func (f *fields) addr(text string) netip.Addr {
	addr, err := netip.ParseAddr(first(text))
	f.check(err == nil)
	return addr
}

func (f *fields) prefix(text string) netip.Prefix {
	prefix, err := netip.ParsePrefix(first(text))
	f.check(err == nil)
	return prefix
}
