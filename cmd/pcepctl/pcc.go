package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net/netip"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"example.com/pathd-pcep/pceplib/message"
	"example.com/pathd-pcep/pceplib/session"
)

const pccHelp = `Run a sample PCC, to try out a PCE. It connects to ADDRESS (default 127.0.0.1:4189), reports
one SR path, may ask for another, and prints each event and message. It installs nothing, and
refuses what the PCE asks of it. SIGUSR1 prints the session's counters, and so does its end.`

// samplePCC is one run of the pcc command.
type samplePCC struct {
	speakerFlags
	source, endpoint string
	sourcePort       uint16
	msd              uint8
	draft07          bool
	labels           []uint
	request          bool

	out      *journal
	session  *session.Session
	from, to netip.Addr // of the sample path
}

func newPCCCommand() *cobra.Command {
	p := new(samplePCC)
	command := &cobra.Command{
		Use:   "pcc [ADDRESS]",
		Short: "Run a sample PCC against a PCE",
		Long:  pccHelp,
		Args:  cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			p.out = &journal{out: command.OutOrStdout()}
			return p.run(command.Context(), append(args, "127.0.0.1")[0])
		},
	}
	flags := command.Flags()
	flags.StringVar(&p.source, "source", "", "connect from this `address`")
	flags.Uint16Var(&p.sourcePort, "source-port", 0, "connect from this `port`; some PCEs insist on 4189")
	flags.Uint8Var(&p.msd, "msd", 10, "announce this maximum SID `depth`; 0 for no limit")
	flags.BoolVar(&p.draft07, "sr-draft07", false, "announce segment routing in the Open as draft 07 did")
	flags.StringVar(&p.endpoint, "endpoint", "192.0.2.3", "the `address` at which the sample path ends")
	flags.UintSliceVar(&p.labels, "labels", []uint{16002, 16003}, "the `labels` of the sample path")
	flags.BoolVar(&p.request, "request", false, "also ask for a path to the endpoint")
	p.register(command)
	return command
}

func (p *samplePCC) run(ctx context.Context, address string) error {
	pce, err := parseSpeakerAddress(address)
	if err != nil {
		return err
	}
	config, err := p.configure()
	if err != nil {
		return err
	}
	dump := make(chan os.Signal, 1)
	signal.Notify(dump, syscall.SIGUSR1)
	defer signal.Stop(dump)

	p.out.printf("connecting to %v", pce)
	events := make(chan session.Event)
	p.session = session.Dial(ctx, pce, config, events)
	for {
		select {
		case event := <-events:
			p.handle(event)
		case <-dump:
			p.printCounters()
		case <-p.session.Done():
			if p.session.RemoteAddr() != nil {
				p.printCounters()
			}
			if end := p.session.Err(); end.Reason != session.Closed {
				return end
			}
			return nil
		}
	}
}

func (p *samplePCC) configure() (session.Config, error) {
	config, err := p.sessionConfig(p.out)
	if err != nil {
		return config, err
	}
	if p.to, err = netip.ParseAddr(p.endpoint); err != nil {
		return config, fmt.Errorf("--endpoint: %w", err)
	}
	if p.source != "" {
		if config.SourceAddr, err = netip.ParseAddr(p.source); err != nil {
			return config, fmt.Errorf("--source: %w", err)
		}
	}
	if highest := slices.Max(append(p.labels, 0)); highest > message.MaxLabel {
		return config, fmt.Errorf("--labels: %d is above the highest label, %d", highest, message.MaxLabel)
	}
	config.SourcePort = p.sourcePort
	config.Capabilities = session.Capabilities{Stateful: message.StatefulUpdate, SR: true, MSD: p.msd, Draft07: p.draft07}
	return config, nil
}

func (p *samplePCC) handle(event session.Event) {
	switch {
	case event.Kind == session.Up:
		open := p.session.Peer()
		p.out.printf("up: the PCE's keepalive is %v and its dead timer %v", open.Keepalive, open.DeadTimer)
		p.introduce(session.CapabilitiesOf(open))
	case event.Kind == session.Received:
		for _, m := range event.Messages {
			p.receive(m)
		}
	case event.Kind == session.RequestTimeout:
		p.out.printf("no reply to request %d", event.RequestID)
		p.send(message.New(message.TypeNotification, &message.RP{RequestID: event.RequestID}, &message.Notification{Code: message.NotifyPCCCancels}))
	case event.Err != nil:
		p.out.printf("%v: %v", event.Kind, event.Err)
	default:
		p.out.printf("%v", event.Kind)
	}
}

