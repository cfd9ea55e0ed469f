package vty

import (
	"errors"
	"io"
	"net"
	"os"

	"golang.org/x/sys/unix"
)

// OpenSideChannel returns a way to send to the client between commands, from any goroutine. On a telnet terminal it
// takes text. On the Unix socket packets is set: each write is one packet, on a socket that the client is handed with
// the reply to the current command, as vtysh expects of "terminal monitor".
func (s *Session[S]) OpenSideChannel() (w io.WriteCloser, packets bool, err error) {
	if s.terminal != nil {
		return screen{s.terminal.editor}, false, nil
	}
	if s.socket == nil || s.handOver != nil {
		return nil, false, errors.New("this client cannot be sent to between commands")
	}
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return nil, false, os.NewSyscallError("socketpair", err)
	}
	s.handOver = os.NewFile(uintptr(pair[1]), "side channel")
	return os.NewFile(uintptr(pair[0]), "side channel"), true, nil
}

type screen struct{ io.Writer }

func (screen) Close() error { return nil }

// sendWithFile writes the end of a reply together with a descriptor, which it closes.
func sendWithFile(conn *net.UnixConn, trailer []byte, file *os.File) error {
	defer file.Close()
	_, _, err := conn.WriteMsgUnix(trailer, unix.UnixRights(int(file.Fd())), nil)
	return err
}
