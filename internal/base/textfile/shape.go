package textfile

import (
	"encoding"
	"fmt"
	"maps"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"time"

	"gopkg.in/yaml.v3"
)

const (
	// maxFaults is how many faults of one file are reported.
	maxFaults = 10
	// maxAliased stops aliases that expand without end. A value counts once more for each aliasedBytes of its text.
	maxAliased   = 1 << 20
	aliasedBytes = 64
)

// shape compares a YAML tree with the Go type that it is to fill. The library
// makes similar checks, but names Go types where a user needs the key, gives
// some faults no line, and reads 010 as 8 and 1.5 as 1.
type shape struct {
	doc     Document
	faults  []error
	depth   int
	inAlias int
	aliased int
	// costly is set once a piece has broken a bound, which is then the only fault.
	costly bool
	file   tree
	// field leads from the top to the struct's field that is being checked. It is nil behind a list, a map or an anchor.
	field []int
	long  []longList
	keys  map[reflect.Type]keys
}

// keys is what fieldsOf says of a type.
type keys struct {
	fields map[string]reflect.StructField
	rest   reflect.Type
}

// A longList was decoded a piece at a time, and is no longer in the tree.
type longList struct {
	field []int
	items reflect.Value
}

// checkShape returns the faults of file as a T, and fills in doc's lines. If there are none, no piece is missing from the tree
// but those of the long lists.
func checkShape[T any](doc Document, file tree) (long []longList, faults []error) {
	s := shape{doc: doc, file: file, field: []int{}, keys: map[reflect.Type]keys{}}
	s.value("", file.root, reflect.TypeFor[T]())
	if s.aliased > maxAliased {
		return nil, []error{&Error{File: doc.file, Cause: "its aliases expand without end"}}
	}
	return s.long, s.faults
}

func (s *shape) fault(n *yaml.Node, key, cause string) {
	if key != "" {
		cause = key + ": " + cause
	}
	if len(s.faults) < maxFaults {
		s.faults = append(s.faults, &Error{File: s.doc.file, Line: n.Line, Cause: cause})
	}
}

func (s *shape) done() bool { return s.costly || len(s.faults) == maxFaults || s.aliased > maxAliased }

func (s *shape) value(key string, n *yaml.Node, t reflect.Type) {
	s.depth++
	defer func() { s.depth-- }()
	if s.inAlias > 0 {
		s.aliased += 1 + len(n.Value)/aliasedBytes
	}
	if s.inAlias > 0 && s.depth > maxDepth {
		s.aliased = maxAliased + 1
	}
	if s.done() {
		return
	}
	if n.Anchor != "" || t.Kind() == reflect.Pointer && t.Elem().Kind() != reflect.Struct {
		s.field = nil
	}
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	custom := reflect.PointerTo(t).Implements(reflect.TypeFor[yaml.Unmarshaler]())
	textual := reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
	switch kind := t.Kind(); {
	case n.Kind == yaml.AliasNode:
		s.inAlias, s.field = s.inAlias+1, nil
		s.value(key, n.Alias, t)
		s.inAlias--
	case n.ShortTag() == "!!null", kind == reflect.Interface, t == reflect.TypeFor[yaml.Node]():
		s.restore(n)
	case custom:
		if s.restore(n); !s.done() {
			s.decode(key, n, t)
		}
	case !textual && (kind == reflect.Struct || kind == reflect.Map):
		s.mapping(key, n, t)
	case !textual && (kind == reflect.Slice || kind == reflect.Array):
		s.list(key, n, t)
	case n.Kind != yaml.ScalarNode:
		s.fault(n, key, "want a single value here")
	default:
		s.scalar(key, n, t)
	}
}

// restore puts the pieces under n back into the tree, for a value that is decoded whole.
func (s *shape) restore(n *yaml.Node) {
	if len(s.file.pieces) > 0 {
		s.file.restore(n)
		s.checkPiece(n, s.depth)
	}
}

func (s *shape) checkPiece(n *yaml.Node, depth int) {
	if err := checkTree(s.doc.file, n, depth); err != nil {
		s.faults, s.costly = []error{err}, true
	}
}

func (s *shape) list(key string, n *yaml.Node, t reflect.Type) {
	if n.Kind != yaml.SequenceNode {
		s.fault(n, key, `want a list here, as "[a, b]" or one "- item" a line`)
		return
	}
	count, long := s.file.count(n)
	if long && (len(s.field) == 0 || t.Kind() != reflect.Slice) {
		s.restore(n)
		long = false
	}
	list, i := longList{field: s.field}, 0
	for element := range s.file.items(n) {
		if long {
			s.checkPiece(element, s.depth+1)
		}
		if s.done() {
			return
		}
		at := fmt.Sprintf("%s[%d]", key, i)
		s.doc.lines.set(at, element.Line)
		if element.ShortTag() == "!!null" {
			s.fault(element, at, "the item is empty")
		}
		s.field = nil
		s.value(at, element, t.Elem())
		if long && len(s.faults) == 0 && !s.done() {
			if i == 0 {
				list.items = reflect.MakeSlice(t, count, count)
			}
			if err := element.Decode(list.items.Index(i).Addr().Interface()); err != nil {
				s.faults = append(s.faults, located(s.doc.file, err))
			}
		}
		i++
	}
	if long {
		s.long, n.Content = append(s.long, list), nil
	}
}

