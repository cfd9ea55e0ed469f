package message_test

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"example.com/pathd-pcep/pceplib/message"
)

// A pdmlNode is a packet, a protocol or a field in tshark's XML.
type pdmlNode struct {
	Name     string     `xml:"name,attr"`
	Show     string     `xml:"show,attr"`
	Children []pdmlNode `xml:",any"`
}

// collect gathers the values of each field below n.
func (n pdmlNode) collect(fields map[string][]string) map[string][]string {
	fields[n.Name] = append(fields[n.Name], canonical(n.Show))
	for _, child := range n.Children {
		child.collect(fields)
	}
	return fields
}

// canonical hides how a release of tshark prints numbers and booleans.
func canonical(value string) string {
	if n, err := strconv.ParseUint(value, 0, 64); err == nil {
		return strconv.FormatUint(n, 10)
	}
	return strings.NewReplacer("True", "1", "False", "0").Replace(value)
}

// askTshark has tshark read the messages as one TCP segment each.
func askTshark(t *testing.T, messages []*message.Message) []pdmlNode {
	t.Helper()
	if _, err := exec.LookPath("tshark"); err != nil {
		if os.Getenv("CI") == "true" {
			t.Fatal(err)
		}
		t.Skip(err)
	}
	var capture bytes.Buffer
	w := pcapgo.NewWriter(&capture)
	if err := w.WriteFileHeader(message.MaxLen, layers.LinkTypeRaw); err != nil {
		t.Fatal(err)
	}
	ip := &layers.IPv4{Version: 4, TTL: 64, Protocol: layers.IPProtocolTCP, SrcIP: v4a.AsSlice(), DstIP: v4b.AsSlice()}
	tcp := &layers.TCP{SrcPort: message.Port, DstPort: message.Port, Seq: 1, Ack: 1, ACK: true, Window: 65535}
	for _, m := range messages {
		raw, packet := encode(t, m), gopacket.NewSerializeBuffer()
		err := gopacket.SerializeLayers(packet, gopacket.SerializeOptions{FixLengths: true}, ip, tcp, gopacket.Payload(raw))
		if n := len(packet.Bytes()); err == nil {
			err = w.WritePacket(gopacket.CaptureInfo{CaptureLength: n, Length: n}, packet.Bytes())
		}
		if err != nil {
			t.Fatal(err)
		}
		tcp.Seq += uint32(len(raw))
	}
	tshark := exec.CommandContext(t.Context(), "tshark", "-n", "-r", "-", "-T", "pdml")
	var stderr bytes.Buffer
	tshark.Stdin, tshark.Stderr = &capture, &stderr
	out, err := tshark.Output()
	if err != nil {
		t.Fatalf("tshark: %v: %s", err, &stderr)
	}
	var document pdmlNode
	if err := xml.Unmarshal(out, &document); err != nil || len(document.Children) != len(messages) {
		t.Fatalf("tshark read %d of %d packets: %v", len(document.Children), len(messages), err)
	}
	return document.Children
}

// tsharkDefects are the complaints that tshark 4.0 makes of every well-formed TLV
// of these types. The fields that it does read are still checked.
var tsharkDefects = map[string]string{
	"19": "Trying to fetch an unsigned integer with length 16", // takes the extended tunnel ID for a number
	"21": "Trailing stray characters",                          // takes the RSVP object for a string
	"29": "Malformed Packet (Exception occurred)",              // loses its place after the last range
}

// complaints returns what tshark has against a packet.
func complaints(fields map[string][]string, known bool) []string {
	list := fields["_ws.expert.message"]
	for _, tlv := range fields["pcep.tlv.type"] {
		if defect, ok := tsharkDefects[tlv]; ok && slices.Equal(list, []string{defect}) {
			return nil
		}
	}
	if fields["_ws.malformed"] != nil {
		return append(list, "malformed")
	}
	if !known {
		return nil // it may only say that it does not know the element
	}
	return list
}

// addOlderForms adds, as tshark 4.0 gives them, the fields that 4.4 gives in another way.
func addOlderForms(fields map[string][]string) {
	fields["pcep.subobj.sr.st"] = append(fields["pcep.subobj.sr.st"], fields["pcep.subobj.sr.nt"]...)
	const tunnel = "pcep.tlv.ipv4-lsp-id.extended-tunnel-id"
	for _, value := range fields[tunnel] {
		if address, err := netip.ParseAddr(value); err == nil {
			fields[tunnel] = append(fields[tunnel], canonical(fmt.Sprintf("0x%x", address.AsSlice())))
		}
	}
}

func TestTsharkReadsWhatWeMeant(t *testing.T) {
	var messages []*message.Message
	var wants []string
	for _, s := range allSamples() {
		messages, wants = append(messages, carry(s.element)), append(wants, s.tshark)
	}
	for _, s := range messageSamples {
		messages, wants = append(messages, s.message), append(wants, fmt.Sprintf("msg=%d", s.message.Type))
	}
	messages = append(messages, policyReport())
	wants = append(wants, "obj.lsp.plsp-id=42 tlv.extended_association_id.color=1 subobj.sr.sid.label=16004")

	// A message that is really malformed shows that the mark is looked for in the right place.
	broken := carry(&message.UnknownObject{ObjectClass: message.ClassMetric, Type: 1})
	packets := askTshark(t, append(messages, broken))
	if complaints(packets[len(messages)].collect(map[string][]string{}), true) == nil {
		t.Error("tshark has no complaint about a METRIC without a body")
	}

	for i, m := range messages {
		fields := packets[i].collect(map[string][]string{})
		addOlderForms(fields)
		name := fmt.Sprintf("%x", encode(t, m))
		if list := complaints(fields, wants[i] != ""); fields["pcep"] == nil || list != nil {
			t.Errorf("%s: tshark objects: %q", name, list)
		}
		for pair := range strings.FieldsSeq(wants[i]) {
			field, want, _ := strings.Cut(pair, "=")
			if got := fields["pcep."+field]; !slices.Contains(got, canonical(want)) {
				t.Errorf("%s: %s is %q, want %s", name, field, got, want)
			}
		}
	}
}
