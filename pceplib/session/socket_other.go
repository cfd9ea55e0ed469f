//go:build !linux

package session

import (
	"errors"
	"net/netip"
)

// Outside Linux a source port serves one session, there is no TCP MD5, and the writer
// goroutine does all the writing.

func shareSourcePort(uintptr) error { return nil }

func setMD5Key(uintptr, netip.Addr, string) error { return errors.ErrUnsupported }

func writeNow(uintptr, []byte) int { return 0 }
