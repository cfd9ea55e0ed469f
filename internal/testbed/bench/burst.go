package main

import (
	"bytes"
	"encoding/binary"
	"iter"
	"net/netip"
	"runtime"
	"slices"
	"time"

	"example.com/pathd-pcep/internal/ctl/labpce"
	"example.com/pathd-pcep/pceplib/message"
)

const (
	// inFlight is the number of requests that may be unanswered, unless all go at once.
	inFlight = 500
	// perWrite keeps each write to one TCP segment. Stock pathd loses a message that comes in pieces.
	perWrite = 200
	// burstPatience bounds a burst, so that a lost request does not cost the whole patience.
	burstPatience = 2 * time.Minute
	// reportRoom is the space set aside for each answer.
	reportRoom = 160
)

// A burst is PCInitiate messages, one for each policy. The driver shares the processors with the
// daemon, so it encodes before it sends them and decodes after the last answer.
type burst struct {
	*pce
	requests, answers []byte
	// starts has the place of each request, and of their end.
	starts  []int
	firstID int
}

// initiate creates n paths. It returns their PLSP-IDs, and the time from the first request to the last report.
func (p *pce) initiate(n int, path func(i int) labpce.Policy) (plspIDs []uint32, took time.Duration) {
	b := p.prepare(n, path)
	took = b.send(inFlight)
	return b.check(), took
}

func (p *pce) prepare(n int, path func(i int) labpce.Policy) *burst {
	b := &burst{pce: p, starts: make([]int, n+1), firstID: int(p.lastSRPID) + 1}
	for i := range n {
		p.lastSRPID++
		b.requests = p.encode(b.requests, path(i).InitiateMessage(p.lastSRPID, netip.MustParseAddr(headend), labpce.Cisco))
		b.starts[i+1] = len(b.requests)
	}
	b.answers = bytes.Repeat([]byte{1}, n*reportRoom)[:0] // filled, so that its pages are there
	runtime.GC()
	return b
}

// send keeps so many requests unanswered until all are reported, and returns how long that took.
func (b *burst) send(window int) time.Duration {
	n := len(b.starts) - 1
	seen := make([]bool, n)
	b.must(b.conn.SetDeadline(time.Now().Add(burstPatience)))
	start := time.Now()
	b.lastHeard, b.silence = start, 0
	for sent, answered := 0, 0; answered < n; {
		for allowed := min(answered+window, n); sent < allowed && (answered == 0 || b.input.Buffered() == 0); {
			next := min(sent+perWrite, allowed)
			b.write(b.requests[b.starts[sent]:b.starts[next]])
			sent = next
		}
		raw, before := b.readRaw(), answered
		for id := range srpIDs(raw) {
			if i := id - b.firstID; i >= 0 && i < n && !seen[i] {
				seen[i] = true
				answered++
			}
		}
		if answered > before {
			b.answers = append(b.answers, raw...)
		}
	}
	took := time.Since(start)
	b.must(b.conn.SetDeadline(time.Now().Add(b.lab.Patience)))
	return took
}

// srpIDs yields the ID in each SRP object of a message (RFC 8231 section 7.2).
func srpIDs(raw []byte) iter.Seq[int] {
	const srpSize = 12
	return func(yield func(int) bool) {
		for rest := raw[message.HeaderLen:]; len(rest) >= srpSize; {
			if message.Class(rest[0]) == message.ClassSRP && !yield(int(binary.BigEndian.Uint32(rest[8:]))) {
				return
			}
			rest = rest[min(max(int(binary.BigEndian.Uint16(rest[2:])), 4), len(rest)):]
		}
	}
}

// check insists on a valid report with the right path for each request, and returns the PLSP-IDs.
func (b *burst) check() []uint32 {
	plspIDs := make([]uint32, len(b.starts)-1)
	for answers := b.answers; len(answers) > 0; {
		size, raw, err := message.Split(answers, true)
		b.must(err)
		answers = answers[size:]
		for report := range b.decode(raw).Entries() {
			if i := answerTo(report) - b.firstID; i >= 0 && i < len(plspIDs) && endsWith(report, secondLabel(i)) {
				plspIDs[i] = report.LSP.PLSPID
			}
		}
	}
	if i := slices.Index(plspIDs, 0); i >= 0 {
		b.Fatalf("the answer to request %d is not a valid report of its path", i+1)
	}
	b.lastHeard = time.Now() // Nobody listened meanwhile.
	return plspIDs
}