// introduce synchronises the sample path with a stateful PCE, and makes the request.
func (p *samplePCC) introduce(pce session.Capabilities) {
	local, _ := netip.ParseAddrPort(p.session.LocalAddr().String()) // It is a TCP address.
	switch p.from = local.Addr(); {
	case p.to.Is4() && !p.from.Is4():
		p.from = netip.IPv4Unspecified()
	case p.to.Is6() && !p.from.Is6():
		p.from = netip.IPv6Unspecified()
	}
	setup := []message.TLV{&message.PathSetupType{Type: message.SetupSR}}
	if pce.Stateful != 0 {
		ero := new(message.ERO)
		for _, label := range p.labels {
			ero.Subobjects = append(ero.Subobjects, &message.SR{Label: uint32(label)})
		}
		p.send(message.New(message.TypeReport, &message.SRP{TLVs: setup}, &message.LSP{
			PLSPID: 1, Sync: true, Administrative: true, Operational: message.OperationalUp,
			TLVs: []message.TLV{&message.SymbolicPathName{Name: "sample"}, &message.LSPIdentifiers{Sender: p.from, Endpoint: p.to}},
		}, ero))
		// PLSP-ID 0 ends the synchronisation (RFC 8231 section 5.6).
		p.send(message.New(message.TypeReport, &message.LSP{}, &message.ERO{}))
	}
	if p.request {
		p.send(message.New(message.TypeRequest, &message.RP{Header: message.Process, RequestID: 1, TLVs: setup},
			&message.Endpoints{Header: message.Process, Source: p.from, Destination: p.to}))
	}
}

func (p *samplePCC) receive(m *message.Message) {
	p.out.printf("received %s", outline(m))
	for entry := range m.Entries() {
		switch {
		case entry.Err != nil:
			p.send(entry.Err.Answer())
		case m.Type == message.TypeUpdate && entry.LSP.PLSPID == 1:
			p.send(entry.Refuse(message.ErrNotDelegated, "").Answer())
		case m.Type == message.TypeUpdate:
			p.send(entry.Refuse(message.ErrUnknownPLSPID, "").Answer())
		case m.Type != message.TypeReply:
			p.send(entry.Refuse(message.ErrCapabilityNotSupported, "").Answer())
		}
	}
}

func (p *samplePCC) send(m *message.Message) {
	if err := p.session.Send(m); err != nil {
		p.out.printf("cannot send %s: %v", outline(m), err)
		return
	}
	p.out.printf("sent %s", outline(m))
}

// outline names a message and its objects, with the labels and errors in them.
func outline(m *message.Message) string {
	parts := make([]string, len(m.Objects))
	for i, object := range m.Objects {
		parts[i] = object.Class().String()
		for hop := range message.All[*message.SR](message.SubobjectsOf(object)) {
			parts[i] += fmt.Sprint(" ", hop.Label)
		}
		if refusal, ok := object.(*message.ErrorObject); ok {
			parts[i] += " " + refusal.Code.String()
		}
	}
	return m.Type.String() + ": " + strings.Join(parts, ", ")
}

func (p *samplePCC) printCounters() {
	counters := p.session.Counters()
	for direction, traffic := range []session.Traffic{session.Inbound: counters.Received, session.Outbound: counters.Sent} {
		classes := map[message.Class]uint64{}
		for kind, n := range traffic.Objects {
			classes[kind.Class] += n
		}
		for _, group := range [][2]string{
			{"messages", listCounts(traffic.Messages)},
			{"objects", listCounts(classes)},
			{"sub-objects", listCounts(traffic.Subobjects)},
			{"NAIs", listCounts(traffic.NAIs)},
			{"TLVs", listCounts(traffic.TLVs)},
		} {
			p.out.printf("%s %v: %s", group[0], session.Direction(direction), group[1])
		}
	}
	p.out.printf("events: %+v", counters.Events)
}

func listCounts[K cmp.Ordered](counts map[K]uint64) string {
	var parts []string
	for _, key := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprintf("%v %d", key, counts[key]))
	}
	return cmp.Or(strings.Join(parts, ", "), "none")
}
