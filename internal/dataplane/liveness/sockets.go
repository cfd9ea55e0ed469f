package liveness

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/base/wake"
)

const (
	// maxPacket is above the size of a probe with the most SIDs, there and back.
	maxPacket = 1024
	// maxReads bounds what one socket is read for at a time.
	maxReads = 4096
	// bufferSize is asked for; the kernel grants up to net.core.rmem_max and wmem_max.
	bufferSize = 4 << 20
)

// sockets is the real wire. Probes leave and arrive on packet sockets: Linux
// lets no program start a packet with a label stack of its own, and drops an
// IPv4 packet that comes in from one of the host's addresses.
//
// The sockets stay out of Go's poller, which would wake a thread for each packet.
type sockets struct {
	routes
	// taps has one socket for IPv4 and one for IPv6. The first also sends.
	taps []int
	// holder keeps the UDP port ours, and takes the probes that the kernel
	// delivers as well, which it would else answer with ICMP errors.
	holder  int
	udpPort uint16
	inbox   inbox

	// The watcher answers each signal on wanted with one on ready. Closing
	// wanted and hangUp, which is one end of a pipe, stops it.
	wanted, ready wake.Signal
	hangUp        *os.File
	watcher       sync.WaitGroup
	opened        []int
}

func openSockets() (wire, error) {
	s := &sockets{wanted: wake.New(), ready: wake.New()}
	if err := s.open(); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (s *sockets) open() error {
	if err := s.routes.open(); err != nil {
		return err
	}
	if err := s.holdPort(); err != nil {
		return fmt.Errorf("reserving a UDP port: %w", err)
	}
	for _, etherType := range []uint16{unix.ETH_P_IP, unix.ETH_P_IPV6} {
		// Until the bind gives it a protocol, nothing arrives.
		tap, err := s.newSocket(unix.AF_PACKET)
		if err != nil {
			return fmt.Errorf("opening a packet socket: %w", err)
		}
		s.taps = append(s.taps, tap)
		if err := cmp.Or(filter(tap, s.udpPort),
			unix.SetsockoptInt(tap, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS_NEW, 1),
			unix.SetsockoptInt(tap, unix.SOL_SOCKET, unix.SO_RCVBUF, bufferSize),
			unix.SetsockoptInt(tap, unix.SOL_SOCKET, unix.SO_SNDBUF, bufferSize),
			unix.Bind(tap, &unix.SockaddrLinklayer{Protocol: networkOrder(etherType)}),
		); err != nil {
			return fmt.Errorf("setting up a packet socket: %w", err)
		}
	}
	var pipe [2]int
	if err := unix.Pipe2(pipe[:], unix.O_CLOEXEC); err != nil {
		return os.NewSyscallError("pipe2", err)
	}
	s.opened, s.hangUp = append(s.opened, pipe[0]), os.NewFile(uintptr(pipe[1]), "pipe")
	s.watcher.Go(func() { s.watch(append([]int{pipe[0]}, s.taps...)) })
	return nil
}

func (s *sockets) newSocket(family int) (int, error) {
	fd, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err == nil {
		s.opened = append(s.opened, fd)
	}
	return fd, err
}

// holdPort binds a free port, for both families unless the kernel lacks IPv6.
func (s *sockets) holdPort() (err error) {
	var wildcard unix.Sockaddr = &unix.SockaddrInet6{}
	if s.holder, err = s.newSocket(unix.AF_INET6); err != nil {
		wildcard = &unix.SockaddrInet4{}
		if s.holder, err = s.newSocket(unix.AF_INET); err != nil {
			return err
		}
	}
	if err := unix.Bind(s.holder, wildcard); err != nil {
		return err
	}
	bound, err := unix.Getsockname(s.holder)
	switch a := bound.(type) {
	case *unix.SockaddrInet6:
		s.udpPort = uint16(a.Port)
	case *unix.SockaddrInet4:
		s.udpPort = uint16(a.Port)
	}
	return cmp.Or(err, filter(s.holder, s.udpPort))
}

// filter lets in only what ends in a datagram of a probe's size and ports. The
// kernel runs it for each IP packet that comes in, so a long one is let go first.
func filter(fd int, port uint16) error {
	program, err := bpf.Assemble([]bpf.Instruction{
		bpf.LoadExtension{Num: bpf.ExtLen},
		bpf.JumpIf{Cond: bpf.JumpGreaterThan, Val: maxPacket, SkipTrue: 6},
		bpf.JumpIf{Cond: bpf.JumpLessThan, Val: uint32(datagramSize), SkipTrue: 5},
		bpf.ALUOpConstant{Op: bpf.ALUOpSub, Val: uint32(datagramSize)},
		bpf.TAX{},
		bpf.LoadIndirect{Size: 4},
		bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: stampPort<<16 | uint32(port), SkipTrue: 1},
		bpf.RetConstant{Val: maxPacket},
		bpf.RetConstant{Val: 0},
	})
	if err != nil {
		return err
	}
	filters := make([]unix.SockFilter, len(program))
	for i, in := range program {
		filters[i] = unix.SockFilter{Code: in.Op, Jt: in.Jt, Jf: in.Jf, K: in.K}
	}
	return unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &unix.SockFprog{Len: uint16(len(filters)), Filter: &filters[0]})
}

