package session_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"math/big"
	"net"
	"sync"
	"testing"
	"time"

	"example.com/pathd-pcep/pceplib/message"
	"example.com/pathd-pcep/pceplib/session"
)

// identity makes a self-signed certificate for an address, and a pool that trusts it.
func identity(t *testing.T, address string, validFor time.Duration) ([]tls.Certificate, *x509.CertPool) {
	t.Helper()
	public, private, keyErr := ed25519.GenerateKey(rand.Reader)
	template := &x509.Certificate{SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(validFor), IPAddresses: []net.IP{net.ParseIP(address)}}
	der, createErr := x509.CreateCertificate(rand.Reader, template, template, public, private)
	parsed, err := x509.ParseCertificate(der)
	if err := errors.Join(keyErr, createErr, err); err != nil {
		t.Fatal(err)
	}
	pool := x509.NewCertPool()
	pool.AddCert(parsed)
	return []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: private}}, pool
}

// tap records what a connection reads.
type tap struct {
	net.Conn
	mu   sync.Mutex
	read []byte
}

func (c *tap) Read(b []byte) (int, error) {
	n, err := c.Conn.Read(b)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.read = append(c.read, b[:n]...)
	return n, err
}

func TestPCEPS(t *testing.T) {
	pccCert, trustsPCC := identity(t, "192.0.2.1", time.Hour)
	pceCert, trustsPCE := identity(t, "127.0.0.1", time.Hour)
	expiredCert, trustsExpired := identity(t, "127.0.0.1", -time.Hour)
	pin := func(want []tls.Certificate) func(tls.ConnectionState) error {
		return func(state tls.ConnectionState) error {
			if !bytes.Equal(state.PeerCertificates[0].Raw, want[0].Certificate[0]) {
				return errors.New("another fingerprint")
			}
			return nil
		}
	}
	const (
		up, closed  = session.Reason(0), session.PeerClosed
		rejects, is = session.CertificateRejected, session.CertificateRejectedByPeer
	)
	for name, c := range map[string]struct {
		change   func(pcc, pce *session.Config)
		pcc, pce session.Reason
	}{
		"mutual trust": {func(_, _ *session.Config) {}, up, closed},
		"TLS 1.2":      {func(pcc, _ *session.Config) { pcc.TLS.MaxVersion = tls.VersionTLS12 }, up, closed},
		"unknown PCE":  {func(pcc, _ *session.Config) { pcc.TLS.RootCAs = trustsPCC }, rejects, is},
		"other name":   {func(pcc, _ *session.Config) { pcc.TLS.ServerName = "pce.example" }, rejects, is},
		"expired PCE":  {func(pcc, pce *session.Config) { pce.TLS.Certificates, pcc.TLS.RootCAs = expiredCert, trustsExpired }, rejects, is},
		"unknown PCC":  {func(_, pce *session.Config) { pce.TLS.ClientCAs = trustsPCE }, is, rejects},
		"PCE in clear": {func(_, pce *session.Config) { pce.TLS = nil }, session.TLSMismatch, session.TLSMismatch},
		"PCC in clear": {func(pcc, _ *session.Config) { pcc.TLS = nil }, session.OpenRejectedByPeer, session.TLSMismatch},
		"pinned PCE": {func(pcc, _ *session.Config) {
			pcc.TLS.InsecureSkipVerify, pcc.TLS.VerifyConnection = true, pin(pceCert)
		}, up, closed},
		"another's pin": {func(pcc, _ *session.Config) {
			pcc.TLS.InsecureSkipVerify, pcc.TLS.VerifyConnection = true, pin(pccCert)
		}, rejects, is},
		"anonymous PCC": {func(pcc, _ *session.Config) {
			pcc.TLS.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &tls.Certificate{}, nil }
		}, is, rejects},
	} {
		t.Run(name, func(t *testing.T) {
			pcc, pce := plainConfig(), plainConfig()
			pcc.TLS = &tls.Config{Certificates: pccCert, RootCAs: trustsPCE}
			pce.TLS = &tls.Config{Certificates: pceCert, ClientCAs: trustsPCC}
			c.change(&pcc, &pce)
			ended, seen := make(chan *session.Error, 1), new(tap)
			serve := echo(t, pce, func(end *session.Error) { ended <- end })
			s, events := dial(t, listen(t, "127.0.0.1:0", nil, func(conn net.Conn) { seen.Conn = conn; serve(seen) }), pcc)
			wantEnd(t, "PCC", s.Err(), c.pcc)
			if c.pcc == up && (s.Send(update(1)) != nil || wire(t, (<-events).Messages...) != wire(t, update(1))) {
				t.Error("a message did not come back")
			}
			s.Close(message.CloseNoExplanation)
			wantEnd(t, "PCE", <-ended, c.pce)
			if pcc.TLS != nil && (!bytes.HasPrefix(seen.read, unhex(t, startTLS)) || bytes.Contains(seen.read, unhex(t, open(30, 120)))) {
				t.Errorf("want StartTLS and no Open in clear text: %x", seen.read)
			}
		})
	}
}

func TestInPlaceOfStartTLS(t *testing.T) {
	config := plainConfig()
	cert, _ := identity(t, "192.0.2.1", time.Hour)
	config.TLS = &tls.Config{Certificates: cert}
	for name, c := range map[string]struct {
		first  string
		reason session.Reason
		answer []string
	}{
		"Open":       {open(30, 120), session.TLSMismatch, []string{pcErr(0x0101)}},
		"keepalive":  {keepalive, session.TLSFailed, []string{pcErr(0x1902)}},
		"not PCEP":   {"16030100", session.TLSFailed, []string{pcErr(0x1902)}},
		"PCErr 25/4": {pcErr(0x1904), session.TLSMismatch, nil},
		"silence":    {"", session.TLSFailed, []string{pcErr(0x1905)}},
	} {
		t.Run(name, func(t *testing.T) {
			script(t, config, func(r *rig) {
				r.expect(startTLS)
				almost(time.Minute)
				r.send(c.first)
				tick()
				_ = r.down(c.reason, c.answer...)
			})
		})
	}
}

func TestTLSWithoutChecksIsRefused(t *testing.T) {
	cert, _ := identity(t, "192.0.2.1", time.Hour)
	for name, config := range map[string]session.Config{
		"no certificate": {TLS: &tls.Config{}},
		"any PCE":        {TLS: &tls.Config{Certificates: cert, InsecureSkipVerify: true}},
		"any PCC":        {Role: session.PCE, TLS: &tls.Config{Certificates: cert, ClientAuth: tls.RequireAnyClientCert}},
	} {
		if config.Validate() == nil {
			t.Errorf("%s is accepted", name)
		}
	}
}
