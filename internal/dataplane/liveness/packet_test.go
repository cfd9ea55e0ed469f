package liveness

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"example.com/pathd-pcep/internal/model/srte"
)

func addresses(texts ...string) (all []netip.Addr) {
	for _, text := range texts {
		all = append(all, netip.MustParseAddr(text))
	}
	return all
}

var srv6Target = Target{Endpoint: netip.MustParseAddr("2001:db8::3"), SIDs: addresses("fc00:2::1", "fc00:3::6")}

func TestTsharkReadsEveryForm(t *testing.T) {
	if _, err := exec.LookPath("tshark"); err != nil {
		if os.Getenv("CI") == "true" {
			t.Fatal(err)
		}
		t.Skip(err)
	}
	mpls := Target{Labels: []srte.Label{16002, 16003, 3}, ReturnLabels: []srte.Label{16001}}
	returning := srv6Target
	returning.ReturnSIDs = addresses("fc00:4::1")
	// The columns: protocols, labels, bottom bits, destinations, segments, segments left, checksums that hold.
	const stamp = "|7|Jan  5, 2026 10:15:02.250000000 UTC|9"
	cases := []struct {
		probe probe
		form  form
		want  string
	}{
		{probe{target: &mpls, source: own4, hop: hop{labels: []srte.Label{17002}}}, inner,
			"mpls:ip:udp:twamp.test|17002,16003,16001|0,0,1|192.0.2.1||||1|1|" + stamp},
		{probe{target: &mpls, source: own6}, inner, "mpls:ipv6:udp:twamp.test|16003,16001|0,1||2001:db8::1||||1|" + stamp},
		{probe{target: &Target{Labels: []srte.Label{16003}}, source: own4}, inner, "ip:udp:twamp.test|||192.0.2.1||||1|1|" + stamp},
		{probe{target: &srv6Target, source: own6}, inner,
			"ipv6:ipv6.routing:ipv6:udp:twamp.test||||fc00:2::1,2001:db8::1|fc00:3::6,fc00:2::1|1||1|" + stamp},
		{probe{target: &srv6Target, source: own6, ipv4: own4, hop: hop{spent: true}}, innerIPv4,
			"ipv6:ipv6.routing:ip:udp:twamp.test|||192.0.2.1|fc00:3::6|fc00:3::6|0|1|1|" + stamp},
		{probe{target: &returning, source: own6}, inner, "ipv6:ipv6.routing:ipv6:ipv6.routing:udp:twamp.test||||fc00:2::1,fc00:4::1|" +
			"fc00:3::6,fc00:2::1,2001:db8::1,fc00:4::1|1,1||1|" + stamp},
		{probe{target: &returning, source: own6}, onward,
			"ipv6:ipv6.routing:udp:twamp.test||||fc00:2::1|2001:db8::1,fc00:4::1,fc00:3::6,fc00:2::1|3||1|" + stamp},
		{probe{target: &srv6Target, source: own6}, echo,
			"ipv6:ipv6.routing:ipv6:icmpv6:data||||fc00:2::1,2001:db8::3|fc00:3::6,fc00:2::1|1|||1|||"},
	}
	var capture bytes.Buffer
	file, w := pcapgo.NewWriter(&capture), newPackets(50000)
	err := file.WriteFileHeader(maxPacket, layers.LinkTypeEthernet)
	var want []string
	for _, c := range cases {
		c.probe.sequence, c.probe.session, c.probe.token = 7, 9, w.newToken()
		c.probe.sent = time.Date(2026, 1, 5, 10, 15, 2, 25e7, time.UTC)
		etherType, packet := w.build(&c.probe, c.form)
		frame := append(binary.BigEndian.AppendUint16(make([]byte, 12), etherType), packet...)
		if err == nil {
			err = file.WritePacket(gopacket.CaptureInfo{CaptureLength: len(frame), Length: len(frame)}, frame)
		}
		want = append(want, "eth:ethertype:"+c.want+"|")
	}
	if err != nil {
		t.Fatal(err)
	}
	args := []string{
		"-r", "-", "-d", "udp.port==862,twamp.test", "-o", "udp.check_checksum:true", "-o", "ip.check_checksum:true",
		"-T", "fields", "-E", "separator=|",
	}
	for field := range strings.FieldsSeq(`frame.protocols mpls.label mpls.bottom ip.dst ipv6.dst ipv6.routing.srh.addr
		ipv6.routing.segleft ip.checksum.status udp.checksum.status icmpv6.checksum.status
		twamp.test.seq_number twamp.test.timestamp twamp.test.mbz1 _ws.malformed`) {
		args = append(args, "-e", field)
	}
	tshark := exec.Command("tshark", args...)
	tshark.Stdin, tshark.Env = &capture, append(os.Environ(), "TZ=UTC")
	out, err := tshark.Output()
	// tshark 4.4 reads the IP header under a label, as its fields show, but leaves it out of the list of protocols.
	text := strings.TrimSpace(string(out))
	text = regexp.MustCompile(`mpls:(udp:[^|]*\|[^|]*\|[^|]*\|\d)`).ReplaceAllString(text, "mpls:ip:$1")
	text = strings.ReplaceAll(text, "mpls:udp:", "mpls:ipv6:udp:")
	if diff := cmp.Diff(want, strings.Split(text, "\n")); err != nil || diff != "" {
		t.Error(err, diff)
	}
}

func TestAProbeThatPassesThisRouterOnItsListIsNoAnswer(t *testing.T) {
	w := newPackets(50000)
	for form := inner; form <= echo; form++ {
		target := srv6Target
		target.SIDs = append([]netip.Addr{own6}, target.SIDs...)
		_, packet := w.build(&probe{target: &target, source: own6, ipv4: own4}, form)
		if _, _, ok := w.read(packet); ok {
			t.Errorf("form %d counts", form)
		}
	}
}

func TestTheLargestProbeFits(t *testing.T) {
	w, most := newPackets(50000), slices.Repeat(addresses("fc00::1"), srte.MaxSegments)
	for _, form := range []form{inner, onward} {
		if _, packet := w.build(&probe{target: &Target{SIDs: most, ReturnSIDs: most}, source: own6}, form); len(packet) > maxPacket {
			t.Errorf("form %d takes %d bytes", form, len(packet))
		}
	}
}

func FuzzRead(f *testing.F) {
	w := newPackets(50000)
	for form := inner; form <= echo; form++ {
		_, packet := w.build(&probe{target: &srv6Target, source: own6, ipv4: own4}, form)
		f.Add(slices.Clone(packet))
		f.Add(slices.Clone(packet[80:]))
	}
	f.Fuzz(func(t *testing.T, packet []byte) {
		if token, _, ok := w.read(packet); ok && !bytes.Contains(packet, token[:len(token)-1]) {
			t.Errorf("%x is not in %x", token, packet)
		}
	})
}
