package zapi

import (
	"bufio"
	"context"
	"maps"
	"net"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/dataplane/kernel"
	"example.com/pathd-pcep/internal/model/srte"
)

const patience = 30 * time.Second

// A bench is a running Client with the two sockets of a zebra that the test plays.
type bench struct {
	*Client
	t      *testing.T
	zserv  *net.UnixListener
	stop   func()
	unread []dataplane.Event
	// answers holds the text for each VTY command.
	answers sync.Map
}

func newBench(t *testing.T, release, override string) *bench {
	dir := must(os.MkdirTemp("", "zapi")) // t.TempDir may be too long for a socket
	options := Options{Socket: filepath.Join(dir, "zserv.api"), VTYSocket: filepath.Join(dir, "zebra.vty"), Release: override}
	b := &bench{Client: must(New(options)), t: t, zserv: must(net.ListenUnix("unix", &net.UnixAddr{Name: options.Socket}))}
	b.followLabels = noLabels
	b.setRelease(release)
	console := must(net.Listen("unix", options.VTYSocket))

	var server, client sync.WaitGroup
	server.Go(func() {
		for conn, err := console.Accept(); err == nil; conn, err = console.Accept() {
			b.serveVTY(conn)
		}
	})
	ctx, cancel := context.WithCancel(context.Background())
	client.Go(func() { _ = b.Run(ctx) })
	b.stop = func() { cancel(); client.Wait() }
	t.Cleanup(func() {
		b.stop()
		console.Close()
		b.zserv.Close()
		server.Wait()
		os.RemoveAll(dir)
	})
	return b
}

// noLabels stands for a kernel with MPLS and an empty label table.
func noLabels(ctx context.Context, tell func(kernel.LabelNews)) error {
	tell(kernel.LabelNews{Whole: true, LabelSupport: kernel.LabelSupport{MPLS: true, Input: true, Size: srte.MaxLabel}})
	<-ctx.Done()
	return nil
}

func (b *bench) setRelease(release string) {
	b.answers.Store("show version", "FRRouting "+release+" (r1) on Linux(6.1.0).\nCopyright\n")
}

func (b *bench) serveVTY(conn net.Conn) {
	defer conn.Close()
	for in := bufio.NewReader(conn); ; {
		command, err := in.ReadString(0)
		if err != nil {
			return
		}
		answer, _ := b.answers.LoadOrStore(strings.TrimSuffix(command, "\x00"), "")
		_, _ = conn.Write([]byte(answer.(string) + "\x00\x00\x00\x00"))
	}
}

// A link is zebra's end of a connection. It moves only when the test says.
type link struct {
	*modelZebra
	net.Conn
	frames frameReader
}

func (b *bench) accept(release string) *link {
	_ = b.zserv.SetDeadline(time.Now().Add(patience))
	conn := must(b.zserv.Accept())
	b.t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(patience))
	l := &link{newModelZebra(release), conn, newFrameReader(conn)}
	l.route(16002, 1)
	return l
}

func (l *link) serveUntil(done func() bool) {
	for !done() {
		header, body, err := l.frames.next()
		if err != nil {
			panic(err)
		}
		l.handle(l.out.command(header.Command), body)
		if output := l.takeOutput(); len(output) > 0 {
			must(l.Write(output))
		}
	}
}

func (l *link) servePolicies(n int) { l.serveUntil(func() bool { return len(l.policies) == n }) }

// await skips events until one of type E passes.
func await[E dataplane.Event](b *bench, passes func(E) bool) E {
	b.t.Helper()
	for timeout := time.After(patience); ; {
		for i, event := range b.unread {
			if e, ok := event.(E); ok && passes(e) {
				b.unread = b.unread[i+1:]
				return e
			}
		}
		select {
		case b.unread = <-b.Events():
		case <-timeout:
			b.t.Fatalf("no fitting %T came", *new(E))
		}
	}
}

func (b *bench) awaitHealth(cause srte.Cause) dataplane.Health {
	b.t.Helper()
	return await(b, func(h dataplane.Health) bool { return h.MPLS.Cause == cause })
}

