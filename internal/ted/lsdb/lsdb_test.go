package lsdb

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"example.com/pathd-pcep/internal/base/sibling"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/ted"
)

// A daemon answers from a recording of r1 in this network:
//
//	r1 ══ r2 ── r3     te12 (198.18.12.0/24) has link-params; bare12 (198.18.21.0/24) and
//	 └─────┬─────┘       bare23 have none
//	       r4          lan (198.18.100.0/24): r4 has no link-params and, in IS-IS, is overloaded
//
// In IS-IS, r1 and r2 are in both levels, and all host names begin alike.
type daemon struct {
	mu      sync.Mutex
	answers map[string]string
	asked   []string
	away    bool
}

func recording(t testing.TB, name string) *daemon {
	text, err := os.ReadFile("testdata/" + name + ".txt")
	if err != nil {
		t.Fatal(err)
	}
	return daemonOf(string(text))
}

func daemonOf(text string) *daemon {
	d := &daemon{answers: map[string]string{}}
	for part := range strings.SplitSeq("\n"+text, "\n$ ") {
		command, answer, _ := strings.Cut(part, "\n")
		d.answers[command] = answer + "\n"
	}
	return d
}

func (d *daemon) Close() error { return nil }

func (d *daemon) Output(_ context.Context, commands ...string) (string, error) {
	return d.ask(commands[0])
}

func (d *daemon) ask(command string) (string, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.asked = append(d.asked, command); d.away {
		return "", errors.New("away")
	}
	return d.answers[command], nil
}

// questions returns what was asked since it was last called.
func (d *daemon) questions() (asked []string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	asked, d.asked = d.asked, nil
	return asked
}

// replace changes all answers.
func (d *daemon) replace(old, with string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for command, answer := range d.answers {
		d.answers[command] = strings.ReplaceAll(answer, old, with)
	}
}

// wordOf returns a word of the first line of an answer that holds marker.
func (d *daemon) wordOf(command, marker string, fromEnd int) string {
	for line := range strings.Lines(d.answers[command]) {
		if words := strings.Fields(line); strings.Contains(line, marker) {
			return words[len(words)-1-fromEnd]
		}
	}
	panic("no " + marker)
}

var addr = netip.MustParseAddr

func databaseFor(name string) database {
	kernel := func() (interfaces, error) {
		return interfaces{
			byName: map[string]uint32{"te12": 2, "bare12": 3, "lan": 4},
			byAddr: map[netip.Addr]uint32{addr("198.18.12.1"): 2, addr("198.18.21.1"): 3, addr("198.18.100.1"): 4},
		}, nil
	}
	if strings.HasPrefix(name, "isis") {
		return &isis{interfaces: kernel}
	}
	return &ospf{interfaces: kernel}
}

func mustRead(t *testing.T, db database, d *daemon) *ted.Network {
	t.Helper()
	n, err := db.read(d.ask, occasion{})
	if n == nil {
		t.Fatalf("no network: %v", err)
	}
	return n
}

// describe lists a network without what differs between runs.
func describe(n *ted.Network) string {
	var lines []string
	for _, r := range n.Routers {
		line := fmt.Sprintf("%s %v %v msd %d", r.ID[ted.IPv4], r.SRGB, r.SRLB, r.MSD)
		if sids := n.NodeSIDs(r, ted.IPv4); len(sids) > 0 {
			line += fmt.Sprint(" index ", sids[0].SID.Value.Value)
		}
		var links []string
		for _, a := range r.Adjacencies {
			if a.Area&n.Level1 != 0 {
				continue
			}
			link := fmt.Sprintf("  %s > %s metric %d", a.Local[ted.IPv4], a.Remote[ted.IPv4], a.Metric)
			if a.IfIndex != 0 {
				link += fmt.Sprint(" ifindex ", a.IfIndex)
			}
			if a.Delay.Set {
				link += fmt.Sprintf(" te %d delay %d group %d", a.TEMetric.Value, a.Delay.Value, a.AdminGroup)
			}
			if a.NoTransit {
				link += " overloaded"
			}
			if a.Down {
				link += " down"
			}
			links = append(links, link)
		}
		slices.Sort(links)
		lines = append(append(lines, line), links...)
	}
	return strings.Join(lines, "\n")
}

