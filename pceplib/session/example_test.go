package session_test

import (
	"context"
	"fmt"
	"net"
	"net/netip"

	"example.com/pathd-pcep/pceplib/message"
	"example.com/pathd-pcep/pceplib/session"
)

// A PCC connects to a PCE, asks for a path and prints its labels.
func Example_pcc() {
	pce, stop := startPCE()
	defer stop()

	config := session.DefaultConfig()
	config.SourcePort = 0 // any port, as the PCE is on this host
	events := make(chan session.Event)
	s := session.Dial(context.Background(), pce, config, events)
	defer func() {
		s.Close(message.CloseNoExplanation)
		<-s.Done()
	}()

	for event := range events {
		switch event.Kind {
		case session.Up:
			fmt.Println("up, the PCE's keepalive is", s.Peer().Keepalive)
			if err := s.Send(pathRequest(1)); err != nil {
				fmt.Println(err)
			}
		case session.Received:
			for reply := range event.Messages[0].Entries() {
				for hop := range message.All[*message.SR](message.SubobjectsOf(reply.ERO)) {
					fmt.Println("label", hop.Label)
				}
			}
			return
		case session.RequestTimeout, session.Down:
			fmt.Println(event.Kind, event.Err)
			return
		}
	}
	// Output:
	// up, the PCE's keepalive is 30s
	// label 16002
	// label 16003
}

// A PCE serves any number of PCCs from one goroutine, and gives each the same path.
func Example_pce() {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel() // closes every session
	listener, err := session.Listen(ctx, "127.0.0.1:0", nil)
	if err != nil {
		fmt.Println(err)
		return
	}
	defer listener.Close()

	config := session.DefaultConfig()
	config.Role = session.PCE
	events := make(chan session.Event)
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			session.Start(ctx, conn, config, events)
		}
	}()
	go askOnce(ctx, listener.Addr())

	for event := range events {
		for _, m := range event.Messages {
			for request := range m.Entries() {
				if request.Err != nil {
					_ = event.Session.Queue(request.Err.Answer())
				} else if m.Type == message.TypeRequest {
					fmt.Println("path wanted to", request.Endpoints.Destination)
					_ = event.Session.Queue(message.New(message.TypeReply, request.RP, message.NewLabelERO(16002, 16003)))
				}
			}
		}
		event.Session.Flush()
		if event.Kind == session.Down {
			fmt.Println(event.Session.Err().Reason)
			return
		}
	}
	// Output:
	// path wanted to 192.0.2.3
	// the peer closed the session
}

func pathRequest(id uint32) *message.Message {
	return message.New(message.TypeRequest,
		&message.RP{Header: message.Process, RequestID: id, TLVs: []message.TLV{&message.PathSetupType{Type: message.SetupSR}}},
		&message.Endpoints{Header: message.Process, Source: netip.MustParseAddr("192.0.2.1"), Destination: netip.MustParseAddr("192.0.2.3")},
	)
}

// startPCE runs the other side for the PCC: a PCE for one session and one request.
func startPCE() (address netip.AddrPort, stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	listener, err := session.Listen(ctx, "127.0.0.1:0", nil)
	if err != nil {
		panic(err)
	}
	go func() {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		config := session.DefaultConfig()
		config.Role = session.PCE
		events := make(chan session.Event, 8)
		s := session.Start(ctx, conn, config, events)
		if awaitKind(s, events, session.Received) {
			_ = s.Send(message.New(message.TypeReply, &message.RP{RequestID: 1}, message.NewLabelERO(16002, 16003)))
		}
	}()
	return netip.MustParseAddrPort(listener.Addr().String()), func() { cancel(); _ = listener.Close() }
}

// askOnce is the other side for the PCE: a PCC that leaves after one answer.
func askOnce(ctx context.Context, pce net.Addr) {
	config := session.DefaultConfig()
	config.SourcePort = 0
	events := make(chan session.Event)
	s := session.Dial(ctx, netip.MustParseAddrPort(pce.String()), config, events)
	defer s.Close(message.CloseNoExplanation)
	if awaitKind(s, events, session.Up) && s.Send(pathRequest(1)) == nil {
		awaitKind(s, events, session.Received)
	}
}

func awaitKind(s *session.Session, events <-chan session.Event, kind session.Kind) bool {
	for {
		select {
		case event := <-events:
			if event.Kind == kind {
				return true
			}
		case <-s.Done():
			return false
		}
	}
}
