package topotests

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"net"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"example.com/pathd-pcep/internal/ctl/labpce"
	"example.com/pathd-pcep/internal/northbound/frrpb"
	"example.com/pathd-pcep/internal/testbed/lab"
)

var readersPolicies = flag.Int("readers.policies", 10_000, "how many policies TestFaultReadersAtMostDoubleTheMemory has")

// peakMemory returns the most that a process has had resident, in MiB.
func peakMemory(p *lab.Process) (int, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.PID()))
	match := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)
	if match == nil {
		return 0, errors.Join(err, errors.New("no peak in the process's status"))
	}
	kib, err := strconv.Atoi(string(match[1]))
	return kib >> 10, err
}

// readSlowly takes the first half megabyte of a command's answer, slowly, but never so slowly as to count as stalled.
func readSlowly(socket, command string) error {
	conn, err := net.Dial("unix", socket)
	if err != nil {
		return err
	}
	defer conn.Close()
	_, err = conn.Write([]byte("enable\x00" + command + "\x00"))
	buffer := make([]byte, 32<<10)
	for i := 0; i < 16 && err == nil; i++ {
		time.Sleep(20 * time.Millisecond)
		if _, err = io.ReadFull(conn, buffer); bytes.Contains(buffer, []byte("% ")) {
			err = errors.New(string(buffer[:200]))
		}
	}
	if err != nil {
		return fmt.Errorf("%s: %w", command, err)
	}
	return nil
}

func TestFaultReadersAtMostDoubleTheMemory(t *testing.T) {
	t.Parallel()
	f := newFaultRig(t, 1, faultTimers)
	f.daemon.Stop()
	f.daemon = startInstalled(f.Lab, f.headend, faultConfig(1, faultTimers), "-z", f.tap.socket, "-M", "grpc")
	pce := f.startPCE(0, labpce.Options{}, nil)
	f.grow(*readersPolicies)
	f.must(f.session(pce).Apply(f.ctx, &f.plan))
	before, err := peakMemory(f.daemon)
	f.must(err)

	var readers errgroup.Group
	for _, command := range slices.Repeat([]string{
		"show sr-te table policies json", "show sr-te explain json", "show sr-te explain", "show sr-te policy detail",
		"show yang operational-data /frr-pathd:pathd",
	}, 12) {
		readers.Go(func() error { return readSlowly(f.headend.VTYSocket("pathd"), command) })
	}
	for range 16 {
		readers.Go(func() error {
			conn, err := grpc.NewClient("passthrough:///127.0.0.1:50051", grpc.WithTransportCredentials(insecure.NewCredentials()),
				grpc.WithContextDialer(func(_ context.Context, address string) (net.Conn, error) { return f.headend.Dial(address) }))
			if err != nil {
				return err
			}
			defer conn.Close()
			stream, err := frrpb.NewNorthboundClient(conn).Get(f.ctx, &frrpb.GetRequest{Path: []string{"/frr-pathd:pathd"}},
				grpc.MaxCallRecvMsgSize(1<<30))
			if err != nil {
				return err
			}
			answer, err := stream.Recv()
			if n := strings.Count(answer.GetData().GetData(), `"is-operational"`); err == nil && n != *readersPolicies {
				return fmt.Errorf("a Get has %d policies", n)
			}
			return err
		})
	}
	f.must(readers.Wait())
	after, err := peakMemory(f.daemon)
	f.must(err)
	if t.Logf("the peak was %d MiB, and is %d MiB with the readers", before, after); after > 2*before {
		t.Error("that is more than double")
	}
}