func TestUpgradedZebraGetsEverythingInItsOwnDialect(t *testing.T) {
	b := newBench(t, "8.4.4", "")
	b.Set(policy(1, 1111, 16002, 16003))
	b.Watch(dataplane.FirstSegment{Label: 16002})
	for _, release := range []string{"8.4.4", "10.7.0"} {
		l := b.accept(release)
		l.servePolicies(2)
		if got := b.awaitHealth("").Release; got != release {
			t.Errorf("release %q, want %q", got, release)
		}
		var up, resolves bool // in either order
		await(b, func(e dataplane.Event) bool {
			up = up || reflect.DeepEqual(e, dataplane.Status{Key: key(1), Up: true})
			resolves = resolves || e == dataplane.Reachability{Segment: dataplane.FirstSegment{Label: 16002}, Resolves: true}
			return up && resolves
		})
		if diff := cmp.Diff(map[srte.Label]modelBinding{1111: {[]srte.Label{16002, 16003}, 1}}, l.bindings); diff != "" {
			t.Error(diff)
		}
		b.setRelease("10.7.0")
		l.Close()
		b.awaitHealth(srte.CauseZebraAway)
	}
}

func TestOlderZebraGetsNotAByte(t *testing.T) {
	b := newBench(t, "8.3.1", "")
	b.Set(policy(1, 1111, 16002))
	if n, _ := b.accept("10.7").Read(make([]byte, 1)); n > 0 {
		t.Error("something was written")
	}
	detail := b.awaitHealth(srte.CauseZebraUnsupported).MPLS.Detail
	if !strings.Contains(detail, "8.3.1") || !strings.Contains(detail, "8.4 to") {
		t.Errorf("the detail lacks the release or the known ones: %s", detail)
	}
}

func TestReleaseCanBeOverridden(t *testing.T) {
	b := newBench(t, "11.0.1", "10.7")
	b.Set(policy(1, 0, 16002))
	b.accept("10.7").servePolicies(1)
	await(b, func(s dataplane.Status) bool { return s.Up })
}

func TestFrozenZebraBlocksNobodyAndThenGetsTheLatest(t *testing.T) {
	const policies, rounds = 5000, 10
	b := newBench(t, "10.7.0", "")
	b.Set(policy(0, 0, 99))
	l := b.accept("10.7")
	l.servePolicies(1)
	// The labels do not resolve, so zebra has nothing to say.
	for round := range srte.Label(rounds) {
		for color := range uint32(policies) {
			b.Set(policy(color, 0, 100+round))
		}
	}
	if b.Backlog() == 0 {
		t.Error("no backlog")
	}
	b.Set(policy(policies, 0, 99))
	messages := 0
	l.serveUntil(func() bool { messages++; return l.policies[key(policies)] != nil })
	for color := range uint32(policies) {
		if got := l.policies[key(color)].labels[0]; got != 100+rounds-1 {
			t.Fatalf("color %d has label %d", color, got)
		}
	}
	if messages > policies*rounds/2 {
		t.Errorf("%d messages: stale states were queued", messages)
	}
}

func TestIdleMainLoopStopsTheReader(t *testing.T) {
	b := newBench(t, "10.7.0", "")
	b.Set(policy(1, 0, 16002))
	l := b.accept("10.7")
	l.servePolicies(1)
	for range 50 * maxPending {
		l.notify(key(1), policyUp)
	}
	_ = l.SetWriteDeadline(time.Now().Add(200 * time.Millisecond))
	_, err := l.Write(l.takeOutput())
	b.mu.Lock()
	defer b.mu.Unlock()
	if err == nil || len(b.out.pending) > maxPending {
		t.Errorf("%d events wait; write error %v", len(b.out.pending), err)
	}
}

