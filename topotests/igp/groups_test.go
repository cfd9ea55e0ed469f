package igp

import (
	"testing"

	"example.com/pathd-pcep/internal/model/srte"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
)

func TestAnAffinityThatOSPFDoesNotFloodIsNamed(t *testing.T) {
	t.Parallel()
	l := labtest.New(t)
	n := l.Network(12)
	n.StartOSPF()
	r1 := n.R(1)
	set := func(line string) { r1.Configure("zebra", "interface to-r2", "link-params", line) }
	hasAffinity := l.FRR().AtLeast(10, 0)
	if hasAffinity {
		r1.Configure("zebra", "affinity-map red bit-position 2")
		set("affinity red")
	}
	reader, red := follow(t, r1, "ospfv2"), new(uint32(4))
	exclude, include := &srte.Constraints{ExcludeAny: red}, &srte.Constraints{IncludeAny: red}
	const named, unwarned = `.*the link from 192.0.2.1 to 192.0.2.2 .*affinity-mode both`, `^\[16002\] \{ \} \[\]$`
	reader.waitAnswer(l, "192.0.2.2", exclude, `^\[16002\].*constraint-unsupported`+named)
	reader.waitAnswer(l, "192.0.2.2", include, `^\[\] \{no-local-path`+named)

	// Both remedies work.
	if hasAffinity {
		set("affinity-mode both")
		reader.waitAnswer(l, "192.0.2.2", include, unwarned)
		set("no affinity red")
		set("no affinity-mode")
		reader.waitAnswer(l, "192.0.2.2", exclude, named)
	}
	set("admin-grp 0x0")
	reader.waitAnswer(l, "192.0.2.2", exclude, unwarned)
}
