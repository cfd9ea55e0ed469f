package topotests

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/internal/testbed/lab/labtest"
	"example.com/pathd-pcep/internal/testbed/testcert"
)

// wholeModel uses each part of frr-pathd that FRR 8.4's commands can reach.
const wholeModel = `segment-routing
 traffic-eng
  segment-list Z
   index 20 mpls label 16020
   index 10 mpls label 16010
  exit
  segment-list N
   index 1 nai adjacency 10.0.0.1 10.0.0.2
   index 2 nai prefix 10.0.0.1/32 algorithm 1
   index 3 nai prefix 10.0.0.1/24 iface 1
  exit
  segment-list E
  exit
  policy color 2 endpoint 2001:db8::1
   name p2
   binding-sid 1111
   candidate-path preference 20 name d dynamic
    bandwidth 100.5 required
    affinity exclude-any 0x00000001
    metric bound te 10 required
    metric igp 5
    objective-function mcp
   exit
   candidate-path preference 100 name c explicit segment-list Z
   candidate-path preference 10 name e dynamic
   exit
  exit
  policy color 1 endpoint 192.0.2.3
  exit
`

func TestYANGOutputIsStockPathds(t *testing.T) {
	t.Parallel()
	l := labtest.New(t)
	routers := map[lab.Pathd]*lab.Router{lab.Ours: l.Router("ours"), lab.Stock: l.Router("stock")}
	for which, r := range routers {
		r.StartFRR("zebra", "")
		r.StartPathd(which, "")
	}
	// Each daemon draws its own discriminators.
	random := regexp.MustCompile(`(discriminator\W+)\d+`)
	// Stock pathd 10.7 has modules for the host and the log too. We serve frr-pathd alone.
	otherModules := regexp.MustCompile(`(?ms)^  "frr-(host:host|logging:logging)": \{\n.*?^  \},\n`)
	compare := func(commands ...string) {
		for _, command := range commands {
			l.Eventually(command, func() error {
				show := func(which lab.Pathd) string {
					text := random.ReplaceAllString(routers[which].VTY("pathd", command), "${1}0")
					if which == lab.Stock {
						return otherModules.ReplaceAllString(text, "")
					}
					return text
				}
				if diff := cmp.Diff(show(lab.Stock), show(lab.Ours)); diff != "" {
					return fmt.Errorf("-stock +ours:\n%s", diff)
				}
				return nil
			})
		}
	}
	const running, state = "show configuration running", "show yang operational-data /frr-pathd:pathd"
	compare(running+" json", running+" xml", state)
	for _, r := range routers {
		r.Configure("pathd", strings.Split(strings.TrimSpace(wholeModel), "\n")...)
	}
	compare(running+" json", running+" json with-defaults", running+" xml", state, state+" format xml", state+" with-config")
	if out := routers[lab.Ours].Vtysh(state + " pathd"); !strings.Contains(out, `"is-best-candidate-path": true`) {
		t.Errorf("through vtysh:\n%s", out)
	}
	if out := routers[lab.Ours].VTY("pathd", running); !strings.Contains(out, "  segment-list E\n") {
		t.Errorf("as commands:\n%s", out)
	}
	if out := routers[lab.Ours].VTY("pathd", "show yang module"); !regexp.MustCompile(`frr-pathd +1.1 +2018-11-06 +I `).MatchString(out) {
		t.Errorf("the modules:\n%s", out)
	}
	if out, err := routers[lab.Ours].TryVTY("pathd", "show yang operational-data /frr-pathd:pathd/x"); err == nil {
		t.Errorf("a wrong path gave %q", out)
	}
}

// grpcurl is an outside client, which learns the service from its .proto file.
type grpcurl struct {
	launchRig

	flags   []string
	address string
}

func newGrpcurl(t *testing.T, address string) grpcurl {
	if _, err := exec.LookPath("grpcurl"); err != nil {
		labtest.Unavailable(t, "grpcurl is not installed")
	}
	return grpcurl{launchRig: newLaunchRig(t), flags: []string{"-plaintext"}, address: address}
}

func (g grpcurl) try(method, request string) (string, error) {
	definitions, err := filepath.Abs("../internal/northbound/frrpb")
	g.must(err)
	return g.Run("env", append(append([]string{"no_proxy=*", "NO_PROXY=*", "grpcurl"}, g.flags...),
		"-import-path", definitions, "-proto", "northbound.proto", "-d", request, g.address, "frr.Northbound/"+method)...)
}

func (g grpcurl) call(method, request string) string {
	g.t.Helper()
	out, err := g.try(method, request)
	g.must(err)
	return out
}

