package settings

import (
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"strconv"
	"strings"
)

// maxPEMSize has room for a distribution's whole bundle of authorities.
const maxPEMSize = 4 << 20

// tls reads the files of t, if there is one, and fills in its Config and Digest.
func (c *checker) tls(at string, t *TLS) {
	if t == nil {
		// A bare "tls:" must not pass for clear text.
		c.require(!c.doc.Has(at), at, "certificate, key and ca are needed; remove the key for clear text")
		return
	}
	certificate, key, ca := c.pem(at+".certificate", &t.Certificate), c.pem(at+".key", &t.Key), c.pem(at+".ca", &t.CA)
	if certificate == nil || key == nil || ca == nil {
		return
	}
	if !c.require(!strings.Contains(string(key), "ENCRYPTED"), at+".key", "%q has a passphrase: remove it with `openssl pkey`", t.Key) {
		return
	}
	pair, err := tls.X509KeyPair(certificate, key)
	c.require(err == nil, at, "%q and %q are not a certificate and its key: %v", t.Certificate, t.Key, err)
	authorities := x509.NewCertPool()
	c.require(authorities.AppendCertsFromPEM(ca), at+".ca", "%q holds no certificate", t.CA)

	t.Config = &tls.Config{
		MinVersion:   tls.VersionTLS12,
		Certificates: []tls.Certificate{pair},
		RootCAs:      authorities,
		ClientCAs:    authorities,
		ClientAuth:   tls.RequireAndVerifyClientCert,
		ServerName:   t.ServerName,
	}
	t.Digest = sha256.Sum256(fmt.Appendf(nil, "%q", []string{
		t.Certificate, t.Key, t.CA, t.ServerName, string(certificate), string(key), string(ca),
	}))
}

// pem makes name absolute and returns that file's text, or nil after a fault.
func (c *checker) pem(key string, name *string) []byte {
	if !c.require(*name != "", key, "the name of a PEM file is needed") ||
		// Whatever is given is repeated in messages, and a key must not be.
		!c.require(!strings.Contains(*name, "-----"), key, "give the name of a file, not its content") {
		return nil
	}
	*name = c.path(*name)
	text, err := c.files.read(*name, maxPEMSize)
	if errors.Is(err, fs.ErrPermission) {
		c.require(false, key, "user %s may not read %q, or a folder above it", ownUser(), *name)
		return nil
	}
	if !c.require(err == nil, key, "want a PEM file: %v", err) ||
		!c.require(strings.Contains(string(text), "-----BEGIN "), key, "%q is not in PEM form", *name) {
		return nil
	}
	return text
}

func ownUser() string {
	id := strconv.Itoa(os.Geteuid())
	if u, err := user.LookupId(id); err == nil {
		return u.Username
	}
	return id
}

func (t *TLS) digest() [32]byte {
	if t == nil {
		return [32]byte{}
	}
	return t.Digest
}
