package process

import (
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/sys/unix"
)

// WritePrivate leaves text for TakePrivate in a new file that only our user can read.
func WritePrivate(path string, text []byte) error {
	_ = os.Remove(path) // If one stays, the next step fails.
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(text)
	return errors.Join(err, file.Close())
}

// TakePrivate reads and removes a file that our own user has written.
func TakePrivate(path string) ([]byte, error) {
	file, err := os.OpenFile(path, os.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var info unix.Stat_t
	if err := errors.Join(os.Remove(path), unix.Fstat(int(file.Fd()), &info)); err != nil {
		return nil, err
	}
	if int(info.Uid) != os.Geteuid() {
		return nil, fmt.Errorf("%s belongs to user %d", path, info.Uid)
	}
	return io.ReadAll(file)
}
