package zapi

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"github.com/sirupsen/logrus"

	"example.com/pathd-pcep/internal/base/logging"
	"example.com/pathd-pcep/internal/base/wake"
	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/dataplane/kernel"
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/settings"
)

// Options say where zebra is.
type Options struct {
	// Socket is the path of zebra's ZAPI socket, zserv.api.
	Socket string
	// VTYSocket is the path of zebra.vty, where zebra tells its release.
	VTYSocket string
	// Release, such as "10.2", replaces asking.
	Release string
	// RoutesOnly is for a Client that is given no policies. It leaves the label
	// table alone, and connects only once SetRoutes has something to tell.
	RoutesOnly bool
	// NetlinkProtocol marks the labels that the netlink back end may have left in
	// the kernel, which are ours to replace. Zero stands for the settings' default.
	NetlinkProtocol uint8

	// Inherited, if set, is what HandOver returned, in this or an earlier release.
	// New closes its Conn. Without a Conn, New only checks that it could go on.
	Inherited *dataplane.Handover

	// Log and Debug may be nil.
	Log   *logrus.Entry
	Debug *logging.Debug
}

// A Client keeps zebra in step with the policies that it is given.
type Client struct {
	options Options
	log     *logrus.Entry
	limit   logging.Limiter
	events  chan []dataplane.Event
	// work wakes the writer.
	work wake.Signal
	// started is closed once stop is set, and stopped when Run is done with zebra.
	started, stopped chan struct{}
	stop             context.CancelCauseFunc
	// followLabels reads the kernel's label table.
	followLabels func(context.Context, func(kernel.LabelNews)) error
	// failedProof belongs to the goroutine that connects.
	failedProof failedProof

	mu     sync.Mutex
	table  *table
	out    outbox
	feed   feed
	routes routes
	// session is nil while there is no connection.
	session *session
	health  dataplane.Health
	// routerIDs, for IPv4 and IPv6, outlast a connection, and so do the PCEP
	// sessions that start from them.
	routerIDs [2]dataplane.RouterID
}

var _ dataplane.Backend = (*Client)(nil)

// New returns a Client. It fails only on a Release that is not known, or an
// Inherited that it cannot read.
func New(options Options) (*Client, error) {
	if options.Release != "" {
		if _, err := dialectOf(options.Release); err != nil {
			return nil, fmt.Errorf("zebra.release: %w", err)
		}
	}
	c := &Client{
		options: options,
		log:     options.Log,
		events:  make(chan []dataplane.Event),
		work:    wake.New(),
		routes:  newRoutes(),
		started: make(chan struct{}),
		stopped: make(chan struct{}),
		out:     outbox{filled: wake.New(), drained: wake.New()},

		followLabels: kernel.FollowLabels,
	}
	if c.log == nil {
		c.log = logging.Discard()
	}
	c.table = newTable(&c.out)
	c.table.kernel.netlinkProtocol = cmp.Or(options.NetlinkProtocol, settings.Default().Netlink.Protocol)
	if options.Inherited != nil {
		if err := c.inherit(options.Inherited); err != nil {
			return nil, fmt.Errorf("the state of zebra's connection: %w", err)
		}
	}
	return c, nil
}

// Run connects to zebra, again and again if need be, until ctx ends.
func (c *Client) Run(ctx context.Context) error {
	working, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	c.stop = stop
	close(c.started)
	var wg sync.WaitGroup
	wg.Go(func() { c.deliver(working) })
	switch {
	case !c.options.RoutesOnly:
		// Until the kernel's labels are known, a binding SID could be another's.
		known := make(chan struct{})
		wg.Go(func() { c.followKernel(working, sync.OnceFunc(func() { close(known) })) })
		<-known
		wg.Go(func() { c.followBGP(working) })
	case c.session == nil:
		select {
		case <-c.routes.first:
		case <-working.Done():
		}
	}
	c.stayConnected(working)
	wg.Wait()
	close(c.stopped)
	<-ctx.Done()
	return nil
}

// Events delivers what zebra says, in order.
func (c *Client) Events() <-chan []dataplane.Event { return c.events }

// unlockAndWake ends a change that the writer must hear of.
func (c *Client) unlockAndWake() {
	c.mu.Unlock()
	c.work.Raise()
}

// Set installs or replaces a policy.
func (c *Client) Set(p *dataplane.Policy) {
	c.mu.Lock()
	defer c.unlockAndWake()
	problem := unfit(p)
	if problem.Cause == "" {
		c.table.set(p)
		return
	}
	if !isProbe(p.Key) {
		c.table.delete(p.Key)
	}
	c.out.add(dataplane.Status{Key: p.Key, Problem: problem})
}

var noSRv6 = srte.Problem{Cause: srte.CauseNoSRv6, Detail: "zebra has no message for SRv6 policies"}

// unfit says why zebra cannot be given p, if it cannot.
func unfit(p *dataplane.Policy) srte.Problem {
	switch {
	case p.SRv6 != nil:
		return noSRv6
	case len(p.Labels) == 0:
		return srte.Problem{Cause: srte.CauseNoSegments, Detail: "the path has no labels"}
	case len(p.Labels) > srte.MaxSegments:
		return srte.Problem{Cause: srte.CauseTooDeep,
			Detail: fmt.Sprintf("the path has %d labels and zebra takes %d", len(p.Labels), srte.MaxSegments)}
	case isProbe(p.Key) || !p.Key.Endpoint.IsValid():
		return srte.Problem{Cause: srte.CauseUnresolved, Detail: fmt.Sprintf("%s cannot be an endpoint", p.Key.Endpoint)}
	}
	return srte.Problem{}
}

// Delete removes a policy.
func (c *Client) Delete(key srte.PolicyKey) {
	c.mu.Lock()
	defer c.unlockAndWake()
	if !isProbe(key) {
		c.table.delete(key)
	}
}

// Watch reports from now on whether a label resolves. An SRv6 SID never does.
func (c *Client) Watch(s dataplane.FirstSegment) {
	c.mu.Lock()
	defer c.unlockAndWake()
	if !s.SID.IsValid() {
		c.table.set(probe(s))
	}
}

// Unwatch undoes Watch.
func (c *Client) Unwatch(s dataplane.FirstSegment) {
	c.mu.Lock()
	defer c.unlockAndWake()
	if !s.SID.IsValid() {
		c.table.delete(probeKey(s))
	}
}

// ImportTED starts or stops the link-state feed.
func (c *Client) ImportTED(on bool) {
	c.mu.Lock()
	defer c.unlockAndWake()
	c.feed.want(on)
}

// Settle says that every policy of the start-up state has been Set.
func (c *Client) Settle() {
	c.mu.Lock()
	defer c.unlockAndWake()
	c.table.settle()
}

// Backlog counts the changes that wait for the writer.
func (c *Client) Backlog() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.table.backlog()
}
