package message

import (
	"fmt"
	"iter"
	"slices"
)

// An Entry is one request of a PCReq, one response of a PCRep, or one LSP of a
// PCRpt, PCUpd or PCInitiate.
type Entry struct {
	// Objects are all of the entry's objects, as a part of the message's list.
	// Use [Find] and [All] for those without a field below.
	Objects []Object

	// The first object of each of these classes, or nil. An LSP may have several
	// routes: see [Entry.Paths].
	RP        *RP
	SRP       *SRP
	LSP       *LSP
	Endpoints *Endpoints
	ERO       *ERO
	RRO       *RRO
	NoPath    *NoPath

	// Err is what is wrong with this entry, or nil. If it is nil, the objects
	// that the message's type makes mandatory are there:
	//
	//	PCReq       RP, Endpoints
	//	PCRep       RP
	//	PCRpt       LSP, ERO
	//	PCUpd       SRP, LSP, ERO
	//	PCInitiate  SRP, LSP; to create an LSP, also its name and ERO
	//
	// Deployed routers leave the ERO out of a report that has no path to give: the
	// end of the synchronisation, or a removal. ERO is then an empty one that is
	// not among Objects.
	Err *Error
}

// SetupType returns the path setup type in the entry's RP or SRP.
func (e *Entry) SetupType() SetupType {
	var tlvs []TLV
	switch {
	case e.RP != nil:
		tlvs = e.RP.TLVs
	case e.SRP != nil:
		tlvs = e.SRP.TLVs
	}
	if t := Find[*PathSetupType](tlvs); t != nil {
		return t.Type
	}
	return SetupRSVPTE
}

// Refuse returns an error whose [Error.Answer] refuses this entry alone.
func (e *Entry) Refuse(code ErrorCode, reason string) *Error {
	return &Error{Code: code, Reason: reason, RP: e.RP, SRP: e.SRP, LSP: e.LSP}
}

// Entries yields the entries of a PCReq, PCRep, PCRpt, PCUpd or PCInitiate, each
// checked on its own. Such a message without any yields one that has only Err.
// Other messages yield nothing. It allocates only for errors and for an ERO that was left out.
//
// The SVEC lists at the start of a PCReq or PCRep belong to no entry, unless
// they are faulty, which is the first entry's error.
func (m *Message) Entries() iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		if !m.Type.hasEntries() {
			return
		}
		start := m.preambleLen()
		for number := 1; ; number++ {
			e := m.entry(start, number)
			start += len(e.Objects)
			if !yield(e) || start == len(m.Objects) {
				return
			}
		}
	}
}

func (t Type) hasEntries() bool {
	return t.stateless() || t == TypeReport || t == TypeUpdate || t == TypeInitiate
}

func (t Type) stateless() bool { return t == TypeRequest || t == TypeReply }

// preambleLen counts the objects before the first RP that concern all requests:
// the SVEC lists, and optional objects that may be ignored.
func (m *Message) preambleLen() int {
	if !m.Type.stateless() {
		return 0
	}
	inList := false
	for i, o := range m.Objects {
		c := o.Class()
		inList = inList || c == ClassSVEC
		if c == ClassRP || c == ClassEndpoints || !inList && c.Known() && c != ClassVendor {
			return i
		}
	}
	return len(m.Objects)
}

// entryEnd finds where the entry at start ends: before the next RP, or in a
// stateful message before the next SRP or a second LSP. Unknown objects alone
// do not make an entry.
func (m *Message) entryEnd(start int) int {
	begun, hasLSP := false, false
	for i := start; i < len(m.Objects); i++ {
		c := m.Objects[i].Class()
		opens := c == ClassSRP || c == ClassLSP && hasLSP
		if m.Type.stateless() {
			opens = c == ClassRP
		}
		if opens && begun {
			return i
		}
		begun, hasLSP = begun || c.Known(), hasLSP || c == ClassLSP
	}
	return len(m.Objects)
}

// collect gathers the entry at start without checking it.
func (m *Message) collect(start int) Entry {
	end := m.entryEnd(start)
	e := Entry{Objects: m.Objects[start:end:end]}
	for _, o := range slices.Backward(e.Objects) {
		switch o := o.(type) {
		case *RP:
			e.RP = o
		case *SRP:
			e.SRP = o
		case *LSP:
			e.LSP = o
		case *Endpoints:
			e.Endpoints = o
		case *ERO:
			e.ERO = o
		case *RRO:
			e.RRO = o
		case *NoPath:
			e.NoPath = o
		}
	}
	return e
}

func (m *Message) entry(start, number int) Entry {
	e := m.collect(start)
	if m.Type == TypeReport && e.ERO == nil && e.LSP != nil && (e.LSP.PLSPID == 0 || e.LSP.Remove) {
		e.ERO = new(ERO)
	}
	from := start
	if number == 1 {
		from = 0
	}
	if e.Err = m.checkObjects(from, start+len(e.Objects)); e.Err == nil {
		code, reason := e.checkGrammar(m.Type)
		if code == 0 {
			code, reason = e.checkPaths(m.Type)
		}
		if code != 0 {
			e.Err = &Error{Code: code, Reason: reason, Where: fmt.Sprintf("%v, entry %d", m.Type, number)}
		}
	}
	if e.Err != nil {
		e.Err.RP, e.Err.SRP, e.Err.LSP = e.RP, e.SRP, e.LSP
	}
	return e
}

// blame returns the error of a malformed object with the request that holds it.
func (m *Message) blame(bad *MalformedObject) *Error {
	err := bad.Err
	if !m.Type.hasEntries() {
		return &err
	}
	for start := m.preambleLen(); start < len(m.Objects); {
		e := m.collect(start)
		if slices.Contains(e.Objects, Object(bad)) {
			err.RP, err.SRP, err.LSP = e.RP, e.SRP, e.LSP
			break
		}
		start += len(e.Objects)
	}
	return &err
}
