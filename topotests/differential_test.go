package topotests

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.com/pathd-pcep/internal/ctl/labpce"
	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
	"example.com/pathd-pcep/vty"
)

// twins are two routers that differ only in their pathd.
type twins struct {
	t           *testing.T
	lab         *lab.Lab
	stock, ours *lab.Router
}

// newTwins starts each pathd from its own configuration file.
func newTwins(t *testing.T, stockConfig, ourConfig string) *twins {
	t.Helper()
	l := labtest.New(t)
	tw := &twins{t: t, lab: l, stock: l.Router("stock"), ours: l.Router("ours")}
	for _, r := range tw.both() {
		r.MustRun("hostname", "twin")
		r.WriteFile("/etc/frr/vtysh.conf", "")
		// Stock pathd connects to no PCE until it has a router ID of each family.
		r.StartFRR("zebra", "ip router-id 192.0.2.1\nipv6 router-id 2001:db8::1\n")
	}
	tw.stock.StartPathd(lab.Stock, stockConfig)
	tw.ours.StartPathd(lab.Ours, ourConfig)
	return tw
}

func (tw *twins) both() []*lab.Router { return []*lab.Router{tw.stock, tw.ours} }

// typeInto gives lines to the real vtysh as a user would, so that it goes on after one that fails.
func typeInto(r *lab.Router, lines string) string {
	return r.MustRun("sh", "-c", "vtysh < "+r.WriteFile("/etc/frr/typed", lines+"\n"))
}

// agree waits until vtysh prints the same on both routers, once tidy has removed what may differ.
func (tw *twins) agree(tidy func(string) string, commands ...string) {
	tw.t.Helper()
	script := strings.Join(commands, "\n")
	output := func(r *lab.Router) string { return tidy(narrowPort(typeInto(r, script))) }
	tw.lab.Eventually("the same output from both", func() error {
		if diff := cmp.Diff(output(tw.stock), output(tw.ours)); diff != "" {
			return errors.New("(-stock +ours)\n" + diff)
		}
		return nil
	})
}

// narrowPort removes the stray spaces that stock 8.4.4 writes before a PCE's port.
func narrowPort(text string) string {
	return regexp.MustCompile(`(\d) {4}port`).ReplaceAllString(text, "$1 port")
}

func verbatim(text string) string { return text }

