package zapi

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"regexp"
	"time"

	"example.com/pathd-pcep/internal/base/sibling"
	"example.com/pathd-pcep/vty"
)

const (
	// proofTimeout bounds each answer. A zebra with other numbers gives none.
	proofTimeout = 2 * time.Second
	// proofInstance is no real client's, so zebra has no routes of it to remove when we hang up.
	proofInstance = 65001
	// proofOpaque is a type of opaque message that no daemon listens to.
	proofOpaque = 0x70636570

	// mostNextHops is more than any zebra is built for.
	mostNextHops = 4096
	// lastVRFBackend is the highest of zebra's few kinds of VRF.
	lastVRFBackend = 3
)

var proofClient = regexp.MustCompile(fmt.Sprintf(`(?m)^Client: (\S+) Instance: %d\b`, proofInstance))

// A proof finds out whether a zebra of an unknown release speaks a known dialect.
//
// A release that adds or drops a message renumbers all later ones. So the proof asks
// three questions that change nothing, and whose numbers enclose all that we send:
// hello lies above the routes, the label manager above labels and policies, and the
// opaque messages come last. It goes on only after a right answer, so a zebra with
// other numbers gets at most one short message that it takes for something else.
type proof struct {
	conn      *net.UnixConn
	frames    frameReader
	vtySocket string
}

// A failedProof spares a zebra the questions that it has failed, which it may log as
// errors. They are still repeated now and then, since it may only have been too busy.
type failedProof struct {
	socket  sibling.Socket
	release string
	err     error
	pause   time.Duration
	until   time.Time
}

const (
	firstProofPause = 30 * time.Second
	lastProofPause  = time.Hour
)

// stands reports whether this zebra has failed, and is not to be asked again yet.
func (f *failedProof) stands(socket sibling.Socket, release string) bool {
	return f.socket == socket && f.release == release && time.Now().Before(f.until)
}

// note takes the error of a proof. One of the connection says nothing about zebra's ZAPI.
func (f *failedProof) note(socket sibling.Socket, release string, err error) {
	if !errors.As(err, &unsupportedError{}) {
		return
	}
	pause := firstProofPause
	if f.socket == socket && f.release == release {
		pause = min(2*f.pause, lastProofPause)
	}
	*f = failedProof{socket: socket, release: release, err: err, pause: pause, until: time.Now().Add(pause)}
}

// firstSpoken returns the first of the dialects that zebra bears out. The error says
// how it differs from the first of all.
func (p proof) firstSpoken(ctx context.Context, candidates []*dialect) (*dialect, error) {
	stop := context.AfterFunc(ctx, func() { _ = p.conn.Close() })
	defer stop()
	var firstDifference error
	for _, d := range candidates {
		enc, err := newEncoder(d)
		if err == nil {
			err = p.run(ctx, enc)
		}
		switch {
		case err == nil:
			return d, p.conn.SetDeadline(time.Time{})
		case !errors.As(err, &unsupportedError{}):
			return nil, err
		case firstDifference == nil:
			firstDifference = err
		}
	}
	return nil, firstDifference
}

func (p proof) run(ctx context.Context, enc *encoder) error {
	// Route type 0 claims to be no protocol at all.
	enc.helloAs(func() { enc.buf = append(enc.buf, zeros[:clientSize]...) })
	if err := p.ask(enc, "hello", cmdCapabilities, enc.fitsCapabilities); err != nil {
		return err
	}

	instance := binary.BigEndian.AppendUint16([]byte{uint8(enc.routeType)}, proofInstance)
	enc.message(cmdLabelConnect, instance)
	accepted := func(body []byte) bool { return bytes.HasPrefix(body, append(instance, 0)) }
	if err := p.ask(enc, "a connection to the label manager", cmdLabelConnect, accepted); err != nil {
		return err
	}
	if err := p.checkRouteType(ctx); err != nil {
		return err
	}

	kind, client := binary.BigEndian.AppendUint32(nil, proofOpaque), binary.BigEndian.AppendUint32(instance, 0)
	echo := bytes.Join([][]byte{kind, {0, 0}, client}, nil) // without flags
	enc.message(cmdOpaqueRegister, kind, client)
	enc.message(cmdOpaque, echo)
	if err := p.ask(enc, "an opaque message", cmdOpaque, func(body []byte) bool { return bytes.Equal(body, echo) }); err != nil {
		return err
	}
	enc.message(cmdOpaqueUnregister, kind, client)
	_, err := p.conn.Write(enc.buf)
	return err
}

// ask sends what enc holds, and waits for an answer of one kind.
func (p proof) ask(enc *encoder, question string, answer command, fits func(body []byte) bool) error {
	if err := p.conn.SetDeadline(time.Now().Add(proofTimeout)); err != nil {
		return err
	}
	_, err := p.conn.Write(enc.buf)
	for enc.buf = nil; err == nil; {
		header, body, readErr := p.frames.next()
		if err = readErr; err != nil || enc.command(header.Command) != answer {
			continue
		}
		if fits(body) {
			return nil
		}
		return unsupportedError{fmt.Errorf("it answers %s otherwise than FRR %s", question, enc.last)}
	}
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return unsupportedError{fmt.Errorf("it does not answer %s as FRR %s does", question, enc.last)}
	case errors.Is(err, errOtherHeader):
		return unsupportedError{err}
	}
	return err
}

// checkRouteType looks whom zebra takes us for. A list of clients that cannot be
// read proves nothing, and stops nothing.
func (p proof) checkRouteType(ctx context.Context) error {
	clients, _ := vty.Query(ctx, p.vtySocket, "show zebra client")
	if m := proofClient.FindStringSubmatch(clients); m != nil && m[1] != "srte" {
		return unsupportedError{fmt.Errorf("it takes SR-TE's route type for %.20q", m[1])}
	}
	return nil
}

// fitsCapabilities reports whether the values that we read of capabilities are where
// d has them. Releases add others at the end.
func (d *dialect) fitsCapabilities(body []byte) bool {
	fits := func(backendSize uint8) bool {
		r := reader{rest: body}
		backend := r.take(backendSize)
		mpls, nextHops := r.u8(), r.u32()
		return r.err == nil && bytes.Equal(backend[:backendSize-1], zeros[:backendSize-1]) &&
			backend[backendSize-1] <= lastVRFBackend && mpls <= 1 && nextHops > 0 && nextHops <= mostNextHops
	}
	if d.has(wideBackend) {
		return fits(4)
	}
	return fits(1) && !fits(4) // The wide form can pass for the narrow.
}
