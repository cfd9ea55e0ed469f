package message

// A decoder lives for one message, and hands out its memory. Allocating is most
// of the cost of decoding, so what a message about one LSP nearly always has
// comes from a single allocation.
type decoder struct {
	// What is left of that allocation.
	spareTLVs   []TLV
	spareHops   []Subobject
	srp         *SRP
	lsp         *LSP
	ero         *ERO
	setup       *PathSetupType
	name        *SymbolicPathName
	identifiers *LSPIdentifiers
}

// usualLen is the room for objects, for TLVs and for hops in that allocation.
const usualLen = 4

// message returns a message with a list of so many objects, yet to be filled in.
func (d *decoder) message(t Type, objects int) *Message {
	if !t.hasEntries() || t.stateless() {
		var none []Object
		return &Message{Type: t, Objects: takeList(&none, objects, 0)}
	}
	room := new(struct {
		message     Message
		objects     [usualLen]Object
		tlvs        [usualLen]TLV
		hops        [usualLen]Subobject
		srp         SRP
		lsp         LSP
		ero         ERO
		name        SymbolicPathName
		identifiers LSPIdentifiers
		setup       PathSetupType
	})
	*d = decoder{
		room.tlvs[:], room.hops[:], &room.srp, &room.lsp, &room.ero, &room.setup, &room.name, &room.identifiers,
	}
	spareObjects := room.objects[:]
	room.message.Type, room.message.Objects = t, takeList(&spareObjects, objects, 0)
	return &room.message
}

// take returns a zero T: the spare one the first time, if there is one.
func take[T any](spare **T) *T {
	p := *spare
	if p == nil {
		return new(T)
	}
	*spare = nil
	return p
}

// takeList cuts n elements off spare, which it first replaces by at least
// refill new ones if it is too short. Appending to the result never touches spare.
func takeList[T any](spare *[]T, n, refill int) []T {
	if n == 0 {
		return nil
	}
	if n > len(*spare) {
		*spare = make([]T, max(n, refill))
	}
	list := (*spare)[:n:n]
	*spare = (*spare)[n:]
	return list
}
