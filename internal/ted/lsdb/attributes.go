package lsdb

import (
	"strconv"
	"strings"

	"example.com/pathd-pcep/internal/ted"
)

// delayBits are those of a delay. Above them is the anomalous bit (RFC 8570 section 4.1),
// which isisd prints as part of the number in some places.
const delayBits = 1<<24 - 1

var bandwidthKinds = map[string]ted.BandwidthKind{
	"Maximum Bandwidth": ted.MaxBandwidth, "Maximum Reservable Bandwidth": ted.MaxReservable, "[4]": ted.Unreserved,
	"Unidir. Available Bandwidth": ted.Available, "Unidirectional Available Bandwidth": ted.Available,
}

// advertised are the attributes of a link as one TLV has them.
type advertised struct {
	teMetric, delay ted.Optional[uint32]
	// extendedGroup holds the first 32 bits of an extended admin group (RFC 7308).
	group, extendedGroup ted.Optional[uint32]
	bandwidths           [ted.Available + 1]ted.Optional[float32]
	// unread are those that a part which could not be read may hold.
	unread ted.AttributeSet
	// inExtendedGroup is set while the words of one may go on in the next line.
	inExtendedGroup bool
}

// attribute reads a line about traffic engineering, in either IGP's words.
func (f *fields) attribute(a *advertised, key, value string) {
	continued := a.inExtendedGroup && strings.HasPrefix(key, "0x")
	a.inExtendedGroup = continued || key == "Ext Admin Group"
	switch kind, isBandwidth := bandwidthKinds[key]; {
	case key == "Traffic Engineering Metric":
		a.teMetric = ted.Some(f.number(value))
	case key == "Administrative Group" || key == "Admin Group" || key == "Resource class/color":
		a.group = ted.Some(f.number(value))
	case continued:
		a.extendedGroup = ted.Some(f.lastWord(key))
	case a.inExtendedGroup && value != "not-set":
		a.extendedGroup = ted.Some(f.lastWord(value))
	case key == "Normal Average Link Delay" || key == "Anomalous Average Link Delay":
		a.delay = ted.Some(f.number(value) & delayBits)
	case isBandwidth:
		parsed, err := strconv.ParseFloat(first(value), 32)
		if err != nil || !(parsed > 0) {
			// Any router can advertise such a float, and it promises nothing.
			parsed = 0
		}
		a.bandwidths[kind] = ted.Some(float32(parsed))
	}
}

// lastWord reads the lowest word of an extended admin group, which isisd prints last.
func (f *fields) lastWord(text string) uint32 {
	return f.number("0x" + strings.TrimPrefix(text[strings.LastIndexByte(text, ' ')+1:], "0x"))
}

func (a *advertised) hasGroup() bool { return a.group.Set || a.extendedGroup.Set }

// overriddenBy returns a with whatever o has in the place of its own.
func (a advertised) overriddenBy(o *advertised) advertised {
	override(&a.teMetric, o.teMetric)
	override(&a.delay, o.delay)
	if o.hasGroup() {
		a.group, a.extendedGroup = o.group, o.extendedGroup
	}
	for kind := range a.bandwidths {
		override(&a.bandwidths[kind], o.bandwidths[kind])
	}
	return a
}

func override[T comparable](old *ted.Optional[T], with ted.Optional[T]) {
	if with.Set {
		*old = with
	}
}

func (a *advertised) attributes() ted.Attributes {
	// Where a link has both kinds of group, the plain one counts (RFC 7308 section 2.3.1).
	group := a.extendedGroup
	override(&group, a.group)
	all := ted.Attributes{TEMetric: a.teMetric, Delay: a.delay, AdminGroup: group.Value, Unread: a.unread}
	for kind, b := range a.bandwidths {
		if b.Set && (!all.Bandwidth.Set || b.Value < all.Bandwidth.Value) {
			all.Bandwidth, all.BandwidthKind = b, ted.BandwidthKind(kind)
		}
	}
	// What was read is known. The bandwidth is not: another figure may be lower.
	if a.teMetric.Set {
		all.Unread &^= ted.AttributeTEMetric
	}
	if a.delay.Set {
		all.Unread &^= ted.AttributeDelay
	}
	if group.Set {
		all.Unread &^= ted.AttributeAdminGroup
	}
	return all
}
