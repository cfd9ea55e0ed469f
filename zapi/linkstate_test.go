package zapi

import (
	"encoding/json"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/ted"
)

// Messages with every field, which the recordings lack. They are worked out
// from FRR 10.7's lib/link_state.c.
const (
	ospfRouter = "03000000 c0000201 00000000"
	ipv6One    = "20010db8000000000000000000000001"
	ipv6Two    = "20010db8000000000000000000000002"

	fullNode = "02 01" + ospfRouter + `0fff 03723100 c0000201` + ipv6One + `80 02 0000fde8
		00003e80 00001f40 c0 00ff  00003a98 000003e8  08  03490001  02 0000 0002`
	fullLink = "03 02" + ospfRouter + ospfRouter + `ffffffff 026100 00000001 00000002 00000003 02 00000004 00000005
		c6120c01 c6120c02` + ipv6One + ipv6Two + `00000006 00000007 3f800000 40000000
		3f800000 3f800000 3f800000 3f800000 3f800000 3f800000 3f800000 40000000
		00000008 c0000209` + ipv6Two + `00000009 0000000a 0000000b 0000000c 0000000d 40400000 40800000 40a00000
		00003a98 60 01 00000000  00003a99 e0 02 00000000  00003a9a 60 03 000000000000  00003a9b e0 04 000000000000` +
		ipv6One + `01 02 0005 000000000000 01 20101000` + ipv6Two + `03 04 0006 000000000000 00
		02 0000000e 0000000f 0002`
	fullPrefix = "04 03" + ospfRouter + `007f 0a 0080` + ipv6One + `01 00000002 0000000000000003 00000004
		00000005 40 01` + ipv6Two + `0001 06 01 20101000 0002`
)

func TestEveryLinkStateField(t *testing.T) {
	addr := netip.MustParseAddr
	router, one, two := ted.RouterKey{Origin: ted.OSPFv2, ID: 0xc0000201}, addr("2001:db8::1"), addr("2001:db8::2")
	u8, u32, f32 := ted.Some[uint8], ted.Some[uint32], ted.Some[float32]
	sid := func(value uint32, flags, weight uint8) ted.Optional[ted.AdjacencySID] {
		return ted.Some(ted.AdjacencySID{Value: value, Flags: flags, Weight: weight})
	}
	for message, want := range map[string]ted.Update{
		fullNode: {Event: ted.Add, Node: &ted.Node{
			Router: router, Name: "r1", RouterID: addr("192.0.2.1"), RouterID6: one, Type: u8(2), ASN: u32(65000),
			SRGB: ted.Some(ted.Block{First: 16000, Size: 8000}), SRLB: ted.Some(ted.Block{First: 15000, Size: 1000}),
			Algorithms: [2]uint8{0, 255}, MSD: u8(8), Area: []byte{0x49, 0, 1},
		}},
		fullLink: {Event: ted.Change, Link: &ted.Link{
			Router: router, Name: "a", Metric: 1, TEMetric: u32(2), AdminGroup: u32(3), ExtendedAdminGroup: []uint32{4, 5},
			Local: addr("198.18.12.1"), Remote: addr("198.18.12.2"), Local6: one, Remote6: two, LocalID: u32(6), RemoteID: u32(7),
			MaxBandwidth: f32(1), MaxReservable: f32(2), Unreserved: ted.Some([8]float32{1, 1, 1, 1, 1, 1, 1, 2}),
			RemoteASN: u32(8), RemoteASBR: addr("192.0.2.9"), RemoteASBR6: two,
			Delay: u32(9), MinDelay: u32(10), MaxDelay: u32(11), Jitter: u32(12), Loss: u32(13),
			Available: f32(3), Residual: f32(4), Utilized: f32(5),
			SIDs: [4]ted.Optional[ted.AdjacencySID]{sid(15000, 0x60, 1), sid(15001, 0xe0, 2), sid(15002, 0x60, 3), sid(15003, 0xe0, 4)},
			SRv6: [2]ted.Optional[ted.SRv6SID]{
				ted.Some(ted.SRv6SID{Addr: one, Flags: 1, Weight: 2, Behavior: 5}),
				ted.Some(ted.SRv6SID{Addr: two, Flags: 3, Weight: 4, Behavior: 6}),
			},
			SRLGs: []uint32{14, 15},
		}},
		fullPrefix: {Event: ted.Delete, Prefix: &ted.Prefix{
			Router: router, Prefix: netip.PrefixFrom(one, 128), Flags: u8(1), Tag: u32(2), ExtendedTag: ted.Some[uint64](3), Metric: 4,
			SID:  ted.Some(ted.PrefixSID{Value: 5, Flags: 0x40, Algorithm: 1}),
			SRv6: ted.Some(ted.SRv6SID{Addr: two, Behavior: 1, Flags: 6}),
		}},
	} {
		d, whole := must(dialectOf("10.7")), unhex(message)
		r := reader{rest: whole}
		diff := cmp.Diff(want, r.linkState(d), cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{}))
		if diff != "" || r.err != nil || len(r.rest) > 0 {
			t.Errorf("%s: error %v, %d bytes left\n%s", want, r.err, len(r.rest), diff)
		}
		for size := range len(whole) {
			r := reader{rest: whole[:size]}
			if r.linkState(d); r.err == nil {
				t.Errorf("%s: its first %d bytes pass", want, size)
			}
		}
	}
}

