package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"example.com/pathd-pcep/internal/daemon"
	"example.com/pathd-pcep/internal/daemon/process"
	"example.com/pathd-pcep/internal/settings"
)

// handedState is the daemon's part of what goes to the next program.
type handedState struct {
	daemon.State
	// Settings is nil from a release that does not hand them over.
	Settings *settingsFiles `json:"settings,omitempty"`
}

// A successor carries the daemon's state to the next program in this process.
type successor struct {
	*process.Estate
	settings *liveSettings
}

func (s successor) encode(state *daemon.State) ([]byte, error) {
	_, files := s.settings.get()
	return json.Marshal(handedState{*state, &files})
}

func (s successor) Check(ctx context.Context, state *daemon.State) error {
	text, err := s.encode(state)
	if err != nil {
		return err
	}
	return s.Estate.Check(ctx, text)
}

func (s successor) exec(state *daemon.State) error {
	text, err := s.encode(state)
	if err != nil {
		return err
	}
	return s.Exec(text, state.ZebraConn)
}

func decodeState(text []byte) (*handedState, error) {
	state := new(handedState)
	if err := json.Unmarshal(text, state); err != nil {
		return nil, fmt.Errorf("reading the state that was handed over: %w", err)
	}
	return state, nil
}

// A beginning is what the daemon starts from.
type beginning struct {
	settings *liveSettings
	// inherited is nil after an ordinary start.
	inherited *daemon.State
	// stale says that the settings file has yet to be read, and unusable why it was passed over.
	stale    bool
	unusable error
}

// takeOver returns what this program goes on from. The settings file may have
// changed since the check, and is used only if it would pass that again.
func takeOver(f *flags, estate *process.Estate) (b beginning, err error) {
	text, zebra, err := estate.Inherited()
	if err != nil {
		return b, err
	}
	state, err := decodeState(text)
	if err != nil {
		return b, err
	}
	state.ZebraConn, b.inherited = zebra, &state.State
	earlier := cmp.Or(state.Settings, f.takeChecked())

	// After a restart that failed, the new settings may be the cause.
	if b.stale = estate.Failed() && earlier != nil; !b.stale {
		if b.settings, b.unusable = usableSettings(f, estate.Lacks); b.unusable == nil || earlier == nil {
			return b, b.unusable
		}
	}
	if b.settings, err = newLiveSettings(f, *earlier); err != nil {
		return b, errors.Join(b.unusable, err)
	}
	return b, nil
}

// usableSettings reads the settings file, and judges whether a program could take over with it.
func usableSettings(f *flags, lacks func([]process.Capability) error) (*liveSettings, error) {
	live, err := newLiveSettings(f, settingsFiles{Start: settings.Files{}})
	if err != nil {
		return nil, err
	}
	s, _ := live.get()
	return live, errors.Join(lacks(neededCapabilities(f, s)), daemon.CheckSettings(s))
}

// checkTakeover goes through all of a takeover that changes nothing for the running program.
func checkTakeover(args []string, in io.Reader, out io.Writer) error {
	f, err := parseFlags(args)
	if err != nil {
		return err
	}
	return process.Answer(in, out, func(text []byte, lacks func([]process.Capability) error) error {
		live, err := usableSettings(f, lacks)
		if err != nil {
			return err
		}
		state, err := decodeState(text)
		if err == nil {
			err = state.Check(context.Background())
		}
		if _, files := live.get(); err == nil && state.Settings == nil {
			_ = f.saveChecked(files) // They are needed only if the file changes within the next moment.
		}
		return err
	})
}
