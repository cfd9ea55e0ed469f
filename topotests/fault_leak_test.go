package topotests

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"

	"example.com/pathd-pcep/internal/ctl/labpce"
	"example.com/pathd-pcep/pceplib/message"
)

// daemonUsage is what the daemon holds.
type daemonUsage struct {
	// heapGoal is the heap size at which the collector runs next. It follows the
	// live data, where the resident size also has garbage.
	heapGoal                int
	goroutines, descriptors int
}

const (
	// heapSlack is the noise in heapGoal. As that is about twice the live data,
	// 100,000 rounds that each leaked 32 bytes would exceed it.
	heapSlack = 6 << 20
	// overloadSlack is for after an overload, as queues keep the room that they have needed.
	overloadSlack = 16 << 20
	// goroutineSlack is for the goroutines that gather the metrics themselves.
	goroutineSlack = 4
)

func (f *faultRig) usage() daemonUsage {
	f.t.Helper()
	u, err := f.tryUsage()
	f.must(err)
	return u
}

func (f *faultRig) tryUsage() (daemonUsage, error) {
	client := http.Client{Timeout: f.Patience, Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext:       func(_ context.Context, _, address string) (net.Conn, error) { return f.headend.Dial(address) },
	}}
	response, err := client.Get("http://" + faultMetrics + "/metrics")
	if err != nil {
		return daemonUsage{}, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		return daemonUsage{}, err
	}
	var u daemonUsage
	for name, field := range map[string]*int{
		"go_memstats_next_gc_bytes": &u.heapGoal, "go_goroutines": &u.goroutines, "process_open_fds": &u.descriptors,
	} {
		match := regexp.MustCompile(`(?m)^` + name + ` (\S+)$`).FindSubmatch(text)
		if match == nil {
			return u, fmt.Errorf("no metric %s", name)
		}
		value, err := strconv.ParseFloat(string(match[1]), 64)
		if err != nil {
			return u, err
		}
		*field = int(value)
	}
	return u, nil
}

func (u daemonUsage) memoryNear(before daemonUsage, slack int) error {
	if u.heapGoal > before.heapGoal+slack {
		return fmt.Errorf("memory has grown: %+v, was %+v", u, before)
	}
	return nil
}

// stayedFlat waits until the daemon holds no more than it did before.
func (f *faultRig) stayedFlat(before daemonUsage, slack int) {
	f.t.Helper()
	var now daemonUsage
	f.Eventually("memory, goroutines and descriptors to be as before", func() (err error) {
		if now, err = f.tryUsage(); err != nil {
			return err
		}
		if now.goroutines > before.goroutines+goroutineSlack || now.descriptors > before.descriptors {
			return fmt.Errorf("%+v, was %+v", now, before)
		}
		return now.memoryNear(before, slack)
	})
	f.t.Logf("the daemon held %+v and now holds %+v", before, now)
}

// churn creates and removes policies, each with a new name and color, a batch at a time.
func (f *faultRig) churn(pcc *labpce.PCC, rounds int) {
	f.t.Helper()
	const batch = 250
	// Each batch is one message, and the last answer shows that all are in.
	ask := func(entry func(i int, srpID uint32) []message.Object) {
		_, err := pcc.Ask(f.ctx, func(srpID uint32) *message.Message {
			m := message.New(message.TypeInitiate)
			for i := range batch - 1 {
				m.Objects = append(m.Objects, entry(i, 1<<30+srpID*batch+uint32(i))...)
			}
			m.Objects = append(m.Objects, entry(batch-1, srpID)...)
			return m
		})
		f.must(err)
	}
	for range rounds / batch {
		first := f.lastColor + 1
		f.lastColor += batch
		name := func(i int) string { return fmt.Sprint("p", first+uint32(i)) }
		ask(func(i int, srpID uint32) []message.Object {
			return labpce.Policy{
				Name: name(i), Color: first + uint32(i), Endpoint: faultEndpoint, Path: labpce.Labels(f.randomPath()...),
				BindingLabel: faultFirstBSID - 1 - uint32(i),
			}.InitiateMessage(srpID, pcc.Addr, labpce.Standard).Objects
		})
		var ids [batch]uint32
		for i := range ids {
			lsp, err := pcc.WaitLSP(f.ctx, name(i), nil)
			f.must(err)
			ids[i] = lsp.PLSPID
		}
		ask(func(i int, srpID uint32) []message.Object {
			setup := []message.TLV{&message.PathSetupType{Type: message.SetupSR}}
			return []message.Object{&message.SRP{ID: srpID, Remove: true, TLVs: setup}, &message.LSP{PLSPID: ids[i]}}
		})
	}
}

