package vty

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// defaultMaxClients applies until SetMaxClients is called.
const defaultMaxClients = 64

// SetMaxClients sets how many clients a listener serves at once, from now on. Each listener counts its own, so that
// strangers on the TCP port cannot lock out vtysh and watchfrr. It may be called from any goroutine.
func (sh *Shell[S]) SetMaxClients(n int) { sh.clients.limit.Store(int64(n)) }

// lastWords is how long commands go on after a client has stopped sending. A script may close its half of the
// connection and still wait for the replies.
const lastWords = 5 * time.Second

// acceptPause keeps a listener that is out of descriptors from spinning.
const acceptPause = 100 * time.Millisecond

// ServeSocket speaks vtysh's protocol to the clients of ln until ctx ends. It closes ln, and returns once every client
// is gone.
func (sh *Shell[S]) ServeSocket(ctx context.Context, ln net.Listener) error {
	return sh.clients.serve(ctx, ln, "\x00\x00\x00"+string(rune(Warning)), sh.serveSocketClient)
}

func (sh *Shell[S]) serveSocketClient(ctx context.Context, c *peer) {
	in, out := bufio.NewReaderSize(c, maxLine+1), bufio.NewWriter(c)
	s := sh.NewSession(ctx, c.name(), textWriter{out})
	s.socket, _ = c.conn.(*net.UnixConn)
	defer s.Close()
	for !s.finished {
		line, err := readCommand(in)
		if err != nil {
			return
		}
		status := Success
		if partial, ok := strings.CutPrefix(line, helpRequest); ok {
			s.answerHelp(partial)
		} else {
			status = s.answer(line)
		}
		if s.endReply(out, status) != nil {
			return
		}
	}
}

func (s *Session[S]) endReply(out *bufio.Writer, status Status) error {
	trailer := []byte{0, 0, 0, byte(status)}
	if file := s.handOver; file != nil {
		s.handOver = nil
		return errors.Join(out.Flush(), s.socket.SetWriteDeadline(time.Time{}), sendWithFile(s.socket, trailer, file))
	}
	_, _ = out.Write(trailer) // Flush reports the error.
	return out.Flush()
}

// readCommand reads up to a NUL. Of a command that is too long it keeps just enough to have it refused.
func readCommand(in *bufio.Reader) (string, error) {
	data, err := in.ReadSlice(0)
	line := strings.TrimSuffix(string(data), "\x00")
	for errors.Is(err, bufio.ErrBufferFull) {
		_, err = in.ReadSlice(0)
	}
	return line, err
}

// textWriter keeps NULs out of a reply, where they would be taken for its end.
type textWriter struct{ out *bufio.Writer }

func (w textWriter) Write(p []byte) (int, error) {
	for i, b := range p {
		if b == 0 {
			b = ' '
		}
		if err := w.out.WriteByte(b); err != nil {
			return i, err
		}
	}
	return len(p), nil
}

// serve runs handle for each client of ln. A client past the limit is told so, followed by trailer, and dropped.
func (r *roster) serve(ctx context.Context, ln net.Listener, trailer string, handle func(context.Context, *peer)) error {
	var wg sync.WaitGroup
	defer wg.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, func() { _ = ln.Close() })
	var served atomic.Int64
	for {
		conn, err := ln.Accept()
		switch limit := r.limit.Load(); {
		case err != nil && ctx.Err() != nil:
			return nil
		case errors.Is(err, net.ErrClosed):
			return err
		case err != nil:
			time.Sleep(acceptPause)
		case served.Load() < limit:
			served.Add(1)
			wg.Go(func() {
				defer served.Add(-1)
				r.attend(ctx, conn, handle)
			})
		default:
			_ = conn.SetWriteDeadline(time.Now().Add(acceptPause))
			_, _ = fmt.Fprintf(conn, "%% Too many VTY clients: the limit is %d.\n%s", limit, trailer)
			_ = conn.Close()
		}
	}
}

// attend runs handle under a context that ends soon after the client hangs up, even in the middle of a command.
func (r *roster) attend(ctx context.Context, conn net.Conn, handle func(context.Context, *peer)) {
	in, feed := io.Pipe()
	c := r.join(conn, in)
	hangUp := func() {
		_ = conn.Close()
		_ = in.Close()
	}
	defer context.AfterFunc(ctx, hangUp)()

	ctx, c.cancel = context.WithCancel(ctx)
	var wg sync.WaitGroup
	wg.Go(func() {
		_, _ = io.CopyBuffer(feed, struct{ io.Reader }{conn}, make([]byte, maxLine))
		_ = feed.Close()
		select {
		case <-ctx.Done():
		case <-time.After(lastWords):
			c.cancel()
		}
	})
	handle(ctx, c)
	c.cancel()
	hangUp()
	wg.Wait()
	r.remove(c)
}
