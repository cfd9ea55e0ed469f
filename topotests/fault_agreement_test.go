package topotests

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strconv"
	"sync"
	"testing"

	"example.com/pathd-pcep/internal/ctl/labpce"
	"example.com/pathd-pcep/internal/testbed/lab"
)

// A policyView is what one party believes of the policies, by color.
type policyView map[uint32]viewedPolicy

type viewedPolicy struct {
	name    string
	binding uint32
	labels  string
}

// differs describes the first difference of the other party's view.
func (v policyView) differs(party string, other policyView) error {
	if maps.Equal(v, other) {
		return nil
	}
	colors := slices.Concat(slices.Collect(maps.Keys(v)), slices.Collect(maps.Keys(other)))
	color := slices.Min(slices.DeleteFunc(colors, func(c uint32) bool { return v[c] == other[c] }))
	return fmt.Errorf("%s has %d policies, want %d; color %d is %+v, want %+v", party, len(other), len(v), color, other[color], v[color])
}

func plannedView(plan labpce.Plan) policyView {
	v := policyView{}
	for _, p := range plan.Policies {
		v[p.Color] = viewedPolicy{p.Name, faultFirstBSID + p.Color, fmt.Sprint(p.Labels)}
	}
	return v
}

func reportedView(pcc *labpce.PCC) policyView {
	v := policyView{}
	for _, lsp := range pcc.LSPs() {
		p := viewedPolicy{lsp.Name, lsp.BindingLabel, fmt.Sprint(lsp.Labels)}
		if twin, ok := v[lsp.Color]; ok {
			p.name += " and " + twin.name // matches nothing
		}
		v[lsp.Color] = p
	}
	return v
}

// agree waits until the PCEs, the policy table and the data plane say the same.
func (f *faultRig) agree(pcc *labpce.PCC, others ...*labpce.PCC) {
	f.t.Helper()
	f.Eventually("PCE, policy table and data plane to agree", func() error {
		want := reportedView(pcc)
		errs := []error{f.installed(want)}
		for _, other := range others {
			errs = append(errs, want.differs("another PCE", reportedView(other)))
		}
		if lab.HasMPLS() && slices.ContainsFunc(pcc.LSPs(), func(lsp labpce.LSP) bool { return !lsp.Up() }) {
			errs = append(errs, errors.New("the PCE has a path that is not up"))
		}
		return errors.Join(errs...)
	})
	for _, c := range append(others, pcc) {
		if err := c.Session.Err(); err != nil {
			f.t.Fatal("a session has ended:", err)
		}
	}
}

// installed compares the policy table and the data plane with want.
func (f *faultRig) installed(want policyView) error {
	return errors.Join(f.tableHolds(want), want.differs("zebra", f.tap.view()), f.kernelHolds(want))
}

var faultTableRow = regexp.MustCompile(`(?m)^ 192\.0\.2\.9 +(\d+) +(\S+) +(\d+) `)

func (f *faultRig) tableHolds(want policyView) error {
	text, err := f.headend.TryVTY("pathd", "show sr-te policy")
	if err != nil {
		return err
	}
	table := policyView{}
	for _, row := range faultTableRow.FindAllStringSubmatch(text, -1) {
		color, _ := strconv.ParseUint(row[1], 10, 32)
		binding, _ := strconv.ParseUint(row[3], 10, 32)
		// The table shows no labels.
		table[uint32(color)] = viewedPolicy{row[2], uint32(binding), want[uint32(color)].labels}
	}
	return want.differs("the policy table", table)
}

// kernelHolds looks at the label table, where the kernel has one.
func (f *faultRig) kernelHolds(want policyView) error {
	if !lab.HasMPLS() {
		return nil
	}
	table, err := f.headend.Labels()
	if err != nil {
		return err
	}
	kernel := policyView{}
	for label, hops := range table {
		color := label - faultFirstBSID
		if label > faultFirstBSID && len(hops) > 0 {
			kernel[color] = viewedPolicy{want[color].name, label, fmt.Sprint(hops[0].Labels)}
		}
	}
	return want.differs("the kernel", kernel)
}

