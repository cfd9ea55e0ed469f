package textfile

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"gopkg.in/yaml.v3"
)

// The YAML library builds a file's whole tree, which takes over twenty times the file's size. What makes a file large
// is a long list. So runs of a list's items are cut out as pieces, each leaving a mark, and only one piece at a time is
// a tree.
//
// Where to cut is guessed from the text, and the library confirms each guess: a piece must be a list by itself, and its
// mark must turn up as an item of a list. Items with anchors stay where they are.

const pieceTag = "!piece"

// pieceSize is the length from which a run of items is a piece.
const pieceSize = 32 << 10

// A piece is text[start:end]: whole items of one list, up to the start of a further one.
type piece struct {
	start, end int
	// flow is set for items between brackets, and clear for items that start with a dash.
	flow bool
	// lines is the number of lines before start, and items that of the items.
	lines, items int
	// aliases has the node that each alias in the piece stands for.
	aliases map[string]*yaml.Node
}

// A tree is a parsed file. Its root is nil if the file has no document.
type tree struct {
	root   *yaml.Node
	text   []byte
	pieces []piece
}

// parsePieces parses text, with a mark in the place of each piece of at least size bytes.
func parsePieces(name string, text []byte, size int) (tree, error) {
	t := tree{text: text}
	// YAML has line breaks besides LF, which a mark would not make up for.
	if len(text) > 4*size && !bytes.Contains(text, []byte(pieceTag)) && !bytes.ContainsAny(text, "\u0085\u2028\u2029") {
		rest := t.cut(findPieces(text, size))
		root, err := parseOne(name, rest)
		if t.root = root; err != nil || root != nil && t.link(root, map[string]*yaml.Node{}) == len(t.pieces) {
			return t, err
		}
	}
	root, err := parseOne(name, text)
	return tree{root: root}, err
}

// cut keeps those of found that can stand alone, and returns the text without them.
func (t *tree) cut(found []piece) (rest []byte) {
	done, lines := 0, 0
	for _, p := range found {
		list := t.parse(p)
		if list == nil {
			break // It may end inside a string, and the next one then starts there.
		}
		if hasAnchor(list) {
			continue
		}
		p.aliases = map[string]*yaml.Node{}
		eachNode(list, func(n *yaml.Node) {
			if n.Kind == yaml.AliasNode {
				p.aliases[n.Value] = nil
			}
		})
		between, text := t.text[done:p.start], t.text[p.start:p.end]
		p.lines, p.items = lines+bytes.Count(between, newline), len(list.Content)
		breaks := bytes.Repeat(newline, bytes.Count(text, newline))
		if rest = append(rest, between...); p.flow {
			rest = fmt.Appendf(rest, " %s %d,%s ", pieceTag, len(t.pieces), breaks)
		} else {
			rest = fmt.Appendf(rest, "%s- %s %d%s", text[:bytes.IndexByte(text, '-')], pieceTag, len(t.pieces), breaks)
		}
		t.pieces, done, lines = append(t.pieces, p), p.end, p.lines+len(breaks)
	}
	return append(rest, t.text[done:]...)
}

var newline = []byte("\n")

var aliasName = regexp.MustCompile(`\*([\w-]+)`)

// parse returns the list of p's items, or nil if p is none. The list's first item is on line 2.
func (t *tree) parse(p piece) *yaml.Node {
	text := t.text[p.start:p.end]
	// An extra item in front defines whatever looks like an alias.
	anchors, defined := []byte("["), map[string]bool{}
	for _, match := range aliasName.FindAllSubmatch(text, -1) {
		if name := string(match[1]); !defined[name] {
			anchors, defined[name] = fmt.Appendf(anchors, "&%s 0,", name), true
		}
	}
	if p.flow {
		text = fmt.Appendf(nil, "[%s],\n%s]", anchors, text)
	} else {
		text = fmt.Appendf(nil, "%s- %s]\n%s", text[:bytes.IndexByte(text, '-')], anchors, text)
	}
	list, err := parseOne("", text)
	if err != nil || list == nil || list.Kind != yaml.SequenceNode {
		return nil
	}
	list.Content = list.Content[1:]
	return list
}

// placed returns the list of p's items, with the lines and anchors of the whole file.
func (t *tree) placed(p *piece) *yaml.Node {
	list := t.parse(*p)
	eachNode(list, func(n *yaml.Node) {
		if n.Line += p.lines - 1; n.Kind == yaml.AliasNode {
			n.Alias = p.aliases[n.Value]
		}
	})
	return list
}

// pieceOf returns the piece for which n is the mark, or nil.
func (t *tree) pieceOf(n *yaml.Node) *piece {
	if n.Tag != pieceTag {
		return nil
	}
	if i, err := strconv.Atoi(n.Value); err == nil && 0 <= i && i < len(t.pieces) {
		return &t.pieces[i]
	}
	return nil
}

