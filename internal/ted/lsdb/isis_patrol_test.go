package lsdb

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"example.com/pathd-pcep/internal/base/sibling"
	"example.com/pathd-pcep/internal/ted"
)

// A fakeISIS prints a database of level 2 that a test can change. Router 1 is this one.
type fakeISIS struct {
	mu       sync.Mutex
	bodies   map[lspID]string
	versions map[lspID]int
	// listings and details count questions.
	listings, details int
	process           atomic.Int32
	// started is zero for an isisd whose uptime is not in hours, minutes and seconds.
	started time.Time
	// fault is nil, or what each question ends with.
	fault error
}

func fakeID(router int) lspID { return lspID(router << 16) }

func reaches(routers ...int) (body string) {
	for _, to := range routers {
		body += fmt.Sprintf("  Extended Reachability: %s.00 (Metric: 10)\n", isisKey(uint64(to)))
	}
	return body
}

func fakeRing(routers int) *fakeISIS {
	d := &fakeISIS{bodies: map[lspID]string{}, versions: map[lspID]int{}}
	for i := range routers {
		d.set(fakeID(i+1), reaches((i+1)%routers+1, (i+routers-1)%routers+1))
	}
	return d
}

// set floods an LSP anew, or purges it if the body is empty.
func (d *fakeISIS) set(id lspID, body string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.bodies[id] = body
	if d.versions[id]++; body == "" {
		delete(d.bodies, id)
	}
}

func (d *fakeISIS) Close() error { return nil }

func (d *fakeISIS) Output(_ context.Context, commands ...string) (string, error) {
	return d.ask(commands[0])
}

func (d *fakeISIS) ask(command string) (string, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	which, isDatabase := strings.CutPrefix(command, "show isis database")
	which, detailed := strings.CutPrefix(which, " detail")
	var ids []lspID
	switch {
	case d.fault != nil:
		return "", d.fault
	case command == "show isis summary":
		up := "1d02h03m"
		if !d.started.IsZero() {
			up = time.Time{}.Add(time.Since(d.started)).Format(time.TimeOnly)
		}
		return fmt.Sprintf("Process Id      : %d\nUp time         : %s ago\n", d.process.Load(), up), nil
	case !isDatabase:
		return "", nil
	case which == "":
		d.listings++
		ids = slices.Sorted(maps.Keys(d.bodies))
	default:
		h, _, _ := parseHeader(which + " 0 0 0 0 0")
		system, _ := parseSystem(h.name)
		ids = []lspID{lspID(system<<16 | uint64(h.suffix))}
	}
	var text strings.Builder
	text.WriteString("Area a:\nIS-IS Level-2 link-state database:\n")
	for _, id := range ids {
		if d.bodies[id] == "" {
			continue
		}
		fmt.Fprintf(&text, "%s%s 100 %#x 0x0001 1000 0/0/0\n", id, map[bool]string{true: "*"}[id.system() == 1], d.versions[id])
		if detailed {
			d.details++
			text.WriteString(d.bodies[id])
		}
	}
	return text.String(), nil
}

// counts returns the listings and details that were asked for since it was last called.
func (d *fakeISIS) counts() (listings, details int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	listings, details, d.listings, d.details = d.listings, d.details, 0, 0
	return listings, details
}

// follow starts a Follower, and returns once that has had time to settle.
func (d *fakeISIS) follow(t *testing.T) (*Follower, chan Outcome) {
	f := NewFollower(func(context.Context, string) (sibling.Session, error) { return d, nil }, "isis", "")
	f.db = databaseFor("isis")
	f.SetEager(true)
	outcomes := make(chan Outcome, 1000)
	go f.Run(t.Context(), func(o Outcome) { outcomes <- o })
	time.Sleep(3 * eagerPoll)
	d.counts()
	return f, outcomes
}

func last(outcomes chan Outcome) (o Outcome) {
	for synctest.Wait(); len(outcomes) > 0; {
		o = <-outcomes
	}
	return o
}

func linksOfAll(n *ted.Network) string {
	var text strings.Builder
	for _, r := range n.Routers {
		fmt.Fprintln(&text, r.Key, r.Name, r.Areas)
		for i := range r.Adjacencies {
			fmt.Fprintln(&text, r.Adjacencies[i].To, r.Adjacencies[i].Down)
		}
	}
	return text.String()
}

