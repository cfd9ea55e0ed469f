package zapi

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"net/netip"

	"github.com/osrg/gobgp/v3/pkg/zebra"
)

const (
	zapiVersion = 6
	defaultVRF  = 0
	maxFrame    = math.MaxUint16

	// Address families, as Linux numbers them.
	familyIPv4 = 2
	familyIPv6 = 10
)

var headerSize = int(zebra.HeaderSize(zapiVersion))

// An encoder appends messages to a buffer.
type encoder struct {
	*dialect
	buf []byte
	// headers are encoded once, so that a message allocates nothing.
	headers [cmdUnknown][]byte
	start   int
}

func newEncoder(d *dialect) (*encoder, error) {
	e := &encoder{dialect: d}
	for c, number := range d.numbers {
		m := zebra.Message{Header: zebra.Header{
			Marker: zebra.HeaderMarker(zapiVersion), Version: zapiVersion, VrfID: defaultVRF, Command: number,
		}}
		var err error
		if e.headers[c], err = m.Serialize(zebra.Software{}); err != nil {
			return nil, err
		}
	}
	return e, nil
}

func (e *encoder) begin(c command) {
	e.start = len(e.buf)
	e.buf = append(e.buf, e.headers[c]...)
}

// end fills in the length of the message begun last.
func (e *encoder) end() { binary.BigEndian.PutUint16(e.buf[e.start:], uint16(len(e.buf)-e.start)) }

// message appends a whole message.
func (e *encoder) message(c command, parts ...[]byte) {
	e.begin(c)
	for _, part := range parts {
		e.buf = append(e.buf, part...)
	}
	e.end()
}

func (e *encoder) u8(n uint8)   { e.buf = append(e.buf, n) }
func (e *encoder) u16(n uint16) { e.buf = binary.BigEndian.AppendUint16(e.buf, n) }
func (e *encoder) u32(n uint32) { e.buf = binary.BigEndian.AppendUint32(e.buf, n) }

func (e *encoder) address(a netip.Addr) {
	if a.Is4() {
		b := a.As4()
		e.u16(familyIPv4)
		e.buf = append(e.buf, b[:]...)
		return
	}
	b := a.As16()
	e.u16(familyIPv6)
	e.buf = append(e.buf, b[:]...)
}

// A frameReader cuts a stream into messages.
type frameReader struct{ in *bufio.Reader }

func newFrameReader(r io.Reader) frameReader {
	return frameReader{bufio.NewReaderSize(r, maxFrame)}
}

// buffered returns what was read from the stream and is yet to be cut.
func (f frameReader) buffered() []byte {
	b, _ := f.in.Peek(f.in.Buffered())
	return b
}

var errOtherHeader = fmt.Errorf("not a header of ZAPI version %d", zapiVersion)

// next returns a message. Its body is good until the next call.
func (f frameReader) next() (zebra.Header, []byte, error) {
	b, err := f.in.Peek(headerSize)
	if err != nil {
		return zebra.Header{}, nil, err
	}
	r := reader{rest: b}
	h := zebra.Header{Len: r.u16(), Marker: r.u8(), Version: r.u8(), VrfID: r.u32(), Command: zebra.APIType(r.u16())}
	if h.Marker != zebra.HeaderMarker(zapiVersion) || h.Version != zapiVersion || int(h.Len) < headerSize {
		return h, nil, fmt.Errorf("% x is %w", b, errOtherHeader)
	}
	if b, err = f.in.Peek(int(h.Len)); err != nil {
		return h, nil, err
	}
	_, err = f.in.Discard(len(b))
	return h, b[headerSize:], err
}

var errShort = errors.New("the message ends too soon")

// A reader takes values off a body. After a failure it yields zeros, and err
// holds the first cause.
type reader struct {
	rest []byte
	err  error
}

// zeros is as long as the longest field.
var zeros [math.MaxUint8]byte

func (r *reader) fail(err error) {
	if r.err == nil {
		r.rest, r.err = nil, err
	}
}

func (r *reader) take(n uint8) []byte {
	if int(n) > len(r.rest) {
		r.fail(errShort)
		return zeros[:n]
	}
	b := r.rest[:n]
	r.rest = r.rest[n:]
	return b
}

func (r *reader) u8() uint8        { return r.take(1)[0] }
func (r *reader) u16() uint16      { return binary.BigEndian.Uint16(r.take(2)) }
func (r *reader) u32() uint32      { return binary.BigEndian.Uint32(r.take(4)) }
func (r *reader) u64() uint64      { return binary.BigEndian.Uint64(r.take(8)) }
func (r *reader) f32() float32     { return math.Float32frombits(r.u32()) }
func (r *reader) ipv4() netip.Addr { return netip.AddrFrom4([4]byte(r.take(4))) }
func (r *reader) ipv6() netip.Addr { return netip.AddrFrom16([16]byte(r.take(16))) }

func (r *reader) address(family uint16) netip.Addr {
	switch family {
	case familyIPv4:
		return r.ipv4()
	case familyIPv6:
		return r.ipv6()
	}
	r.fail(fmt.Errorf("unknown address family %d", family))
	return netip.Addr{}
}