// completeConfig has every kind of line.
func completeConfig(t *testing.T) string {
	t.Helper()
	text, err := os.ReadFile("../console/testdata/complete.conf")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

const sharedConfig = `domainname example.net
password first
enable password second
log syslog warnings
log facility local3
log record-priority
log timestamp precision 3
no log unique-id
service advanced-vty
banner motd line Keep out
debug pathd mpls-te
debug pathd pcep basic path
line vty
 access-class ADMIN
 exec-timeout 1 30
exit
`

var configurationShows = []string{
	"show running-config pathd", "show sr-te policy", "show sr-te policy detail",
	"show sr-te pcep pcc", "show sr-te pcep pce", "show sr-te pcep pce BACKUP", "show sr-te pcep pce NONE",
	"show sr-te pcep pce-config", "show sr-te pcep pce-config default", "show sr-te pcep pce-config NONE",
	"show sr-te pcep session NONE", "show pathd ted database verbose", "show debugging", "show debugging pathd-pcep",
}

func TestSameAsStockThroughVtysh(t *testing.T) {
	t.Parallel()
	tw := newTwins(t, "", "")
	tw.agree(verbatim, append(configurationShows, "show sr-te pcep session", "show sr-te pcep counters", "clear sr-te pcep session")...)
	for _, r := range tw.both() {
		batch := sharedConfig + completeConfig(t)
		if r == tw.stock && tw.lab.FRR().AtLeast(10, 7) {
			// Stock pathd crashes on a batch that makes a policy and names it, so the name comes in a second one.
			r.MustRun("vtysh", "-f", r.WriteFile("/etc/frr/batch", strings.Replace(batch, "   name gold\n", "", 1)))
			batch = "segment-routing\n traffic-eng\n  policy color 1 endpoint 192.0.2.3\n   name gold\n"
		}
		r.MustRun("vtysh", "-f", r.WriteFile("/etc/frr/batch", batch))
	}
	// Where no candidate is valid we still mark one as best; stock pathd does not if its NAIs are unresolved.
	unmark := strings.NewReplacer("* Preference: 1  Name: by-nai", "  Preference: 1  Name: by-nai").Replace
	tw.agree(unmark, configurationShows...)

	// What each writes, the other starts from.
	var saved []string
	for _, r := range tw.both() {
		r.VTY("pathd", "write memory")
		saved = append(saved, r.MustRun("cat", "/etc/frr/pathd.conf"))
	}
	swapped := newTwins(t, saved[1], saved[0])
	swapped.agree(unmark, configurationShows...)
	if got, want := swapped.ours.Vtysh("show running-config pathd"), narrowPort(tw.stock.Vtysh("show running-config pathd")); got != want {
		t.Error(cmp.Diff(want, got))
	}
}

func TestSameSessionTextAsStock(t *testing.T) {
	t.Parallel()
	tw := newTwins(t, "", "")
	for _, r := range tw.both() {
		t.Cleanup(labpce.Serve(r.Listen("127.0.0.1:4189"), labpce.Options{}).Close)
		typeInto(r, `configure
segment-routing
traffic-eng
pcep
pce P
address ip 127.0.0.1
source-address ip 127.0.0.2
timer keep-alive 50 dead-timer 200
pce-initiated
pcc
peer P precedence 10`)
		r.WaitVTY("pathd", "show sr-te pcep session", "Status UP")
	}
	clock := regexp.MustCompile(`Connected for .*`)
	tw.agree(func(text string) string { return clock.ReplaceAllString(text, "") },
		"show sr-te pcep session", "show sr-te pcep session P")

	// Stock pathd 10.3 and 10.7 crash when asked for a session's counters.
	if !tw.lab.FRR().AtLeast(10, 3) {
		tw.sameCounterRows()
	}
	tw.agree(verbatim, "clear sr-te pcep session P", "clear sr-te pcep session", "clear sr-te pcep session NONE")
}

// Stock pathd leaves out rows that it counts, so ours are compared where it has one.
func (tw *twins) sameCounterRows() {
	tw.t.Helper()
	rows := func(r *lab.Router) []string {
		text := regexp.MustCompile(`(?s)^.*?:\n`).ReplaceAllString(r.Vtysh("show sr-te pcep counters"), "")
		return strings.Split(regexp.MustCompile(`(?m)\d+ *$`).ReplaceAllString(text, ""), "\n")
	}
	ours := rows(tw.ours)
	for _, row := range rows(tw.stock) {
		i := slices.Index(ours, row)
		if i < 0 {
			tw.t.Fatalf("the counter row %q is missing or out of order", row)
		}
		ours = ours[i+1:]
	}
}

// sameStatuses sends each line straight to both sockets. Node changes show in what the next lines get.
func (tw *twins) sameStatuses(lines []string) {
	tw.t.Helper()
	var statuses [2][]string
	for i, r := range tw.both() {
		client, err := vty.Dial(tw.t.Context(), r.VTYSocket("pathd"))
		if err != nil {
			tw.t.Fatal(err)
		}
		for _, line := range lines {
			reply, err := client.Run(tw.t.Context(), line)
			if err != nil {
				tw.t.Fatalf("%s, after %q: %v", r.Name, statuses[i], err)
			}
			if reply.Status == vty.ConfigFailed {
				reply.Text = "" // We name the cause in our own words.
			}
			// After pathd's words for a value out of range, we add a line with the range.
			reply.Text = regexp.MustCompile(`(Unknown command: .*\n)% expected .*, found ".*"\n$`).ReplaceAllString(reply.Text, "$1")
			statuses[i] = append(statuses[i], fmt.Sprintf("%s: %s: %s", line, reply.Status, reply.Text))
		}
		client.Close()
	}
	if diff := cmp.Diff(statuses[0], statuses[1]); diff != "" {
		tw.t.Fatalf("(-stock +ours)\n%s", diff)
	}
}

func TestSameStatusesAsStock(t *testing.T) {
	t.Parallel()
	newTwins(t, "", "").sameStatuses(strings.Split(`echo PING
show sr-te policy
configure
enable
sh sr po d
show sr-te p
show sr-te
show sr-te pcep pc
show sr-te policy | include display
show pathd ted database
show pathd ted database json
show logging filter-text
conf t
hostname -
traffic-eng
seg
tr
segment-list
segment-list A
index 1 mpls label 15
index 1 mpls label 16
index 4294967295 mpls label 1048575
index 4294967296 mpls label 16
index 2 mpls label 1048576
index 2 nai prefix 192.0.2.1/33 algorithm 0
index 2 nai prefix 192.0.2.1/32 algorithm 2
index 2 nai adjacency 192.0.2.1 2001:db8::1
no index 77
pol c 1 e 192.0.2.256
pol c 1 e 192.0.2.3
index 3 mpls label 16
name gold
candidate-path preference 1 name a explicit segment-list NONE
candidate-path preference 1 name a explicit segment-list A
candidate-path preference 2 name a dynamic
candidate-path preference 2 name b dynamic
bandwidth lots
bandwidth 1.1234567
bandwidth 1e3
affinity include 0x1
affinity include-any 1
metric p 1
metric bound te 5 req
no metric hc
do show sr-te pcep pcc
no segment-list A
exit
no segment-list NONE
no policy color 9 endpoint ::1
policy color 2 endpoint 192.0.2.3
name gold
pcep
no pce NONE
no pce-config NONE
pce-config G
address ip 127.0.0.1
timer keep-alive 64
timer dead-timer 4 keep-alive 1
timer
pce P
config NONE
config G
address ip 127.0.0.1 port 1023
exit
no pce-config G
pcc
msd 33
peer NONE
no peer P
peer P
peer P
no pce P
log timestamp precision 7
line vty
exec-timeout 0 0
quit
end
exit-nothing
disable
configure`, "\n"))
}