func opaqueMessage(enc *encoder, toUsAlone bool, payload string) []byte {
	enc.begin(cmdOpaque)
	enc.u32(linkStateUpdate)
	if toUsAlone {
		enc.u16(opaqueUnicast)
		enc.client()
	} else {
		enc.u16(0)
	}
	enc.client()
	enc.buf = append(enc.buf, unhex(payload)...)
	enc.end()
	return enc.buf
}

func TestUnreadableLinkStateIsSkipped(t *testing.T) {
	s := sessionFor("10.7")
	s.ImportTED(true)
	for what, payload := range map[string]string{
		"unknown event":   "05" + fullNode[2:],
		"unknown element": "02 04" + ospfRouter,
		"unknown field":   "02 01" + ospfRouter + "1000",
		"unknown family":  "02 03" + ospfRouter + "0000 07 0020 c0000201",
		"long prefix":     "02 03" + ospfRouter + "0000 02 0021 c0000201",
	} {
		if err := s.hear(opaqueMessage(encoderFor("10.7"), false, payload)); err != nil || len(s.takeEvents()) > 0 {
			t.Errorf("%s: taken in, or error %v", what, err)
		}
	}
}

func TestTheIGPIsAskedOnlyWhenThatIsSafe(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := sessionFor("10.7")
		hear := func(isAnswer bool, payload string) func() {
			return func() {
				if err := s.hear(opaqueMessage(encoderFor("10.7"), isAnswer, payload)); err != nil {
					t.Fatal(err)
				}
			}
		}
		const otherNode = "02 01 03000000 c0000202 00000000 0000"
		after := func(d time.Duration) func() { return func() { time.Sleep(d); s.tick() } }
		for _, step := range []struct {
			what string
			do   func()
			want string
		}{
			{"the import starts", func() { s.ImportTED(true) }, "subscribe ask"},
			{"no IGP exports yet", after(tickEvery), "ask"},
			{"the first news", hear(false, fullLink), "ask"},
			{"the answer", hear(true, fullNode), ""},
			{"a new router", hear(false, otherNode), ""},
			{"the answer may go on", after(answerPause / 2), ""},
			{"the answer is over", after(tickEvery), "sweep"},
			{"all is quiet", after(tickEvery), ""},
			{"a link changes", hear(false, fullLink), ""},
			{"a router goes", hear(false, "04"+otherNode[2:]), ""},
			{"it comes back", hear(false, otherNode), ""},
			{"the IGP starts over", hear(false, fullNode), "ask"},
			{"it learns the rest", hear(false, otherNode), ""},
			{"no answer", after(tickEvery), ""},
			{"zebra restarts", s.feed.disconnect, "subscribe ask"},
			{"the IGP no longer answers", after(tickEvery), ""},
			{"the import stops", func() { s.ImportTED(false) }, "unsubscribe"},
			{"it stays off", after(tickEvery), ""},
		} {
			step.do()
			var got []string
			for stream := s.takeWrites(); len(stream) > 0; {
				var c command
				c, _, stream = cutMessage(s.enc.dialect, stream)
				got = append(got, map[command]string{cmdOpaque: "ask", cmdOpaqueRegister: "subscribe", cmdOpaqueUnregister: "unsubscribe"}[c])
			}
			if slices.Contains(s.takeEvents(), dataplane.Event(dataplane.LinkState{Update: ted.Update{Event: ted.Sweep}})) {
				got = append(got, "sweep")
			}
			if strings.Join(got, " ") != step.want {
				t.Errorf("%s: %q, want %q", step.what, got, step.want)
			}
		}
	})
}

func FuzzLinkState(f *testing.F) {
	for _, message := range []string{fullNode, fullLink, fullPrefix, fullNode + fullLink + "02" + fullPrefix[2:]} {
		f.Add(unhex(message), uint8(len(dialects)-1))
	}
	f.Fuzz(func(t *testing.T, payloads []byte, release uint8) {
		db := ted.New()
		for r := (reader{rest: payloads}); len(r.rest) > 0; {
			if update := r.linkState(&dialects[int(release)%len(dialects)]); r.err == nil {
				db.Apply(update)
			}
		}
		if text := db.Snapshot().JSON(); !json.Valid([]byte(text)) {
			t.Errorf("not JSON: %s", text)
		}
		if text := db.Snapshot().Verbose(); strings.ContainsAny(text, "\x00\x1b\r") {
			t.Errorf("control characters in %q", text)
		}
	})
}

func FuzzStream(f *testing.F) {
	for _, release := range recordedReleases {
		for i, d := range dialects {
			if d == *must(dialectOf(release)) {
				for _, m := range recorded(release, "from-zebra") {
					f.Add(m, uint8(i))
				}
			}
		}
	}
	f.Fuzz(func(t *testing.T, stream []byte, release uint8) {
		s := sessionFor(dialects[int(release)%len(dialects)].first.String())
		s.ImportTED(true)
		s.Settle()
		s.Set(policy(1, 1111, 16002))
		s.Set(policy(3, 0, 16002))
		for frames := newFrameReader(strings.NewReader(string(stream))); ; {
			s.takeWrites()
			header, body, err := frames.next()
			if err != nil || s.receive(s.enc.command(header.Command), &reader{rest: body}) != nil {
				break
			}
		}
		for _, event := range s.takeEvents() {
			if status, ok := event.(dataplane.Status); ok && status.Key != key(1) && status.Key != key(3) {
				t.Errorf("status for %s, which is not ours", status.Key)
			}
		}
	})
}
