package zapi

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"example.com/pathd-pcep/internal/base/sibling"
	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/srte"
)

const (
	// The wait before connecting again doubles between these.
	firstRetry = 50 * time.Millisecond
	lastRetry  = time.Second
	// unsupportedRetry is longer: zebra logs each visit, and only an upgrade helps.
	unsupportedRetry = 5 * time.Second

	// answerTimeout bounds the handshake and each question on the VTY socket.
	answerTimeout = 10 * time.Second
)

var errNoAnswer = fmt.Errorf("zebra gave no answer in %s", answerTimeout)

// An unsupportedError says that zebra runs but we cannot speak to it.
type unsupportedError struct{ error }

func (c *Client) stayConnected(ctx context.Context) {
	for wait := firstRetry; ; wait = min(2*wait, lastRetry) {
		began := time.Now()
		release, err := c.connect(ctx)
		if ctx.Err() != nil {
			return
		}
		if time.Since(began) > lastRetry {
			wait = firstRetry
		}
		problem := srte.Problem{Cause: srte.CauseZebraAway, Detail: srte.Printable(err.Error())}
		if errors.As(err, &unsupportedError{}) {
			problem.Cause, wait = srte.CauseZebraUnsupported, unsupportedRetry
		}
		c.mu.Lock()
		c.setHealth(problem, release)
		c.mu.Unlock()
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return
		}
	}
}

// connect serves one connection to its end, and returns zebra's release if
// that is what stands in the way.
func (c *Client) connect(ctx context.Context) (release string, err error) {
	s := c.session // inherited; only this goroutine writes it
	if s == nil {
		if s, release, err = c.dial(ctx); err != nil {
			return release, err
		}
	}
	defer s.conn.Close()
	if err = s.run(ctx); errors.Is(err, io.EOF) {
		return "", errors.New("zebra closed the connection")
	}
	return "", fmt.Errorf("lost the connection to zebra: %w", err)
}

// dial returns a session that is past its greeting.
func (c *Client) dial(ctx context.Context) (s *session, release string, err error) {
	handshake, cancel := context.WithTimeoutCause(ctx, answerTimeout, errNoAnswer)
	defer cancel()

	// The release is asked second: should zebra be replaced in between, this
	// connection is dead, and no message reaches a zebra of another dialect.
	socket := sibling.SocketAt(c.options.Socket)
	var dialer net.Dialer
	conn, err := dialer.DialUnix(handshake, "unix", nil, &net.UnixAddr{Net: "unix", Name: c.options.Socket})
	if err != nil {
		return nil, "", fmt.Errorf("cannot connect to zebra: %w", err)
	}
	defer func() {
		if err != nil {
			conn.Close()
		}
	}()
	if release = c.options.Release; release == "" {
		if release, err = askRelease(handshake, c.options.VTYSocket); err != nil {
			return nil, "", fmt.Errorf("cannot ask zebra for its release (zebra.release in the settings replaces asking): %w", err)
		}
	}
	frames := newFrameReader(conn)
	d, err := dialectOf(release)
	unknown := err != nil
	if candidates := candidatesFor(release); unknown && len(candidates) == 0 {
		return nil, release, unsupportedError{err}
	} else if unknown {
		if c.failedProof.stands(socket, release) {
			return nil, release, c.failedProof.err
		}
		if d, err = (proof{conn, frames, c.options.VTYSocket}).firstSpoken(handshake, candidates); err != nil {
			err = fmt.Errorf("checking the ZAPI of FRR %s, which is not a known release: %w", release, err)
			c.failedProof.note(socket, release, err)
			return nil, release, err
		}
		c.failedProof = failedProof{}
		c.limit.Entry(c.log).Warnf("FRR %s is not a known release; its zebra answers as that of %s does, and is treated as such", release, d.last)
	}
	enc, err := newEncoder(d)
	if err != nil {
		return nil, "", err
	}
	s = &session{Client: c, conn: conn, frames: frames, enc: enc, release: release, unknown: unknown}
	if s.mpls, err = s.greet(handshake); err != nil {
		return nil, "", fmt.Errorf("greeting zebra as FRR %s: %w", release, err)
	}
	return s, "", nil
}

// greet says hello, and nothing more until zebra's answer bears out the dialect.
func (s *session) greet(ctx context.Context) (mpls bool, err error) {
	stop := context.AfterFunc(ctx, func() { _ = s.conn.Close() })
	defer func() {
		if !stop() {
			err = context.Cause(ctx)
		}
	}()
	s.enc.hello()
	if err := s.send(); err != nil {
		return false, err
	}
	for {
		// zebra may tell all its clients of some change before it gets to our hello.
		header, body, err := s.frames.next()
		if err != nil {
			return false, err
		}
		if s.enc.command(header.Command) == cmdCapabilities {
			r := reader{rest: body}
			mpls = r.capabilities(s.enc.dialect)
			return mpls, r.err
		}
	}
}

var kernelLacksMPLS = srte.Problem{Cause: srte.CauseNoMPLS, Detail: "zebra says that it has MPLS, but the kernel has none"}

// noteMPLS tells the main loop and the log whether zebra has MPLS. An interface
// with "mpls enable" makes zebra say so on any kernel, and call policies up.
func (s *session) noteMPLS() {
	var problem srte.Problem
	switch {
	case !s.mpls:
		problem = srte.Problem{Cause: srte.CauseNoMPLS, Detail: "zebra has found no MPLS in the kernel"}
	case s.table.kernel.Absent:
		problem = kernelLacksMPLS
	}
	if falseMPLS := problem == kernelLacksMPLS; falseMPLS != s.table.falseMPLS {
		s.table.falseMPLS = falseMPLS
		s.table.resend()
	}
	s.setHealth(problem, s.release)
}

// gainMPLS notes that zebra takes policies.
func (s *session) gainMPLS() {
	if !s.mpls {
		s.mpls = true
		s.noteMPLS()
		s.table.resend() // zebra has dropped them
	}
}

// askForMPLS, called under the lock at each audit, says hello again if a zebra without MPLS
// should have it by now. zebra turns it on as soon as an interface accepts
// labels, and tells nobody. It logs each hello, hence the growing pauses.
func (s *session) askForMPLS() {
	if s.mpls || !s.table.kernel.Input {
		s.hellosDue = 0
	} else if s.hellosDue++; isTimeAgain(s.hellosDue) {
		s.enc.hello()
	}
}

// setHealth tells the main loop and the log of a change. The caller holds the lock.
func (c *Client) setHealth(problem srte.Problem, release string) {
	health := dataplane.Health{MPLS: problem, SRv6: noSRv6, Release: release, Labels: c.table.kernel.Size}
	if health == c.health {
		return
	}
	changed := problem != c.health.MPLS || release != c.health.Release
	c.health = health
	c.out.add(health)
	switch {
	case !changed:
	case problem.Cause == "":
		c.limit.Infof(c.log, "connected to zebra %s", release)
	case problem.Cause == srte.CauseNoMPLS:
		c.limit.Entry(c.log).Warnf("connected to zebra %s, but there is no MPLS, so no policy can come up: "+
			"load the kernel modules mpls_router and mpls_iptunnel, and set net.mpls.conf.INTERFACE.input", release)
	default:
		c.limit.Entry(c.log).Warnf("running without zebra, so no policy can come up: %s", problem.Detail)
	}
}
