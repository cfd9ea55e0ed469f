package store

import (
	"errors"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestJournalOverwrittenInPlaceIsNoticed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		file := tempFile(t, nil)
		log := session(t, file, func(s *Store) {
			model{}.change(s, rand.New(rand.NewPCG(5, 3)), 30)
			synctest.Wait()
			journal, err := os.OpenFile(file+journalSuffix, os.O_WRONLY, 0)
			if err != nil {
				t.Fatal(err)
			}
			_, err = journal.Write(make([]byte, 40))
			// The file system's clock may not have moved since the store's last write.
			if err := errors.Join(err, journal.Close(), os.Chtimes(journal.Name(), time.Time{}, time.Unix(1, 0))); err != nil {
				t.Fatal(err)
			}
			time.Sleep(3 * lookInterval)
			if !s.lost.Load() {
				t.Error("the main loop is not asked for the paths again")
			}
		})
		if strings.Count(log, "writing it anew") != 1 {
			t.Errorf("log: %s", log)
		}
	})
}
