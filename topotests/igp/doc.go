// Package igp holds the tests and the benchmark of how the databases of real isisd and
// ospfd are read. They run the reader in the test's process, and need no MPLS.
package igp
