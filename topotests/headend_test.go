package topotests

import (
	"context"
	"fmt"
	"testing"

	"example.com/pathd-pcep/internal/ctl/labpce"
	"example.com/pathd-pcep/internal/testbed/lab"
	"example.com/pathd-pcep/pceplib/message"
)

// headendPCEP ends a traffic-eng section with a PCE on R3. It names no source
// address, so the router ID has to come from the back end.
const headendPCEP = `  pcep
   pce P
    address ip 192.0.2.3
    pce-initiated
   exit
   pcc
    msd 8
    peer P
   exit
  exit
`

// A headend is the daemon on a triangle's R1, and a PCE's view of it.
type headend struct {
	*lab.Process
	t   *testing.T
	lab *lab.Lab
	pce *labpce.PCE
	pcc *labpce.PCC
}

// startHeadend starts the PCE and the daemon. policies are lines of the traffic-eng section.
func startHeadend(t *testing.T, l *lab.Lab, n *lab.Triangle, policies, settings string) *headend {
	t.Helper()
	h := &headend{t: t, lab: l, pce: labpce.Serve(n.R3.Listen("192.0.2.3:4189"), labpce.Options{Multipath: true})}
	t.Cleanup(h.pce.Close)
	h.Process = n.R1.StartPathd(lab.Ours, "segment-routing\n traffic-eng\n"+policies+headendPCEP,
		"--settings", n.R1.WriteFile("/etc/frr/settings.yaml", settings))
	h.waitSession()
	return h
}

func (h *headend) patience() context.Context {
	ctx, cancel := context.WithTimeout(h.t.Context(), h.lab.Patience)
	h.t.Cleanup(cancel)
	return ctx
}

// waitSession waits for a session other than the last.
func (h *headend) waitSession() {
	h.t.Helper()
	var err error
	if h.pcc, err = h.pce.WaitPCC(h.patience(), h.pcc); err != nil {
		h.t.Fatalf("waiting for a PCEP session: %v", err)
	}
}

func (h *headend) initiate(policy labpce.Policy) {
	h.t.Helper()
	if _, err := h.pcc.Initiate(h.patience(), policy); err != nil {
		h.t.Fatalf("creating %s: %v", policy, err)
	}
	h.waitReported(policy.Name, message.OperationalActive)
}

// waitReported waits until the PCE has been told a path's state.
func (h *headend) waitReported(name string, want message.Operational) {
	h.t.Helper()
	h.lab.Eventually(fmt.Sprintf("the PCE to see %s as %v", name, want), func() error {
		if lsp, found := h.pcc.LSP(name); !found || lsp.Operational != want {
			return fmt.Errorf("it sees %v", h.pcc.LSPs())
		}
		return nil
	})
}
