package console

import (
	"context"
	"errors"
	"io"

	"example.com/pathd-pcep/internal/model/config"
)

var errSocketOnly = errors.New("only a client of the VTY socket may do this: use pcepctl restart")

// AllowRestart adds the commands behind pcepctl restart; vtysh does not know them. Call it before any client is served.
// restart returns early only if this program stays. outcome says how the last restart ended, if it has.
func (c *Console) AllowRestart(restart func(context.Context) error, outcome func(context.Context) (string, error)) {
	c.shell.Add(c.shell.Enable,
		cmd("restart", "Run the installed program in this one's place, without disturbing traffic", func(s *call) error {
			if !s.OnSocket() {
				return errSocketOnly
			}
			// A "write memory" that waits for the disk would hold up the restart after PCEP has stopped.
			c.saving.Lock()
			defer c.saving.Unlock()
			return restart(s.Context())
		}),
		cmd("restart outcome", "Show how the last restart ended", func(s *call) error {
			text, err := outcome(s.Context())
			if err == nil {
				s.Printf("%s", text)
			}
			return err
		}),
	)
}

// WriteRunning writes the running configuration as a file for Load, with sr as the main loop's part. It works after the
// loop has stopped.
func (c *Console) WriteRunning(w io.Writer, sr config.Snapshot) error {
	r := running{host: c.readHost(), log: c.opts.Logging.Config(), sr: sr, style: c.style()}
	r.style.version = r.host.version
	return r.writeFile(w)
}