const wantNetwork = `192.0.2.1 [16000/23999] [15000/15999] msd 8 index 1
  198.18.100.1 > 198.18.100.3 metric M ifindex 4 te 77 delay 1200 group 5
  198.18.100.1 > 198.18.100.4 metric M ifindex 4 te 77 delay 1200 group 5
  198.18.12.1 > 198.18.12.2 metric M ifindex 2 te 77 delay 1200 group 5
  198.18.21.1 > 198.18.21.2 metric M ifindex 3
192.0.2.2 [16000/23999] [15000/15999] msd 8 index 2
  198.18.12.2 > 198.18.12.1 metric M te 77 delay 1200 group 5
  198.18.21.2 > 198.18.21.1 metric M
  198.18.23.2 > 198.18.23.3 metric M
192.0.2.3 [16000/23999] [15000/15999] msd 8 index 3
  198.18.100.3 > 198.18.100.1 metric M te 77 delay 1200 group 5
  198.18.100.3 > 198.18.100.4 metric M te 77 delay 1200 group 5
  198.18.23.3 > 198.18.23.2 metric M
192.0.2.4 [16000/23999] [15000/15999] msd 8 index 4
  198.18.100.4 > 198.18.100.1 metric MO
  198.18.100.4 > 198.18.100.3 metric MO`

var recordings = []string{"isis-8.4.4", "isis-10.7.0", "ospf-8.4.4", "ospf-10.7.0"}

func TestRecordedDatabases(t *testing.T) {
	for _, name := range recordings {
		t.Run(name, func(t *testing.T) {
			d, db := recording(t, name), databaseFor(name)
			n := mustRead(t, db, d)
			// The feed would make 44 of OSPF's metric.
			fill := strings.NewReplacer("M", "300", "O", "")
			if strings.HasPrefix(name, "isis") {
				fill = strings.NewReplacer("M", "10", "O", " overloaded")
			}
			if diff := cmp.Diff(fill.Replace(wantNetwork), describe(n)); diff != "" || n.Self != n.Routers[0] {
				t.Errorf("this router is %v; -want +got:\n%s", n.Self, diff)
			}
			labels, _, err := n.Resolve([]srte.Segment{
				{NAI: &srte.NAI{Type: srte.NAIIPv4Interface, Local: addr("192.0.2.1"), PrefixLen: 32, LocalInterface: 3}},
				{NAI: &srte.NAI{Type: srte.NAIIPv4Adjacency, Local: addr("198.18.23.2"), Remote: addr("198.18.23.3")}},
			})
			if err != nil {
				t.Fatal(err)
			}
			steps := n.Follow([]srte.Segment{srte.LabelSegment(labels[0]), srte.LabelSegment(labels[1])})
			if steps[0].Over.Remote[ted.IPv4] != addr("198.18.21.2") || steps[1].To != n.Routers[2] {
				t.Errorf("labels %v lead to %v and %v", labels, steps[0].Over.Remote, steps[1].To)
			}

			d.questions()
			if again, err := db.read(d.ask, occasion{}); again != nil || err != nil || len(d.questions()) != 1 {
				t.Errorf("with nothing changed: network %v, error %v", again, err)
			}
		})
	}
}

func indexOf(n *ted.Network, router int) uint32 {
	return n.NodeSIDs(n.Routers[router-1], ted.IPv4)[0].SID.Value.Value
}

func TestOnlyWhatChangedIsAskedFor(t *testing.T) {
	d, db := recording(t, "isis-8.4.4"), databaseFor("isis")
	mustRead(t, db, d)
	d.questions()
	const detail = "show isis database detail 0000.0000.0003.00-00"
	d.replace(d.wordOf(detail, ".00-00", 2), "0xffff")
	d.replace("Index: 3,", "Index: 33,")
	if index := indexOf(mustRead(t, db, d), 3); index != 33 {
		t.Errorf("r3 has index %d", index)
	}
	if diff := cmp.Diff([]string{"show isis database", "show isis hostname", detail}, d.questions()); diff != "" {
		t.Error(diff)
	}

	d, db = recording(t, "ospf-10.7.0"), databaseFor("ospf")
	mustRead(t, db, d)
	d.questions()
	d.replace(d.wordOf("show ip ospf database", "7.0.0.1        192.0.2.3", 0), "0xffff")
	d.replace("Index: 3\n", "Index: 33\n")
	if index := indexOf(mustRead(t, db, d), 3); index != 33 {
		t.Errorf("r3 has index %d", index)
	}
	if diff := cmp.Diff([]string{"show ip ospf database", "show ip ospf database opaque-area adv-router 192.0.2.3"}, d.questions()); diff != "" {
		t.Error(diff)
	}
}

