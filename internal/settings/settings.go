// Package settings reads the optional YAML file that holds what FRR has no
// command for. A loaded Settings is never changed, so any goroutine may read it.
package settings

import (
	"crypto/tls"
	"net/netip"
	"time"

	"example.com/pathd-pcep/internal/model/srte"
)

// Settings is the whole file, with defaults filled in.
type Settings struct {
	Dataplane Dataplane `yaml:"dataplane"`
	// The router IDs stand in for zebra's, and win over them.
	RouterID4 netip.Addr `yaml:"router-id"`
	RouterID6 netip.Addr `yaml:"router-id-ipv6"`

	Zebra      Zebra      `yaml:"zebra"`
	Netlink    Netlink    `yaml:"netlink"`
	Steering   []Steering `yaml:"steering"`
	SRv6       SRv6       `yaml:"srv6"`
	Policies   Policies   `yaml:"policies"`
	TED        TED        `yaml:"ted"`
	Colors     []Color    `yaml:"colors"`
	Probing    Probing    `yaml:"probes"`
	PCEP       PCEP       `yaml:"pcep"`
	Limits     Limits     `yaml:"limits"`
	Store      Store      `yaml:"store"`
	Metrics    Metrics    `yaml:"metrics"`
	Northbound Northbound `yaml:"northbound"`
	Log        Log        `yaml:"log"`
}

// A Dataplane names the back end for MPLS policies. A change needs a restart.
type Dataplane string

// The back ends.
const (
	DataplaneZebra   Dataplane = "zebra"
	DataplaneNetlink Dataplane = "netlink"
)

// Zebra tunes the zebra back end. A change needs a restart.
type Zebra struct {
	// Release, such as "10.2", replaces asking zebra for its version.
	Release string `yaml:"release"`
}

// Netlink tunes the netlink back end. A change needs a restart.
type Netlink struct {
	// Protocol marks our routes in the kernel.
	Protocol uint8 `yaml:"protocol"`
	// Metric is the priority of steered routes.
	Metric uint32 `yaml:"metric"`
}

// SRv6 holds what FRR's commands cannot say about SRv6.
type SRv6 struct {
	// Enabled allows SRv6 where the kernel has it. A change needs a restart.
	Enabled bool `yaml:"enabled"`
	// MSD is the most SIDs that a PCE may put in a path.
	MSD uint8 `yaml:"msd"`
	// BindingPrefix is where SRv6 binding SIDs are allocated when a PCE asks.
	BindingPrefix netip.Prefix `yaml:"binding-sid-prefix"`
	Policies      []SRv6Policy `yaml:"policies"`
	// Source is the outer source address; the kernel chooses if it is invalid.
	Source   netip.Addr       `yaml:"source-address"`
	NextCSID srte.CSIDFormats `yaml:"next-csid"`
}

// An SRv6Policy is a policy with explicit SRv6 candidates. Keys are unique, and
// so are the preferences within one policy.
type SRv6Policy struct {
	Color      uint32          `yaml:"color"`
	Endpoint   netip.Addr      `yaml:"endpoint"`
	Name       string          `yaml:"name"`
	BindingSID netip.Addr      `yaml:"binding-sid"`
	Candidates []SRv6Candidate `yaml:"candidates"`
}

// An SRv6Candidate has explicit SIDs: one list, or several with weights.
type SRv6Candidate struct {
	Name       string       `yaml:"name"`
	Preference uint32       `yaml:"preference"`
	Segments   []netip.Addr `yaml:"segments"`
	Lists      []SRv6List   `yaml:"lists"`
}

// Policies tunes the choice and making of paths.
type Policies struct {
	// HoldDown is how long a first segment that had failed must resolve again
	// before traffic leaves a working candidate for it.
	HoldDown time.Duration `yaml:"hold-down"`
	// BindingRange is where labels are allocated when a PCE asks for one.
	BindingRange LabelRange `yaml:"binding-sid-range"`
}

