package zapi

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"net/netip"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/dataplane/kernel"
	"example.com/pathd-pcep/internal/model/srte"
)

// handoverFormat goes up only with a change that an older release must not
// overlook. Fields may be added freely. testdata keeps a sample of each format.
const handoverFormat = 1

var errHandedOver = errors.New("the connection goes to the next process")

// A legacy is the State of a dataplane.Handover.
type legacy struct {
	Format    int           `json:"format"`
	Release   string        `json:"release"`
	MPLS      bool          `json:"mpls"`
	RouterIDs [2]netip.Addr `json:"router-ids"`
	// UnknownRelease is zebra's own where Release only names its dialect.
	UnknownRelease string `json:"unknown-release,omitempty"`
	// Unread was taken from the socket and Unwritten is owed to it. Either may
	// hold a part of a message.
	Unread     []byte `json:"unread,omitempty"`
	Unwritten  []byte `json:"unwritten,omitempty"`
	NoVRFs     bool   `json:"no-vrfs,omitempty"`
	RoundTrips int    `json:"round-trips,omitempty"`
	// Policies, probes among them, are what zebra has once it has read Unwritten.
	Policies []legacyPolicy `json:"policies"`
	Pops     []legacyPop    `json:"pops,omitempty"`
	// Refreshes are the policies whose colored routes may be out of date.
	Refreshes []srte.PolicyKey `json:"refreshes,omitempty"`
}

type legacyPop struct {
	Label    srte.Label `json:"label"`
	Link     int32      `json:"link"`
	Neighbor netip.Addr `json:"neighbor"`
}

type legacyPolicy struct {
	Color    uint32       `json:"color"`
	Endpoint netip.Addr   `json:"endpoint"`
	Name     string       `json:"name,omitempty"`
	Labels   []srte.Label `json:"labels"`
	Binding  srte.Label   `json:"binding-sid,omitempty"`
	Up       bool         `json:"up,omitempty"`
	Echoes   uint32       `json:"echoes,omitempty"`
	Moved    bool         `json:"moved,omitempty"`
}

// HandOver ends the work of a Client that runs, and returns its connection for
// another's Options.Inherited; nil if it has none. It does not wait for zebra,
// which notices nothing. After an error the Client goes on.
func (c *Client) HandOver(ctx context.Context) (*dataplane.Handover, error) {
	select {
	case <-c.started:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	var h dataplane.Handover
	c.mu.Lock()
	s := c.session
	if s != nil {
		var err error
		if h.Conn, err = s.conn.File(); err != nil {
			c.mu.Unlock()
			return nil, fmt.Errorf("handing over zebra's connection: %w", err)
		}
	}
	c.stop(errHandedOver)
	c.mu.Unlock()
	if <-c.stopped; s == nil {
		return nil, nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	h.State, _ = json.Marshal(s.bequeath()) // no field can fail
	return &h, nil
}

func (s *session) bequeath() legacy {
	t := s.table
	t.stopCleaning(s.enc)
	t.pops.dropForRefresh()
	t.deletePops(s.enc, func(label srte.Label) bool { return t.pops.sent[label].forRefresh })
	t.releaseHeld()                    // The next process takes each status that is still to come for what it says.
	s.routes.flush(s.enc, math.MaxInt) // The next process would not know of a deletion.
	l := legacy{
		Format: handoverFormat, Release: s.release, MPLS: s.mpls,
		RouterIDs: [2]netip.Addr{s.routerIDs[0].Addr, s.routerIDs[1].Addr},
		Unread:    s.frames.buffered(), Unwritten: s.enc.buf, RoundTrips: t.audit.roundTrips,
		NoVRFs: !t.colored.hasVRFs, Refreshes: t.refresh.owed(),
	}
	if s.unknown {
		l.Release, l.UnknownRelease = s.enc.last.String(), s.release
	}
	for label, n := range t.pops.sent {
		l.Pops = append(l.Pops, legacyPop{Label: label, Link: n.Link, Neighbor: n.Addr})
	}
	for _, e := range t.entries {
		if p := e.sent; p != nil {
			l.Policies = append(l.Policies, legacyPolicy{
				Color: p.Key.Color, Endpoint: p.Key.Endpoint, Name: p.Name, Labels: p.Labels, Binding: p.BindingSID,
				Up: e.up, Echoes: e.echoes, Moved: e.moved || e.unheard,
			})
		}
	}
	return l
}

func readLegacy(state []byte) (l legacy, enc *encoder, err error) {
	if err := json.Unmarshal(state, &l); err != nil && l.Format <= handoverFormat {
		return l, nil, err
	}
	if l.Format != handoverFormat {
		return l, nil, fmt.Errorf("it has format %d, and this release reads %d", l.Format, handoverFormat)
	}
	if len(l.Unread) > maxFrame {
		return l, nil, errors.New("it has more unread bytes than a message can")
	}
	for _, p := range l.Policies {
		if len(p.Labels) == 0 || len(p.Labels) > srte.MaxSegments || !p.Endpoint.IsValid() {
			return l, nil, fmt.Errorf("color %d has no endpoint, or %d labels", p.Color, len(p.Labels))
		}
	}
	for _, p := range l.Pops {
		if !p.Neighbor.IsValid() {
			return l, nil, fmt.Errorf("label %d has no neighbor", p.Label)
		}
	}
	d, err := dialectOf(l.Release)
	if err == nil {
		enc, err = newEncoder(d)
	}
	return l, enc, err
}

// inherit makes the session that Run goes on with.
func (c *Client) inherit(h *dataplane.Handover) error {
	l, enc, err := readLegacy(h.State)
	if err != nil || h.Conn == nil {
		return err
	}
	conn, err := net.FileConn(h.Conn)
	if err != nil {
		return err
	}
	unix, ok := conn.(*net.UnixConn)
	if !ok {
		return errors.Join(errors.New("it is no Unix socket"), conn.Close())
	}
	c.session = &session{Client: c, conn: unix, enc: enc}
	c.session.frames = newFrameReader(io.MultiReader(bytes.NewReader(l.Unread), conn))
	_, _ = c.session.frames.in.Peek(len(l.Unread)) // so that the next handover finds them
	c.session.adopt(l)
	return h.Conn.Close()
}

func (s *session) adopt(l legacy) {
	t := s.table
	s.release, s.mpls, s.enc.buf, t.audit.roundTrips = l.Release, l.MPLS, l.Unwritten, l.RoundTrips
	if s.unknown = l.UnknownRelease != ""; s.unknown {
		s.release = l.UnknownRelease
	}
	for i, addr := range l.RouterIDs {
		s.setRouterID(dataplane.RouterID{IPv6: i == 1, Addr: addr})
	}
	t.colored.inherited, t.colored.hasVRFs, t.refresh.traits = true, !l.NoVRFs, s.enc.traits
	t.colored.wanted.Raise()
	for _, key := range l.Refreshes {
		t.refresh.remember(key)
	}
	for _, p := range l.Pops {
		n := pop{Neighbor: kernel.Neighbor{Link: p.Link, Addr: p.Neighbor}}
		t.pops.wanted[n], t.pops.sent[p.Label] = p.Label, n
	}
	for _, p := range l.Policies {
		key := srte.PolicyKey{Color: p.Color, Endpoint: p.Endpoint}
		e := &entry{up: p.Up, echoes: p.Echoes, moved: p.Moved, inherited: true}
		t.entries[key] = e
		t.setSent(e, &dataplane.Policy{Key: key, Name: p.Name, Labels: p.Labels, BindingSID: p.Binding})
	}
}
