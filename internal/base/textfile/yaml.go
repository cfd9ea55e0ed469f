package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"reflect"
	"regexp"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"
)

// Document is a decoded YAML file. It knows the line of each value, for faults
// that are found after decoding.
type Document struct {
	file  string
	lines lines
	// blanks is shared by the copies of a Document, as lines is.
	blanks *[]string
}

func newDocument(file string) Document {
	return Document{file: file, lines: newLines(), blanks: new([]string)}
}

// Blanks returns, in the file's order, the keys that have no value after them. Decoding gives those their zero value.
func (d Document) Blanks() []string { return *d.blanks }

// Errorf returns an *Error at the value that key names, such as
// "pces[1].tls.ca". For a value that the file does not have, the line is that
// of the nearest one around it.
func (d Document) Errorf(key, format string, args ...any) error {
	at := key
	for d.lines.of(at) == 0 && at != "" {
		at = at[:max(0, strings.LastIndexAny(at, ".["))]
	}
	cause := fmt.Sprintf(format, args...)
	if key != "" {
		cause = key + ": " + cause
	}
	return &Error{File: d.file, Line: d.lines.of(at), Cause: cause}
}

// Has reports whether the file has the value that key names.
func (d Document) Has(key string) bool { return d.lines.of(key) != 0 }

// ReadYAML reads a file of at most limit bytes and decodes it as DecodeYAML does.
func ReadYAML[T any](path string, limit int64, into *T) (Document, error) {
	text, err := Read(path, limit)
	if err != nil {
		return Document{}, err
	}
	return DecodeYAML(path, text, into)
}

// DecodeYAML decodes one YAML document over the defaults that into holds.
// Unknown and repeated keys are errors, and so is a number that would be
// rounded. Each fault is an *Error; on any, into is left as it was. An empty
// file is valid.
func DecodeYAML[T any](name string, raw []byte, into *T) (Document, error) {
	return decodeYAML(name, raw, pieceSize, into)
}

func decodeYAML[T any](name string, raw []byte, pieceSize int, into *T) (Document, error) {
	text, err := Decode(name, raw)
	if err != nil {
		return Document{}, err
	}
	if err := checkText(name, text); err != nil {
		return Document{}, err
	}
	// Text copied from a web page has no-break spaces, which look like any other.
	text = replace(text, "\u00a0", " ")
	if err := checkStart[T](name, text); err != nil {
		return Document{}, err
	}
	file, err := parse(name, text, pieceSize)
	if err != nil {
		return Document{}, err
	}
	doc := newDocument(name)
	if file.root == nil {
		return doc, nil
	}
	if err := checkTree(name, file.root, 1); err != nil {
		return Document{}, err
	}
	long, faults := checkShape[T](doc, file)
	if faults != nil {
		return Document{}, errors.Join(faults...)
	}
	result := *into
	if err := file.root.Decode(&result); err != nil {
		return Document{}, located(name, err)
	}
	for _, list := range long {
		reflect.ValueOf(&result).Elem().FieldByIndex(list.field).Set(list.items)
	}
	*into = result
	return doc, nil
}

// parse returns the file's only document.
func parse(name string, text []byte, pieceSize int) (tree, error) {
	file, err := parsePieces(name, text, pieceSize)
	if err == nil {
		return file, nil
	}
	if bytes.HasPrefix(text, []byte("```")) {
		return tree{}, &Error{File: name, Line: 1, Cause: "remove the ``` lines, which are Markdown and not YAML"}
	}
	if !bytes.ContainsRune(text, '\t') {
		return tree{}, err
	}
	// YAML forbids tabs in indentation. Where nothing else indents, their
	// meaning is plain; mixed with spaces, it depends on the editor.
	untabbed, tabLine, mixed := expandTabs(text)
	if tabLine == 0 {
		if bytes.Equal(untabbed, text) {
			return tree{}, err
		}
		return parsePieces(name, untabbed, pieceSize)
	}
	if !mixed {
		if file, err := parsePieces(name, untabbed, pieceSize); err == nil {
			return file, nil
		}
	}
	return tree{}, &Error{File: name, Line: tabLine, Cause: "this line is indented with a tab: YAML needs spaces"}
}

func parseOne(name string, text []byte) (*yaml.Node, error) {
	var root *yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	for documents := 0; ; documents++ {
		var doc yaml.Node
		err := decoder.Decode(&doc)
		switch {
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, located(name, err)
		case doc.Content[0].ShortTag() == "!!null" && documents < maxDocuments:
		case root != nil || documents == maxDocuments:
			return nil, &Error{File: name, Line: doc.Line, Cause: `a second YAML document: remove the "---"`}
		default:
			root = doc.Content[0]
		}
	}
}

// expandTabs indents with two spaces for each tab. It also returns the first
// line with content that has such a tab, and whether any is indented by spaces.
func expandTabs(text []byte) (untabbed []byte, tabLine int, mixed bool) {
	number := 0
	for line := range bytes.Lines(text) {
		number++
		rest := bytes.TrimLeft(line, " \t")
		indent := line[:len(line)-len(rest)]
		if len(rest) > 0 && rest[0] != '\n' && rest[0] != '#' {
			mixed = mixed || bytes.ContainsRune(indent, ' ')
			if tabLine == 0 && bytes.ContainsRune(indent, '\t') {
				tabLine = number
			}
		}
		untabbed = append(append(untabbed, replace(indent, "\t", "  ")...), rest...)
	}
	return untabbed, tabLine, mixed
}

// located turns an error of the YAML library, which has the line in its text,
// into an *Error.
func located(name string, err error) *Error {
	cause := strings.TrimPrefix(err.Error(), "yaml: ")
	if many, ok := errors.AsType[*yaml.TypeError](err); ok && len(many.Errors) > 0 {
		cause = many.Errors[0]
	}
	// The library counts from 0 inside, and leaves out a line 0.
	e := &Error{File: name, Line: 1, Cause: cause}
	if strings.HasPrefix(cause, "unknown anchor") || strings.Contains(cause, "control characters") {
		e.Line = 0 // These come without a line wherever they are.
	}
	if m := regexp.MustCompile(`(?s)^line (\d+): (.*)`).FindStringSubmatch(cause); m != nil {
		e.Line, _ = strconv.Atoi(m[1])
		e.Cause = m[2]
	}
	return e
}