// Probing holds what all probes have in common. A change needs a restart.
type Probing struct {
	// Enabled keeps the capability that they need, so that a reload can bring the first.
	Enabled bool `yaml:"enabled"`
}

// A LabelRange includes both ends.
type LabelRange struct {
	First srte.Label `yaml:"first"`
	Last  srte.Label `yaml:"last"`
}

// PCEP holds session options.
type PCEP struct {
	// SpeakerID is sent as the speaker entity identifier (RFC 8232) if set.
	SpeakerID string `yaml:"speaker-id"`
	Sync      Sync   `yaml:"sync"`
	// RequireTLS keeps the daemon from connecting to a PCE that has no TLS.
	RequireTLS bool `yaml:"require-tls"`
	// PCEs is keyed by the name in frr.conf. Read it through For.
	PCEs map[string]PCE `yaml:"pces"`
}

// Sync chooses the RFC 8232 capabilities to offer.
type Sync struct {
	DBVersion        bool `yaml:"db-version"`
	Incremental      bool `yaml:"incremental"`
	TriggeredInitial bool `yaml:"triggered-initial"`
	TriggeredResync  bool `yaml:"triggered-resync"`
}

// PCE holds the options of one PCE.
type PCE struct {
	// TLS turns on PCEPS (RFC 8253).
	TLS *TLS `yaml:"tls"`
	// Dialect, if set, replaces the one that the PCE's Open suggests.
	Dialect Dialect `yaml:"dialect"`
}

// TLS names the files for mutual TLS.
type TLS struct {
	Certificate string `yaml:"certificate"`
	Key         string `yaml:"key"`
	CA          string `yaml:"ca"`
	// ServerName is the name expected in a PCE's certificate; its address if empty.
	ServerName string `yaml:"server-name"`

	// Config is made from the files when the settings are loaded, with the CA as
	// both RootCAs and ClientCAs.
	Config *tls.Config `yaml:"-"`
	// Digest changes when the fields above or the files' contents do.
	Digest [32]byte `yaml:"-"`
}

// Limits bound what peers can make the daemon hold.
type Limits struct {
	InitiatedPaths   int `yaml:"initiated-paths"`
	OnDemandPolicies int `yaml:"on-demand-policies"`
	VTYClients       int `yaml:"vty-clients"`
}

// Store places the state that survives a restart. A change needs a restart.
type Store struct {
	Enabled bool `yaml:"enabled"`
	// Path is empty for the default place.
	Path string `yaml:"path"`
}

// Metrics places the Prometheus and health routes. A change needs a restart.
type Metrics struct {
	// Listen is a host and port; empty turns them off.
	Listen string `yaml:"listen"`
}

// Northbound places the gRPC service. A change needs a restart.
type Northbound struct {
	// Address needs TLS unless it is a loopback address.
	Address netip.Addr `yaml:"address"`
	TLS     *TLS       `yaml:"tls"`
}

// Log shapes log lines.
type Log struct {
	// Format is "text" or "json".
	Format string `yaml:"format"`
}

// Default returns the settings that apply without a file.
func Default() *Settings {
	return &Settings{
		Dataplane:  DataplaneZebra,
		Netlink:    Netlink{Protocol: 202, Metric: 10},
		SRv6:       SRv6{Enabled: true, MSD: srte.MaxSegments},
		Policies:   Policies{HoldDown: 2 * time.Second, BindingRange: LabelRange{First: 50000, Last: 99999}},
		TED:        TED{HiddenLevel1: "other-areas"},
		Limits:     Limits{InitiatedPaths: 200_000, OnDemandPolicies: 1000, VTYClients: 64},
		Probing:    Probing{Enabled: true},
		Store:      Store{Enabled: true},
		Northbound: Northbound{Address: netip.AddrFrom4([4]byte{127, 0, 0, 1})},
		Log:        Log{Format: "text"},
	}
}
