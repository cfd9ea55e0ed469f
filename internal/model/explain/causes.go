package explain

import "example.com/pathd-pcep/internal/model/srte"

type wording struct{ reason, remedy string }

// wordings has every srte.Cause; docs/troubleshooting.md lists the same.
var wordings = map[srte.Cause]wording{
	srte.CauseZebraAway: {
		"zebra is away",
		"Start zebra, and check that -z and -N name its socket. Policies are installed when it is back.",
	},
	srte.CauseZebraUnsupported: {
		"zebra speaks a ZAPI that this daemon does not know",
		"Upgrade pathd-pcep, or run FRR 8.4 to 10.7. If zebra is one of those under another name, set zebra.release.",
	},
	srte.CauseNoMPLS: {
		"the kernel does not forward MPLS",
		"Run `modprobe -a mpls_router mpls_iptunnel` and `sysctl -w net.mpls.platform_labels=1048575 net.mpls.conf.IF.input=1`. " +
			"If the IGP has run without MPLS, restart it.",
	},
	srte.CauseNoSRv6: {
		"SRv6 cannot be installed",
		"Mend what the detail names, and send the daemon SIGHUP. For `srv6.enabled` or CAP_NET_ADMIN, stop and start it.",
	},
	srte.CauseUnresolved: {
		"the first segment is not in the label table, or has no route",
		"Look for the label in `show mpls table`. " +
			"Start the list with a segment that this router has learned, or repair the IGP. " +
			"This router's own SID is skipped only with `mpls-te import`.",
	},
	srte.CauseFamilyMismatch: {
		"the first label's next hop is not of the endpoint's address family",
		"Start the list with a SID of the endpoint's family, or give the policy an endpoint of the label's family.",
	},
	srte.CauseLabelSwapped: {
		"the neighbor expects another label than the first, and zebra does not swap it",
		"Raise net.mpls.platform_labels if no label is free. Otherwise start the list with an adjacency SID, or set `dataplane: netlink`.",
	},
	srte.CauseBindingTaken: {
		"the binding SID is taken",
		"Choose another binding SID, or free this one. Until then only routes lead into the policy.",
	},
	srte.CauseKernelRefused: {
		"the kernel refused the route",
		"Check net.mpls.platform_labels against the binding SID, and `ip route` for a route in the way.",
	},
	srte.CauseNoSegments: {
		"the segment list is empty or incomplete",
		"Give the list `index N mpls label L` or `index N nai ...` lines.",
	},
	srte.CauseTooDeep: {
		"the segment list is too long",
		"Shorten it, for example by using another router's binding SID for a part of the path.",
	},
	srte.CauseNAIUnknown: {
		"a NAI is not in the TED",
		"Do what the detail names. The TED needs `mpls-te on` and `mpls-te import` here, and `mpls-te on` and " +
			"`mpls-te export` in the IGP.",
	},
	srte.CauseNAIMismatch: {
		"a label contradicts its NAI",
		"The label is used as given. If it is wrong, correct it, or leave it out so that the TED supplies it.",
	},
	srte.CauseHeldDown: {
		"it failed recently and is held down",
		"Wait: it takes over once it has stayed up (setting policies.hold-down, longer after each flap).",
	},
	srte.CauseOutranked:  {"it is ready, but a better candidate is in use", ""},
	srte.CauseZeroWeight: {"its weight is zero", "Give it a weight of 1 or more."},
	srte.CauseOneList: {
		"zebra takes one segment list for a policy, so the heaviest that works carries everything",
		"To share the load, set `dataplane: netlink`. Until then this list stands by.",
	},
	srte.CauseNotSteered: {
		"a `steering` rule of this policy is not in force",
		"Remove what stands in its way, or change the rule. The log names each such prefix.",
	},
	srte.CauseNextHopInvalid: {
		"bgpd has routes for it, but holds their next hop invalid and installs none of them",
		"bgpd needs a route to the endpoint besides the policy: repair the IGP, or add a static route to that address.",
	},
	srte.CauseRoutesDeleted: {
		"another program deletes this daemon's routes, and packets are lost until they are back",
		"If systemd-networkd runs, set `ManageForeignRoutes=no` and `ManageForeignNextHops=no` in networkd.conf or, " +
			"before systemd 256, `KeepConfiguration=yes` in every .network file. Then restart it.",
	},
	srte.CauseWeightsIgnored: {
		"the settings have weighted lists for a candidate that this policy lacks",
		"Add an explicit `candidate-path` with that preference to frr.conf, or correct the entry under `colors`.",
	},
	srte.CauseProbesLost: {
		"its probes do not come back",
		"Find the router that drops them, on the list or on the way back. Traffic returns by itself.",
	},
	srte.CauseAwaitingProbes: {"its first probe has yet to come back", "Wait a moment and ask again."},
	srte.CauseOldListInUse: {
		"its new segments have answered no probe, so traffic stays on the old",
		"Correct the new segments. If they cannot return probes, set `monitor-only` for the color.",
	},
	srte.CauseProbeForbidden: {
		"it is unprobed, because the daemon lacks CAP_NET_RAW",
		"Stop the daemon, and start it with `probes.enabled` true, as it is by default. In a container, add NET_RAW.",
	},
	srte.CauseProbeNoWayBack: {
		"it is unprobed, because no way back is known",
		"See that the far end has a route to this router's ID, or name `return-labels` or `return-sids` for the color.",
	},
	srte.CauseProbeNoNextHop: {
		"it is unprobed, because its first next hop is not known",
		"Look for the first segment in `ip -M route` or `ip -6 route`, and for its gateway in `ip neighbor`.",
	},
	srte.CauseProbeCannotSend: {
		"it is unprobed, because probes cannot be sent along it",
		"Start the list with a segment that leads straight to a neighbor.",
	},
	srte.CauseProbeLimit: {"it is unprobed, because there are too many probes", "Raise `interval`, or probe fewer colors."},
	srte.CauseNoPCE: {
		"no PCE is connected to compute it",
		"Add a `peer` under `pcc`, or repair the session: `pcepctl explain` says why each PCE is down.",
	},
	srte.CauseComputing: {"its path has been asked for, and the answer has yet to come", "Wait for the answer or for `timer pcep-request`."},
	srte.CauseNoPath: {
		"the PCE found no path (NO-PATH)",
		"Relax the constraints, or check that the PCE knows this router and the endpoint.",
	},
	srte.CauseNoAnswer: {
		"the PCE did not answer the request",
		"Check the PCE's log, or raise `timer pcep-request`. The PCE may still send a path by itself.",
	},
	srte.CauseBadAnswer: {
		"the PCE's answer could not be used",
		"Correct the PCE's path, or raise `msd` if it is too deep.",
	},

	srte.CauseNoTopology: {
		"the IGP's database is not at hand to compute it from",
		"It needs `mpls-te on`, `mpls-te import`, and isisd or ospfd running with its VTY socket in this daemon's folder. " +
			"If the IGP answers, but with too much or with a line that is not understood, no setting helps: leave the color to a PCE, and report the line.",
	},
	srte.CauseUnsupported: {
		"this router cannot judge one of its constraints",
		"Set what the detail names, if anything. Else keep to one metric to minimise and to bounds, of igp, te, hc, pd and msd; or leave the color to a PCE.",
	},
	srte.CauseNoLocalPath: {
		"this router found no path",
		"Relax the constraint or repair the network. `pcepctl path` tries other constraints, and `pcepctl map` draws the network.",
	},
	srte.CauseSearchCut: {"the search for the best path took too long, and was cut short", "Use fewer bounds, or a higher `msd`."},

	srte.CauseConnecting: {"the connection is being set up", "Wait a moment and ask again."},
	srte.CauseNoAddress:  {"it has no address", "Add `address ip A.B.C.D` or `address ipv6 X:X::X:X` to its `pce` block."},
	srte.CauseTLSRequired: {
		"the settings require TLS and give it none",
		"Add pcep.pces.NAME.tls to the settings, or turn pcep.require-tls off.",
	},
	srte.CauseOwnAddress: {
		"its address is this router's own, and no PCE listens there",
		"Correct `address` in its `pce` block, or start the PCE on this host.",
	},
	srte.CauseNoSource: {
		"there is no source address of its family",
		"Add `source-address` to its `pce` block, or give the router an ID of that family.",
	},
	srte.CauseRefused: {"the connection was refused", "Start the PCE, and check its address and port."},
	srte.CauseUnreachable: {
		"it cannot be reached",
		"Check the routes both ways between the source address and the PCE, any firewall, and whether the PCE expects TCP MD5.",
	},
	srte.CauseBindFailed: {
		"binding the source address failed",
		"Use a `source-address` that this router has, and a port that no other program holds.",
	},
	srte.CauseMD5: {
		"it does not answer signed segments, as happens when TCP MD5 keys differ",
		"Give both sides the same `tcp-md5-auth` key. If they have it, check the routes to the PCE.",
	},
	srte.CauseCertificate: {
		"TLS failed or a certificate does not match",
		"Check ca, certificate and server-name under pcep.pces in the settings, and that the PCE has PCEPS on.",
	},
	srte.CauseOpenRejected: {
		"the Open was rejected",
		"Make the `timer` ranges and the capabilities of both sides agree.",
	},
	srte.CauseDeadTimer:   {"it fell silent and the dead timer expired", "Check the PCE and the path to it."},
	srte.CauseClosedByPCE: {"it closed the session", "Look in the PCE's log for the reason."},
	srte.CauseProtocolError: {
		"it broke the protocol",
		"Turn on `debug pathd pcep message` to see what it sends. Older Cisco releases need `sr-draft07`.",
	},
}

// A Finding is a problem in plain words. The zero value means that all is well.
type Finding struct {
	srte.Problem
	Reason string `json:"reason,omitempty"`
	Remedy string `json:"remedy,omitempty"`
}

func findingOf(p srte.Problem) Finding {
	p.Detail = srte.Printable(p.Detail)
	w := wordings[p.Cause]
	return Finding{Problem: p, Reason: w.reason, Remedy: w.remedy}
}

// sentence joins the reason and the particulars.
func (f Finding) sentence() string {
	if f.Detail == "" {
		return f.Reason
	}
	return f.Reason + ": " + f.Detail
}
