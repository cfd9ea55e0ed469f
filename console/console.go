// Package console is every command of the daemon: configuration, show, clear and debug, and reading and writing
// configuration files. It speaks pathd's grammar and prints pathd's text, and knows nothing of a PCC's insides.
//
// A command runs on its client's goroutine. It changes the configuration through one transaction on the main loop, and
// shows state from a copy that it formats in its own time, so neither a long listing nor a slow client holds up the
// loop. The console itself owns only what all FRR daemons have: names, passwords, and the log and debug settings.
package console

import (
	"context"
	"net"
	"sync"

	"github.com/sirupsen/logrus"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/pathif"
	"example.com/pathd-pcep/vty"
)

// Options are what a Console works with. Loop and Logging are required.
type Options struct {
	Loop    *pathif.Loop
	Logging *logging.Logger
	Debug   *logging.Debug
	// Version is the daemon's own.
	Version string
	// Profile is the value of -F.
	Profile string
	// LogCommands logs every command, whatever the configuration says.
	LogCommands bool
	// ConfigFile is where "write memory" writes. If it is empty, the command does nothing.
	ConfigFile string
}

// A Console serves the daemon's command line. Its methods may be called from any goroutine.
type Console struct {
	opts  Options
	loop  *pathif.Loop
	log   *logrus.Entry
	shell *vty.Shell[state]
	nodes nodes

	mu   sync.Mutex
	host host
	// saving is held while the configuration file is written.
	saving sync.Mutex
	// largeCopies has a value for each command that holds one.
	largeCopies chan struct{}
	// These limit what clients of the TCP port can make us log. Wrong passwords have a limit of their own, so that a
	// flood of connections cannot hide them.
	strangers, guesses logging.Limiter
}

// nodes are the modes below configuration mode.
type nodes struct {
	line, segmentRouting, trafficEng *vty.Node
	segmentList, policy, candidate   *vty.Node
	pcep, group, pce, pcc            *vty.Node
}

// New returns a Console with every command installed.
func New(o Options) *Console {
	c := &Console{opts: o, loop: o.Loop, log: logging.Discard(), host: newHost(o.Profile), largeCopies: make(chan struct{}, maxLarge)}
	if o.Logging != nil {
		c.log = o.Logging.Entry()
	}
	c.shell = vty.NewShell(vty.Options[state]{
		Name:     logging.Protocol,
		Hostname: func() string { return c.readHost().name },
		Glossary: glossary,
		Values:   c.values,
		Trace:    c.trace,
		Leave:    c.abandonBatch,
	})
	c.addNodes()

	// One group of commands a line.
	c.addHostCommands()
	c.addTerminalCommands()
	c.addAccessListCommands()
	c.addLogCommands()
	c.addMonitorCommands()
	c.addDebugCommands()
	c.addGeneralCommands()
	c.addBatchCommands()
	c.addTECommands()
	c.addSegmentListCommands()
	c.addPolicyCommands()
	c.addConstraintCommands()
	c.addPCECommands()
	c.addOptionCommands()
	c.addPCCCommands()
	c.addShowPolicyCommands()
	c.addShowPCECommands()
	c.addSessionCommands()
	c.addCounterCommands()
	c.addYANGCommands()
	c.addExplainCommands()
	return c
}

func (c *Console) addNodes() {
	running := c.runningCommands()
	c.shell.Add(c.shell.Enable, running...)
	c.shell.Add(c.shell.Config, running...)
	node := func(parent *vty.Node, label string) *vty.Node {
		n := c.shell.NewNode(parent, label)
		c.shell.Add(n, running...)
		return n
	}
	n := &c.nodes
	n.line = node(c.shell.Config, "config-line")
	n.segmentRouting = node(c.shell.Config, "config-sr")
	n.trafficEng = node(n.segmentRouting, "config-sr-te")
	n.segmentList = node(n.trafficEng, "config-sr-te-segment-list")
	n.policy = node(n.trafficEng, "config-sr-te-policy")
	n.candidate = node(n.policy, "config-sr-te-candidate")
	n.pcep = node(n.trafficEng, "config-sr-te-pcep")
	n.group = node(n.pcep, "pce-sr-te-pcep-pce-config")
	n.pce = node(n.pcep, "config-sr-te-pcep-pce")
	n.pcc = node(n.pcep, "config-sr-te-pcep-pcc")
}

// ServeSocket answers vtysh, watchfrr and pcepctl on ln until ctx ends. It closes ln.
func (c *Console) ServeSocket(ctx context.Context, ln net.Listener) error {
	return c.shell.ServeSocket(ctx, ln)
}

// ServeTelnet runs the TCP VTY on ln until ctx ends. It lets nobody in until a password or "no login" is configured.
// It closes ln.
func (c *Console) ServeTelnet(ctx context.Context, ln net.Listener) error {
	return c.shell.ServeTelnet(ctx, ln, c.access)
}

// SetMaxClients sets how many clients each listener serves at once.
func (c *Console) SetMaxClients(n int) { c.shell.SetMaxClients(n) }

// glossary explains, for "?", the words that lead to several commands.
var glossary = map[string]string{
	"no":             "Undo a command",
	"show":           "Show state or configuration",
	"clear":          "Reset something",
	"debug":          "Log more about a topic",
	"log":            "Configure logging",
	"service":        "Configure the terminals",
	"banner":         "Set the greeting of the TCP VTY",
	"frr":            "Record FRR's release and profile",
	"ipv6":           "IPv6",
	"sr-te":          "Segment routing traffic engineering",
	"pathd":          "This daemon",
	"pcep":           "The path computation element protocol",
	"mpls-te":        "The traffic engineering database",
	"table":          "What pcepctl show prints",
	"write":          "Show or save the running configuration",
	"candidate-path": "One of the policy's paths; the highest valid preference is used",
}
