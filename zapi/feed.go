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
	// askGap is the least time between two requests that the IGP's news causes.
	askGap = time.Second
)

// A feed is the state of the link-state import.
//
// An IGP that restarts, or whose TE is turned off and on, withdraws nothing: it
// only announces its routers as new. So a new router starts a round. We ask for
// the whole database, and the TED drops what the answer leaves out.
//
// Rounds must not be periodic. isisd crashes on a request once its TE has been
// turned off and on, so we ask only at the start, as stock pathd does, and right
// after news that shows the IGP's database to be alive.
type feed struct {
	wanted bool
	// heard says that some IGP has spoken since the import started.
	heard bool

	// The rest is about one connection.
	subscribed bool
	due        bool
	asked      time.Time
	// answered is when the last part of the answer to that request came.
	answered time.Time
	swept    bool
}

func (f *feed) want(on bool) { f.wanted, f.heard, f.due = on, false, true }

func (f *feed) disconnect() { *f = feed{wanted: f.wanted, heard: f.heard, due: true} }

func (f *feed) flush(enc *encoder, out *outbox) {
	if f.subscribed != f.wanted {
		enc.subscribeLinkState(f.wanted)
		f.subscribed = f.wanted
	}
	if f.due && f.wanted {
		enc.askLinkState()
		out.add(dataplane.LinkState{Update: ted.Update{Event: ted.Mark}})
		f.asked, f.answered, f.swept = time.Now(), time.Time{}, false
	}
	f.due = false
}

func (f *feed) receive(u ted.Update, isAnswer bool, out *outbox) {
	switch {
	case isAnswer:
		f.answered = time.Now()
	case !f.heard:
		f.due = true // its export has only just been turned on
	case u.Event == ted.Add && u.Node != nil && time.Since(f.asked) >= askGap:
		f.due = true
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
