package vty

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// A client may stop reading for a while, as vtysh does behind a pager, but its handler then holds a copy of what it is
// printing. So only maxStalled clients may be in that state; one more drops the one that has waited longest.
const (
	stallAfter = time.Second
	maxStalled = 4
)

// roster knows the connected clients of a shell.
type roster struct {
	limit atomic.Int64

	mu      sync.Mutex
	lastID  int
	peers   []*peer
	stalled []*peer
}

// peer is a connected client.
type peer struct {
	io.Reader

	id     int
	origin string
	conn   net.Conn
	roster *roster
	cancel context.CancelFunc
}

func (r *roster) join(conn net.Conn, in io.Reader) *peer {
	c := &peer{Reader: in, origin: "vtysh", conn: conn, roster: r}
	if remote, ok := conn.RemoteAddr().(*net.TCPAddr); ok {
		c.origin = remote.IP.String()
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.lastID++
	c.id = r.lastID
	r.peers = append(r.peers, c)
	return c
}

func (r *roster) remove(c *peer) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.peers = slices.DeleteFunc(r.peers, func(p *peer) bool { return p == c })
}

func (r *roster) list() []*peer {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.peers)
}

// stall counts c as stalled until the returned function is called.
func (r *roster) stall(c *peer) (resume func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.stalled = append(r.stalled, c); len(r.stalled) > maxStalled {
		r.stalled[0].drop()
		r.stalled = slices.Delete(r.stalled, 0, 1)
	}
	return func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.stalled = slices.DeleteFunc(r.stalled, func(p *peer) bool { return p == c })
	}
}

func (c *peer) name() string { return fmt.Sprintf("vty[%d]@%s", c.id, c.origin) }

func (c *peer) drop() {
	_ = c.conn.Close()
	c.cancel()
}

func (c *peer) Write(p []byte) (int, error) {
	_ = c.conn.SetWriteDeadline(time.Now().Add(stallAfter))
	n, err := c.conn.Write(p)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		defer c.roster.stall(c)()
		_ = c.conn.SetWriteDeadline(time.Time{})
		var rest int
		rest, err = c.conn.Write(p[n:])
		n += rest
	}
	if err != nil {
		c.drop()
	}
	return n, err
}
