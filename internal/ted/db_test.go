package ted

import (
	"encoding/json"
	"fmt"
	"math"
	"net/netip"
	"strings"
	"testing"
)

var addr = netip.MustParseAddr

func router(n uint64) RouterKey { return RouterKey{ISISLevel2, n} }

func loopback(n uint64) netip.Addr { return addr(fmt.Sprintf("192.0.2.%d", n)) }

func node(n uint64, srgb uint32) *Node {
	return &Node{Router: router(n), RouterID: loopback(n), SRGB: Some(Block{srgb, 1000})}
}

func nodeSID(n uint64) *Prefix {
	return &Prefix{Router: router(n), Prefix: netip.PrefixFrom(loopback(n), 32), SID: Some(PrefixSID{Value: uint32(n), Flags: 0x40})}
}

// link goes from router a to router b. Its interface ID is b, and its labels are
// 150ab for IPv4, 151ab for IPv4's backup and 156ab for IPv6.
func link(a, b uint64) *Link {
	subnet := 10*min(a, b) + max(a, b)
	sid := func(base uint64) Optional[AdjacencySID] {
		return Some(AdjacencySID{Value: uint32(base + 10*a + b), Flags: 0x30})
	}
	return &Link{
		Router: router(a), LocalID: Some(uint32(b)), RemoteID: Some(uint32(a)),
		Local: addr(fmt.Sprintf("198.18.%d.%d", subnet, a)), Remote: addr(fmt.Sprintf("198.18.%d.%d", subnet, b)),
		Local6: addr(fmt.Sprintf("2001:db8:%d::%d", subnet, a)), Remote6: addr(fmt.Sprintf("2001:db8:%d::%d", subnet, b)),
		SIDs: [4]Optional[AdjacencySID]{sid(15000), sid(15100), sid(15600)},
	}
}

// chain joins routers 1, 2 and so on in a row, each with its SRGB.
func chain(db *DB, event Event, srgbs ...uint32) (changed bool) {
	for i, srgb := range srgbs {
		n := uint64(i + 1)
		updates := []Update{{Node: node(n, srgb)}, {Prefix: nodeSID(n)}}
		if n > 1 {
			updates = append(updates, Update{Link: link(n-1, n)}, Update{Link: link(n, n-1)})
		}
		for _, u := range updates {
			u.Event = event
			changed = db.Apply(u) || changed
		}
	}
	return changed
}

func wantCount(t *testing.T, db *DB, want string) {
	t.Helper()
	s := db.Snapshot()
	if got := fmt.Sprint(len(s.vertices), len(s.edges), len(s.subnets)); got != want {
		t.Errorf("vertices, edges and subnets: %s, want %s", got, want)
	}
}

func TestOnlyWhatResolveReadsCountsAsChange(t *testing.T) {
	db := New()
	chain(db, Add, 16000, 16000)
	if chain(db, Sync, 16000, 16000) {
		t.Error("a repeat counts as a change")
	}
	busier, relabeled := link(1, 2), link(1, 2)
	busier.Utilized, relabeled.SIDs[0].Value.Value = Some[float32](1), 15999
	for i, step := range []struct {
		Update
		want bool
	}{
		{Update{Event: Change, Link: busier}, false},
		{Update{Event: Change, Link: relabeled}, true},
		{Update{Event: Change, Node: node(2, 17000)}, true},
		{Update{Event: Delete, Prefix: nodeSID(2)}, true},
		{Update{Event: Delete, Prefix: nodeSID(2)}, false},
		{Update{Event: Add, Link: &Link{Router: router(1)}}, false},
		{Update{}, false},
	} {
		if got := db.Apply(step.Update); got != step.want {
			t.Errorf("step %d, %s: changed is %t", i, step.Update, got)
		}
	}
}

func TestAVertexTakesOnlyItsOwnWithIt(t *testing.T) {
	db := New()
	chain(db, Add, 16000, 16000, 16000)
	moved := nodeSID(2)
	moved.Router = router(3)
	db.Apply(Update{Event: Change, Prefix: moved})
	db.Apply(Update{Event: Delete, Node: &Node{Router: router(2)}})
	wantCount(t, db, "2 2 3")
	db.Clear()
	wantCount(t, db, "0 0 0")
}

func TestWhatTheIGPNoLongerMentionsIsDropped(t *testing.T) {
	db := New()
	chain(db, Add, 16000, 16000, 16000)
	db.Apply(Update{Event: Mark})
	if db.Apply(Update{Event: Sweep}) {
		t.Fatal("dropped although the IGP gave no answer")
	}
	db.Apply(Update{Event: Mark})
	chain(db, Sync, 16000, 16000)
	if !db.Apply(Update{Event: Sweep}) {
		t.Error("nothing was dropped")
	}
	wantCount(t, db, "2 2 2")
}

func TestAFullDatabaseRefusesAndSaysSo(t *testing.T) {
	db := New()
	for n := range uint64(maxVertices + 1) {
		db.Apply(Update{Event: Add, Node: &Node{Router: router(n)}})
	}
	db.Apply(Update{Event: Add, Link: &Link{Router: router(maxVertices), LocalID: Some[uint32](1)}})
	for n := range max(maxEdges, maxSubnets) + 1 {
		a := RouterKey{ID: uint64(n)}.addr()
		db.Apply(Update{Event: Add, Link: &Link{Router: router(1), Local: a}})
		db.Apply(Update{Event: Add, Prefix: &Prefix{Router: router(1), Prefix: netip.PrefixFrom(a, 32)}})
	}
	wantCount(t, db, fmt.Sprint(maxVertices, maxEdges, maxSubnets))
	for n := range uint64(maxVertices - 1) {
		db.Apply(Update{Event: Delete, Node: &Node{Router: router(n)}})
	}
	if !strings.Contains(db.Snapshot().Verbose(), "database is full") {
		t.Error("the text does not say that it is full")
	}
	db.Apply(Update{Event: Mark})
	if db.Full() {
		t.Error("still full")
	}
}

func TestUpdatesAreSortedByIGP(t *testing.T) {
	isis, ospf := Update{Node: node(1, 0)}, Update{Link: &Link{Router: RouterKey{Origin: OSPFv2}}}
	if !isis.From("isis") || isis.From("ospfv2") || !ospf.From("ospfv2") || ospf.From("isis") || ospf.From("") {
		t.Error("an element passes for another IGP's")
	}
	if !(Update{Event: Sweep}).From("isis") {
		t.Error("a sweep is held back")
	}
}

func TestOddValuesStayHarmlessText(t *testing.T) {
	db := New()
	db.Apply(Update{Event: Add, Node: &Node{Router: router(1), Name: "r1\x1b[2J\"\xff"}})
	l := link(1, 2)
	l.MaxBandwidth, l.ExtendedAdminGroup = Some(float32(math.NaN())), []uint32{1, 2}
	db.Apply(Update{Event: Add, Link: l})
	s := db.Snapshot()
	db.Clear()
	if text := s.Verbose(); !strings.Contains(text, `r1\x1b[2J"\xff`) || !strings.Contains(text, "To:\t- (0.0.0.0)") {
		t.Errorf("verbose text:\n%s", text)
	}
	if text := s.JSON(); !json.Valid([]byte(text)) || !strings.Contains(strings.Join(strings.Fields(text), ""), `"bitPositions":[0,33]`) {
		t.Errorf("JSON:\n%s", text)
	}
}
