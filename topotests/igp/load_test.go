package igp

import (
	"fmt"
	"math"
	"os"
	"testing"
	"time"

	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
)

const (
	loadRouters = 5000
	// Each LSP is refreshed every 900 s, as isisd's own are.
	refreshGap = 900 * time.Second / loadRouters
	loadWindow = 60 * time.Second
)

// floodRouter sends the LSP of a router with eight links that have TE attributes and SIDs.
func (s *speaker) floodRouter(router, teMetric int, overloaded bool) {
	var links [][]byte
	if router == 2 {
		links = append(links, link(1))
	}
	bandwidth := be32(int(math.Float32bits(1e9)))
	for i, step := range []int{1, -1, 7, -7, 53, -53, 401, -401} {
		to := 2 + (router-2+step+loadRouters)%loadRouters
		links = append(links, link(to, tlv(6, be32(11<<24|router<<4|i)), tlv(8, be32(11<<24|to<<4|i^1)),
			tlv(3, be32(1)), tlv(9, bandwidth), tlv(18, be32(teMetric)[1:]), tlv(33, be32(100)), tlv(31, []byte{0x30, 0}, be32(15000 + i)[1:])))
	}
	s.flood(router, overloaded, links...)
}

// cpuTime is that of a process's main thread, which does all of isisd's work.
func cpuTime(b *testing.B, p *lab.Process) (spent time.Duration) {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/schedstat", p.PID()))
	if err == nil {
		_, err = fmt.Sscan(string(text), &spent)
	}
	if err != nil {
		b.Fatal(err)
	}
	return spent
}

// BenchmarkLoadOnISIS measures what the daemon costs an isisd with 5,000 routers in which LSPs are
// only refreshed, and how soon it notices a change that the feed has and one that it lacks.
func BenchmarkLoadOnISIS(b *testing.B) {
	l := labtest.New(b)
	l.Patience = 5 * time.Minute
	s, r, isisd := newSpeaker(b, l)
	r.Configure("isisd", "router isis lab", "segment-routing on")
	for router := 2; router < 2+loadRouters; router++ {
		if s.floodRouter(router, 10, false); router%25 == 0 || router == 1+loadRouters {
			r.WaitVTY("isisd", fmt.Sprintf("show isis database 0000.0000.%04x.00-00", router), "router-")
		}
	}
	next := 0
	// window returns isisd's share of a core in percent, and the most that it worked
	// between two refreshes.
	window := func() (share float64, longest time.Duration) {
		start, before := time.Now(), cpuTime(b, isisd)
		for last := before; time.Since(start) < loadWindow; time.Sleep(refreshGap) {
			s.floodRouter(100+next, 10, false)
			next++
			r.VTY("isisd")
			now := cpuTime(b, isisd)
			longest, last = max(longest, now-last), now
		}
		return 100 * float64(cpuTime(b, isisd)-before) / float64(time.Since(start)), longest
	}
	alone, longestAlone := window()

	r.StartPathd(lab.Ours, "segment-routing\n traffic-eng\n  mpls-te on\n  mpls-te import isis\n  policy color 1 endpoint 10.0.0.3\n"+
		"   candidate-path preference 1 name least dynamic\n    metric te 1\n",
		"--settings", r.WriteFile("/etc/frr/settings.yaml", "colors: [{color: 1, computation: local}]\n"))
	explained := func(want string) float64 {
		start := time.Now()
		r.WaitVTY("pathd", "show sr-te explain color 1", want)
		return time.Since(start).Seconds()
	}
	explained(`te cost 20\.`)
	time.Sleep(20 * time.Second)
	for b.Loop() {
		share, longest := window()
		b.ReportMetric(share-alone, "%core")
		b.ReportMetric(longest.Seconds()*1000, "longest-ms")
	}
	b.ReportMetric(alone, "%core-alone")
	b.ReportMetric(longestAlone.Seconds()*1000, "longest-alone-ms")
	s.floodRouter(2, 11, false)
	b.ReportMetric(explained(`te cost 21\.`), "te-metric-s")
	s.floodRouter(2, 11, true)
	b.ReportMetric(explained("overloaded"), "overload-s")
}
