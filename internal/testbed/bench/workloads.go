package main

import (
	"io"
	"time"

	"golang.org/x/sync/errgroup"
)

// The numbers of policies and of prefixes.
const (
	filePolicies     = 1000
	burstPolicies    = 10000
	scalePolicies    = 100000
	kernelPolicies   = 1000
	fallbackPolicies = 5000
	steeredPrefixes  = 10000
)

// workload is some work that gives one or more rows of the table.
type workload struct {
	name                string
	run                 func(*trial)
	oursOnly, needsMPLS bool
	// stockOnce is for work that takes stock pathd about a minute.
	stockOnce bool
}

var workloads = []workload{
	{name: "initiate", run: (*trial).initiateBurst},
	{name: "update", run: (*trial).updateOneByOne},
	{name: "start", run: (*trial).startFromFile, stockOnce: true},
	{name: "vtysh", run: (*trial).loadThroughVtysh, stockOnce: true},
	{name: "scale", run: (*trial).initiateAtScale, oursOnly: true},
	{name: "probes", run: (*trial).probeAtScale, oursOnly: true},
	{name: "probe-fallback", run: (*trial).fallBackOnLostProbes, oursOnly: true, needsMPLS: true},
	{name: "kernel", run: (*trial).installThroughZebra, needsMPLS: true},
	{name: "netlink", run: (*trial).installOverNetlink, oursOnly: true, needsMPLS: true},
	{name: "netlink-paced", run: (*trial).installOverNetlinkPaced, oursOnly: true, needsMPLS: true},
	{name: "prefixes", run: (*trial).fallBackWithPrefixes, oursOnly: true, needsMPLS: true},
	{name: "zebra-fallback", run: (*trial).fallBackThroughZebra, oursOnly: true, needsMPLS: true},
}

// ignoreReports takes whatever else the daemon sends, so that it is not held up.
func (p *pce) ignoreReports() {
	go func() { _, _ = io.Copy(io.Discard, p.input) }() // It ends with the connection.
}

func (t *trial) initiateBurst() {
	t.startZebra("")
	p, n := t.startEmpty(), t.count(burstPolicies)
	t.settle()
	daemonCPU, zebraCPU := t.cpuTime(t.pathd), t.cpuTime(t.zebra)
	_, took := p.initiate(n, policy)
	p.ignoreReports()
	t.settle()
	t.figures[initiateTime] = took.Seconds()
	t.figures[initiateCPU] = (t.cpuTime(t.pathd) - daemonCPU).Seconds() / float64(n)
	t.figures[initiateZebraCPU] = (t.cpuTime(t.zebra) - zebraCPU).Seconds() / float64(n)
	t.figures[initiateMemory] = t.peakMemory()
}

func (t *trial) updateOneByOne() {
	t.startZebra("")
	p := t.startEmpty()
	plspIDs, _ := p.initiate(t.count(burstPolicies), policy)
	t.settle()
	floor := t.echoRoundTrips()
	before := t.cpuTime(t.pathd)
	times := p.roundTrips(plspIDs)
	p.ignoreReports()
	t.settle()
	t.figures[updateCPU] = (t.cpuTime(t.pathd) - before).Seconds() / float64(len(times))
	t.figures[updateMedian], t.figures[updateP99] = quantile(times, 0.5), quantile(times, 0.99)
	t.figures[echoMedian], t.figures[echoP99] = quantile(floor, 0.5), quantile(floor, 0.99)
}

func (t *trial) startFromFile() {
	t.startZebra("")
	n := t.count(filePolicies)
	file := t.router.WriteFile("/etc/frr/pathd.conf", configuration(n, pcepConfig))
	zebraCPU := t.cpuTime(t.zebra)
	start := time.Now()
	t.startPathd(file)
	p := t.accept()
	p.awaitLSPs(p.awaitSync(), n)
	t.figures[startTime] = time.Since(start).Seconds()
	p.ignoreReports()
	t.settle()
	t.figures[startCPU] = t.cpuTime(t.pathd).Seconds() / float64(n)
	t.figures[startZebraCPU] = (t.cpuTime(t.zebra) - zebraCPU).Seconds() / float64(n)
}

func (t *trial) loadThroughVtysh() {
	t.startZebra("")
	p, n := t.startEmpty(), t.count(filePolicies)
	t.router.WriteFile("/etc/frr/frr.conf", configuration(n, ""))
	t.settle()
	before, start := t.cpuTime(t.pathd), time.Now()
	var vtysh errgroup.Group
	vtysh.Go(func() error {
		_, err := t.router.Run("vtysh", "-b")
		if err != nil {
			t.Errorf("%v", err)
			_ = p.conn.Close() // No more reports will come.
		}
		return err
	})
	p.awaitLSPs(map[uint32]bool{}, n)
	p.ignoreReports()
	t.must(vtysh.Wait())
	t.figures[vtyshTime] = time.Since(start).Seconds()
	t.settle()
	t.figures[vtyshCPU] = (t.cpuTime(t.pathd) - before).Seconds() / float64(n)
}

func (t *trial) initiateAtScale() {
	t.startZebra("")
	p := t.startEmpty()
	t.settle()
	stop := make(chan struct{})
	var slowest time.Duration
	var asker errgroup.Group
	asker.Go(func() (err error) {
		slowest, err = t.askUntil(stop)
		return err
	})
	_, took := p.initiate(t.count(scalePolicies), policy)
	// Go on listening through what the daemon has put off. It owes a keepalive each second.
	for end := time.Now().Add(3 * time.Second); time.Now().Before(end); {
		p.read()
	}
	close(stop)
	t.must(asker.Wait())
	p.ignoreReports()
	t.settle()
	t.figures[scaleTime], t.figures[scaleMemory] = took.Seconds(), t.peakMemory()
	t.figures[scaleVTY], t.figures[scaleSilence] = slowest.Seconds(), p.silence.Seconds()
}

// askUntil keeps asking the daemon a question for which it needs both its main loop and
// its controller, and returns the longest wait for an answer.
func (t *trial) askUntil(stop <-chan struct{}) (slowest time.Duration, err error) {
	for {
		start := time.Now()
		if _, err := t.router.TryVTY("pathd", "show sr-te pcep session"); err != nil {
			return 0, err
		}
		slowest = max(slowest, time.Since(start))
		select {
		case <-stop:
			return slowest, nil
		case <-time.After(50 * time.Millisecond):
		}
	}
}