func TestWhatLingersIsDown(t *testing.T) {
	d := recording(t, "isis-8.4.4")
	// The LAN's pseudonode no longer lists r4, whose own LSP stays.
	d.replace("  Extended Reachability: 0000.0000.0004.00 (Metric: 0)\n", "")
	// r3 no longer lists r2.
	const r3 = "show isis database detail 0000.0000.0003.00-00"
	d.answers[r3] = strings.Replace(d.answers[r3], "0000.0000.0002.00", "0000.0000.0009.00", 1)
	n := mustRead(t, databaseFor("isis"), d)
	for want, nai := range map[string]srte.NAI{
		"no router that is up": {Type: srte.NAIIPv4Node, Local: addr("192.0.2.4")},
		"the link is down":     {Type: srte.NAIIPv4Adjacency, Local: addr("198.18.23.2"), Remote: addr("198.18.23.3")},
	} {
		if _, _, err := n.Resolve([]srte.Segment{srte.LabelSegment(16002), {NAI: &nai}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", nai, err, want)
		}
	}
}

func TestFragmentsStylesAndTopologiesOfISIS(t *testing.T) {
	const title = "Area a:\nIS-IS Level-2 link-state database:\n"
	var list, details string
	for _, lsp := range [][2]string{
		{"0000.0000.0001.00-00 *", `  MT Router Info: ipv6-unicast
  IS Reachability: 0000.0000.0002.00 (Metric: 63)
`},
		{"0000.0000.0001.00-01 *", `  Extended Reachability: 0000.0000.0002.00 (Metric: 100)
    Admin Group: 0x00000001
    Application Specific Link Attributes:
      Admin Group: 0x00000002
  MT Reachability: 0000.0000.0002.00 (Metric: 16777214) ipv6-unicast
`},
		{"0000.0000.0002.00-00", `  MT Router Info: ipv6-unicast Overload
  Extended Reachability: 0000.0000.0001.00 (Metric: 5)
  MT Reachability: 0000.0000.0001.00 (Metric: 6) ipv6-unicast
`},
		{"0000.0000.0003.00-01", "  Hostname: no first fragment\n"},
	} {
		header := lsp[0] + " 100 0x00000001 0x0001 1000 0/0/0\n"
		list += header
		details += "$ show isis database detail " + strings.TrimSuffix(lsp[0], " *") + "\n" + title + header + lsp[1]
	}
	const purged = "0000.0000.0004.00-00 27 0x00000002 0x0000 (58) 0/0/0\n"
	var got []string
	for _, r := range mustRead(t, databaseFor("isis"), daemonOf("$ show isis database\n"+title+list+purged+details)).Routers {
		got = append(got, r.String())
		for _, a := range r.Adjacencies {
			got = append(got, fmt.Sprint(a.Carries, a.Metric, a.AdminGroup, a.Drained, a.NoTransit))
		}
	}
	if diff := cmp.Diff([]string{
		"0000.0000.0001", "[true false] 100 1 false false", "[false true] 16777214 0 true false",
		"0000.0000.0002", "[true false] 5 0 false false", "[false true] 6 0 false true",
	}, got); diff != "" {
		t.Error(diff)
	}
}

func TestEachAlgorithmHasItsSID(t *testing.T) {
	d := recording(t, "isis-10.7.0")
	d.replace("      SR Prefix-SID Index: 3,", "      SR Prefix-SID Index: 803, Algorithm: 128, Flags: NODE PHP\n      SR Prefix-SID Index: 3,")
	labels, doubt, err := mustRead(t, databaseFor("isis"), d).Resolve([]srte.Segment{
		{Label: 16803, HasLabel: true, NAI: &srte.NAI{Type: srte.NAIIPv4Node, Local: addr("192.0.2.3")}},
		{NAI: &srte.NAI{Type: srte.NAIIPv4Node, Local: addr("192.0.2.3")}},
		{NAI: &srte.NAI{Type: srte.NAIIPv4Algorithm, Local: addr("192.0.2.3"), PrefixLen: 32, Algorithm: 128}},
	})
	if fmt.Sprint(labels) != "[16803 16003 16803]" || doubt != "" {
		t.Errorf("labels %v, doubt %q, error %v", labels, doubt, err)
	}
}

func TestAnAnswerThatMakesNoSenseGivesNoNetwork(t *testing.T) {
	for _, c := range []struct{ name, old, with, want string }{
		{"isis-8.4.4", "(Metric: 10)", "(Metric: ten)", "Extended Reachability"},
		{"isis-8.4.4", "0x0000000", "number ", "no LSP's header"},
		{"isis-8.4.4", "a-very-long-router-name-3\n", "\n", "does not show"},
		{"ospf-8.4.4", "Metric: 300", "Metric: -1", "TOS 0 Metric"},
		{"ospf-8.4.4", "Advertising Router", "Router", "does not show"},
	} {
		d := recording(t, c.name)
		d.replace(c.old, c.with)
		if n, err := databaseFor(c.name).read(d.ask, occasion{}); n != nil || err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s with %q: network %v, error %v, want %q", c.name, c.with, n, err, c.want)
		}
	}
}

