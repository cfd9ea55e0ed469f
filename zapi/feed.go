package zapi

import (
	"time"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/ted"
)

// answerPause is the silence after which an IGP's answer counts as complete: it
// has no end mark.
const answerPause = time.Second

// A feed is the state of the link-state import on one connection.
//
// An IGP says nothing when its export is turned on or off, so the whole database
// is asked for in rounds, and the TED drops what goes unmentioned. Silence must
// be the IGP's own for that: a round ends only if zebra was heard in it, and only
// once an IGP has answered on this connection. One that has outlived a zebra
// sends changes but never answers.
type feed struct {
	subscribed bool
	// ask says that a request for the whole database is due.
	ask bool
	// heard says that zebra has sent something in this round.
	heard      bool
	lastAnswer time.Time
}

func (f *feed) flush(enc *encoder, wanted bool) {
	if f.subscribed != wanted {
		enc.subscribeLinkState(wanted)
		*f = feed{subscribed: wanted, ask: true}
	}
	if f.ask && wanted {
		enc.askLinkState()
		enc.askRouterIDs() // for a sign of life
	}
	f.ask = false
}

func (f *feed) tick(out *outbox) {
	answered := !f.lastAnswer.IsZero()
	if !f.subscribed || answered && time.Since(f.lastAnswer) < answerPause {
		return
	}
	if answered && f.heard {
		out.add(dataplane.LinkState{Update: ted.Update{Event: ted.Sweep}})
	}
	f.ask, f.heard = true, false
}
