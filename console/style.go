package console

import (
	"cmp"
	"strings"

	"example.com/pathd-pcep/internal/base/frrversion"
	"example.com/pathd-pcep/internal/model/config"
)

// A style is the way one release of FRR prints. We take every release's commands at all times, but print as the
// release beside us does, because its vtysh and frr-reload.py have to read the result.
type style struct {
	// version is for the "frr version" line; empty if not known for sure.
	version string
	// order is that of the lists, indexes, policies, candidates and metrics.
	order config.Order
	// debugStatus: "show debugging" prints something.
	debugStatus bool
	// announcesReset: changing the options of a PCE in use prints a notice.
	announcesReset bool
	// debugTopicLines: each PCEP debug topic is written on a line of its own.
	debugTopicLines bool
	// mgmtdShowsLog: mgmtd alone shows the log commands.
	mgmtdShowsLog bool
	// omitsEmptyBlocks: an empty segment-routing or pcep block is not written.
	omitsEmptyBlocks bool
}

// style follows the running zebra, or else the "frr version" line, or else the oldest release.
func (c *Console) style() style {
	return styleOf(cmp.Or(c.loop.Release(), c.readHost().version), c.loop.Release() != "")
}

func styleOf(release string, running bool) style {
	since := frrversion.Parse(release).AtLeast
	return style{
		version:          when(running && strings.Trim(release, "0123456789.") == "", release),
		debugStatus:      since(8, 5),
		announcesReset:   since(9, 1),
		debugTopicLines:  since(10, 2),
		mgmtdShowsLog:    since(10, 5),
		order:            config.OrderOf(release),
		omitsEmptyBlocks: since(10, 7),
	}
}
