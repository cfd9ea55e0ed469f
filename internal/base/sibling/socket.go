package sibling

import "golang.org/x/sys/unix"

// A Socket tells one process of a daemon from the next, since each makes its socket anew.
// The zero value stands for none.
type Socket struct {
	inode uint64
	made  int64
}

// SocketAt returns the socket that is at path now.
func SocketAt(path string) Socket {
	var stat unix.Stat_t
	if unix.Stat(path, &stat) != nil {
		return Socket{}
	}
	return Socket{inode: stat.Ino, made: stat.Mtim.Nano()}
}
