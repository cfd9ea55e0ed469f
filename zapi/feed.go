package zapi

import (
	"time"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/ted"
)

const (
	// answerPause is the silence after which an IGP's answer counts as complete,
	// for it has no end mark. What comes later still gets into the TED.
	answerPause = time.Second
	// maxRouters bounds the routers remembered. Any one of them shows a restart.
	maxRouters = 1024
)

// A feed is the state of the link-state import.
//
// An IGP that restarts, or whose TE is turned off and on, withdraws nothing: it
// only announces its routers as new. So a known router that comes as new starts a
// round. We ask for the whole database, and the TED drops what the answer leaves
// out.
//
// Rounds must not be periodic. isisd 8.4 crashes on a request once its TE has
// been turned off and on, so we ask only at the start, as stock pathd does, and right
// after news that shows the IGP's database to be alive.
type feed struct {
	wanted bool
	// heard says that some IGP has spoken since the import started.
	heard bool
	// routers have been announced since the IGP last started over.
	routers map[ted.RouterKey]bool

	// The rest is about one connection.
	subscribed bool
	due        bool
	// answered is when the last part of the answer to the latest request came.
	answered time.Time
	swept    bool
}

func (f *feed) want(on bool) {
	f.wanted, f.heard, f.due, f.routers = on, false, true, map[ted.RouterKey]bool{}
}

func (f *feed) disconnect() {
	*f = feed{wanted: f.wanted, heard: f.heard, routers: f.routers, due: true}
}

func (f *feed) flush(enc *encoder, out *outbox) {
	if f.subscribed != f.wanted {
		enc.subscribeLinkState(f.wanted)
		f.subscribed = f.wanted
	}
	if f.due && f.wanted {
		enc.askLinkState()
		out.add(dataplane.LinkState{Update: ted.Update{Event: ted.Mark}})
		f.answered, f.swept = time.Time{}, false
	}
	f.due = false
}

func (f *feed) receive(u ted.Update, isAnswer bool, out *outbox) {
	switch {
	case isAnswer:
		f.answered = time.Now()
	case !f.heard:
		f.due = true // its export has only just been turned on
	case u.Event == ted.Add && u.Node != nil && f.routers[u.Node.Router]:
		f.due = true
		clear(f.routers)
	}
	switch {
	case u.Node == nil:
	case u.Event == ted.Delete:
		delete(f.routers, u.Node.Router)
	case len(f.routers) < maxRouters:
		f.routers[u.Node.Router] = true
	}
	f.heard = true
	out.add(dataplane.LinkState{Update: u})
}

func (f *feed) tick(out *outbox) {
	switch {
	case !f.wanted:
	case !f.heard:
		f.due = true
	case !f.swept && !f.answered.IsZero() && time.Since(f.answered) >= answerPause:
		f.swept = true
		out.add(dataplane.LinkState{Update: ted.Update{Event: ted.Sweep}})
	}
}
