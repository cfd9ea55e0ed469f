package session

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"strings"
	"time"

	"example.com/pathd-pcep/pceplib/message"
)

// validateTLS insists that both sides are authenticated (RFC 8253 section 3.4).
func (c *Config) validateTLS() error {
	t := c.TLS
	if t == nil {
		return nil
	}
	ownCheck := t.VerifyConnection != nil || t.VerifyPeerCertificate != nil
	switch {
	case t.GetConfigForClient != nil:
		return errors.New("TLS.GetConfigForClient could skip the check of the PCC: give each session its own configuration")
	case len(t.Certificates) == 0 && (c.Role == PCC && t.GetClientCertificate == nil || c.Role == PCE && t.GetCertificate == nil):
		return errors.New("TLS needs a certificate of our own")
	case c.Role == PCC && t.InsecureSkipVerify && !ownCheck:
		return errors.New("TLS.InsecureSkipVerify without VerifyConnection would leave the PCE unchecked")
	case c.Role == PCE && t.ClientAuth == tls.RequireAnyClientCert && !ownCheck:
		return errors.New("tls.RequireAnyClientCert without VerifyConnection would leave the PCC unchecked")
	}
	return nil
}

// secure exchanges StartTLS and shakes hands. It returns the stream on which to go on or,
// having ended the session, to say why.
func (s *Session) secure(conn net.Conn) net.Conn {
	if !s.setState(StateTLSWait) {
		return conn
	}
	_ = conn.SetDeadline(time.Now().Add(openTimeout)) // If it fails, so does what follows.
	defer func() { _ = conn.SetDeadline(time.Time{}) }()
	// The PCC speaks first, which also suits a connection without buffers.
	var agreed bool
	if s.config.Role == PCC {
		agreed = s.sendStartTLS(conn) && s.awaitStartTLS(conn)
	} else {
		agreed = s.awaitStartTLS(conn) && s.sendStartTLS(conn)
	}
	if !agreed {
		return conn
	}
	secured := s.config.wrapTLS(conn)
	if err := secured.HandshakeContext(s.running); err != nil {
		s.end(&Error{Reason: handshakeFailure(err), Err: err}, nil)
		return conn
	}
	return secured
}

func (s *Session) sendStartTLS(conn net.Conn) bool {
	s.mu.Lock()
	s.appendOwn(message.New(message.TypeStartTLS))
	raw := s.out.queued
	s.out.queued = nil
	s.mu.Unlock()
	_, err := conn.Write(raw)
	if err != nil {
		s.end(&Error{Reason: ConnectionLost, Err: err}, nil)
	}
	return err == nil
}

func (s *Session) awaitStartTLS(conn net.Conn) bool {
	raw, err := readOne(conn)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		s.endWithError(TLSFailed, message.ErrStartTLSWaitExpired, message.ErrStartTLSWaitExpired)
		return false
	}
	if err != nil {
		s.end(&Error{Reason: ConnectionLost, Err: fmt.Errorf("waiting for StartTLS: %w", err)}, nil)
		return false
	}
	m, err := s.decode(raw)
	if err != nil {
		s.endWithError(TLSFailed, message.ErrExpectedStartTLS, err)
		return false
	}
	refusal := message.Find[*message.ErrorObject](m.Objects)
	switch {
	case m.Type == message.TypeStartTLS:
		return true
	case m.Type == message.TypeOpen:
		s.endWithError(TLSMismatch, message.ErrInvalidOpen, errors.New("the peer sent its Open in clear text"))
	case m.Type == message.TypeError && refusal != nil:
		s.end(refusedWith(refusal.Code, TLSMismatch), nil)
	default:
		s.endWithError(TLSFailed, message.ErrExpectedStartTLS, fmt.Errorf("%v in place of StartTLS", m.Type))
	}
	return false
}

// readOne reads a message and not a byte more, since what follows belongs to TLS.
// Of a message with a bad header it returns only that.
func readOne(conn net.Conn) ([]byte, error) {
	raw := make([]byte, message.HeaderLen)
	_, err := io.ReadFull(conn, raw)
	if n, bad := message.Length(raw); err == nil && bad == nil {
		raw = append(raw, make([]byte, n-len(raw))...)
		_, err = io.ReadFull(conn, raw[message.HeaderLen:])
	}
	return raw, err
}

func (c *Config) wrapTLS(conn net.Conn) *tls.Conn {
	config := c.TLS.Clone()
	config.MinVersion = max(config.MinVersion, tls.VersionTLS12)
	// A resumed session would skip VerifyPeerCertificate.
	config.SessionTicketsDisabled = true
	if verify := config.VerifyConnection; verify != nil {
		config.VerifyConnection = func(state tls.ConnectionState) error { return distrust(verify(state)) }
	}
	if verify := config.VerifyPeerCertificate; verify != nil {
		config.VerifyPeerCertificate = func(raw [][]byte, chains [][]*x509.Certificate) error {
			return distrust(verify(raw, chains))
		}
	}
	if c.Role == PCE {
		if config.ClientAuth != tls.RequireAnyClientCert {
			config.ClientAuth = tls.RequireAndVerifyClientCert
		}
		return tls.Server(conn, config)
	}
	if peer, err := netip.ParseAddrPort(conn.RemoteAddr().String()); err == nil && config.ServerName == "" {
		config.ServerName = peer.Addr().WithZone("").String()
	}
	return tls.Client(conn, config)
}

// distrust gives the verdict of the application's own check the type that package tls gives its own.
func distrust(err error) error {
	if err == nil {
		return nil
	}
	return &tls.CertificateVerificationError{Err: err}
}

func handshakeFailure(err error) Reason {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	switch {
	case certificateAlert(err):
		return CertificateRejectedByPeer
	case untrusted, strings.Contains(err.Error(), "didn't provide a certificate"):
		return CertificateRejected
	}
	return TLSFailed
}

// certificateAlert tells whether err is an alert from the peer about our certificate.
// Package tls has no type for a received alert, so the text must do.
func certificateAlert(err error) bool {
	alert, ok := errors.AsType[*net.OpError](err)
	return ok && alert.Op == "remote error" && strings.Contains(alert.Err.Error(), "certificate")
}
