package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/sirupsen/logrus"
)

// A damageError says that a file is not a whole store.
type damageError struct{ cause error }

func (e *damageError) Error() string { return e.cause.Error() }

func damaged(format string, args ...any) error { return &damageError{fmt.Errorf(format, args...)} }

// A source is one of the store's two files, as it was found.
type source struct {
	contents
	path string
	err  error
}

func (s source) missing() bool { return errors.Is(s.err, fs.ErrNotExist) }
func (s source) damaged() bool { return errors.As(s.err, new(*damageError)) }

// load returns the state that the last run left, whichever release that was,
// and the ceiling of the file in format 1.
func load(path string, log *logrus.Entry) (saved contents, superseded uint64, err error) {
	journal, old := source{path: path + journalSuffix}, source{path: path}
	journal.contents, journal.err = readJournal(journal.path)
	old.contents, old.err = readFormat1(old.path)
	for _, s := range []source{journal, old} {
		if s.err != nil && !s.missing() && !s.damaged() {
			return contents{}, 0, s.err
		}
	}

	saved = journal.contents
	switch {
	case old.missing() && journal.stopped:
		log.Infof("the store %s has been deleted since the last stop: starting empty", path)
		saved.paths = nil
	case old.err != nil, journal.ceiling != 0 && old.ceiling == journal.superseded:
	case journal.err != nil, old.ceiling != journal.ceiling:
		// Every run has a ceiling of its own, so another release has written this one.
		saved = old.contents
	}
	saved.ceiling = max(journal.ceiling, old.ceiling)

	for _, s := range []source{journal, old} {
		if !s.damaged() {
			continue
		}
		aside := s.path + ".damaged"
		if err := os.Rename(s.path, aside); err != nil {
			return contents{}, 0, fmt.Errorf("it is damaged (%w) and cannot be moved: %w", s.err, err)
		}
		log.Errorf("the store %s is damaged (%v): moved it to %s and started with %d paths", s.path, s.err, aside, len(saved.paths))
	}
	return saved, old.ceiling, nil
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