func TestGarbageEndsTheConnectionAndIsNamed(t *testing.T) {
	for garbage, want := range map[string]string{
		"0004fe06000000000000":                "not a header",
		"000aff03000000000000":                "not a header",
		"000cfe0600000000002f 0000":           "ends too soon",
		"0010fe06000000000012 07 c0000201 20": "unknown address family 7",
		"0020fe06000000000012 02 c0000201 20": "closed the connection",
	} {
		b := newBench(t, "10.7.0", "")
		b.Set(policy(1, 0, 99))
		l := b.accept("10.7")
		l.servePolicies(1)
		must(l.Write(unhex(garbage)))
		l.Close()
		if detail := b.awaitHealth(srte.CauseZebraAway).MPLS.Detail; !strings.Contains(detail, want) {
			t.Errorf("%s: detail %q, want %q", garbage, detail, want)
		}
		b.accept("10.7").servePolicies(1)
	}
}

func TestStoppingTakesPoliciesOutOfZebra84(t *testing.T) {
	b := newBench(t, "8.4.4", "")
	b.Set(policy(1, 1111, 99))
	l := b.accept("8.4.4")
	l.servePolicies(1)
	b.stop() // although zebra reads nothing meanwhile
	for header, body, err := l.frames.next(); err == nil; header, body, err = l.frames.next() {
		l.handle(l.out.command(header.Command), body)
	}
	if len(l.policies) > 0 {
		t.Errorf("zebra keeps %v", l.policies)
	}
}

func TestDiagnose(t *testing.T) {
	b := newBench(t, "10.7.0", "")
	for table, want := range map[string]srte.Cause{
		``:   srte.CauseUnresolved,
		`{}`: srte.CauseUnresolved,
		`{"nexthops":[{"nexthop":"198.18.12.2"}]}`:                  srte.CauseUnresolved,
		`{"nexthops":[{"nexthop":"fe80::1","installed":true}]}`:     srte.CauseFamilyMismatch,
		`{"nexthops":[{"nexthop":"198.18.12.2","installed":true}]}`: "",
		`{"nexthops":[{"interface":"lo","installed":true}]}`:        "",
	} {
		b.answers.Store("show mpls table 16002 json", table)
		if got, err := b.Diagnose(t.Context(), policy(1, 0, 16002)); err != nil || got.Problem.Cause != want {
			t.Errorf("%s: %v, error %v", table, got, err)
		}
	}
}

func TestUsage(t *testing.T) {
	const tables = `VRF             NS ID    VRF ID     AFI            SAFI    Table      Count
---------------------------------------------------------------------------
default             0         0    IPv4         unicast      254          3
default             0         0    IPv4       multicast      254     900000
default             0         0    IPv4         unicast -1294967296       1
red                 0         5    IPv6         unicast       10          1
`
	b := newBench(t, "10.7.0", "")
	b.answers.Store("show ip route table 254 json", `{"203.0.113.0/24":[
		{"selected":true,"nexthops":[{"ip":"192.0.2.3","srteColor":1},{"ip":"192.0.2.4","srteColor":3}]},
		{"selected":true,"failed":true,"nexthops":[{"ip":"192.0.2.3","srteColor":3}]},
		{"nexthops":[{"ip":"192.0.2.3","srteColor":2}]}]}`)
	b.answers.Store("show ip route table 3000000000 json", `{"10.0.0.0/8":[{"selected":true,"nexthops":[{"ip":"192.0.2.3","srteColor":4}]}]}`)
	b.answers.Store("show ipv6 route vrf red json", `{"::/0":[{"selected":true,"nexthops":[{"ip":"::ffff:192.0.2.3","srteColor":5}]}]}`)
	want := map[srte.PolicyKey]bool{key(1): true, key(2): false, key(3): false, key(4): true, key(5): true}
	for more, certain := range map[string]bool{
		"":                                  true,
		"blue 0 6 IPv4 unicast 11 900000\n": false,
		"red 0 5 IPv6 unicast 12 1\n":       false,
	} {
		b.answers.Store("show zebra router table summary", tables+more)
		got, err := b.Usage(t.Context(), slices.Collect(maps.Keys(want)))
		if diff := cmp.Diff(want, got); diff != "" || (err == nil) != certain {
			t.Errorf("with %q: error %v %s", more, err, diff)
		}
	}
	b.answers.Store("show zebra router table summary", "")
	if _, err := b.Usage(t.Context(), []srte.PolicyKey{key(1)}); err == nil {
		t.Error("no list of tables passes for no routes")
	}
}
