package console

import (
	"cmp"
	"slices"
	"strconv"

	"example.com/pathd-pcep/internal/model/listing"
	"example.com/pathd-pcep/internal/model/srte"
)

func (c *Console) addShowPolicyCommands() {
	c.shell.Add(c.shell.Enable, cmd("show sr-te policy [detail]", "Show the SR policies; with detail, their candidate paths", func(s *call) error {
		policies, err := c.loop.List(s.Context(), listing.Filter{}, listing.States)
		switch {
		case err != nil:
			return err
		case policies.Empty():
			s.Printf("No SR Policies to display.\n\n")
		case s.Has("detail"):
			writePolicyDetails(s, policies)
		default:
			writePolicyTable(s, policies)
		}
		return policies.Err()
	}))
}

// policyCells returns the endpoint, color, name, binding SID and status.
func policyCells(p *srte.Inspection) []string {
	bsid := "-"
	if p.BindingSID != 0 {
		bsid = strconv.Itoa(int(p.BindingSID))
	} else if p.BindingSRv6.IsValid() {
		bsid = p.BindingSRv6.String()
	}
	color := strconv.FormatUint(uint64(p.Key.Color), 10)
	return []string{p.Key.Endpoint.String(), color, p.Name, bsid, cmp.Or(when(p.Up, "Active"), "Inactive")}
}

func writePolicyTable(w printer, policies *listing.Policies) {
	t := newTable("Endpoint", "Color", "Name", "BSID", "Status")
	for p := range policies.All {
		t.measure(policyCells(p)...)
	}
	t.writeHeader(w)
	for p := range policies.All {
		t.writeRow(w, policyCells(p)...)
	}
	w.Printf("\n")
}

func writePolicyDetails(w printer, policies *listing.Policies) {
	w.Printf("\n")
	for p := range policies.All {
		cell := policyCells(p)
		w.Printf("Endpoint: %s  Color: %s  Name: %s  BSID: %s  Status: %s\n", cell[0], cell[1], cell[2], cell[3], cell[4])
		// pathd lists the lowest preference first.
		for _, cand := range slices.Backward(p.Candidates) {
			path := cand.Path
			list := listName(cand)
			w.Printf("  %1s Preference: %d  Name: %s  Type: %s  Segment-List: %s  Protocol-Origin: %s\n",
				when(cand.Best, "*"), path.Preference, srte.Printable(path.CandidateName),
				cmp.Or(when(path.Dynamic, "dynamic"), "explicit"), list, path.Origin)
		}
		w.Printf("\n")
	}
}

// listName names a candidate's segment list or, if it has no name, says where it came from.
func listName(cand srte.CandidateState) string {
	switch {
	case cand.SegmentList != "":
		return cand.SegmentList
	case len(cand.Path.Segments) == 0:
		return "(undefined)"
	case !cand.Path.Dynamic:
		return "(from the settings)"
	case cand.Path.ComputedHere:
		return "(computed locally)"
	}
	return "(created by PCE)"
}
