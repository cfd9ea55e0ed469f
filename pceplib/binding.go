package pceplib

import (
	"example.com/pathd-pcep/internal/exchange"
	"example.com/pathd-pcep/internal/srte"
	"example.com/pathd-pcep/pceplib/message"
)

// errPCECCNotNegotiated answers a binding SID that the PCE claims to have
// allocated (RFC 9604 section 8, RFC 9050).
const errPCECCNotNegotiated Code = 19<<8 | 16

// readBinding follows RFC 9604 section 5. A path has one binding SID, so a new
// one replaces the old whether or not the request withdraws that.
func readBinding(in *Input, lsp *message.LSP) Fault {
	if lsp == nil {
		return Fault{}
	}
	var set, release, allocate *message.Binding
	for _, tlv := range lsp.TLVs {
		if tlv.TLVType() != message.TLVBinding {
			continue
		}
		in.Path.Dialect |= uint16(formBinding)
		switch t, known := tlv.(*message.Binding); {
		case !known:
			return faultf(message.ErrInvalidBinding, "the binding type is unknown")
		case lsp.PCEAllocation:
			return faultf(errPCECCNotNegotiated, "the PCE cannot allocate this router's binding SIDs")
		case t.Remove && t.Empty:
			return faultf(message.ErrBindingNotRemoved, "no binding SID is named for removal")
		case t.Type == message.BindingSRv6Structure && !t.Structure.Valid():
			return faultf(message.ErrInvalidSIDStructure, "the parts of the binding SID add up to more than 128 bits")
		case t.Remove:
			release = t
		case t.Empty:
			allocate = t
		case set == nil:
			set = t
		case set.Label != t.Label || set.SID != t.SID:
			return faultf(message.ErrBindingUnavailable, "a path can have only one binding SID")
		case set.Type != t.Type:
			return faultf(message.ErrInconsistentBindings, "one binding SID is given with two types")
		}
	}
	cisco := message.Find[*message.CiscoBinding](lsp.TLVs)
	if cisco != nil {
		in.Path.Dialect |= uint16(formCiscoBinding)
	}
	switch {
	case set != nil:
		in.Binding = exchange.Binding{Action: exchange.BindingSet, Label: srte.Label(set.Label), SRv6: set.SID}
	case allocate != nil:
		in.Binding.Action, in.allocateSRv6 = exchange.BindingAllocate, allocate.Type >= message.BindingSRv6
	case release != nil:
		if release.Label == 0 && !release.SID.IsValid() {
			return faultf(message.ErrBindingNotRemoved, "the path has no binding SID 0")
		}
		in.Binding = exchange.Binding{Action: exchange.BindingRelease, Label: srte.Label(release.Label), SRv6: release.SID}
	case cisco != nil && cisco.Label != 0:
		in.Binding = exchange.Binding{Action: exchange.BindingSet, Label: srte.Label(cisco.Label)}
	}
	return Fault{}
}

// addBindings adds the TLVs of a path's binding SID, and withdraws those that it
// had. Neither form is negotiated and unknown TLVs are ignored, so a PCE gets
// both until it has used one.
func (s *Session) addBindings(r *Record) {
	d, path := &s.draft, r.Path
	forms := *s.seen & (formBinding | formCiscoBinding)
	if forms == 0 {
		forms = formBinding | formCiscoBinding
	}
	for _, old := range r.Withdrawn {
		if old.SRv6.IsValid() {
			d.addTLV(&message.Binding{Type: message.BindingSRv6, Remove: true, SID: old.SRv6})
		} else if forms&formBinding != 0 {
			d.addTLV(&message.Binding{Remove: true, Label: uint32(old.Label)})
		}
	}
	if path.BindingSRv6 != nil {
		d.binding = message.Binding{Type: message.BindingSRv6, SID: *path.BindingSRv6}
		d.addTLV(&d.binding)
		return
	}
	if path.BindingSID != 0 && forms&formBinding != 0 {
		d.binding = message.Binding{Label: uint32(path.BindingSID)}
		d.addTLV(&d.binding)
	}
	if path.BindingSID != 0 && forms&formCiscoBinding != 0 {
		d.ciscoBinding.Label = uint32(path.BindingSID)
		d.addTLV(&d.ciscoBinding)
	}
}
