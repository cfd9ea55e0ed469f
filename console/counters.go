package console

import (
	"slices"
	"strconv"
	"time"

	"example.com/pathd-pcep/pceplib/message"
	"example.com/pathd-pcep/pceplib/session"
)

type counter struct {
	label string
	value uint64
}

// A labelled is pathd's label for a code point of IANA's PCEP registries.
type labelled[K comparable] struct {
	code  K
	label string
}

var (
	messageLabels = []labelled[message.Type]{
		{1, "Open"}, {2, "KeepAlive"}, {3, "PcReq"}, {4, "PcRep"}, {5, "Notify"}, {6, "Error"}, {7, "Close"},
		{10, "Report"}, {11, "Update"}, {12, "Initiate"}, {13, "StartTls"},
	}
	objectLabels = []labelled[message.Class]{
		{1, "Open"}, {2, "RP"}, {3, "Nopath"}, {4, "Endpoint"}, {5, "Bandwidth"}, {6, "Metric"}, {7, "ERO"}, {8, "RRO"},
		{9, "LSPA"}, {10, "IRO"}, {11, "SVEC"}, {12, "Notify"}, {13, "Error"}, {15, "Close"}, {32, "LSP"}, {33, "SRP"},
		{34, "Vendor Info"}, {36, "Inter-Layer"}, {37, "Switch-Layer"}, {38, "Requested Adap-Cap"},
		{39, "Server-Indication"}, {40, "Association"}, {21, "Objective Function"},
	}
	subobjectLabels = []labelled[message.SubobjectType]{
		{1, "IPv4"}, {2, "IPv6"}, {3, "Label"}, {4, "Unnum"}, {32, "ASN"}, {36, "SR"}, {40, "SRv6"},
	}
	naiLabels = []labelled[message.NAIType]{
		{0, "absent"}, {1, "IPv4 Node"}, {2, "IPv6 Node"}, {3, "IPv4 Adj"}, {4, "IPv6 Adj"},
		{5, "Unnumbered IPv4 Adj"}, {6, "Link Local IPv6 Adj"},
	}
	tlvLabels = []labelled[message.TLVType]{
		{1, "No Path Vector"}, {7, "Vendor Info"}, {16, "Stateful PCE Capability"}, {17, "Symbolic Path Name"},
		{18, "IPv4 LSP Identifier"}, {19, "IPv6 LSP Identifier"}, {20, "LSP Error Code"}, {21, "RSVP Error Spec"},
		{23, "LSP DB Version"}, {24, "Speaker Entity ID"}, {26, "SR PCE Capability"}, {28, "Path Setup Type"},
		{34, "Path Setup Type Capability"}, {31, "SR Policy PolId"}, {56, "SR Policy PolName"},
		{57, "SR Policy CpathId"}, {59, "SR Policy CpathRef"},
	}
)

// countAll returns a counter for each label, then one that is called rest for all other code points.
func countAll[K comparable](prefix string, labels []labelled[K], counts map[K]uint64, rest string) []counter {
	var list []counter
	for _, l := range labels {
		list = append(list, counter{prefix + l.label, counts[l.code]})
	}
	var sum uint64
	for _, n := range counts {
		sum += n
	}
	return append(list, counter{prefix + rest, sum - total(list)})
}

func total(list []counter) (sum uint64) {
	for _, c := range list {
		sum += c.value
	}
	return sum
}

func messageCounts(t session.Traffic) []counter {
	list := countAll("Message ", messageLabels, t.Messages, "Erroneous")
	list[len(list)-1].value += t.Malformed
	return list
}

func objectCounts(t session.Traffic) []counter {
	byClass := map[message.Class]uint64{}
	for kind, n := range t.Objects {
		byClass[kind.Class] += n
	}
	return append(countAll("Object ", objectLabels, byClass, "Unknown"), counter{"Object Erroneous", t.MalformedObjects})
}

type counterGroup struct {
	name     string
	counters []counter
}

func counterGroups(c session.Counters) []counterGroup {
	var groups []counterGroup
	both := func(name string, count func(session.Traffic) []counter) {
		groups = append(groups,
			counterGroup{"RX " + name + " counters", count(c.Received)}, counterGroup{"TX " + name + " counters", count(c.Sent)})
	}
	both("Message", messageCounts)
	both("Object", objectCounts)
	both("RO Sub-Object", func(t session.Traffic) []counter {
		return countAll("RO Sub-Object ", subobjectLabels, t.Subobjects, "Unknown")
	})
	both("RO SR NAI Sub-Object", func(t session.Traffic) []counter {
		return countAll("RO Sub-Object SR NAI ", naiLabels, t.NAIs, "Unknown")
	})
	both("TLV", func(t session.Traffic) []counter { return countAll("TLV ", tlvLabels, t.TLVs, "Unknown") })
	e := c.Events
	return append(groups, counterGroup{"Events counters", []counter{
		{"PCC connect", e.Connects},
		{"PCE connect", 0}, // A PCC accepts no connections.
		{"PCC disconnect", e.LocalDisconnects},
		{"PCE disconnect", e.PeerDisconnects},
		{"Timer KeepAlive expired", e.KeepaliveTimers},
		{"Timer DeadTimer expired", e.DeadTimers},
		{"Timer OpenKeepWait expired", e.OpenWaitTimers},
		{"Timer OpenKeepAlive expired", e.KeepWaitTimers},
	}})
}

func (c *Console) addCounterCommands() {
	c.shell.Add(c.shell.Enable, cmd("show sr-te pcep counters [WORD$text]",
		"Show the counters of one session; by default, of the first that is up", c.showCounters))
}

func (c *Console) showCounters(s *call) error {
	views, err := c.sessions(s)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(views, func(v sessionView) bool { return v.State.Up() })
	if i < 0 {
		s.Printf("No counters to display.\n\n")
		return nil
	}
	counters := views[i].Counters
	age := time.Since(counters.Since)
	s.Printf("PCEP counters since %s (%dh %dm %ds):\n",
		counters.Since.Local().Format(time.DateTime), age/time.Hour, age%time.Hour/time.Minute, age%time.Minute/time.Second)

	groups, t := counterGroups(counters), newTable("Group", "Name", "Value")
	for _, g := range groups {
		for _, row := range g.counters {
			t.measure(g.name, row.label, strconv.FormatUint(row.value, 10))
		}
	}
	t.writeHeader(s)
	for _, g := range groups {
		for i, row := range g.counters {
			t.writeRow(s, when(i == 0, g.name), row.label, strconv.FormatUint(row.value, 10))
		}
		t.writeRule(s)
	}
	s.Printf("\n")
	return nil
}
