package yang

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"example.com/pathd-pcep/internal/base/textfile"
)

// A Document is a parsed configuration, which may still lack mandatory leaves.
type Document struct{ branches }

// branches are entries, or parts of entries, to be merged into a draft.
type branches struct {
	ids     []entryID
	entries []packed
}

func (b *branches) add(n *node) {
	b.ids, b.entries = append(b.ids, idOf(n)), append(b.entries, pack(n))
}

// ParseJSON reads configuration in the encoding of RFC 7951. It also takes a
// number in quotes, and a decimal without them. A document of more than room nodes is refused.
func ParseJSON(ctx context.Context, raw []byte, room int) (Document, error) {
	text, err := textfile.Decode("JSON", raw)
	if err != nil {
		return Document{}, err
	}
	if countNodes(text) > room {
		return Document{}, ErrTooLarge
	}
	p := newParser(text)
	p.cancelled, p.seen = ctx.Err, map[entryID]struct{}{}
	_, err = p.object(module().root)
	if err == nil {
		if _, more := p.decoder.Token(); !errors.Is(more, io.EOF) {
			err = errors.New("text follows the end of the document")
		}
	}
	if errors.Is(err, io.EOF) {
		err = errors.New("the document ends too soon")
	}
	if err != nil {
		line := 1 + bytes.Count(text[:p.decoder.InputOffset()], []byte("\n"))
		return Document{}, fmt.Errorf("JSON line %d: %w", line, err)
	}
	return Document{p.found}, nil
}

// countNodes returns the size of a draft that holds text, if that is a valid document. It takes a hundredth of the time
// of parsing.
func countNodes(text []byte) int {
	// Each object is a node, but for the three outer ones. Each other member is a leaf or a list.
	const outer = 1 + entryDepth
	count, depth, afterColon := 0, 0, false
	for i := 0; i < len(text); i++ {
		c := text[i]
		if c <= ' ' {
			continue
		}
		switch {
		case c == '{':
			if depth++; depth == outer+1 {
				count += 2 // A draft counts an entry once more.
			} else if depth > outer {
				count++
			}
		case c == '}':
			depth--
		case afterColon && c != '[':
			count++
		}
		if afterColon = c == ':'; c != '"' {
			continue
		}
		for i++; i < len(text) && text[i] != '"'; i++ {
			if text[i] == '\\' {
				i++
			}
		}
	}
	return count
}

// parser follows the schema, so its depth is the schema's whatever the input.
type parser struct {
	decoder *json.Decoder
	// These are for a whole document.
	cancelled func() error
	found     branches
	seen      map[entryID]struct{}
}

func newParser(text []byte) *parser {
	p := &parser{decoder: json.NewDecoder(bytes.NewReader(text))}
	p.decoder.UseNumber()
	return p
}

func (p *parser) open(s *schema, want json.Delim) error {
	token, err := p.decoder.Token()
	if err == nil && token != want {
		return fmt.Errorf("want %s to begin %s", want, cmp.Or(s.name, "the document"))
	}
	return err
}

func (p *parser) object(s *schema) (*node, error) {
	if err := p.open(s, '{'); err != nil {
		return nil, err
	}
	n := &node{schema: s}
	var members []*schema
	for p.decoder.More() {
		token, err := p.decoder.Token()
		if err != nil {
			return nil, err
		}
		name, _ := token.(string) // The decoder allows nothing else here.
		c := s.child(name)
		switch {
		case c == nil:
			return nil, unknownChild(s, name)
		case c.state:
			return nil, stateError(c)
		case slices.Contains(members, c):
			return nil, fmt.Errorf("%s is given twice", c.name)
		}
		members = append(members, c)
		if err := p.member(n, c); err != nil {
			return nil, err
		}
	}
	for _, key := range s.children[:s.keys] {
		if n.child(key.name) == nil {
			return nil, fmt.Errorf("a %s lacks its key %s", s.name, key.name)
		}
	}
	_, err := p.decoder.Token()
	return n, err
}

func (p *parser) member(parent *node, s *schema) error {
	if s.keys > 0 {
		return p.list(parent, s)
	}
	read := p.object
	if s.leaf != nil {
		read = p.leaf
	}
	n, err := read(s)
	if err == nil {
		parent.insert(n)
	}
	return err
}

func (p *parser) list(parent *node, s *schema) error {
	if err := p.open(s, '['); err != nil {
		return err
	}
	for p.decoder.More() {
		n, err := p.object(s)
		if err != nil {
			return err
		}
		switch {
		case parent.schema == module().srte:
			err = p.addEntry(n)
		case parent.twin(n) >= 0:
			err = fmt.Errorf("%s is given twice", n)
		case len(parent.children) >= maxNested:
			err = tooManyEntries(parent)
		default:
			parent.insert(n)
		}
		if err != nil {
			return err
		}
	}
	_, err := p.decoder.Token()
	return err
}

func (p *parser) addEntry(n *node) error {
	id := idOf(n)
	if _, twice := p.seen[id]; twice {
		return fmt.Errorf("%s is given twice", n)
	}
	p.seen[id] = struct{}{}
	p.found.add(n)
	return p.cancelled()
}

func (p *parser) leaf(s *schema) (*node, error) {
	token, err := p.decoder.Token()
	if err != nil {
		return nil, err
	}
	if _, nested := token.(json.Delim); nested || token == nil {
		return nil, fmt.Errorf("%s: want a single value", s.name)
	}
	value, err := s.leaf.parse(fmt.Sprint(token))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.name, err)
	}
	return &node{schema: s, value: value}, nil
}
