package message

import (
	"fmt"
	"io"
)

// Constants of the transport and the common header (RFC 5440 sections 5 and 6.1).
const (
	Port      = 4189  // the registered TCP port
	Version   = 1     // the only version of the protocol
	HeaderLen = 4     // bytes in the common header
	MaxLen    = 65535 // bytes in the longest message
)

// Type says what kind of message a [Message] is.
type Type uint8

// The message types of RFC 5440, 8231, 8281 and 8253.
const (
	TypeOpen         Type = 1
	TypeKeepalive    Type = 2
	TypeRequest      Type = 3 // PCReq
	TypeReply        Type = 4 // PCRep
	TypeNotification Type = 5 // PCNtf
	TypeError        Type = 6 // PCErr
	TypeClose        Type = 7
	TypeReport       Type = 10 // PCRpt
	TypeUpdate       Type = 11 // PCUpd
	TypeInitiate     Type = 12 // PCInitiate
	TypeStartTLS     Type = 13
)

var typeNames = [256]string{
	TypeOpen: "Open", TypeKeepalive: "Keepalive", TypeRequest: "PCReq", TypeReply: "PCRep",
	TypeNotification: "PCNtf", TypeError: "PCErr", TypeClose: "Close", TypeReport: "PCRpt",
	TypeUpdate: "PCUpd", TypeInitiate: "PCInitiate", TypeStartTLS: "StartTLS",
}

// Known reports whether this package understands messages of type t.
func (t Type) Known() bool { return typeNames[t] != "" }

// String returns the name that the RFCs use, such as "PCRpt".
func (t Type) String() string { return nameOr(typeNames[t], "message", t) }

// A Message is one PCEP message (RFC 5440 section 6).
type Message struct {
	Type    Type
	Flags   uint8 // five bits, none of them assigned
	Objects []Object

	// Body is what follows the header of a message of unknown type, which
	// need not be made of objects. Append writes it after Objects.
	Body []byte
}

// New returns a message of the given type and objects.
func New(t Type, objects ...Object) *Message {
	return &Message{Type: t, Objects: objects}
}

// Append encodes m at the end of b. It allocates only if b must grow. On
// failure it returns b at its original length and an error that wraps
// [ErrDoesNotFit] or [ErrTooLong].
func (m *Message) Append(b []byte) ([]byte, error) {
	if m.Flags > 0x1f {
		return b, fmt.Errorf("pcep: encoding %v: %w", m.Type, doesNotFit("flags", m.Flags))
	}
	out := append(b, Version<<5|m.Flags, byte(m.Type), 0, 0) //nolint:gocritic // b is kept for the failure paths
	for i, o := range m.Objects {
		var err error
		if out, err = AppendObject(out, o); err != nil {
			return b, fmt.Errorf("pcep: encoding %v: object %d: %w", m.Type, i+1, err)
		}
	}
	out = append(out, m.Body...)
	if err := putLength(out[len(b)+2:], len(out)-len(b)); err != nil {
		return b, fmt.Errorf("pcep: encoding %v: %w", m.Type, err)
	}
	return out, nil
}

// AppendBinary is Append under the name of [encoding.BinaryAppender].
func (m *Message) AppendBinary(b []byte) ([]byte, error) { return m.Append(b) }

// MarshalBinary encodes m into a new slice.
func (m *Message) MarshalBinary() ([]byte, error) { return m.Append(nil) }

// UnmarshalBinary replaces m with the message in b, or leaves m alone and
// returns the error of [Decode].
func (m *Message) UnmarshalBinary(b []byte) error {
	decoded, err := Decode(b)
	if err == nil {
		*m = *decoded
	}
	return err
}

// Length returns the length, header included, of the message that starts b.
// Only the first [HeaderLen] bytes need be there. After an error the stream
// cannot be followed any further.
func Length(b []byte) (int, error) {
	if len(b) < HeaderLen {
		return 0, unreadable("header", 0, "%d bytes are too few", len(b))
	}
	if version := b[0] >> 5; version != Version {
		e := unreadable("header", 0, "version %d", version)
		e.Code = ErrUnsupportedVersion
		return 0, e
	}
	n := int(be.Uint16(b[2:]))
	if n < HeaderLen {
		return 0, unreadable("header", 0, "length %d is less than the header's own", n)
	}
	return n, nil
}

// Split is a [bufio.SplitFunc] whose tokens are whole messages. A stream that
// ends inside a message gives [io.ErrUnexpectedEOF].
func Split(data []byte, atEOF bool) (advance int, token []byte, err error) {
	if len(data) >= HeaderLen {
		n, err := Length(data)
		if err != nil {
			return 0, nil, err
		}
		if n <= len(data) {
			return n, data[:n], nil
		}
	}
	if atEOF && len(data) > 0 {
		return 0, nil, io.ErrUnexpectedEOF
	}
	return 0, nil, nil
}

// Decode reads the one message that fills b. The result shares no memory with
// b. Any error is an [*Error], of one of two kinds:
//
//   - The message cannot be cut into objects. The message is nil and the error
//     asks for a Close.
//   - An object's contents are wrong. The error, for the first such object,
//     asks for a PCErr, and the message is returned as well, with a
//     [MalformedObject] in each one's place. [Message.Entries] then blames only
//     the entries that hold them.
func Decode(b []byte) (*Message, error) {
	n, err := Length(b)
	if err != nil {
		return nil, err
	}
	t := Type(b[1])
	if n != len(b) {
		return nil, unreadable(t.String(), 0, "length is %d but there are %d bytes", n, len(b))
	}
	if !t.Known() {
		return &Message{Type: t, Flags: b[0] & 0x1f, Body: clone(b[HeaderLen:])}, nil
	}
	count, err := countObjects(t, b)
	if err != nil {
		return nil, err
	}
	var d decoder
	m := d.message(t, count)
	m.Flags = b[0] & 0x1f

	var first *MalformedObject
	for i, at := 0, HeaderLen; i < count; i++ {
		raw := b[at : at+int(be.Uint16(b[at+2:]))]
		o, fault := d.object(raw)
		if fault != nil {
			bad := malformedObject(t, i, at, raw, fault)
			if o = bad; first == nil {
				first = bad
			}
		}
		m.Objects[i] = o
		at += len(raw)
	}
	if first != nil {
		return m, m.blame(first)
	}
	return m, nil
}

// countObjects checks that the objects fill the message exactly.
func countObjects(t Type, b []byte) (int, error) {
	count := 0
	for at := HeaderLen; at < len(b); count++ {
		left := len(b) - at
		if left < objectHeaderLen {
			return 0, unreadable(t.String(), at, "%d stray bytes after the last object", left)
		}
		n := int(be.Uint16(b[at+2:]))
		if n < objectHeaderLen || n%4 != 0 || n > left {
			return 0, unreadable(objectPlace(t, count, Class(b[at])), at,
				"length %d is not a multiple of 4 from 4 to the %d bytes left", n, left)
		}
		at += n
	}
	return count, nil
}
