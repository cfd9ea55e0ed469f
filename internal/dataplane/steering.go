package dataplane

import (
	"time"

	"example.com/pathd-pcep/internal/model/srte"
)

// Unsteered says why some steering rule of a policy is not in force although it
// should be. Problem is empty once all are. It also comes for a policy that is not Set.
type Unsteered struct {
	Key     srte.PolicyKey
	Problem srte.Problem
}

// RoutesDeleted says that another program has deleted an IP route or a nexthop object
// of the back end, which puts it back. It comes at most once a second.
type RoutesDeleted struct {
	// What names the first.
	What string
	At   time.Time
}

func (Unsteered) event()     {}
func (RoutesDeleted) event() {}
