package console

import (
	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/vty"
)

func (c *Console) addTECommands() {
	editTE := func(change func(te *config.TE, igp string)) func(*call) error {
		return func(s *call) error {
			igp := s.Word("igp")
			return c.edit(s, func(tx *config.Tx) error {
				change(tx.TE(), igp)
				return nil
			})
		}
	}
	c.shell.Add(c.shell.Config, cmd("segment-routing", "Configure segment routing", enter(c.nodes.segmentRouting)))
	c.shell.Add(c.nodes.segmentRouting,
		cmd("traffic-eng", "Configure SR policies and PCEP", enter(c.nodes.trafficEng)),
		cmd("no traffic-eng", "Delete the whole traffic-eng block", func(s *call) error {
			return c.edit(s, func(tx *config.Tx) error {
				tx.Replace(config.Snapshot{})
				return nil
			})
		}),
	)
	c.shell.Add(c.nodes.trafficEng,
		cmd("mpls-te on", "Keep a traffic engineering database", editTE(func(te *config.TE, _ string) { te.On = true })),
		cmd("no mpls-te [on]", "Drop the database, and stop importing", editTE(func(te *config.TE, _ string) { *te = config.TE{} })),
		cmd("mpls-te import <ospfv2|ospfv3|isis>$igp", "Fill the database from an IGP; has no effect before mpls-te on",
			editTE(func(te *config.TE, igp string) { te.Import = when(te.On, igp) })),
		cmd("no mpls-te import [ospfv2|ospfv3|isis]$igp", "Stop importing", editTE(func(te *config.TE, igp string) {
			if igp == "" || igp == te.Import {
				te.Import = ""
			}
		})),
	)
	c.shell.Add(c.shell.View, cmd("show pathd ted database <verbose|json>", "Show the traffic engineering database", c.large(c.showTED)))
	c.addTopologyCommands()
}

func (c *Console) showTED(s *call) error {
	snapshot, on, err := c.loop.TED(s.Context())
	switch {
	case err != nil:
		return err
	case !on:
		s.Printf("Traffic Engineering database is not enabled\n")
		return &vty.Error{Status: vty.Warning}
	case s.Has("json"):
		return snapshot.WriteJSON(s)
	default:
		return snapshot.WriteVerbose(s)
	}
}
