package textfile

import (
	"strconv"
	"strings"
)

// lines has the line of each value by its key, such as "steering[7].color". The items of a long list have the same keys
// but for their number, so that text is kept only once.
type lines struct {
	patterns map[string]int32
	byPlace  map[place]int32
}

// A place is a key without its first item's number, and that number.
type place struct{ pattern, item int32 }

func newLines() lines { return lines{patterns: map[string]int32{}, byPlace: map[place]int32{}} }

func splitKey(key string) (pattern string, item int32) {
	before, rest, _ := strings.Cut(key, "[")
	digits, after, closed := strings.Cut(rest, "]")
	n, err := strconv.ParseUint(digits, 10, 31)
	if !closed || err != nil {
		return key, -1
	}
	return before + "[]" + after, int32(n)
}

func (l lines) set(key string, line int) {
	pattern, item := splitKey(key)
	if l.patterns[pattern] == 0 {
		l.patterns[pattern] = int32(len(l.patterns) + 1)
	}
	l.byPlace[place{l.patterns[pattern], item}] = int32(line)
}

// of returns 0 for a key that the file does not have.
func (l lines) of(key string) int {
	pattern, item := splitKey(key)
	return int(l.byPlace[place{l.patterns[pattern], item}])
}