func networkOrder(v uint16) uint16 {
	var b [2]byte
	binary.BigEndian.PutUint16(b[:], v)
	return binary.NativeEndian.Uint16(b[:])
}

// watch pauses after each signal, so that many probes cost one wake-up: their times are the kernel's.
func (s *sockets) watch(fds []int) {
	var watched []unix.PollFd
	for _, fd := range fds {
		watched = append(watched, unix.PollFd{Fd: int32(fd), Events: unix.POLLIN})
	}
	for range s.wanted {
		_, _ = unix.Poll(watched, -1) // A signal for nothing does no harm.
		s.ready.Raise()
		time.Sleep(roundGap)
	}
}

func (s *sockets) port() uint16 { return s.udpPort }

func (s *sockets) readable() <-chan struct{} {
	s.wanted.Raise()
	return s.ready
}

func (s *sockets) send(h hop, etherType uint16, packet []byte) error {
	to := unix.SockaddrLinklayer{Protocol: networkOrder(etherType), Ifindex: h.link}
	to.Halen = uint8(copy(to.Addr[:], h.address))
	switch err := unix.Sendto(s.taps[0], packet, 0, &to); {
	case errors.Is(err, unix.EAGAIN), errors.Is(err, unix.ENOMEM):
		return errBusy
	case errors.Is(err, unix.ENOBUFS), errors.Is(err, unix.ENETDOWN), errors.Is(err, unix.ENXIO):
		// The link has dropped it, as it does the traffic.
		return nil
	default:
		return os.NewSyscallError("sendto", err)
	}
}

func (s *sockets) receive(each func(packet []byte, at time.Time)) (overflowed bool) {
	for _, tap := range s.taps {
		reads := 0
		for n := burst; n == burst && reads < maxReads; reads += n {
			n = s.inbox.fill(tap)
			now := time.Now()
			for i := range n {
				each(s.inbox.packet(i), s.inbox.arrival(i, now))
			}
		}
		if reads > 0 {
			stats, err := unix.GetsockoptTpacketStats(tap, unix.SOL_PACKET, unix.PACKET_STATISTICS)
			overflowed = overflowed || reads >= maxReads || err == nil && stats.Drops > 0
		}
	}
	for range maxReads / burst {
		if s.inbox.fill(s.holder) < burst {
			break
		}
	}
	return overflowed
}

func (s *sockets) close() {
	close(s.wanted)
	if s.hangUp != nil {
		s.hangUp.Close()
	}
	s.watcher.Wait()
	for _, fd := range s.opened {
		unix.Close(fd)
	}
	s.routes.close()
}