func TestFaultCreateAndRemoveLeavesNothing(t *testing.T) {
	t.Parallel()
	f := newFaultRig(t, 1, faultTimers)
	pcc := f.session(f.startPCE(0, labpce.Options{}, nil))
	f.grow(100)
	f.converge(pcc)
	f.churn(pcc, 10000)
	f.agree(pcc)
	before := f.usage()

	f.churn(pcc, 100000)
	f.converge(pcc)
	f.stayedFlat(before, heapSlack)
	const few = 4 << 20
	if info, err := os.Stat(f.headend.Path("/var/run/frr/pathd-pcep.db.journal")); err != nil || info.Size() > few {
		t.Errorf("the store of 100 paths has more than %d bytes (%v)", few, err)
	}
}

// The daemon backs off from a PCE that keeps closing, so the flaps are spread over
// as many PCEs as it can have, and a clear ends each wait but the last few.
func TestFaultSessionFlapsLeaveNothing(t *testing.T) {
	t.Parallel()
	const pces, flaps = 32, 1000
	f := newFaultRig(t, pces, faultTimers)
	var left atomic.Int64
	options := labpce.Options{Connected: func(_ context.Context, pcc *labpce.PCC) {
		if left.Add(-1) >= 0 {
			pcc.Session.Close(message.CloseNoExplanation)
		}
	}}
	var all []*faultPCE
	for i := range pces {
		all = append(all, f.startPCE(i, options, func(c net.Conn) net.Conn {
			if i%2 == 1 {
				_ = c.(*net.TCPConn).SetLinger(0) // this half ends with a reset
			}
			return c
		}))
	}
	sessions := func() (pccs []*labpce.PCC) {
		for _, pce := range all {
			pccs = append(pccs, f.session(pce))
		}
		return pccs
	}
	// flap ends every session, and each new one until there have been n more.
	flap := func(n int64) []*labpce.PCC {
		old := sessions()
		left.Store(n)
		for _, pcc := range old {
			pcc.Session.Close(message.CloseNoExplanation)
		}
		// Each PCE's first session that is left alone counts as well.
		f.Eventually("the flaps to end", func() error {
			if left.Load() >= 2*pces {
				f.headend.VTY("pathd", "clear sr-te pcep session")
			}
			if to := left.Load() + pces; to > 0 {
				return fmt.Errorf("%d sessions to go", to)
			}
			return nil
		})
		return sessions()
	}
	f.grow(50)
	pccs := sessions()
	f.converge(pccs[0], pccs[1:]...)
	pccs = flap(pces)
	f.agree(pccs[0], pccs[1:]...)
	before := f.usage()

	pccs = flap(flaps)
	f.must(plannedView(f.plan).differs("the PCE", reportedView(pccs[0])))
	f.stayedFlat(before, heapSlack)
	f.replan(20)
	holder := f.holder(pccs)
	f.converge(holder, slices.DeleteFunc(pccs, func(pcc *labpce.PCC) bool { return pcc == holder })...)
}

// holder returns the one PCE that has the delegation of every path. That is the first,
// which made them, unless its sessions kept failing for longer than the delegation timeout.
func (f *faultRig) holder(pccs []*labpce.PCC) *labpce.PCC {
	f.t.Helper()
	var holders []*labpce.PCC
	f.Eventually("one PCE to hold every path", func() error {
		holders = slices.DeleteFunc(slices.Clone(pccs), func(pcc *labpce.PCC) bool {
			return !slices.ContainsFunc(pcc.LSPs(), func(lsp labpce.LSP) bool { return lsp.Delegated })
		})
		if len(holders) != 1 {
			return fmt.Errorf("%d PCEs hold paths", len(holders))
		}
		if slices.ContainsFunc(holders[0].LSPs(), func(lsp labpce.LSP) bool { return !lsp.Delegated }) {
			return errors.New("a path is delegated to no PCE")
		}
		return nil
	})
	timedOut := regexp.MustCompile(`(?m)delegation timeout: taking back \d+ paths pce=P0$`).MatchString(f.daemon.Log())
	if holders[0] != pccs[0] && !timedOut {
		f.t.Fatal("the first PCE lost its paths within its delegation timeout")
	}
	f.t.Logf("PCE %d holds the paths; the delegation timeout of the first passed: %v", slices.Index(pccs, holders[0]), timedOut)
	return holders[0]
}