// count returns the number of items in list, with those of its pieces.
func (t *tree) count(list *yaml.Node) (items int, hasPieces bool) {
	for _, n := range list.Content {
		if p := t.pieceOf(n); p != nil {
			items, hasPieces = items+p.items, true
		} else {
			items++
		}
	}
	return items, hasPieces
}

// items yields the items of list, with those of a piece in the place of its mark.
func (t *tree) items(list *yaml.Node) func(yield func(*yaml.Node) bool) {
	return func(yield func(*yaml.Node) bool) {
		for i, n := range list.Content {
			items := list.Content[i : i+1]
			if p := t.pieceOf(n); p != nil {
				items = t.placed(p).Content
			}
			for _, item := range items {
				if !yield(item) {
					return
				}
			}
		}
	}
}

// restore puts the pieces back into all lists under n.
func (t *tree) restore(n *yaml.Node) {
	if _, hasPieces := t.count(n); hasPieces {
		n.Content = slices.Collect(t.items(n))
	}
	for _, child := range n.Content {
		t.restore(child)
	}
}

func eachNode(n *yaml.Node, visit func(*yaml.Node)) {
	visit(n)
	for _, child := range n.Content {
		eachNode(child, visit)
	}
}

func hasAnchor(n *yaml.Node) bool { return n.Anchor != "" || slices.ContainsFunc(n.Content, hasAnchor) }

// link gives the pieces under n the anchors that come before them. It counts the pieces that are items of a list, and
// lack no anchor.
func (t *tree) link(n *yaml.Node, anchors map[string]*yaml.Node) (sound int) {
	if n.Anchor != "" {
		anchors[n.Anchor] = n
	}
	for _, child := range n.Content {
		p := t.pieceOf(child)
		if p == nil || n.Kind != yaml.SequenceNode {
			sound += t.link(child, anchors)
			continue
		}
		for name := range p.aliases {
			if p.aliases[name] = anchors[name]; anchors[name] == nil {
				return sound
			}
		}
		sound++
	}
	return sound
}

// findPieces guesses the pieces of the outermost lists.
func findPieces(text []byte, size int) (found []piece) {
	for at := 0; at < len(text); {
		line := lineFrom(text, at)
		switch indent, item := shapeOfLine(line); {
		case item:
			found, at = findDashed(found, text, at, indent, size)
		case indent >= 0 && bytes.Contains(line, []byte("[")):
			found, at = findBracketed(found, text, at, size)
		default:
			at += len(line)
		}
	}
	return found
}

func lineFrom(text []byte, at int) []byte {
	if n := bytes.IndexByte(text[at:], '\n'); n >= 0 {
		return text[at : at+n+1]
	}
	return text[at:]
}

// shapeOfLine returns a line's indent, or -1 if it is blank or a comment, and whether it starts an item.
func shapeOfLine(line []byte) (indent int, item bool) {
	rest := bytes.TrimLeft(line, " ")
	if len(rest) == 0 || rest[0] == '\n' || rest[0] == '#' {
		return -1, false
	}
	return len(line) - len(rest), bytes.HasPrefix(rest, []byte("- ")) || bytes.HasPrefix(rest, []byte("-\n"))
}

// findDashed adds the pieces of the list whose first line is at start, and returns where the list ends.
func findDashed(found []piece, text []byte, start, indent, size int) (_ []piece, at int) {
	for at = start; at < len(text); {
		line := lineFrom(text, at)
		switch own, item := shapeOfLine(line); {
		case own < 0 || own > indent:
		case own < indent || !item:
			return found, at
		case at-start >= size:
			found, start = append(found, piece{start: start, end: at}), at
		}
		at += len(line)
	}
	return found, at
}

// findBracketed adds the pieces of the lists that open in the line at at, and returns where their last line ends.
func findBracketed(found []piece, text []byte, at, size int) ([]piece, int) {
	// depth counts the brackets and braces that are open, from the outermost bracket on.
	depth, start := 0, 0
	for before := byte(' '); at < len(text); before, at = text[at], at+1 {
		switch c := text[at]; {
		case c == '\n' && depth == 0:
			return found, at + 1
		case c == '#' && before <= ' ':
			at += len(bytes.TrimSuffix(lineFrom(text, at), newline)) - 1
		case (c == '"' || c == '\'') && bytes.IndexByte([]byte(" \t\n[{,:'"), before) >= 0:
			at = endOfQuote(text, at)
		case c == '[' && depth == 0:
			depth, start = 1, at+1
		case depth == 0:
		case c == '[' || c == '{':
			depth++
		case c == ']' || c == '}':
			depth--
		case c == ',' && depth == 1 && at-start >= size:
			found, start = append(found, piece{start: start, end: at + 1, flow: true}), at+1
		}
	}
	return found, at
}

// endOfQuote returns the place of the quote that closes the one at at, or else the text's last.
func endOfQuote(text []byte, at int) int {
	quote := text[at]
	for at++; at < len(text) && text[at] != quote; at++ {
		if quote == '"' && text[at] == '\\' {
			at++
		}
	}
	return min(at, len(text)-1)
}
