package lsdb

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"example.com/pathd-pcep/internal/ted"
)

func TestHiddenAreasFollowTheirAddressesAndTheSetting(t *testing.T) {
	d := fakeRing(6)
	for i, areas := range []string{"49.0001", "49.0001", "49.0002", "49.0003 49.0002", "49.0003", "49.0004"} {
		for area := range strings.FieldsSeq(areas) {
			d.bodies[fakeID(i+1)] += "  Area Address: " + area + "\n"
		}
	}
	for hidden, want := range map[HiddenLevel1]string{
		HiddenInOthers: "0?1112", HiddenInOthersOnly: "001112", HiddenInAll: "012223", HiddenInNone: "000000",
	} {
		db := databaseFor("isis").(*isis)
		db.hidden = hidden
		n, err := db.read(d.ask, occasion{})
		if err != nil {
			t.Fatal(err)
		}
		got, numbers := "", map[uint32]int{0: 0}
		for _, r := range n.Routers {
			if _, known := numbers[r.HiddenArea]; !known {
				numbers[r.HiddenArea] = len(numbers)
			}
			if r.Level1Unknown {
				got += "?"
			} else {
				got += fmt.Sprint(numbers[r.HiddenArea])
			}
		}
		if got != want {
			t.Errorf("%s: the routers' hidden areas are %s, want %s", hidden, got, want)
		}
	}
}

// In the recording, all are in one area, and only r1 and r2 are in r1's level 1.
func TestARouterOutsideOurLevel1MayHaveAnother(t *testing.T) {
	for hidden, want := range map[HiddenLevel1]string{HiddenInOthers: "[3 4]", HiddenInAll: "[3 4]", HiddenInOthersOnly: "[]"} {
		db := databaseFor("isis").(*isis)
		db.hidden = hidden
		var got []uint64
		for _, r := range mustRead(t, db, recording(t, "isis-8.4.4")).Routers {
			if r.HiddenArea != 0 {
				got = append(got, r.Key.ID)
			}
		}
		if fmt.Sprint(got) != want {
			t.Errorf("%s: routers %v may hide a level 1, want %s", hidden, got, want)
		}
	}
}

func TestWhichLinksHaveAnUnknownGroup(t *testing.T) {
	for _, c := range []struct{ name, release, want string }{
		{"isis-8.4.4", "8.4.4", "[2 3 4]"},
		{"isis-10.7.0", "10.7.0", "[]"},
		{"isis-10.7.0", "unknown", "[2 3 4]"},
		{"ospf-10.7.0", "10.7.0", "[1 2 3 4]"},
	} {
		d := recording(t, c.name)
		d.answers["show version"] = "FRRouting " + c.release + " (r1) on Linux(6.1.0).\n"
		var got []int
		for i, r := range mustRead(t, databaseFor(c.name), d).Routers {
			for _, a := range r.Adjacencies {
				if a.GroupUnknown && a.AdminGroup != 0 {
					t.Errorf("%s: group %d is unknown", c.name, a.AdminGroup)
				} else if a.GroupUnknown {
					got = append(got, i+1)
				}
			}
		}
		if got = slices.Compact(got); fmt.Sprint(got) != c.want {
			t.Errorf("%s as %s: routers %v have such links, want %s", c.name, c.release, got, c.want)
		}
	}
}

func TestAFamilyThatARouterOrALinkLacks(t *testing.T) {
	const sid = "    Adjacency-SID: %d, Weight: 0, Flags: F:%d B:0, V:1, L:1, S:0, P:0\n"
	d := fakeRing(3)
	d.set(fakeID(1), reaches(2)+fmt.Sprintf(sid+sid, 15000, 0, 15001, 1)+reaches(3)+fmt.Sprintf(sid, 15002, 0))
	d.set(fakeID(2), "  Protocols Supported: IPv4\n"+reaches(1))
	d.set(fakeID(3), "  MT Router Info: ipv6-unicast\n"+reaches(1))
	n, err := databaseFor("isis").read(d.ask, occasion{})
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, r := range n.Routers {
		for _, a := range r.Adjacencies {
			got = append(got, fmt.Sprint(a.Carries[ted.IPv6], a.Unrouted[ted.IPv6]))
		}
	}
	if want := "[true false true true false false true true]"; fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func TestWhatOSPFDoesNotShow(t *testing.T) {
	unread := func(r *ted.Router) (set ted.AttributeSet) {
		for i := range r.Adjacencies {
			set |= r.Adjacencies[i].Unread
		}
		return set
	}
	for _, c := range []struct {
		old, with string
		unread    ted.AttributeSet
		shortcuts bool
	}{
		{"Resource class/color: 0x5", "Unknown TLV: [type(0x1a), length(0x4)]", ted.AttributeAdminGroup, false},
		{"Resource class/color: 0x5", "Unknown TLV: [type(0x10), length(0x4)]", 0, false},
		{"Resource class/color: 0x5", "Wrong Link Loss TLV size: 8(expected 4). Skip subsequent TLVs!", ted.AttributeAdminGroup | ted.AttributeBandwidth, false},
		{"\n  Flags: 0x0", "\n  Flags: 0x21 : ABR Shortcut", 0, true},
	} {
		d := recording(t, "ospf-10.7.0")
		d.replace(c.old, c.with)
		if r := mustRead(t, databaseFor("ospf"), d).Routers[1]; unread(r) != c.unread || r.Shortcuts != c.shortcuts {
			t.Errorf("with %q: unread %b, shortcuts %t", c.with, unread(r), r.Shortcuts)
		}
	}
}
