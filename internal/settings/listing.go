package settings

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"reflect"
	"slices"
	"strings"
)

// An Entry is one key with the value in force, as text.
type Entry struct {
	Key, Value string
	// Default is set if the value is the one that applies without a file.
	Default bool
}

// Entries lists the settings under the keys of the file, with one entry for each
// item of a list. What was read from the files that they name is left out, and
// with it every secret.
func (s *Settings) Entries() []Entry { return slices.Collect(s.EachEntry) }

// EachEntry yields the Entries one by one.
func (s *Settings) EachEntry(yield func(Entry) bool) {
	defaults := map[string]string{}
	treeOf(reflect.ValueOf(Default())).flatten("", func(key, value string) bool {
		defaults[key] = value
		return true
	})
	treeOf(reflect.ValueOf(s)).flatten("", func(key, value string) bool {
		standard, known := defaults[key]
		return yield(Entry{Key: key, Value: value, Default: known && standard == value})
	})
}

// JSON gives what Entries does in the shape of the file, as which it can be read back.
func (s *Settings) JSON() []byte {
	var indented, compact bytes.Buffer
	// Neither can fail: a Buffer takes everything, and the text is JSON.
	_ = s.WriteJSON(&indented)
	_ = json.Compact(&compact, indented.Bytes())
	return compact.Bytes()
}

// WriteJSON writes JSON's text with indentation, an item at a time.
func (s *Settings) WriteJSON(w io.Writer) error {
	out := bufio.NewWriter(w)
	treeOf(reflect.ValueOf(s)).writeJSON(out, "\n")
	_ = out.WriteByte('\n') // Flush reports the first error.
	return out.Flush()
}

// A tree is a scalar, a list or a mapping. Walking the types, where yaml.v3 would
// marshal and parse again, keeps a long steering list cheap.
type tree struct {
	kind treeKind
	// key is the tree's own in its mapping.
	key, text string
	fields    []tree
	// items is a sequence's list. They become trees only while they are looked at.
	items reflect.Value
}

func (t tree) len() int {
	if t.kind == sequence {
		return t.items.Len()
	}
	return len(t.fields)
}

func (t tree) children(yield func(int, tree) bool) {
	if t.kind != sequence {
		slices.All(t.fields)(yield)
		return
	}
	for i := range t.len() {
		if !yield(i, treeOf(t.items.Index(i))) {
			return
		}
	}
}

type treeKind uint8

const (
	unset treeKind = iota
	bareScalar
	textScalar
	sequence
	mapping
)

func treeOf(v reflect.Value) tree {
	if v.Kind() == reflect.Pointer {
		if v.IsNil() {
			return tree{}
		}
		return treeOf(v.Elem())
	}
	named, hasName := reflect.TypeAssert[fmt.Stringer](v)
	switch kind := v.Kind(); {
	case (kind == reflect.String || kind == reflect.Struct && hasName) && v.IsZero():
		return tree{}
	case hasName:
		return tree{kind: textScalar, text: named.String()}
	case kind == reflect.String:
		return tree{kind: textScalar, text: v.String()}
	case kind == reflect.Struct:
		return tree{kind: mapping, fields: fieldsOf(v)}
	case kind == reflect.Map:
		return tree{kind: mapping, fields: membersOf(v)}
	case kind == reflect.Slice, kind == reflect.Array:
		return tree{kind: sequence, items: v}
	}
	return tree{kind: bareScalar, text: fmt.Sprint(v)}
}

func fieldsOf(v reflect.Value) []tree {
	var fields []tree
	for i := range v.NumField() {
		switch key, option, _ := strings.Cut(v.Type().Field(i).Tag.Get("yaml"), ","); {
		case option == "inline":
			fields = append(fields, fieldsOf(v.Field(i))...)
		case key != "" && key != "-":
			field := treeOf(v.Field(i))
			field.key = key
			fields = append(fields, field)
		}
	}
	return fields
}

func membersOf(v reflect.Value) []tree {
	members := map[string]tree{}
	for key, value := range v.Seq2() {
		member := treeOf(value)
		member.key = fmt.Sprint(key)
		members[member.key] = member
	}
	return slices.SortedFunc(maps.Values(members), func(a, b tree) int { return strings.Compare(a.key, b.key) })
}

func (t tree) empty() bool { return t.text == "" && t.len() == 0 }

// flatten stops, and returns false, when emit does.
func (t tree) flatten(key string, emit func(key, value string) bool) bool {
	more := t.len() > 0 || emit(key, t.text)
	for i, child := range t.children {
		if t.kind == sequence {
			more = emit(fmt.Sprintf("%s[%d]", key, i), child.flow())
		} else {
			more = child.flatten(strings.TrimPrefix(key+"."+child.key, "."), emit)
		}
		if !more {
			break
		}
	}
	return more
}

// flow gives the tree on one line, without the keys that have no value. In a block
// of options, which has a key of its own, zero and false count as none.
func (t tree) flow() string {
	var parts []string
	for _, child := range t.children {
		if t.kind == sequence {
			parts = append(parts, child.flow())
		} else if text := child.flow(); !child.empty() && text != "{}" && (t.key == "" || text != "0" && text != "false") {
			parts = append(parts, child.key+": "+text)
		}
	}
	switch t.kind {
	case sequence:
		return "[" + strings.Join(parts, ", ") + "]"
	case mapping:
		return "{" + strings.Join(parts, ", ") + "}"
	}
	return t.text
}

// writeJSON starts each further line with margin. out keeps its first error for Flush.
func (t tree) writeJSON(out *bufio.Writer, margin string) {
	put := func(parts ...string) {
		for _, part := range parts {
			_, _ = out.WriteString(part)
		}
	}
	quote := func(text string) string {
		quoted, _ := json.Marshal(text) // A string always can be.
		return string(quoted)
	}
	opening, closing := "[", "]"
	switch t.kind {
	case bareScalar:
		put(t.text)
		return
	case textScalar, unset:
		put(quote(t.text))
		return
	case mapping:
		opening, closing = "{", "}"
	}
	put(opening)
	separator, inner := "", margin+"  "
	for _, child := range t.children {
		if child.kind == unset {
			continue
		}
		put(separator, inner)
		if t.kind == mapping {
			put(quote(child.key), ": ")
		}
		child.writeJSON(out, inner)
		separator = ","
	}
	if separator != "" {
		put(margin)
	}
	put(closing)
}