func TestALargeDatabaseIsFollowedWithoutListings(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const routers = largeDatabase + 100
		round := (routers/patrolLength + 2) * eagerPoll
		d, random := fakeRing(routers), rand.New(rand.NewPCG(1, 1))
		f, outcomes := d.follow(t)
		last(outcomes)

		for i := 2; i < 100; i++ {
			d.set(fakeID(i), d.bodies[fakeID(i)])
		}
		time.Sleep(round)
		if listings, details := d.counts(); listings > 0 || details != 98 || len(outcomes) > 0 {
			t.Errorf("98 refreshes took %d listings and %d details, and gave %d networks", listings, details, len(outcomes))
		}

		for step := range 12 {
			a, newcomer, wait := 2+random.IntN(routers-1), routers+1+step, 2*shortestRest
			switch step % 4 {
			case 0: // A new router, in a new fragment of its neighbor.
				d.set(fakeID(a)+1, reaches(newcomer))
				d.set(fakeID(newcomer), reaches(a))
				f.News(isisKey(uint64(a)))
			case 1: // The feed names only the newcomer.
				d.set(fakeID(a), d.bodies[fakeID(a)]+reaches(newcomer))
				d.set(fakeID(newcomer), reaches(a))
				f.News(isisKey(uint64(newcomer)))
			case 2: // The feed has neither this change nor the next.
				d.set(fakeID(a), d.bodies[fakeID(a)]+"  Hostname: renamed\n")
				wait = round
			default:
				d.set(fakeID(a), "")
				wait = round
			}
			time.Sleep(wait)
			got := last(outcomes)
			if listings, _ := d.counts(); listings > 0 || got.Network == nil {
				t.Fatalf("step %d took %d listings, and gave %+v", step, listings, got)
			}
			if want, _ := databaseFor("isis").read(d.ask, occasion{}); linksOfAll(got.Network) != linksOfAll(want) {
				t.Fatalf("step %d: the network is not the one that a listing gives", step)
			}
			d.counts()
		}

		f.Watch([]uint64{7})
		for i := range 3 {
			name := fmt.Sprint("watched-", i)
			d.set(fakeID(7), reaches(6, 8)+"  Hostname: "+name+"\n")
			time.Sleep(eagerPoll + shortestRest)
			if n := last(outcomes).Network; n == nil || n.Router(7).Name != name {
				t.Fatalf("change %d of a watched router took more than a poll", i)
			}
		}

		<-f.Refresh()
		time.Sleep(listingInterval + eagerPoll)
		if listings, _ := d.counts(); listings != 2 {
			t.Errorf("%d listings, want one on demand and one in time", listings)
		}
	})
}

func TestADatabaseThatHasEmptiedIsNotBelieved(t *testing.T) {
	for _, routers := range []int{3, largeDatabase + 1} {
		synctest.Test(t, func(t *testing.T) {
			d := fakeRing(routers)
			_, outcomes := d.follow(t)
			last(outcomes)
			all := maps.Clone(d.bodies)
			for id := range all {
				d.set(id, "")
			}
			for _, own := range []string{"", "  Hostname: alone\n"} {
				d.set(fakeID(1), own)
				time.Sleep(3 * eagerPoll)
				for synctest.Wait(); len(outcomes) > 0; {
					if o := <-outcomes; !errors.Is(o.Err, errEmpty) {
						t.Fatalf("%d routers, then only %q: %+v", routers, own, o)
					}
				}
			}
			for id, body := range all {
				d.set(id, body)
			}
			time.Sleep(2 * eagerPoll)
			if o := last(outcomes); o.Err != nil || len(o.Network.Routers) != routers {
				t.Errorf("with the database back: %+v", o)
			}
		})
	}
}

func TestWhatCannotBeUsedIsNotAskedForAgain(t *testing.T) {
	manyPrefixes := strings.Repeat("  IP Reachability: 10.0.0.0/8\n", maxElements/9)
	for want, change := range map[string]func(*fakeISIS){
		"is not as expected": func(d *fakeISIS) { d.set(fakeID(20), "  TE Router ID: none\n") },
		"it has more than": func(d *fakeISIS) {
			for id := range d.bodies {
				d.set(id, manyPrefixes)
			}
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			d := fakeRing(20)
			change(d)
			f, outcomes := d.follow(t)
			for range 100 {
				f.News(isisKey(2))
				time.Sleep(time.Second)
			}
			listings, details := d.counts()
			o := last(outcomes)
			if tooLarge := errors.Is(o.Err, errTooLarge); o.Err == nil || !strings.Contains(o.Err.Error(), want) ||
				details > listings || tooLarge && (listings != 1 || details > 0) {
				t.Errorf("%d listings and %d details, and then %v", listings, details, o.Err)
			}
		})
	}
}

func TestALateLSPOfALANIsFound(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := fakeRing(largeDatabase + 1)
		f, outcomes := d.follow(t)
		lan := fakeID(20) | 1<<8
		for _, member := range []int{10, 20} {
			d.set(fakeID(member), d.bodies[fakeID(member)]+fmt.Sprintf("  Extended Reachability: %s.01 (Metric: 10)\n", isisKey(20)))
			f.News(isisKey(uint64(member)))
		}
		time.Sleep(2 * eagerPoll)
		last(outcomes)
		d.set(lan, reaches(10, 20))
		time.Sleep(eagerPoll + shortestRest)
		n := last(outcomes).Network
		if listings, _ := d.counts(); listings > 0 || n == nil || len(n.Router(10).Adjacencies) != 3 {
			t.Errorf("after a poll and %d listings, the LAN is not there", listings)
		}
	})
}
