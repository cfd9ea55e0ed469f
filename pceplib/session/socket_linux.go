package session

import (
	"fmt"
	"net/netip"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// shareSourcePort lets sessions with several PCEs bind the same address and port.
func shareSourcePort(fd uintptr) error {
	return os.NewSyscallError("setsockopt", unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_REUSEADDR, 1))
}

// setMD5Key makes the kernel sign and check the segments exchanged with peer (RFC 2385).
func setMD5Key(fd uintptr, peer netip.Addr, key string) error {
	if len(key) > unix.TCP_MD5SIG_MAXKEYLEN {
		return fmt.Errorf("the key has %d bytes, and the limit is %d", len(key), unix.TCP_MD5SIG_MAXKEYLEN)
	}
	family, err := unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_DOMAIN)
	if err != nil {
		return os.NewSyscallError("getsockopt", err)
	}
	sig := unix.TCPMD5Sig{Keylen: uint16(len(key))}
	copy(sig.Key[:], key)
	switch peer = peer.Unmap(); {
	case family == unix.AF_INET6:
		// A dual-stack socket knows an IPv4 peer by its mapped address.
		*(*unix.RawSockaddrInet6)(unsafe.Pointer(&sig.Addr)) = unix.RawSockaddrInet6{Family: unix.AF_INET6, Addr: peer.As16()}
	case peer.Is4():
		*(*unix.RawSockaddrInet4)(unsafe.Pointer(&sig.Addr)) = unix.RawSockaddrInet4{Family: unix.AF_INET, Addr: peer.As4()}
	default:
		return fmt.Errorf("%v cannot reach an IPv4 socket", peer)
	}
	return os.NewSyscallError("setsockopt", unix.SetsockoptTCPMD5Sig(int(fd), unix.IPPROTO_TCP, unix.TCP_MD5SIG, &sig))
}

// writeNow writes what a non-blocking socket takes. An error counts as nothing written:
// the writer goroutine then meets it again and deals with it.
func writeNow(fd uintptr, b []byte) int {
	n, _ := unix.Write(int(fd), b)
	return max(n, 0)
}
