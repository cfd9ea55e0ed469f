package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"

	"golang.org/x/sync/errgroup"

	"example.com/pathd-pcep/console"
	"example.com/pathd-pcep/controller"
	"example.com/pathd-pcep/internal/base/crash"
	"example.com/pathd-pcep/internal/daemon/metrics"
	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/model/exchange"
	"example.com/pathd-pcep/internal/northbound"
	"example.com/pathd-pcep/internal/store"
	"example.com/pathd-pcep/pathif"
)

type daemon struct {
	Options
	planes  planes
	loop    *pathif.Loop
	console *console.Console
	metrics *metrics.Server
	// grpc is nil without that service.
	grpc *northbound.Server
	// parts has every goroutine but the store's. The first to fail ends them all.
	parts *errgroup.Group
	store *store.Store

	// planesRun is set once the back ends have been started.
	planesRun bool

	// restarting is held from a request for a restart until it is refused.
	restarting sync.Mutex
	// zebra is the connection, once it has been handed over.
	zebra *dataplane.Handover
	// lacking names, a line each, what a takeover went on without.
	lacking string
}

// Run is the daemon. It returns once everything has stopped: because ctx has
// ended, with the error that kept a part from starting or going on, or with the
// state from which Successor is to go on. A restart that a stop has overtaken returns
// its state too: the stop is complete after another Run has inherited that.
func Run(ctx context.Context, o Options) (next *State, err error) {
	defer func() {
		for _, ln := range append(o.TCPVTY, o.VTY) {
			_ = ln.Close() // Already closed, unless the start failed.
		}
	}()
	log := o.Logging.Entry()
	d := &daemon{Options: o, metrics: metrics.New()}
	if d.planes, err = newPlanes(o); err != nil {
		return nil, err
	}

	// The store outlives the main loop, so that it writes the last change too.
	var storeWarnings []error
	d.store, storeWarnings = o.openStore()
	storeCtx, stopStore := context.WithCancel(context.WithoutCancel(ctx))
	var storing errgroup.Group
	storing.Go(func() error { return d.store.Run(storeCtx) })
	defer func() {
		stopStore()
		if storeErr := storing.Wait(); next == nil {
			err = cmp.Or(err, storeErr)
		}
	}()
	defer crash.OnPanic()
	if o.Inherited != nil {
		if err := d.store.Inherit(o.Inherited.Loop); err != nil {
			return nil, err
		}
	}

	loopEnd, controllerEnd := exchange.NewLink()
	d.loop = pathif.New(pathif.Options{
		Log: log, Debug: o.Debug, Settings: o.Settings, Link: loopEnd, Store: d.store,
		MPLS: d.planes.mpls, SRv6: d.planes.srv6, Installed: d.metrics.Installed, Siblings: o.dialSibling,
	})
	d.console = console.New(console.Options{
		Loop: d.loop, Logging: o.Logging, Debug: o.Debug, Version: o.Version,
		Profile: o.Profile, LogCommands: o.LogCommandAlways, ConfigFile: o.ConfigFile,
	})
	d.console.AllowRestart(d.restart, d.restartOutcome)
	pcep := controller.New(controller.Options{Log: log, Debug: o.Debug, Link: controllerEnd})

	d.parts, ctx = errgroup.WithContext(ctx)
	d.start(ctx, d.loop.Run)
	d.start(ctx, pcep.Run)
	d.start(ctx, func(ctx context.Context) error {
		d.Watchdog.run(ctx, func(ctx context.Context) error {
			_, err := d.loop.PCEs(ctx) // The question passes through both owners.
			return err
		})
		return nil
	})
	d.start(ctx, func(ctx context.Context) error {
		if err := d.bringUp(ctx, storeWarnings); ctx.Err() == nil {
			return err
		}
		return nil // A stop during the start is a clean stop.
	})
	switch err := d.parts.Wait(); {
	case errors.Is(err, errRestart):
		return d.state(context.WithoutCancel(ctx))
	case err == nil && o.Inherited != nil && !d.planesRun:
		// A stop has overtaken a takeover, and zebra still has the last program's policies.
		return nil, d.planes.zebra.Run(ctx)
	default:
		return nil, err
	}
}

func (d *daemon) start(ctx context.Context, part func(context.Context) error) {
	d.parts.Go(func() error { return part(ctx) })
}

// bringUp loads the configuration first, as its `log` lines decide where all
// later messages go, and serves clients last.
func (d *daemon) bringUp(ctx context.Context, warnings []error) error {
	if err := d.load(ctx); err != nil {
		return err
	}
	for _, warning := range warnings {
		d.Logging.Entry().Warn(warning)
	}
	d.limitClients(d.Settings)
	// Listening can fail, and must do so before anything is installed.
	if err := d.serveRemote(ctx); err != nil {
		return err
	}
	if err := d.loop.Start(ctx, d.LoadConfig); err != nil {
		return err
	}
	d.planesRun = true
	for _, backend := range d.planes.all() {
		d.start(ctx, backend.Run)
	}
	d.start(ctx, func(ctx context.Context) error { return d.console.ServeSocket(ctx, d.VTY) })
	for _, ln := range d.TCPVTY {
		d.start(ctx, func(ctx context.Context) error { return d.console.ServeTelnet(ctx, ln) })
	}
	if d.Inherited != nil {
		*d.Inherited = State{} // The parts have what they need of it.
	}
	d.Ready()
	for {
		select {
		case <-ctx.Done():
			return nil
		case s := <-d.Reload:
			d.planes.steer(s)
			d.limitClients(s)
			if err := d.loop.Reload(ctx, s); err != nil {
				return err
			}
		}
	}
}

// serveRemote starts the metrics and gRPC services, where they are asked for.
// Neither is worth ending a process that forwards traffic for.
func (d *daemon) serveRemote(ctx context.Context) error {
	for _, serve := range []func(context.Context) error{d.serveMetrics, d.serveGRPC} {
		switch err := serve(ctx); {
		case err == nil:
		case d.Inherited == nil:
			return err
		default:
			d.goWithout(err)
		}
	}
	return nil
}

func (d *daemon) serveMetrics(ctx context.Context) error {
	if d.Settings.Metrics.Listen == "" {
		return nil
	}
	ln, err := d.Listen("metrics", d.Settings.Metrics.Listen)
	if err != nil {
		return fmt.Errorf("metrics.listen: %w", err)
	}
	d.start(ctx, func(ctx context.Context) error { return d.metrics.Serve(ctx, ln, d.loop) })
	return nil
}

func (d *daemon) serveGRPC(ctx context.Context) error {
	if d.GRPCPort == 0 {
		return nil
	}
	server, err := northbound.Listen(northbound.Options{
		Log: d.Logging.Entry(), Loop: d.loop, Settings: d.Settings.Northbound, Port: d.GRPCPort, Version: d.Version,
		Listen: func(address string) (net.Listener, error) { return d.Listen("grpc", address) },
	})
	if err != nil {
		return err
	}
	if d.Inherited != nil {
		if d.Inherited.Northbound == nil {
			d.goWithout(errors.New("any candidate or lock of gRPC: the last program handed over none"))
		}
		if err := server.Resume(ctx, d.Inherited.Northbound); err != nil {
			d.goWithout(fmt.Errorf("gRPC's candidates and lock: %w", err))
		}
	}
	d.grpc = server
	d.start(ctx, server.Run)
	return nil
}
