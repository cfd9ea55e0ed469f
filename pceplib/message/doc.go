// Package message encodes and decodes the Path Computation Element
// Communication Protocol (PCEP, RFC 5440) with its stateful and Segment Routing
// extensions. It owns the wire format and the grammar of messages, holds no
// state, and runs in the caller's goroutine.
//
// A [Message] is a type and a list of objects. Every [Object], route
// [Subobject] and [TLV] is a pointer to a plain struct: build one with a
// literal, and read one with a type switch or [Find].
//
// Receiving has three steps, each usable alone:
//
//   - [Split] or [Length] finds where a message ends in a byte stream.
//   - [Decode] turns it into structs.
//   - [Message.Validate] checks its grammar, or [Message.Entries] does so for
//     each request or LSP, so that a bad one need not stop the others.
//
// Each step fails with an [*Error], which says where the fault is and carries
// the PCErr or Close that answers it.
//
// [Message.Append] encodes without allocating. It refuses a value that does not
// fit its field, but does not check grammar, so that a test can send a wrong
// message on purpose.
//
// Unknown messages, objects, sub-objects, TLVs and flags are kept, and encode
// back to the same bytes. Reserved fields and padding are ignored when read and
// written as zero.
package message
