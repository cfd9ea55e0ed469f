package console

import (
	"time"

	"example.com/pathd-pcep/vty"
)

// Most commands hold next to nothing while their client reads. The others hold a copy of something that can be large,
// such as the TED, so only maxLarge of those run at once. A further one waits for largeWait, and is then refused.
const (
	maxLarge  = 3
	largeWait = 5 * time.Second
)

// large makes run one of those commands.
func (c *Console) large(run func(*call) error) func(*call) error {
	return func(s *call) error {
		select {
		case c.largeCopies <- struct{}{}:
			defer func() { <-c.largeCopies }()
			return run(s)
		case <-time.After(largeWait):
			return vty.Warnf("%d other clients are still reading large answers: try again", maxLarge)
		case <-s.Context().Done():
			return s.Context().Err()
		}
	}
}
