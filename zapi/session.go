package zapi

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"golang.org/x/sync/errgroup"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/dataplane"
)

const (
	// writeSize is about the most that one write carries. It bounds both how
	// long the lock is held and how much stale state a stalled zebra gets.
	writeSize = 32 << 10
	// tickEvery paces the link-state feed, and the retries of routes.
	tickEvery = 5 * time.Second
	// farewellTimeout bounds what we write when stopping.
	farewellTimeout = time.Second
)

// A session is one connection to zebra.
type session struct {
	*Client
	conn   *net.UnixConn
	frames frameReader
	// enc's buffer belongs to the writer.
	enc *encoder
	// hellosDue counts the audits since zebra should have found MPLS.
	hellosDue int

	release string
	// unknown says that the dialect is not the release's own, but has passed a proof.
	unknown bool
	// mpls is guarded by the lock.
	mpls bool
}

// run serves the connection until it fails or ctx ends.
func (s *session) run(ctx context.Context) error {
	handedOver := func() bool { return errors.Is(context.Cause(ctx), errHandedOver) }
	s.mu.Lock()
	s.session = s
	s.noteMPLS()
	s.mu.Unlock()

	g, alive := errgroup.WithContext(ctx)
	g.Go(func() error {
		<-alive.Done()
		if handedOver() {
			return s.conn.SetDeadline(time.Now())
		}
		return errors.Join(s.conn.SetReadDeadline(time.Now()), s.conn.SetWriteDeadline(time.Now().Add(farewellTimeout)))
	})
	g.Go(func() error { return s.read(alive) })
	g.Go(func() error { return s.write(alive) })
	err := g.Wait()
	if ctx.Err() != nil && !handedOver() && s.enc.has(keepsPolicies) && len(s.enc.buf) == 0 {
		s.farewell()
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.session = nil; !handedOver() {
		s.table.disconnect()
		s.feed.disconnect()
		s.routes.disconnect()
	}
	return err
}

// send leaves in the buffer what it could not write.
func (s *session) send() error {
	n, err := s.conn.Write(s.enc.buf)
	s.enc.buf = s.enc.buf[:copy(s.enc.buf, s.enc.buf[n:])]
	return err
}

func (s *session) write(ctx context.Context) error {
	ticker, audits := time.NewTicker(tickEvery), time.NewTicker(auditEvery)
	defer ticker.Stop()
	defer audits.Stop()
	s.enc.askRouterIDs()
	for {
		s.mu.Lock()
		s.feed.flush(s.enc, &s.out)
		s.table.flush(s.enc, writeSize)
		s.routes.flush(s.enc, 2*writeSize)
		if len(s.table.queue)+len(s.routes.due) > 0 || s.table.refresh.ready() {
			s.work.Raise()
		}
		s.mu.Unlock()
		if len(s.enc.buf) > 0 {
			if err := s.send(); err != nil {
				return err
			}
		}
		select {
		case <-s.work:
		case <-ticker.C:
			s.tick()
		case <-audits.C:
			s.mu.Lock()
			s.askForMPLS()
			s.table.runAudit(s.enc)
			s.mu.Unlock()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (s *session) tick() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.feed.tick(&s.out)
	s.routes.retry()
}

// farewell takes our policies out of a zebra that would keep steering routes
// into them.
func (s *session) farewell() {
	s.mu.Lock()
	for _, e := range s.table.entries {
		if e.sent != nil {
			s.enc.deletePolicy(e.sent)
		}
	}
	s.table.stopCleaning(s.enc)
	// zebra drops what it has read but not yet handled when a client hangs up.
	s.table.roundTrip(s.enc)
	due := s.table.audit.roundTrips
	s.mu.Unlock()
	_ = s.conn.SetDeadline(time.Now().Add(farewellTimeout))
	for err := s.send(); err == nil && due > 0; {
		header, _, readErr := s.frames.next()
		if err = readErr; s.enc.command(header.Command) == cmdLabelConnect {
			due--
		}
	}
}

func (s *session) read(ctx context.Context) error {
	for {
		header, body, err := s.frames.next()
		if err != nil {
			return err
		}
		if s.enc.command(header.Command) == cmdRouteOutcome {
			s.takeOutcome(header.VrfID, reader{rest: body})
			continue
		}
		s.mu.Lock()
		if header.VrfID == defaultVRF {
			err = s.receive(s.enc.command(header.Command), &reader{rest: body})
		} else {
			s.table.colored.hasVRFs = true
		}
		full := len(s.out.pending) >= maxPending
		if s.feed.due || len(s.table.queue)+len(s.table.strays) > 0 || s.table.refresh.ready() {
			s.work.Raise()
		}
		s.mu.Unlock()
		if err != nil {
			return fmt.Errorf("message %d: %w", uint16(header.Command), err)
		}
		if full {
			if err := s.awaitRoom(ctx); err != nil {
				return err
			}
		}
	}
}

// receive acts on a message, under the lock. After an error we no longer know
// zebra's state, and only a new connection helps.
func (s *session) receive(c command, r *reader) error {
	switch c {
	case cmdPolicyStatus:
		if key, up := r.policyStatus(); r.err == nil {
			if s.options.Debug.On(logging.Policy) {
				s.log.Debugf("zebra reports %s: up is %t", key, up)
			}
			if up && s.table.kernel.Absent {
				s.gainMPLS() // Some releases turn it on without a word.
			}
			s.table.status(key, up)
			if up && s.table.settled && s.enc.has(keepsPolicies) {
				s.table.stray(key)
			}
		}
	case cmdLabelConnect:
		s.table.takeRoundTrip()
	case cmdCapabilities:
		if r.capabilities(s.enc.dialect) {
			s.gainMPLS()
		}
	case cmdRouterIDUpdate:
		if id := r.routerID(); r.err == nil {
			s.setRouterID(id)
		}
	case cmdOpaque:
		s.receiveOpaque(*r)
	}
	return r.err
}

func (s *session) setRouterID(id dataplane.RouterID) {
	known := &s.routerIDs[0]
	if id.IPv6 {
		known = &s.routerIDs[1]
	}
	if known.Addr != id.Addr {
		*known = id
		s.out.add(id)
	}
}

// receiveOpaque takes what another daemon sent through zebra. If that is
// malformed, it is no reason to take every policy down.
func (s *session) receiveOpaque(r reader) {
	kind, isAnswer := r.opaque(s.enc.dialect)
	if kind != linkStateUpdate || !s.feed.wanted {
		return
	}
	update := r.linkState(s.enc.dialect)
	if r.err != nil {
		s.limit.Entry(s.log).Warnf("ignoring a link-state message: %v", r.err)
		return
	}
	s.feed.receive(update, isAnswer, &s.out)
}
