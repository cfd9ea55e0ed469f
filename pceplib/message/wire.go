package message

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"strconv"
)

// Every encoding error wraps one of these.
var (
	// ErrDoesNotFit is a value that its field cannot hold.
	ErrDoesNotFit = errors.New("does not fit its field")
	// ErrTooLong is a message, or a part of one, longer than its length field can say.
	ErrTooLong = errors.New("too long")
)

var be = binary.BigEndian

func doesNotFit[T any](field string, value T) error {
	return fmt.Errorf("%s %v %w", field, value, ErrDoesNotFit)
}

func tooLong(n, limit int) error {
	return fmt.Errorf("%w: %d bytes, and the limit is %d", ErrTooLong, n, limit)
}

// putLength fills in a 16-bit length field.
func putLength(field []byte, n int) error {
	if n > MaxLen {
		return tooLong(n, MaxLen)
	}
	be.PutUint16(field, uint16(n))
	return nil
}

// bit returns mask if set, for building flag words.
func bit[T ~uint8 | ~uint16 | ~uint32](set bool, mask T) T {
	if set {
		return mask
	}
	return 0
}

func padded(n int) int { return (n + 3) &^ 3 }

// pad extends b with zeros until what follows start is whole 32-bit words.
func pad(b []byte, start int) []byte {
	for (len(b)-start)%4 != 0 {
		b = append(b, 0)
	}
	return b
}

// clone copies b; an empty slice becomes nil, as in a struct literal.
func clone(b []byte) []byte { return append([]byte(nil), b...) }

// Sizes of an address on the wire.
const (
	ipv4Len = 4
	ipv6Len = 16
)

// sizeOf returns the size of a's family; an invalid address counts as IPv6,
// and appendAddr then refuses it.
func sizeOf(a netip.Addr) int {
	if a.Is4() {
		return ipv4Len
	}
	return ipv6Len
}

// appendAddr appends an address that must be of the given size.
func appendAddr(b []byte, field string, a netip.Addr, size int) ([]byte, error) {
	if a.BitLen() != size*8 || a.Zone() != "" {
		return b, doesNotFit(field, a)
	}
	if size == ipv4Len {
		raw := a.As4()
		return append(b, raw[:]...), nil
	}
	raw := a.As16()
	return append(b, raw[:]...), nil
}

// addr reads an address of the given size from the start of b.
func addr(b []byte, size int) netip.Addr {
	if size == ipv4Len {
		return netip.AddrFrom4([ipv4Len]byte(b))
	}
	return netip.AddrFrom16([ipv6Len]byte(b))
}

func nameOr[T ~uint8 | ~uint16 | ~uint32](name, kind string, number T) string {
	if name != "" {
		return name
	}
	return kind + " " + strconv.FormatUint(uint64(number), 10)
}

// A fault is what is wrong inside an object. Each level that passes it up adds
// its own name and offset, so the decoders need not know where they are.
type fault struct {
	code   ErrorCode
	reason string
	where  string
	offset int
}

func faultf(code ErrorCode, format string, args ...any) *fault {
	return &fault{code: code, reason: fmt.Sprintf(format, args...)}
}

func badLength(got int, want string) *fault {
	return faultf(ErrMalformedObject, "holds %d bytes, want %s", got, want)
}

func (f *fault) within(name string, offset int) *fault {
	f.where = ", " + name + f.where
	f.offset += offset
	return f
}