func TestALANThatUnfoldsIntoTooMuchIsRefused(t *testing.T) {
	const routers = 700
	var list, members, details strings.Builder
	const title = "Area a:\nIS-IS Level-2 link-state database:\n"
	lsp := func(id lspID, body string) {
		header := fmt.Sprintf("%s 100 0x00000001 0x0001 1000 0/0/0\n", id)
		list.WriteString(header)
		fmt.Fprintf(&details, "$ show isis database detail %s\n%s%s%s", id, title, header, body)
	}
	for i := range uint64(routers) {
		lsp(lspID((i+1)<<16), fmt.Sprintf("  Extended Reachability: %s.01 (Metric: 10)\n", isisKey(routers)))
		fmt.Fprintf(&members, "  Extended Reachability: %s.00 (Metric: 0)\n", isisKey(i+1))
	}
	lsp(routers<<16|1<<8, members.String())
	d := daemonOf("$ show isis database\n" + title + list.String() + details.String())
	if _, err := databaseFor("isis").read(d.ask, occasion{}); !errors.Is(err, errTooLarge) {
		t.Errorf("error %v", err)
	}
}

func TestFollowerPacesItself(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := recording(t, "isis-8.4.4")
		f := NewFollower(func(context.Context, string) (sibling.Session, error) { return d, nil }, "isis", "")
		f.db = databaseFor("isis")
		outcomes := make(chan Outcome, 100)
		go f.Run(t.Context(), func(o Outcome) { outcomes <- o })
		first := <-outcomes
		asks := func(during time.Duration, want int) {
			t.Helper()
			time.Sleep(during)
			synctest.Wait()
			if got := d.questions(); len(got) != want {
				t.Errorf("in %v it asked %q, want %d questions", during, got, want)
			}
		}
		d.questions()
		asks(2*lazyPoll, 2)
		f.SetEager(true)
		asks(shortestRest, 1)
		asks(5*eagerPoll, 5)
		for range 100 {
			f.News(ted.RouterKey{})
		}
		asks(eagerPoll/2, 1)
		<-f.Refresh()
		asks(0, 1)
		if len(outcomes) > 0 {
			t.Errorf("nothing changed, yet: %+v", <-outcomes)
		}

		setAway := func(away bool) {
			d.mu.Lock()
			defer d.mu.Unlock()
			d.away = away
		}
		setAway(true)
		if o := <-outcomes; o.Err == nil || o.AfterNews {
			t.Errorf("with the IGP away: %+v", o)
		}
		f.News(ted.RouterKey{})
		if o := <-outcomes; o.Err == nil || o.AfterNews {
			t.Errorf("after news that the IGP sent before it stopped: %+v", o)
		}
		time.Sleep(feedLag)
		last(outcomes)
		f.News(ted.RouterKey{})
		if o := <-outcomes; o.Err == nil || !o.AfterNews {
			t.Errorf("after news: %+v", o)
		}
		setAway(false)
		if o := <-outcomes; o.Network != first.Network {
			t.Errorf("with the IGP back: %+v", o)
		}
	})
}

func FuzzAnswers(f *testing.F) {
	for i := range recordings {
		f.Add(uint8(i), "Metric: 10", "Metric: 0")
		f.Add(uint8(i), "192.0.2.2", "192.0.2.1")
		f.Add(uint8(i), "0000.0000.0002", "0000.0000.0001")
		f.Add(uint8(i), "    ", "")
	}
	f.Fuzz(func(t *testing.T, which uint8, old, with string) {
		if old == "" || len(with) > 100 {
			return
		}
		name := recordings[int(which)%len(recordings)]
		d := recording(t, name)
		d.replace(old, with)
		n, err := databaseFor(name).read(d.ask, occasion{})
		if (n == nil) == (err == nil) {
			t.Fatalf("network %v, error %v", n, err)
		}
		if n != nil {
			n.Follow([]srte.Segment{srte.LabelSegment(16002), srte.LabelSegment(15004)})
		}
	})
}
