package console

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"time"

	"example.com/pathd-pcep/internal/base/logging"
)

const (
	// monitorBacklog is how many lines wait for a slow terminal. Later ones are counted as lost.
	monitorBacklog = 512
	// maxMonitorText is what vtysh has room for behind the three highlighted arguments of a monitorHeader.
	maxMonitorText = 4096 - 3*8
)

type logLine struct {
	at    time.Time
	level logging.Level
	text  string
}

func (c *Console) addMonitorCommands() {
	c.shell.Add(c.shell.Enable,
		cmd("terminal monitor", "Copy the log to this terminal", c.startMonitor),
		cmd("<no terminal|terminal no> monitor", "Stop copying the log", func(s *call) error {
			s.State.endMonitor()
			return nil
		}),
	)
}

func (st *state) endMonitor() {
	if st.stopMonitor != nil {
		st.stopMonitor()
		st.stopMonitor = nil
	}
}

func (c *Console) startMonitor(s *call) error {
	s.State.endMonitor()
	out, packets, err := s.OpenSideChannel()
	if err != nil {
		return err
	}
	encode := func(l logLine, _ uint32) []byte {
		return fmt.Appendf(nil, "%s %s: %s\n", l.at.Format(time.DateTime), l.level, l.text)
	}
	if packets {
		encode = monitorPacket
	}
	var lost atomic.Uint32
	lines := make(chan logLine, monitorBacklog)
	stop := c.opts.Logging.Monitor(func(at time.Time, level logging.Level, text string) {
		select {
		case lines <- logLine{at, level, text[:min(len(text), maxMonitorText)]}:
		default:
			lost.Add(1)
		}
	})
	ctx, cancel := context.WithCancel(s.Context())
	s.State.stopMonitor = cancel
	context.AfterFunc(ctx, func() {
		stop()
		_ = out.Close()
	})
	go func() {
		defer cancel()
		copyLog(ctx, out, lines, func(l logLine) []byte { return encode(l, lost.Load()) })
	}()
	return nil
}

func copyLog(ctx context.Context, out io.Writer, lines <-chan logLine, encode func(logLine) []byte) {
	for {
		select {
		case <-ctx.Done():
			return
		case l := <-lines:
			if _, err := out.Write(encode(l)); err != nil {
				return
			}
		}
	}
}

// monitorHeader is the start of a log packet for vtysh, in the machine's byte order.
type monitorHeader struct {
	Seconds                   int64
	Nanoseconds, HeaderLength uint32
	Process, Thread           int64
	Lost, Priority, _         uint32
	TextLength, _             uint32
	_                         [16]byte // the message's unique ID and error code
	// Tail has two layouts. vtysh crashes on the wrong one, and its release may be unknown, so {3, 2, 0...} suits both.
	// Before 10.6 it is a count of highlighted arguments, 3, and their ranges, which are empty. From then on it is the
	// digits of the time stamp, 3, a count of 2, their ranges, and padding.
	Tail [7]uint32
}

func monitorPacket(l logLine, lost uint32) []byte {
	header := monitorHeader{
		Seconds: l.at.Unix(), Nanoseconds: uint32(l.at.Nanosecond()), Process: int64(os.Getpid()), Thread: int64(os.Getpid()),
		Lost: lost, Priority: uint32(l.level - logging.Emergencies), TextLength: uint32(len(l.text)),
		Tail: [7]uint32{3, 2},
	}
	header.HeaderLength = uint32(binary.Size(header))
	packet, _ := binary.Append(nil, binary.NativeEndian, header) // Fails only for a type without a fixed size.
	return append(packet, l.text...)
}
