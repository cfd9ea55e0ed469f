package main

import (
	"errors"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"golang.org/x/sys/unix"

	"example.com/pathd-pcep/internal/testbed/lab"
)

// A routeWatch notes when a router's routes change. A reader of the notifications would take a
// processor from a daemon that can use them all, and none from ip(8), which uses one. So a socket
// filter notes the time of each in the kernel, and drops it.
type routeWatch struct {
	*trial
	socket int
	// times is the filter's memory, with one changeTimes.
	times *ebpf.Map
}

// changeTimes are those of the first and the last change, on the monotonic clock; zero without any.
type changeTimes struct{ First, Last time.Duration }

func (c changeTimes) span() time.Duration { return c.Last - c.First }

// now reads the clock of changeTimes.
func (t *trial) now() time.Duration {
	var spec unix.Timespec
	t.must(unix.ClockGettime(unix.CLOCK_MONOTONIC, &spec))
	return time.Duration(spec.Nano())
}

func (t *trial) watchRoutes(r *lab.Router) *routeWatch {
	times, err := ebpf.NewMap(&ebpf.MapSpec{Type: ebpf.Array, KeySize: 4, ValueSize: 16, MaxEntries: 1})
	t.must(err)
	const first, last = 0, 8 // the places in changeTimes
	filter, err := ebpf.NewProgram(&ebpf.ProgramSpec{Type: ebpf.SocketFilter, Instructions: asm.Instructions{
		asm.FnKtimeGetNs.Call(),
		asm.LoadMapValue(asm.R1, times.FD(), 0),
		asm.StoreMem(asm.R1, last, asm.R0, asm.DWord),
		asm.LoadMem(asm.R2, asm.R1, first, asm.DWord),
		asm.JNE.Imm(asm.R2, 0, "drop"),
		asm.StoreMem(asm.R1, first, asm.R0, asm.DWord),
		asm.Mov.Imm(asm.R0, 0).WithSymbol("drop"),
		asm.Return(),
	}})
	t.must(err)
	defer filter.Close() // The socket keeps it.

	w := &routeWatch{trial: t, times: times}
	t.must(r.Do(func() (err error) {
		w.socket, err = unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
		return err
	}))
	t.must(unix.SetsockoptInt(w.socket, unix.SOL_SOCKET, unix.SO_ATTACH_BPF, filter.FD()))
	t.must(unix.Bind(w.socket, &unix.SockaddrNetlink{
		Family: unix.AF_NETLINK, Groups: 1<<(unix.RTNLGRP_MPLS_ROUTE-1) | 1<<(unix.RTNLGRP_IPV4_ROUTE-1),
	}))
	return w
}

func (w *routeWatch) read() (c changeTimes) {
	w.must(w.times.Lookup(uint32(0), &c))
	return c
}

// end waits until the routes are at rest and check passes, and returns when they changed.
func (w *routeWatch) end(check func() error) (seen changeTimes) {
	const rest = time.Second
	defer w.times.Close()
	defer unix.Close(w.socket)
	w.lab.Eventually("the kernel's routes", func() error {
		for moving := true; moving; {
			time.Sleep(rest)
			latest := w.read()
			seen, moving = latest, latest != seen
		}
		if err := check(); err != nil {
			return err
		}
		if seen.Last == 0 || w.read() != seen {
			return errors.New("they have not changed, or changed during the check")
		}
		return nil
	})
	return seen
}
