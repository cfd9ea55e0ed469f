package vty

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var lexeme = regexp.MustCompile(`[][<>{}|]|\$?[^][<>{}|$\s]+`)

// fragment is a compiled part of a syntax: where a line can enter and leave it, and whether it can be skipped.
type fragment struct {
	first, last []*token
	optional    bool
}

// compiler turns one syntax into its graph of tokens.
type compiler struct {
	input  []string
	tokens []*token
}

// compile returns the tokens with which the command can start.
func compile(syntax string, command int) ([]*token, error) {
	c := compiler{input: lexeme.FindAllString(syntax, -1)}
	f, err := c.sequence()
	switch {
	case err != nil:
		return nil, err
	case len(c.input) > 0:
		return nil, fmt.Errorf("unexpected %q", c.input[0])
	case f.optional:
		return nil, errors.New("it matches an empty line")
	}
	for _, t := range c.tokens {
		t.command = command
	}
	for _, t := range f.last {
		t.final = true
	}
	return f.first, nil
}

func (c *compiler) take() string {
	if len(c.input) == 0 {
		return ""
	}
	next := c.input[0]
	c.input = c.input[1:]
	return next
}

func (c *compiler) sequence() (fragment, error) {
	seq := fragment{optional: true}
	for len(c.input) > 0 && !strings.ContainsAny(c.input[0], "]>}|") {
		f, err := c.element()
		if err != nil {
			return fragment{}, err
		}
		link(seq.last, f.first)
		if seq.optional {
			seq.first = slices.Concat(seq.first, f.first)
		}
		if !f.optional {
			seq.last, seq.optional = nil, false
		}
		seq.last = slices.Concat(seq.last, f.last)
	}
	return seq, nil
}

// element compiles a token or a group, with the name that may follow it.
func (c *compiler) element() (f fragment, err error) {
	switch text := c.take(); text {
	case "<":
		f, err = c.alternatives(">")
	case "[":
		f, err = c.alternatives("]")
		f.optional = true
	case "{":
		f, err = c.alternatives("}")
		link(f.last, f.first)
	default:
		var t *token
		t, err = newToken(text)
		c.tokens = append(c.tokens, t)
		f = fragment{first: []*token{t}, last: []*token{t}}
	}
	if err == nil && len(c.input) > 0 && c.input[0][0] == '$' {
		name := c.take()[1:]
		for _, t := range f.first {
			t.name = name
		}
	}
	return f, err
}

func (c *compiler) alternatives(closer string) (fragment, error) {
	var all fragment
	for {
		f, err := c.sequence()
		if err != nil {
			return fragment{}, err
		}
		all.first = append(all.first, f.first...)
		all.last = append(all.last, f.last...)
		all.optional = all.optional || f.optional
		switch c.take() {
		case "|":
		case closer:
			return all, nil
		default:
			return fragment{}, fmt.Errorf("missing %q", closer)
		}
	}
}

func link(from, to []*token) {
	for _, t := range from {
		for _, next := range to {
			if !slices.Contains(t.next, next) {
				t.next = append(t.next, next)
			}
		}
	}
}
