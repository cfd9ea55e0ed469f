package northbound

import (
	"context"
	"errors"
	"io"
	"net"
	"sync"
	"sync/atomic"

	"github.com/sirupsen/logrus"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/peer"

	"example.com/pathd-pcep/internal/base/logging"
)

// A listener knows its connections. It closes those past maxConnections at once, where the library's limiter would
// leave their clients waiting.
type listener struct {
	net.Listener

	log   *logrus.Entry
	limit logging.Limiter

	mu     sync.Mutex
	open   map[*connection]struct{}
	closed bool
}

func (l *listener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		if c := l.admit(conn); c != nil {
			return c, nil
		}
		_ = conn.Close()
	}
}

func (l *listener) admit(conn net.Conn) *connection {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed || len(l.open) >= maxConnections {
		return nil
	}
	c := &connection{Conn: conn, listener: l, closed: make(chan struct{})}
	l.open[c] = struct{}{}
	return c
}

// Close ends the connections too. gRPC's own stop would wait for each handshake to time out.
func (l *listener) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed = true
	for c := range l.open {
		_ = c.Conn.Close()
	}
	return l.Listener.Close()
}

type connection struct {
	net.Conn

	listener *listener
	// moved counts the bytes in both directions.
	moved  atomic.Int64
	closed chan struct{}
}

// localAddr is how a call finds its connection, of which gRPC tells only the addresses.
type localAddr struct {
	net.Addr

	conn *connection
}

func (c *connection) LocalAddr() net.Addr { return localAddr{c.Conn.LocalAddr(), c} }

// connectionOf returns the connection of the call that has ctx.
func connectionOf(ctx context.Context) *connection {
	client, _ := peer.FromContext(ctx)
	return client.LocalAddr.(localAddr).conn
}

func (c *connection) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.moved.Add(int64(n))
	return n, err
}

func (c *connection) Write(p []byte) (int, error) {
	n, err := c.Conn.Write(p)
	c.moved.Add(int64(n))
	return n, err
}

func (c *connection) Close() error {
	c.listener.mu.Lock()
	if _, open := c.listener.open[c]; open {
		delete(c.listener.open, c)
		close(c.closed)
	}
	c.listener.mu.Unlock()
	return c.Conn.Close()
}

func (c *connection) drop(why string) {
	if c.Close() == nil {
		c.listener.limit.Entry(c.listener.log).Warnf("gRPC client %s is disconnected: %s", c.RemoteAddr(), why)
	}
}

// loggedTLS says why a handshake failed, which the client is not told.
type loggedTLS struct {
	credentials.TransportCredentials

	log   *logrus.Entry
	limit *logging.Limiter
}

func (t loggedTLS) ServerHandshake(raw net.Conn) (net.Conn, credentials.AuthInfo, error) {
	conn, info, err := t.TransportCredentials.ServerHandshake(raw)
	if err != nil && !errors.Is(err, io.EOF) {
		t.limit.Entry(t.log).Warnf("gRPC client %s was refused: %v", raw.RemoteAddr(), err)
	}
	return conn, info, err
}
