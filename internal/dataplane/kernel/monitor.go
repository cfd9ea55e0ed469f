package kernel

import (
	"encoding/binary"
	"errors"
	"math"
	"sync"

	"golang.org/x/sys/unix"
)

// socketBuffer holds some thousands of notifications. Past it we read the
// tables again, which is cheaper than keeping up with a flood anyway.
const socketBuffer = 2 << 20

// noPort is that of no socket.
const noPort = math.MaxUint32

// groups is a set of netlink multicast groups.
type groups uint32

func multicast(number uint) groups { return 1 << (number - 1) }

// A monitor is a subscription to the kernel's changes. Its goroutine only says
// that there is something to read. The engine reads for itself, so that it can
// be sure to have seen every change before it makes one.
//
// The socket stays out of Go's poller, which would wake a thread for each
// notification, also while nobody waits for one.
type monitor struct {
	fd int
	// hangUp is an eventfd that ends the goroutine's poll.
	hangUp  int
	joined  groups
	ready   chan struct{}
	closing chan struct{}
	waiter  sync.WaitGroup
	buffer  []byte
}

func growBuffer(fd int) {
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, socketBuffer) != nil {
		// A smaller buffer only means more overruns.
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, socketBuffer)
	}
}

// ignoreSender has the kernel drop the notifications of one socket's changes.
// We know our own, and one write to a nexthop object announces all its routes.
func ignoreSender(fd int, port uint32) error {
	const senderOffset = 12
	program := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: senderOffset}, // as big-endian
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: binary.BigEndian.Uint32(native.AppendUint32(nil, port)), Jf: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: 0},
		{Code: unix.BPF_RET | unix.BPF_K, K: math.MaxUint32},
	}
	return unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER,
		&unix.SockFprog{Len: uint16(len(program)), Filter: &program[0]})
}

// subscribe follows the changes of all but the socket with the given port.
func subscribe(wanted groups, ownPort uint32) (*monitor, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, err
	}
	growBuffer(fd)
	m := &monitor{
		fd:      fd,
		joined:  wanted,
		ready:   make(chan struct{}),
		closing: make(chan struct{}),
		buffer:  make([]byte, 64<<10),
	}
	err = ignoreSender(fd, ownPort)
	if err == nil {
		err = unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: uint32(wanted)})
	}
	if err == nil {
		m.hangUp, err = unix.Eventfd(0, unix.EFD_CLOEXEC)
	}
	if err != nil {
		unix.Close(fd)
		return nil, err
	}
	m.waiter.Go(m.wait)
	return m, nil
}

func (m *monitor) wait() {
	watched := []unix.PollFd{{Fd: int32(m.fd), Events: unix.POLLIN}, {Fd: int32(m.hangUp), Events: unix.POLLIN}}
	for {
		_, _ = unix.Poll(watched, -1) // Being ready for nothing does no harm.
		select {
		case m.ready <- struct{}{}:
		case <-m.closing:
			return
		}
	}
}

// groups returns what m, which may be nil, is subscribed to.
func (m *monitor) groups() groups {
	if m == nil {
		return 0
	}
	return m.joined
}

// readable delivers when drain is worth calling; never if m is nil.
func (m *monitor) readable() <-chan struct{} {
	if m == nil {
		return nil
	}
	return m.ready
}

// drain passes on all queued notifications. ENOBUFS means that some were lost.
func (m *monitor) drain(each func(unix.NlMsghdr, []byte)) error {
	for {
		n, from, err := unix.Recvfrom(m.fd, m.buffer, unix.MSG_TRUNC)
		switch {
		case errors.Is(err, unix.EAGAIN):
			return nil
		case errors.Is(err, unix.EINTR):
			continue
		case err != nil:
			return err
		case n > len(m.buffer):
			return unix.ENOBUFS
		}
		if sender, ok := from.(*unix.SockaddrNetlink); ok && sender.Pid == 0 {
			splitMessages(m.buffer[:n], each)
		}
	}
}

func (m *monitor) close() {
	close(m.closing)
	_, _ = unix.Write(m.hangUp, native.AppendUint64(nil, 1)) // A new eventfd has room for it.
	m.waiter.Wait()
	unix.Close(m.fd)
	unix.Close(m.hangUp)
}
