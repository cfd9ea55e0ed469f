package console

// watchdogPing is how watchfrr asks a daemon whether it works.
const watchdogPing = "echo PING"

// awaitOwners returns once the main loop and the controller have each taken a turn, or the client has gone. While
// either is stuck, watchfrr thus gets no answer, and restarts the daemon.
func (c *Console) awaitOwners(s *call) {
	_, _ = c.loop.PCEs(s.Context()) // It fails only as the daemon stops.
}
