package topotests

import (
	"bufio"
	"io"
	"net"
	"os"
	"strings"
	"sync"
	"testing"

	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
)

// renameZebra makes a running zebra call itself 99.0.0, by a relay in the place of its VTY socket.
func renameZebra(t *testing.T, l *lab.Lab, r *lab.Router) {
	socket, aside := r.VTYSocket("zebra"), r.VTYSocket("zebra-itself")
	if err := os.Rename(socket, aside); err != nil {
		t.Fatal(err)
	}
	listener, err := net.Listen("unix", socket)
	if err == nil {
		err = os.Chmod(socket, 0o666)
	}
	if err != nil {
		t.Fatal(err)
	}
	relay := func(client net.Conn) {
		defer client.Close()
		zebra, err := net.Dial("unix", aside)
		if err != nil {
			return
		}
		go func() {
			_, _ = io.Copy(zebra, client)
			zebra.Close()
		}()
		// A reply ends in three NULs and a status.
		for replies := bufio.NewReader(zebra); err == nil; {
			var end [3]byte
			text, _ := replies.ReadString(0)
			if _, err = io.ReadFull(replies, end[:]); err == nil {
				_, err = io.WriteString(client, strings.Replace(text, "FRRouting "+l.FRR().Name, "FRRouting 99.0.0", 1)+string(end[:]))
			}
		}
	}
	var relays sync.WaitGroup
	relays.Go(func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			relays.Go(func() { relay(client) })
		}
	})
	t.Cleanup(func() {
		listener.Close()
		relays.Wait()
	})
	r.WaitVTY("zebra", "show version", `FRRouting 99\.0\.0`)
}

func TestUnknownRelease(t *testing.T) {
	t.Parallel()
	checkUnknownRelease(t)
}

func TestMPLSUnknownRelease(t *testing.T) { checkUnknownRelease(t) }

// Since 10.2 zebra has the latest numbers, and is served. An older one has others.
func checkUnknownRelease(t *testing.T) {
	l := labtest.New(t)
	r := l.Network(12).R(1)
	zebra := r.StartFRR("zebra", "")
	r.StartFRR("staticd", "ip route 192.0.2.2/32 198.18.12.2\n")
	const staticRoute = `S>\* 192.0.2.2/32`
	r.WaitVTY("zebra", "show ip route", staticRoute)
	working := "no-mpls"
	if lab.HasMPLS() {
		working = ""
		r.Configure("zebra", "mpls lsp 16002 198.18.12.2 implicit-null")
	}
	renameZebra(t, l, r)
	pathd := r.StartPathd(lab.Ours, "segment-routing\n traffic-eng\n"+labelPolicy(1, 1111, 16002, 16003))

	if l.FRR().AtLeast(10, 2) {
		pathd.WaitLog(`FRR 99\.0\.0 is not a known release; its zebra answers as that of 10\.\d does`)
		waitExplained(l, r, 1, "192.0.2.3", working)
		r.WaitVTY("zebra", "show zebra client", `(?m)^Client: srte$`)
		if lab.HasMPLS() {
			r.WaitLabel(1111, "to-r2", 16003)
		}
	} else {
		r.WaitVTY("pathd", "show sr-te explain", `zebra speaks a ZAPI that this daemon does not know.*\n.*FRR 99\.0\.0.*does not answer hello`)
		if clients := r.VTY("zebra", "show zebra client"); strings.Contains(clients, "Client: srte") {
			t.Errorf("zebra has taken us for a client:\n%s", clients)
		}
	}
	if !zebra.Running() {
		t.Error("zebra has ended")
	}
	r.WaitVTY("zebra", "show ip route", staticRoute)
}