func TestGrpcurlConfiguresTheDaemon(t *testing.T) {
	g := newGrpcurl(t, "127.0.0.1:50051")
	p := g.StartPathd(lab.Ours, wholeModel, "-M", "grpc")
	original := g.VTY("pathd", "show running-config")
	g.wantMatch(g.call("GetCapabilities", "{}"), `"name": "frr-pathd"`, `"revision": "2018-11-06"`, `"JSON"`)
	g.wantMatch(g.MustRun("ss", "-Hltn", "sport = 50051"), `\A.* 127.0.0.1:50051 .*\n\z`)
	var saved struct {
		Data struct{ Data json.RawMessage }
	}
	g.must(json.Unmarshal([]byte(g.call("Get", `{"type": "CONFIG", "path": ["/frr-pathd:pathd"]}`)), &saved))

	const commit = `{"candidate_id": 1, "phase": "ALL"}`
	g.wantMatch(g.call("CreateCandidate", "{}"), `"candidateId": 1`)
	g.call("EditCandidate", `{"candidate_id": 1,
		"update": [{"path": "/frr-pathd:pathd/srte/policy[color='1'][endpoint='192.0.2.3']/binding-sid", "value": "2222"}],
		"delete": [{"path": "/frr-pathd:pathd/srte/segment-list[name='Z']"}]}`)
	out, _ := g.try("Commit", commit)
	g.wantMatch(out, `Code: InvalidArgument\s+Message: .*Z`)
	if diff := cmp.Diff(original, g.VTY("pathd", "show running-config")); diff != "" {
		t.Errorf("a failed commit changed:\n%s", diff)
	}

	g.call("LockConfig", "{}")
	out, _ = g.Run("vtysh", "-c", "configure", "-c", "segment-routing", "-c", "traffic-eng", "-c", "segment-list X")
	g.wantMatch(out, "locked")
	g.call("EditCandidate", `{"candidate_id": 1, "delete": [{"path": "/frr-pathd:pathd/srte/policy[color='2'][endpoint='2001:db8::1']"}]}`)
	g.call("Commit", commit)
	g.call("UnlockConfig", "{}")
	g.wantMatch(g.Vtysh("show sr-te policy"), `192.0.2.3 +1 +.*2222`)
	g.wantMatch(g.call("Get", `{"type": "STATE", "path": ["/frr-pathd:pathd/srte/policy"]}`), `is-operational\\": false`)

	// What Get gave is the whole configuration.
	g.call("EditCandidate", `{"candidate_id": 1, "delete": [{"path": "/frr-pathd:pathd"}]}`)
	g.call("Commit", commit)
	g.call("LoadToCandidate", fmt.Sprintf(`{"candidate_id": 1, "type": "REPLACE", "config": {"data": %s}}`, saved.Data.Data))
	g.call("Commit", commit)
	if diff := cmp.Diff(original, g.VTY("pathd", "show running-config")); diff != "" {
		t.Errorf("after loading what Get gave:\n%s", diff)
	}
	p.Stop()
}

func TestGrpcurlNeedsACertificateOffLoopback(t *testing.T) {
	g := newGrpcurl(t, "192.0.2.1:50052")
	g.AddAddress("lo", "192.0.2.1/32")
	const settings = "northbound:\n address: 192.0.2.1\n"
	g.wantRefusal("northbound.tls is needed", "-M", "grpc:50052", "--settings", g.WriteFile("/etc/frr/settings.yaml", settings))

	ca := testcert.New(t, g.Path("/etc/frr"), "ca")
	ca.Issue("router", "192.0.2.1")
	certificate, key := ca.Issue("client")
	p := g.StartPathd(lab.Ours, "", "-M", "grpc:50052", "--settings",
		g.WriteFile("/etc/frr/settings.yaml", settings+" tls: {certificate: router.crt, key: router.key, ca: ca.crt}\n"))
	g.flags = []string{"-connect-timeout", "1", "-cacert", ca.File}
	g.lab.Eventually("the refusal of a client without a certificate", func() error {
		if out, err := g.try("GetCapabilities", "{}"); err == nil {
			t.Fatalf("it was served:\n%s", out)
		}
		if !regexp.MustCompile(`gRPC client .* was refused: .*certificate`).MatchString(p.Log()) {
			return fmt.Errorf("the log has:\n%s", p.Log())
		}
		return nil
	})
	g.flags = []string{"-cacert", ca.File, "-cert", certificate, "-key", key}
	g.wantMatch(g.call("GetCapabilities", "{}"), "frr-pathd")
}
