package message

import "iter"

// An Element is an [Object], a [Subobject] or a [TLV].
type Element interface {
	// appendValue appends what follows the element's own header.
	appendValue(b []byte) ([]byte, error)
}

// Find returns the first object, sub-object or TLV of type T in list, or nil.
//
//	name := message.Find[*message.SymbolicPathName](lsp.TLVs)
func Find[T, E Element](list []E) T {
	for _, e := range list {
		if found, ok := any(e).(T); ok {
			return found
		}
	}
	var none T
	return none
}

// All yields each object, sub-object or TLV of type T in list, in order.
func All[T, E Element](list []E) iter.Seq[T] {
	return func(yield func(T) bool) {
		for _, e := range list {
			if found, ok := any(e).(T); ok && !yield(found) {
				return
			}
		}
	}
}

// TLVsOf returns the TLVs of any object; nil if its class has none.
func TLVsOf(o Object) []TLV {
	if holder, ok := o.(interface{ tlvs() []TLV }); ok {
		return holder.tlvs()
	}
	return nil
}

// SubobjectsOf returns the hops of an ERO, RRO or IRO; nil for other objects.
func SubobjectsOf(o Object) []Subobject {
	switch o := o.(type) {
	case *ERO:
		return o.Subobjects
	case *RRO:
		return o.Subobjects
	case *IRO:
		return o.Subobjects
	}
	return nil
}
