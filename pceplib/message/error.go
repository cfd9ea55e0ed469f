package message

import (
	"fmt"
	"strings"
)

// An Error is a fault in what a peer sent, with the answer that it calls for: a
// PCErr if Code is set, and the end of the session if Close is.
//
// It wraps its Code, so errors.Is(err, message.ErrMissingERO) works.
type Error struct {
	Code  ErrorCode   // zero if no PCErr is due
	Close CloseReason // zero if the session can go on

	Where  string // such as "PCUpd, object 3 (ERO), sub-object 2 (SR)"
	Offset int    // of the faulty element in the message; zero for errors of grammar
	Reason string // never quotes the peer's text

	// The request at fault, as far as it is known.
	RP  *RP
	SRP *SRP
	LSP *LSP
}

// Error says where the fault is, what it is and how it is answered.
func (e *Error) Error() string {
	var s strings.Builder
	s.WriteString("pcep:")
	if e.Where != "" {
		s.WriteString(" " + e.Where)
		if e.Offset > 0 {
			fmt.Fprintf(&s, " at byte %d", e.Offset)
		}
		s.WriteString(":")
	}
	if e.Reason != "" {
		s.WriteString(" " + e.Reason)
	}
	if e.Code != 0 {
		fmt.Fprintf(&s, " [PCErr %v]", e.Code)
	}
	if e.Close != 0 {
		fmt.Fprintf(&s, " [Close: %v]", e.Close)
	}
	return s.String()
}

// Unwrap returns Code, or nil if there is none.
func (e *Error) Unwrap() error {
	if e.Code == 0 {
		return nil
	}
	return e.Code
}

// Answer returns the message to send: the PCErr if there is a Code, else the
// Close. The PCErr names the request by its RP or SRP, without their TLVs, so
// it always fits in a message.
func (e *Error) Answer() *Message {
	if e.Code == 0 {
		return New(TypeClose, &Close{Reason: e.Close})
	}
	m := New(TypeError)
	if e.RP != nil {
		m.Objects = append(m.Objects, &RP{Flags: e.RP.Flags, Priority: e.RP.Priority, RequestID: e.RP.RequestID})
	}
	if e.SRP != nil {
		m.Objects = append(m.Objects, &SRP{ID: e.SRP.ID, Remove: e.SRP.Remove})
	}
	m.Objects = append(m.Objects, &ErrorObject{Code: e.Code})
	// RFC 8231 section 8.5 has the LSP follow these two errors.
	if e.LSP != nil && (e.Code == ErrNotDelegated || e.Code == ErrReportNotProcessed) {
		m.Objects = append(m.Objects, &LSP{PLSPID: e.LSP.PLSPID})
	}
	return m
}

// unreadable is the error for a message whose framing is broken.
func unreadable(where string, offset int, format string, args ...any) *Error {
	return &Error{Close: CloseMalformed, Where: where, Offset: offset, Reason: fmt.Sprintf(format, args...)}
}

func objectPlace(t Type, index int, c Class) string {
	return fmt.Sprintf("%v, object %d (%v)", t, index+1, c)
}

// An ErrorCode is the Error-Type (high byte) and Error-value (low byte) of a
// PCErr. It is an error itself, for use with [errors.Is].
type ErrorCode uint16

// NewErrorCode joins an Error-Type and an Error-value.
func NewErrorCode(errorType, value uint8) ErrorCode {
	return ErrorCode(errorType)<<8 | ErrorCode(value)
}

// Type returns the Error-Type.
func (c ErrorCode) Type() uint8 { return uint8(c >> 8) }

// Value returns the Error-value.
func (c ErrorCode) Value() uint8 { return uint8(c) }

// Description says what the code means, or as much as its type tells.
func (c ErrorCode) Description() string {
	if text, ok := errorTexts[c]; ok {
		return text
	}
	if text, ok := errorTexts[c&0xff00]; ok {
		return text
	}
	return "unassigned error"
}

// String returns the numbers and their meaning: "19/3 unknown PLSP-ID".
func (c ErrorCode) String() string {
	return fmt.Sprintf("%d/%d %s", c.Type(), c.Value(), c.Description())
}

// Error returns the same text as String.
func (c ErrorCode) Error() string { return c.String() }
