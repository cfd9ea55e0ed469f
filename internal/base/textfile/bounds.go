package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// The YAML library builds a whole tree before any of it can be checked, at about 200 bytes for a value that may
// take two in the file. Some of its other work is quadratic. These bounds keep a wrong file from costing much more than
// the largest right one.
const (
	// maxValues has room for 16 MiB of entries such as "- {prefix: 10.0.0.0/24, color: 1, endpoint: 192.0.2.3}".
	maxValues = 3_200_000
	// maxKeys is for one mapping, in which the library compares each key with each other.
	maxKeys      = 1024
	maxDepth     = 64
	maxDocuments = 100
)

// checkText refuses what is too costly to parse.
func checkText(name string, text []byte) error {
	// The library copies such a directive's text into each value that uses it.
	if at := regexp.MustCompile(`%TAG[ \t]+!`).FindIndex(text); at != nil {
		return &Error{File: name, Line: lineAt(text, at[0]), Cause: "%TAG directives are not supported"}
	}
	if at := exceedsValues(text, maxValues); at >= 0 {
		return &Error{File: name, Line: lineAt(text, at), Cause: fmt.Sprintf("too many keys and values: the limit is about %d", maxValues)}
	}
	return nil
}

func lineAt(text []byte, offset int) int { return 1 + bytes.Count(text[:offset], []byte("\n")) }

// exceedsValues returns the offset at which the text may have more than limit values, or -1. It counts the punctuation
// that can start a value, wherever that stands, so quotes and comments can only make the count too high.
func exceedsValues(text []byte, limit int) int {
	count, inFlowItem := 0, false
	for i, c := range text {
		endsWord := i+1 == len(text) || text[i+1] <= ' ' || text[i+1] >= 0x80
		switch c {
		case ',', '[', '{':
			// In braces, a lone word is a key with an empty value.
			count, inFlowItem = count+2, true
		case ':':
			if !endsWord && (i == 0 || bytes.IndexByte([]byte(`"']}`), text[i-1]) < 0) {
				break
			}
			if count += 2; inFlowItem {
				count, inFlowItem = count-1, false
			}
		case '?':
			count += 2
		case '#':
			count++
		case '-':
			if endsWord {
				count++
			}
		}
		if count > limit {
			return i
		}
	}
	return -1
}

// checkStart spares parsing all of a large file whose beginning is already full of faults. Cutting a file adds at
// most a fault or two, so it never refuses a good one.
func checkStart[T any](name string, text []byte) error {
	const sample = 32 << 10
	if len(text) < 8*sample {
		return nil
	}
	start := slices.Clone(text[:1+bytes.LastIndexAny(text[:sample], ",\n")])
	var closers []byte
	for _, c := range start {
		if i := strings.IndexByte("[{", c); i >= 0 {
			closers = append(closers, "]}"[i])
		} else if n := len(closers); n > 0 && c == closers[n-1] {
			closers = closers[:n-1]
		}
	}
	slices.Reverse(closers)
	root, _ := parseOne(name, append(start, closers...)) // A fault of syntax may be the cut's.
	if root == nil {
		return nil
	}
	if err := checkTree(name, root, 1); err != nil {
		return err
	}
	if _, faults := checkShape[T](newDocument(name), tree{root: root}); len(faults) == maxFaults {
		return errors.Join(faults...)
	}
	return nil
}

// checkTree refuses what is too costly to decode.
func checkTree(name string, n *yaml.Node, depth int) error {
	switch {
	case depth > maxDepth:
		return &Error{File: name, Line: n.Line, Cause: fmt.Sprintf("values are nested more than %d deep", maxDepth)}
	case n.Kind == yaml.MappingNode && len(n.Content) > 2*maxKeys:
		return &Error{File: name, Line: n.Line, Cause: fmt.Sprintf("more than %d keys side by side", maxKeys)}
	}
	for _, child := range n.Content {
		if err := checkTree(name, child, depth+1); err != nil {
			return err
		}
	}
	return nil
}
