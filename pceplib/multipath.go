package pceplib

import (
	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/pceplib/message"
)

// maxHops bounds all lists of a path together, so that its report fits in a message.
const maxHops = srte.MaxLists * srte.MaxSegments

// maxLists returns how many segment lists a path of that kind can have.
func (o *Options) maxLists(setup srte.Setup) uint16 {
	if o.weights[setup] {
		return srte.MaxLists
	}
	return 1
}

// multipath returns the MULTIPATH-CAP of our Open, or nil. It is all that a PCE knows
// when it creates a path of either kind, so it has the higher limit. Beside zebra
// each MPLS path lowers that for itself (RFC 10066 section 4.1.1).
func (o *Options) multipath() *message.MultipathCapability {
	if o.weights == [2]bool{} {
		return nil
	}
	return &message.MultipathCapability{MaxPaths: srte.MaxLists, Flags: message.MultipathWeights}
}

// agreeOnMultipath returns what a request may use, or nil. The main loop holds it
// to the number of lists that its back end installs.
func (s *Session) agreeOnMultipath(open *message.Open) *message.MultipathCapability {
	ours, theirs := s.options.multipath(), message.Find[*message.MultipathCapability](open.TLVs)
	if ours == nil || theirs == nil {
		return nil
	}
	return &message.MultipathCapability{MaxPaths: srte.MaxLists, Flags: ours.Flags & theirs.Flags}
}

func hasLists(e *message.Entry) bool { return message.Find[*message.PathAttributes](e.Objects) != nil }

// readRoutes reads an entry's one route, or all of its weighted lists.
func (s *Session) readRoutes(in *Input, e *message.Entry) Fault {
	if err := e.CheckMultipath(s.caps.multipath); err != nil {
		return Fault{Code: err.Code, Reason: "the request " + err.Reason}
	}
	if !hasLists(e) {
		return s.readRoute(in, e.ERO)
	}
	path := in.Path
	path.Dialect |= uint16(formMultipath)
	var lists []srte.List
	hops := 0
	for attributes, ero := range e.Paths() {
		// Nobody asked for the way back, so section 4.1.1 lets it be ignored.
		if attributes.Reverse {
			continue
		}
		if f := s.readRoute(in, ero); f.Code != 0 {
			return f
		}
		lists = append(lists, srte.List{ID: attributes.ID, Weight: attributes.Weight(), Segments: path.Segments})
		hops, path.Segments = hops+len(path.Segments), nil
	}
	switch {
	case lists == nil:
		return faultf(message.ErrMissingERO, "the request has no route that leads away from this router")
	case hops > maxHops:
		return faultf(message.ErrMultipathNotSupported, "the lists have %d hops together, and the limit is %d", hops, maxHops)
	case hops > 0:
		path.Lists = lists
	}
	return Fault{}
}

// addListLimit tells of a path that can have fewer lists than our Open says.
func (s *Session) addListLimit(path *srte.Path, forms Dialect) {
	if limit := s.options.maxLists(path.Setup); forms&formMultipath != 0 && limit != srte.MaxLists {
		s.draft.addTLV(&message.MultipathCapability{MaxPaths: limit, Flags: message.MultipathWeights})
	}
}

// addLists adds each list of a path with its state and weight (RFC 10066 section 4.3).
func (s *Session) addLists(path *srte.Path, legacy bool) {
	for i, list := range path.Lists {
		attributes := &message.PathAttributes{ID: list.ID, Operational: message.Operational(list.Oper)}
		if !path.Dynamic {
			attributes.ID = uint32(i + 1)
		}
		if s.caps.multipath.Flags&message.MultipathWeights != 0 {
			attributes.TLVs = []message.TLV{&message.MultipathWeight{Weight: list.Weight}}
		}
		s.draft.add(attributes)
		s.draft.add(new(route).fill(s.draft.header, list.Segments, legacy))
	}
}
