package kernel

import (
	"errors"
	"slices"

	"golang.org/x/sys/unix"
)

// The IDs of our nexthop objects are idMark, then the protocol number, then a
// serial number. zebra takes over any other object that it sees, and writes back
// what it remembers when that changes. While it runs it passes over IDs with these bits,
// which are those of its own bridging objects; their serial numbers are below
// firstSerial.
const (
	idMark      = 0x30000000
	serialBits  = 20
	firstSerial = 1 << 14
)

var errNoID = errors.New("all nexthop IDs are in use")

// A nexthop is an object of ours in the kernel, with those that are its members.
// Routes name it, so one write to it moves them all.
type nexthop struct {
	id uint32
	// hops is sorted, and members runs beside it. A member that is not ours is 0.
	hops    []hop
	members []uint32
	// family is that of the routes that can use it. It is 0 where that is not known.
	family    uint8
	blackhole bool
	// owner is nil for one that is inherited or left over.
	owner *group
}

func (n *nexthop) holds(hops []hop, blackhole bool) bool {
	return n.blackhole == blackhole && sameHops(n.hops, hops)
}

func (o Options) ownsID(id uint32) bool {
	return id>>serialBits == idMark>>serialBits|uint32(o.Netlink.Protocol)
}

// newID goes round, so that an ID names nothing else for as long as can be.
func (e *engine) newID() (uint32, error) {
	for range 1 << serialBits {
		e.serial = max((e.serial+1)%(1<<serialBits), firstSerial)
		if id := idMark | uint32(e.Netlink.Protocol)<<serialBits | e.serial; !e.ids[id] && !e.zebraIDs[id] {
			e.ids[id] = true
			return id, nil
		}
	}
	return 0, errNoID
}

// writeNexthop makes n hold hops, or be a blackhole if there are none. It creates
// n if that has no ID. Members that stay are kept, and old ones go last.
func (e *engine) writeNexthop(n *nexthop, hops []hop) (err error) {
	e.flush()
	protocol := e.Netlink.Protocol
	old, members := slices.Clone(n.members), make([]uint32, len(hops))
	for i, h := range hops {
		for j, id := range old {
			if id != 0 && n.hops[j].compareWay(h) == 0 {
				members[i], old[j] = id, 0
				break
			}
		}
		if members[i] == 0 {
			if members[i], err = e.newID(); err != nil {
				return err
			}
			e.request(unix.RTM_NEWNEXTHOP, unix.NLM_F_CREATE|unix.NLM_F_EXCL, write{}).member(members[i], n.family, protocol, h)
		}
	}
	// A replacement must not create: a group that has gone took its routes along.
	id, flags := n.id, uint16(unix.NLM_F_REPLACE)
	if id == 0 {
		flags = unix.NLM_F_CREATE | unix.NLM_F_EXCL
		if id, err = e.newID(); err != nil {
			return err
		}
	}
	if request := e.request(unix.RTM_NEWNEXTHOP, flags, write{}); len(hops) == 0 {
		request.blackhole(id, n.family, protocol)
	} else {
		request.group(id, protocol, members, hops)
	}
	if err := e.flush(); err != nil {
		e.mustReadNexthops = true // to find the members that were made in vain
		return err
	}
	n.id, n.hops, n.members, n.blackhole = id, hops, members, len(hops) == 0
	e.nexthops[id] = n
	e.deleteObjects(old...)
	return nil
}

func (e *engine) deleteObjects(ids ...uint32) {
	for _, id := range ids {
		if id != 0 {
			delete(e.ids, id)
			e.request(unix.RTM_DELNEXTHOP, 0, write{}).nexthop(id, unix.AF_UNSPEC, 0, 0)
		}
	}
}

// disown leaves g's object for collect, which comes after the routes.
func (e *engine) disown(g *group) {
	if n := g.nexthop; n != nil {
		n.owner, g.nexthop = nil, nil
		e.unowned = append(e.unowned, n)
	}
}

func (e *engine) collect(n *nexthop) {
	if n.owner == nil && e.nexthops[n.id] == n {
		delete(e.nexthops, n.id)
		e.deleteObjects(n.id)
		e.deleteObjects(n.members...)
	}
}

// readNexthops replaces our picture of the objects. The kernel announces nothing
// when a link takes objects with it, nor the IPv4 routes that go with those.
func (e *engine) readNexthops() error {
	e.mustReadNexthops = false
	objects, err := e.socket.objects(e.ownsID)
	if e.noObjects = errors.Is(err, unix.EOPNOTSUPP); err != nil && !e.noObjects {
		return err
	}
	found := assemble(objects, e.Netlink.Protocol)
	e.ids, e.unowned = make(map[uint32]bool, len(objects)), nil
	for id := range objects {
		e.ids[id] = true
		e.serial = max(e.serial, id%(1<<serialBits))
	}
	vanished := false
	for id, was := range e.nexthops {
		now, g := found[id], was.owner
		vanished = vanished || now == nil
		if g == nil {
			continue
		}
		if g.nexthop = now; now != nil {
			now.owner, now.family = g, was.family
		}
		if now == nil || !now.holds(was.hops, was.blackhole) {
			e.recheck(g.policy)
		}
	}
	e.nexthops = found
	for _, n := range found {
		if n.owner == nil {
			e.unowned = append(e.unowned, n)
		}
	}
	if vanished {
		for d, s := range e.slots.all {
			if s.have != nil && s.have.nexthop != 0 && found[s.have.nexthop] == nil {
				s.have = nil
				e.review(d, s)
			}
		}
	}
	return nil
}

// assemble joins groups with their members. An object in no group stands alone.
func assemble(objects map[uint32]object, protocol uint8) map[uint32]*nexthop {
	found, grouped := make(map[uint32]*nexthop), make(map[uint32]bool)
	for id, o := range objects {
		n := &nexthop{id: id, blackhole: o.blackhole}
		members := slices.Clone(o.members)
		hopOf := func(m member) hop {
			h := hop{behavior: otherBehavior}
			if inner, ours := objects[m.id]; ours && inner.protocol == protocol {
				h = inner.hop
			}
			h.weight = m.weight
			return h
		}
		slices.SortFunc(members, func(a, b member) int { return hopOf(a).compare(hopOf(b)) })
		for _, m := range members {
			n.hops, grouped[m.id] = append(n.hops, hopOf(m)), true
			if _, ours := objects[m.id]; !ours {
				m.id = 0
			}
			n.members = append(n.members, m.id)
		}
		found[id] = n
	}
	for id := range grouped {
		delete(found, id)
	}
	return found
}

func (e *engine) objectsUse(link int32) bool {
	for _, n := range e.nexthops {
		if n.blackhole && link == loopback || slices.ContainsFunc(n.hops, func(h hop) bool { return h.link == link }) {
			return true
		}
	}
	return false
}
