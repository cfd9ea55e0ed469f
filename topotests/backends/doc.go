// Package backends tests the data-plane back ends through their common
// interface, against a real kernel and a real zebra. It holds tests only.
//
// One suite runs against both back ends; the other tests cover what only the
// netlink back end does.
package backends
