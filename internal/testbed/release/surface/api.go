package surface

import (
	"fmt"
	"go/types"
	"slices"
	"strings"

	"example.com/pathd-pcep/internal/testbed/release"
)

// API lists what other modules can import: each exported name with its type, the values of constants, and which types
// can be compared with ==.
func (s Source) API() release.Surface {
	var lines []string
	for _, p := range s {
		if p.Name == "main" || isInternal(p.PkgPath) {
			continue
		}
		w := apiWriter{module: p.Module.Path, pkg: p.Types}
		for _, name := range p.Types.Scope().Names() {
			if o := p.Types.Scope().Lookup(name); o.Exported() {
				w.object(o)
			}
		}
		for _, line := range w.lines {
			lines = append(lines, folderOf(p)+": "+line)
		}
	}
	return release.Surface{Lines: lines}
}

func isInternal(path string) bool { return slices.Contains(strings.Split(path, "/"), "internal") }

type apiWriter struct {
	module string
	pkg    *types.Package
	lines  []string
}

func (w *apiWriter) add(format string, args ...any) {
	w.lines = append(w.lines, fmt.Sprintf(format, args...))
}

func (w *apiWriter) object(o types.Object) {
	switch o := o.(type) {
	case *types.Const:
		w.add("const %s %s = %s", o.Name(), w.spell(o.Type()), o.Val().ExactString())
	case *types.Var:
		w.add("var %s %s", o.Name(), w.spell(o.Type()))
	case *types.Func:
		w.add("func %s%s", o.Name(), w.signature(o.Signature()))
	case *types.TypeName:
		if named, ok := o.Type().(*types.Named); ok {
			w.named(o.Name(), named)
		} else {
			w.add("type %s = %s", o.Name(), w.spell(o.Type()))
		}
	}
}

func (w *apiWriter) named(name string, t *types.Named) {
	head := name + w.typeParameters(t.TypeParams())
	switch under := t.Underlying().(type) {
	case *types.Struct:
		w.add("type %s struct", head)
		w.fields(name, under)
		if types.Comparable(t) {
			w.add("type %s is comparable", name)
		}
	case *types.Interface:
		w.add("type %s interface", head)
		// One more method would break every implementation, unless none can be written elsewhere.
		var methods []string
		sealed := false
		for m := range under.Methods() {
			methods, sealed = append(methods, m.Name()), sealed || !m.Exported()
		}
		if !sealed {
			w.add("type %s needs only %s", name, strings.Join(methods, ", "))
		}
	default:
		w.add("type %s %s", head, w.spell(under))
	}
	byValue := types.NewMethodSet(t)
	for receiver, set := range map[string]*types.MethodSet{name: byValue, "*" + name: types.NewMethodSet(types.NewPointer(t))} {
		for m := range set.Methods() {
			if f := m.Obj().(*types.Func); f.Exported() && (set == byValue || byValue.Lookup(nil, f.Name()) == nil) {
				w.add("method (%s) %s%s", receiver, f.Name(), w.signature(f.Signature()))
			}
		}
	}
}

func (w *apiWriter) fields(owner string, s *types.Struct) {
	for f := range s.Fields() {
		if f.Exported() {
			w.add("field %s.%s %s", owner, f.Name(), w.spell(f.Type()))
		}
		if inner, ok := f.Type().Underlying().(*types.Struct); ok && f.Embedded() {
			w.fields(owner, inner)
		}
	}
}

// spell writes a type without what callers cannot depend on: aliases, and the names of parameters.
func (w *apiWriter) spell(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Basic:
		return types.Typ[t.Kind()].Name() // byte is uint8
	case *types.Signature:
		return "func" + w.signature(t)
	case *types.Interface:
		if t.Empty() {
			return "any" // which Go 1.27 prints as interface{}
		}
	case *types.Pointer:
		return "*" + w.spell(t.Elem())
	case *types.Slice:
		return "[]" + w.spell(t.Elem())
	case *types.Map:
		return "map[" + w.spell(t.Key()) + "]" + w.spell(t.Elem())
	case *types.TypeParam:
		return fmt.Sprint("T", t.Index()+1)
	case *types.Named:
		if t.TypeArgs().Len() == 0 {
			break
		}
		var arguments []string
		for argument := range t.TypeArgs().Types() {
			arguments = append(arguments, w.spell(argument))
		}
		return strings.TrimPrefix(w.qualify(t.Obj().Pkg())+"."+t.Obj().Name(), ".") + "[" + strings.Join(arguments, ", ") + "]"
	}
	return types.TypeString(types.Unalias(t), w.qualify)
}

// qualify gives an internal package only its name: nobody can import it, so it may move.
func (w *apiWriter) qualify(p *types.Package) string {
	switch {
	case p == w.pkg:
		return ""
	case isInternal(p.Path()):
		return p.Name()
	}
	return strings.TrimPrefix(p.Path(), w.module+"/")
}

func (w *apiWriter) signature(s *types.Signature) string {
	text := w.typeParameters(s.TypeParams()) + w.tuple(s.Params(), s.Variadic())
	if s.Results().Len() > 0 {
		text += " " + w.tuple(s.Results(), false)
	}
	return text
}

func (w *apiWriter) tuple(t *types.Tuple, variadic bool) string {
	var parts []string
	for v := range t.Variables() {
		parts = append(parts, w.spell(v.Type()))
	}
	if last := len(parts) - 1; variadic {
		parts[last] = "..." + strings.TrimPrefix(parts[last], "[]")
	}
	return "(" + strings.Join(parts, ", ") + ")"
}

func (w *apiWriter) typeParameters(list *types.TypeParamList) string {
	if list.Len() == 0 {
		return ""
	}
	var parts []string
	for p := range list.TypeParams() {
		parts = append(parts, w.spell(p)+" "+w.spell(p.Constraint()))
	}
	return "[" + strings.Join(parts, ", ") + "]"
}
