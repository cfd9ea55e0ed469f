package daemon

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"example.com/pathd-pcep/console"
	"example.com/pathd-pcep/internal/dataplane"
	"example.com/pathd-pcep/internal/northbound"
	"example.com/pathd-pcep/internal/settings"
	"example.com/pathd-pcep/internal/store"
	"example.com/pathd-pcep/zapi"
)

// zebraPatience bounds the hand-over of zebra's connection.
const zebraPatience = 5 * time.Second

// runningName stands for a file's name in what is said of an inherited configuration.
const runningName = "the running configuration"

// errRestart ends the parts when the daemon restarts.
var errRestart = errors.New("the daemon restarts")

// State is what a daemon hands to the program that takes over its process. Its
// JSON is a format between releases.
type State struct {
	Config []byte          `json:"config"`
	Loop   *store.Handover `json:"loop"`
	Zebra  []byte          `json:"zebra"`
	// Northbound is nil without gRPC.
	Northbound *northbound.State `json:"northbound,omitempty"`
	// ZebraConn is nil while zebra is away.
	ZebraConn *os.File `json:"-"`
}

// CheckSettings says why the daemon could not start with s.
func CheckSettings(s *settings.Settings) error {
	_, err := zapi.New(zapi.Options{Release: s.Zebra.Release})
	return err
}

// Check says why this program could not go on from s. It touches nothing.
func (s *State) Check(ctx context.Context) error {
	if s.Loop == nil {
		return errors.New("the paths were not handed over")
	}
	faults, err := console.Check(ctx, runningName, bytes.NewReader(s.Config))
	return errors.Join(append(faults, err, store.None().Inherit(s.Loop), s.Northbound.Check())...)
}

// A Successor is the process's part in a restart.
type Successor interface {
	// Check finds out whether the next program could go on from a state like s.
	Check(ctx context.Context, s *State) error
	// Commit says that the daemon is about to stop for that program.
	Commit()
	// Outcome describes the restart that this program came from. It is an error if
	// that failed, or if there was none.
	Outcome() (string, error)
}

// restart runs on the goroutine of the client that asked. If all goes well, the
// daemon stops while it waits.
func (d *daemon) restart(ctx context.Context) error {
	if !d.restarting.TryLock() {
		return errors.New("a restart is under way")
	}
	if err := d.prepareRestart(ctx); err != nil {
		d.restarting.Unlock()
		d.Logging.Entry().Errorf("not restarted: %v", err)
		return fmt.Errorf("not restarted: %w", err)
	}
	d.Successor.Commit()
	d.store.HandOver()
	d.parts.Go(func() error { return errRestart })
	<-ctx.Done()
	return nil
}

// prepareRestart does all that can fail. zebra comes last, since there is no way
// back from that.
func (d *daemon) prepareRestart(ctx context.Context) error {
	if err := d.loop.AwaitTakeover(ctx); err != nil {
		return err
	}
	state, err := d.state(ctx)
	if err != nil {
		return err
	}
	if err := d.Successor.Check(ctx, state); err != nil {
		return err
	}
	// The exec would wait for a sync, so wait for it now, while the daemon still works.
	resumeSyncs, err := d.store.SuspendSyncs(ctx)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, zebraPatience)
	defer cancel()
	if d.zebra, err = d.planes.zebra.HandOver(ctx); err != nil {
		resumeSyncs()
		return fmt.Errorf("handing over the connection to zebra: %w", err)
	}
	return nil
}

func (d *daemon) state(ctx context.Context) (*State, error) {
	paths, running, err := d.loop.HandOver(ctx)
	if err != nil {
		return nil, err
	}
	var text bytes.Buffer
	if err := d.console.WriteRunning(&text, running); err != nil {
		return nil, err
	}
	s := &State{Config: text.Bytes(), Loop: paths}
	if d.grpc != nil {
		s.Northbound = d.grpc.State()
	}
	if d.zebra != nil {
		s.Zebra, s.ZebraConn = d.zebra.State, d.zebra.Conn
	}
	return s, nil
}

// restartOutcome is empty while this program is on its way out.
func (d *daemon) restartOutcome(ctx context.Context) (string, error) {
	if !d.restarting.TryLock() {
		return "", nil
	}
	d.restarting.Unlock()
	if err := d.loop.AwaitTakeover(ctx); err != nil {
		return "", err
	}
	text, err := d.Successor.Outcome()
	return text + "\n" + d.lacking, err
}

// goWithout reports what a takeover goes on without, in the log and in its outcome.
func (d *daemon) goWithout(setback error) {
	text := "going on without " + strings.ReplaceAll(setback.Error(), "\n", "; ")
	d.lacking += text + "\n"
	d.Logging.Entry().Error(text)
}

// inheritedZebra returns what the back end for zebra goes on from, or nil.
func (o Options) inheritedZebra() *dataplane.Handover {
	if o.Inherited == nil || o.Inherited.ZebraConn == nil {
		return nil
	}
	return &dataplane.Handover{Conn: o.Inherited.ZebraConn, State: o.Inherited.Zebra}
}