func (s *shape) mapping(key string, n *yaml.Node, t reflect.Type) {
	if n.Kind != yaml.MappingNode {
		s.fault(n, key, `want "key: value" lines here`)
		return
	}
	known, found := s.keys[t]
	if !found {
		known.fields, known.rest = fieldsOf(t)
		s.keys[t] = known
	}
	fields, rest, outer := known.fields, known.rest, s.field
	seen := map[string]int{}
	for pair := range slices.Chunk(n.Content, 2) {
		if s.done() {
			return
		}
		name, value := pair[0], pair[1]
		if name.ShortTag() == "!!merge" {
			s.restore(value)
			merged := []*yaml.Node{value}
			if value.Kind == yaml.SequenceNode {
				merged = value.Content
			}
			for _, m := range merged {
				s.field = nil
				s.value(key, m, t)
			}
			continue
		}
		field, known := fields[name.Value]
		if s.field = nil; !known {
			field.Type = rest
		} else if outer != nil {
			s.field = slices.Concat(outer, field.Index)
		}
		switch {
		case seen[name.Value] != 0:
			s.fault(name, key, fmt.Sprintf("key %q is already on line %d", name.Value, seen[name.Value]))
		case field.Type == nil:
			keys := strings.Join(slices.Sorted(maps.Keys(fields)), ", ")
			s.fault(name, key, fmt.Sprintf("unknown key %q: the keys here are %s", name.Value, keys))
		default:
			at := strings.TrimPrefix(key+"."+name.Value, ".")
			seen[name.Value] = name.Line
			s.doc.lines.set(at, name.Line)
			if value.ShortTag() == "!!null" {
				*s.doc.blanks = append(*s.doc.blanks, at)
			}
			if t.Kind() == reflect.Map {
				s.value(key, name, t.Key())
			}
			s.value(at, value, field.Type)
		}
	}
}

// fieldsOf returns the field behind each key of a struct, and the type behind all
// other keys if it takes any.
func fieldsOf(t reflect.Type) (fields map[string]reflect.StructField, rest reflect.Type) {
	if t.Kind() == reflect.Pointer {
		return fieldsOf(t.Elem())
	}
	if t.Kind() == reflect.Map {
		return nil, t.Elem()
	}
	fields = map[string]reflect.StructField{}
	for f := range t.Fields() {
		name, options, _ := strings.Cut(f.Tag.Get("yaml"), ",")
		switch {
		case name == "-", !f.IsExported() && !f.Anonymous:
		case strings.Contains(options, "inline"):
			inner, innerRest := fieldsOf(f.Type)
			for name, field := range inner {
				field.Index = slices.Concat(f.Index, field.Index)
				fields[name] = field
			}
			if innerRest != nil {
				rest = innerRest
			}
		case name == "":
			fields[strings.ToLower(f.Name)] = f
		default:
			fields[name] = f
		}
	}
	return fields, rest
}

func (s *shape) scalar(key string, n *yaml.Node, t reflect.Type) {
	if err := CheckValue(n.Value); err != nil {
		s.fault(n, key, err.Error())
		return
	}
	zero := reflect.Zero(t)
	if (zero.CanInt() || zero.CanUint()) && wanted(t) != "" {
		digits := n.Value != "" && strings.Trim(n.Value, "0123456789") == ""
		switch {
		case digits && t == reflect.TypeFor[time.Duration]() && strings.Trim(n.Value, "0") == "":
			n.Value, n.Tag = "0s", "!!str"
		case digits && len(n.Value) > 1 && n.Value[0] == '0':
			s.fault(n, key, fmt.Sprintf("%s could be octal or decimal: remove the leading zero", n.Value))
			return
		case digits:
			n.Style, n.Tag = 0, "!!int" // Quotes around a number change nothing.
		case n.ShortTag() == "!!float":
			s.fault(n, key, fmt.Sprintf("want %s, not %q", wanted(t), n.Value))
			return
		}
	}
	s.decode(key, n, t)
}

func (s *shape) decode(key string, n *yaml.Node, t reflect.Type) {
	err := n.Decode(reflect.New(t).Interface())
	if err == nil {
		return
	}
	if want := wanted(t); want != "" {
		s.fault(n, key, fmt.Sprintf("want %s, not %q", want, n.Value))
		return
	}
	s.fault(n, key, located(s.doc.file, err).Cause)
}

// wanted describes the values of t, or returns "" if t explains its own faults.
func wanted(t reflect.Type) string {
	zero, methods := reflect.Zero(t), reflect.PointerTo(t)
	switch {
	case t == reflect.TypeFor[time.Duration]():
		return "a time with its unit, such as 30s or 500ms"
	case t == reflect.TypeFor[netip.Addr]():
		return "an IP address"
	case t == reflect.TypeFor[netip.Prefix]():
		return "a prefix, such as 192.0.2.0/24"
	case t == reflect.TypeFor[netip.AddrPort]():
		return `an IP address and port, such as 127.0.0.1:9000 or "[::1]:9000"`
	case methods.Implements(reflect.TypeFor[encoding.TextUnmarshaler]()), methods.Implements(reflect.TypeFor[yaml.Unmarshaler]()):
		return ""
	case t.Kind() == reflect.Bool:
		return "true or false"
	case zero.CanUint():
		return fmt.Sprintf("a whole number from 0 to %d", ^uint64(0)>>(64-t.Bits()))
	case zero.CanInt():
		return "a whole number"
	case zero.CanFloat():
		return "a number"
	}
	return ""
}