// A zebraTap relays ZAPI between the daemon and the real zebra, and notes the
// policies that zebra holds by it. On a kernel without MPLS zebra reads them but
// shows none, so this is the only view of the data plane there.
type zebraTap struct {
	socket string
	// policySet is the number of the command in zebra's release. The one that deletes a policy is the next.
	policySet uint16

	mu sync.Mutex
	// policies are those of the latest connection, on which the daemon must send them all again.
	policies policyView
	// last are those of the connection that ended last.
	last policyView
	// ends counts the connections that have ended.
	ends int
}

const tapHeaderLen = 10

func policySetCommand(frr lab.Release) uint16 {
	if frr.AtLeast(10, 2) || frr.AtLeast(9, 1) && !frr.AtLeast(10, 0) {
		return 45
	}
	return 46
}

func newZebraTap(t *testing.T, r *lab.Router, frr lab.Release) *zebraTap {
	t.Helper()
	tap := &zebraTap{socket: r.Path("/var/run/frr/tap.api"), policySet: policySetCommand(frr), policies: policyView{}}
	listener, err := net.Listen("unix", tap.socket)
	if err == nil {
		err = os.Chmod(tap.socket, 0o666)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			tap.relay(client, r.Path("/var/run/frr/zserv.api"))
		}
	}()
	return tap
}

func (z *zebraTap) view() policyView {
	z.mu.Lock()
	defer z.mu.Unlock()
	return maps.Clone(z.policies)
}

func (z *zebraTap) lastView() policyView {
	z.mu.Lock()
	defer z.mu.Unlock()
	return z.last
}

func (z *zebraTap) ended() int {
	z.mu.Lock()
	defer z.mu.Unlock()
	return z.ends
}

func (z *zebraTap) reset() {
	z.mu.Lock()
	defer z.mu.Unlock()
	z.policies, z.last = policyView{}, z.policies
	z.ends++
}

// relay serves one connection until either side ends it.
func (z *zebraTap) relay(client net.Conn, zebraSocket string) {
	defer client.Close()
	zebra, err := net.Dial("unix", zebraSocket)
	if err != nil {
		return
	}
	defer zebra.Close()
	defer z.reset()
	go func() {
		_, _ = io.Copy(client, zebra) // whichever way it ends, the client must see it
		_ = client.Close()
	}()
	frames := bufio.NewScanner(io.TeeReader(client, zebra))
	frames.Split(func(data []byte, _ bool) (int, []byte, error) {
		if len(data) < tapHeaderLen || len(data) < int(binary.BigEndian.Uint16(data)) {
			return 0, nil, nil
		}
		n := int(binary.BigEndian.Uint16(data))
		return n, data[:n], nil
	})
	for frames.Scan() {
		z.note(binary.BigEndian.Uint16(frames.Bytes()[8:]), frames.Bytes()[tapHeaderLen:])
	}
}

// note reads a policy with an IPv4 endpoint: color, family and address, name, LSP
// type, binding SID, the number of labels, and the labels.
func (z *zebraTap) note(command uint16, body []byte) {
	const endpointAt, nameAt, bindingAt, labelsAt = 6, 10, 75, 81
	if len(body) < nameAt || netip.AddrFrom4([4]byte(body[endpointAt:])) != faultEndpoint {
		return // another message, or a policy that only probes a label
	}
	z.mu.Lock()
	defer z.mu.Unlock()
	switch command {
	case z.policySet + 1:
		delete(z.policies, binary.BigEndian.Uint32(body))
	case z.policySet:
		var labels []uint32
		for label := range slices.Chunk(body[labelsAt:], 4) {
			labels = append(labels, binary.BigEndian.Uint32(label))
		}
		name := body[nameAt : nameAt+slices.Index(body[nameAt:], 0)]
		z.policies[binary.BigEndian.Uint32(body)] = viewedPolicy{string(name), binary.BigEndian.Uint32(body[bindingAt:]), fmt.Sprint(labels)}
	}
}
