package vty

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"time"
)

// maxReply bounds what a Client keeps of one reply.
const maxReply = 256 << 20

// Client speaks to the VTY socket of an FRR daemon, as vtysh does. It serves one goroutine at a time. After an error
// that is not an *Error the connection is out of step and must be closed.
type Client struct {
	conn net.Conn
	in   *bufio.Reader
}

// Reply is a daemon's answer to one command.
type Reply struct {
	Text   string
	Status Status
}

// Dial connects to a socket such as /var/run/frr/zebra.vty. The client starts in the view node; most commands need
// "enable" first.
func Dial(ctx context.Context, path string) (*Client, error) {
	var d net.Dialer
	conn, err := d.DialContext(ctx, "unix", path)
	if err != nil {
		return nil, err
	}
	return &Client{conn: conn, in: bufio.NewReader(conn)}, nil
}

// Query connects, enters the enable node, runs the commands in order and returns their output. It stops at the first
// that fails.
func Query(ctx context.Context, path string, commands ...string) (string, error) {
	c, err := Dial(ctx, path)
	if err != nil {
		return "", err
	}
	defer c.conn.Close()
	return c.Output(ctx, append([]string{"enable"}, commands...)...)
}

// Close ends the connection.
func (c *Client) Close() error { return c.conn.Close() }

// Run sends one command and waits for the reply. A command that the daemon refuses is not an error: see Reply.Status.
func (c *Client) Run(ctx context.Context, command string) (Reply, error) {
	if strings.IndexByte(command, 0) >= 0 {
		return Reply{}, errors.New("a command cannot contain a NUL byte")
	}
	defer context.AfterFunc(ctx, func() { _ = c.conn.SetDeadline(time.Unix(1, 0)) })()

	// A daemon that turns a client away says why and hangs up, so there may be a reply even if the write fails.
	_, sendErr := io.WriteString(c.conn, command+"\x00")
	reply, err := c.receive()
	switch {
	case ctx.Err() != nil:
		return Reply{}, context.Cause(ctx)
	case err != nil:
		return Reply{}, errors.Join(sendErr, err)
	}
	return reply, nil
}

// Output runs the commands in order and returns their output. It stops at the first that fails, with an *Error.
func (c *Client) Output(ctx context.Context, commands ...string) (string, error) {
	var out strings.Builder
	for _, command := range commands {
		reply, err := c.Run(ctx, command)
		if err != nil {
			return out.String(), err
		}
		out.WriteString(reply.Text)
		if reply.Status != Success {
			cause := fmt.Sprintf("%s: %s: %s", command, reply.Status, strings.TrimSpace(reply.Text))
			return out.String(), &Error{Status: reply.Status, Cause: cause}
		}
	}
	return out.String(), nil
}

// receive reads text up to the three NULs and the status that follows them.
func (c *Client) receive() (Reply, error) {
	var text []byte
	for !bytes.HasSuffix(text, []byte{0, 0, 0}) {
		chunk, err := c.in.ReadSlice(0)
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return Reply{}, fmt.Errorf("reading the daemon's reply: %w", err)
		}
		if text = append(text, chunk...); len(text) > maxReply {
			return Reply{}, fmt.Errorf("the daemon's reply is longer than %d MiB", maxReply>>20)
		}
	}
	status, err := c.in.ReadByte()
	if err != nil {
		return Reply{}, fmt.Errorf("reading the daemon's reply: %w", err)
	}
	return Reply{Text: string(text[:len(text)-3]), Status: Status(status)}, nil
}
