package igp

import (
	"encoding/binary"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/testbed/lab"
)

// A speaker is isisd's neighbor on a point-to-point link, and floods the LSPs of routers that
// do not exist. Router 1 is isisd, and router 2 the speaker. It listens to nothing.
type speaker struct {
	testing.TB
	socket, ifIndex int
	sequence        uint32
}

func tlv(kind byte, value ...[]byte) []byte {
	all := slices.Concat(value...)
	return append([]byte{kind, byte(len(all))}, all...)
}

func be32(n int) []byte { return binary.BigEndian.AppendUint32(nil, uint32(n)) }

func systemID(router int) []byte { return append([]byte{0, 0}, be32(router)...) }

func loopback(router int) []byte { return be32(10<<24 | router) }

// The area 49.0001, and IPv4 as the only protocol.
var areaAndProtocol = slices.Concat(tlv(1, []byte{3, 0x49, 0, 1}), tlv(129, []byte{0xcc}))

// newSpeaker starts isisd in a router of its own, and returns when that has the speaker for a neighbor.
func newSpeaker(t testing.TB, l *lab.Lab) (*speaker, *lab.Router, *lab.Process) {
	r, far := l.Router("r1"), l.Router("r2")
	join(t, r, far, "wire")
	r.AddAddress("wire", "198.18.0.1/24")
	r.StartFRR("zebra", "")
	isisd := r.StartFRR("isisd", "router isis lab\n lsp-gen-interval 1\n spf-interval 120\n is-type level-2-only\n net 49.0001.0000.0000.0001.00\n"+
		" mpls-te on\n mpls-te router-address 10.0.0.1\n mpls-te export\nexit\n"+
		"interface wire\n ip router isis lab\n isis network point-to-point\n no isis three-way-handshake\n isis csnp-interval 600\nexit\n")
	s := &speaker{TB: t, ifIndex: far.Interface("wire").Attrs().Index}
	if err := far.Do(func() (err error) {
		s.socket, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
		return err
	}); err != nil {
		t.Fatal(err)
	}
	var greeting sync.WaitGroup
	greeting.Go(func() {
		for ; t.Context().Err() == nil; time.Sleep(200 * time.Millisecond) {
			// A hello of level 2, with a hold time of 600 s (ISO 10589 section 9.7).
			s.send(17, 20, 17, slices.Concat([]byte{2}, systemID(2), []byte{2, 88, 0, 0, 1}, areaAndProtocol, tlv(132, []byte{198, 18, 0, 2})))
		}
	})
	t.Cleanup(func() {
		greeting.Wait()
		_ = unix.Close(s.socket)
	})
	r.WaitVTY("isisd", "show isis neighbor", " Up ")
	return s, r, isisd
}

// send puts the headers before a PDU, and its length at lengthAt.
func (s *speaker) send(kind, headerLength byte, lengthAt int, body []byte) {
	pdu := append([]byte{0x83, headerLength, 1, 0, kind, 1, 0, 0}, body...)
	binary.BigEndian.PutUint16(pdu[lengthAt:], uint16(len(pdu)))
	frame := slices.Concat([]byte{9, 0, 0x2b, 0, 0, 5, 2, 0, 0, 0, 0, 2}, be32(3 + len(pdu))[2:], []byte{0xfe, 0xfe, 3}, pdu)
	if err := unix.Sendto(s.socket, frame, 0, &unix.SockaddrLinklayer{Ifindex: s.ifIndex}); err != nil {
		s.Error(err)
	}
}

// flood sends a router's LSP, with a host name, a loopback and the given TLVs.
func (s *speaker) flood(router int, overloaded bool, tlvs ...[]byte) {
	const checksumAt = 12
	s.sequence++
	bits := map[bool]byte{false: 3, true: 7}[overloaded]
	summed := slices.Concat(systemID(router), []byte{0, 0}, be32(int(s.sequence)), []byte{0, 0, bits}, areaAndProtocol,
		tlv(137, fmt.Append(nil, "router-", router)), tlv(134, loopback(router)), tlv(135, be32(10), []byte{32}, loopback(router)), slices.Concat(tlvs...))
	// Fletcher's checksum (RFC 905 annex B).
	var c0, c1 int
	for _, b := range summed {
		c0 = (c0 + int(b)) % 255
		c1 = (c1 + c0) % 255
	}
	rest := len(summed) - checksumAt
	nonZero := func(n int) byte { return byte((n%255+254)%255 + 1) }
	summed[checksumAt], summed[checksumAt+1] = nonZero((rest-1)*c0-c1+255), nonZero(c1+(255-rest%255)*c0)
	s.send(20, 27, 8, slices.Concat([]byte{0, 0, 0xff, 0xff}, summed))
}

// link is an extended IS reachability TLV.
func link(to int, subTLVs ...[]byte) []byte {
	all := slices.Concat(subTLVs...)
	return tlv(22, systemID(to), []byte{0, 0, 0, 10, byte(len(all))}, all)
}
