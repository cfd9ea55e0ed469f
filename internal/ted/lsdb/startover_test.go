package lsdb

import (
	"context"
	"io"
	"testing"
	"testing/synctest"
	"time"
)

func TestTheNetworkStaysWhileTheIGPStartsOver(t *testing.T) {
	// A step floods LSPs, or purges those without a body. After wait, the network is still
	// the old one if routers is zero, and else has that many.
	type step struct {
		lsps    map[int]string
		wait    time.Duration
		routers int
	}
	const alone, soon = "  Hostname: alone\n", 2 * eagerPoll
	emptied := step{map[int]string{1: alone, 2: "", 3: ""}, soon, 0}
	foreign := step{map[int]string{2: reaches(1, 3)}, soon, 0}
	linked := step{map[int]string{1: reaches(2, 3)}, soon, 0}
	for name, steps := range map[string][]step{
		"all comes back":          {emptied, foreign, linked, {map[int]string{3: reaches(1, 2)}, shortestRest * 2, 3}},
		"a router stays away":     {emptied, foreign, linked, {nil, refillWait, 2}},
		"no link comes":           {emptied, foreign, {nil, linkWait - 3*soon, 0}, {nil, 2 * soon, 2}},
		"it is never seen empty":  {{map[int]string{1: alone, 3: ""}, soon, 0}},
		"only the links are lost": {{map[int]string{1: alone}, shortestRest * 2, 3}},
	} {
		synctest.Test(t, func(t *testing.T) {
			d := fakeRing(3)
			f, outcomes := d.follow(t)
			last(outcomes)
			for i, s := range steps {
				for router, body := range s.lsps {
					d.set(fakeID(router), body)
				}
				f.News(isisKey(1))
				time.Sleep(s.wait)
				routers := 0
				for synctest.Wait(); len(outcomes) > 0; {
					if o := <-outcomes; o.AfterNews {
						t.Errorf("%s, step %d: %v would drop the network", name, i, o.Err)
					} else if o.Network != nil {
						routers = len(o.Network.Routers)
					}
				}
				if routers != s.routers {
					t.Errorf("%s, step %d: a network of %d routers, want %d", name, i, routers, s.routers)
				}
			}
		})
	}
}

func TestARestartBetweenTwoReadingsShowsByTheProcess(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := fakeRing(3)
		_, outcomes := d.follow(t)
		d.process.Add(1)
		for i, c := range []struct {
			own      string
			wait     time.Duration
			believed bool
		}{
			{"  Hostname: alone\n", 2 * refillWait, false},
			{reaches(2, 3), eagerPoll, true},
			{reaches(2), eagerPoll, false},
			{reaches(2), refillWait, true},
		} {
			last(outcomes)
			d.set(fakeID(1), c.own)
			time.Sleep(c.wait + shortestRest)
			if o := last(outcomes); (o.Network != nil) != c.believed {
				t.Errorf("step %d: %+v", i, o)
			}
		}
	})
}

// In a container, each isisd has the process ID of the one before.
func TestARestartShowsWithoutANewProcessID(t *testing.T) {
	for name, c := range map[string]struct {
		fault     error
		restarted bool
		// changed is the router that then lacks a link.
		changed int
	}{
		"between two readings":    {nil, true, 1},
		"after a failed reading":  {io.EOF, true, 1},
		"with the same own LSP":   {io.EOF, true, 3},
		"no restart, only a wait": {context.DeadlineExceeded, false, 1},
		"no restart":              {nil, false, 1},
	} {
		synctest.Test(t, func(t *testing.T) {
			d := fakeRing(3)
			_, outcomes := d.follow(t)
			locked := func(change func()) {
				d.mu.Lock()
				defer d.mu.Unlock()
				change()
			}
			locked(func() { d.fault = c.fault })
			time.Sleep(2 * eagerPoll)
			last(outcomes)
			locked(func() {
				d.fault, d.started = nil, time.Now().Add(-time.Hour)
				if c.restarted {
					d.started = time.Now()
				}
			})
			d.set(fakeID(c.changed), reaches(2))
			time.Sleep(eagerPoll + shortestRest)
			if o := last(outcomes); (o.Network == nil) != c.restarted {
				t.Errorf("%s: %+v", name, o)
			}
			time.Sleep(refillWait + eagerPoll)
			if o := last(outcomes); c.restarted && o.Network == nil {
				t.Errorf("%s: the new network is never taken: %+v", name, o)
			}
		})
	}
}
