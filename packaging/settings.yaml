# Settings of pathd-pcep: what FRR has no command for. Policies, segment lists
# and PCEs stay in frr.conf.
#
# Every key is optional. The values that are set below are the defaults; a line
# that starts with "#~" is an example, which works once that mark is removed.
# SIGHUP reloads the file, except for the keys marked "Needs a restart".
# `pathd-pcep -C` checks it. The daemon's user must be able to read it, and the
# files that it names. Relative file names start at this file's folder.

# Who installs MPLS policies: zebra, or netlink for the kernel itself, with no
# zebra running. Needs a restart.
dataplane: zebra

# The default source addresses toward PCEs. They win over zebra's router IDs;
# without zebra, set them here or give each PCE a source-address.
#~router-id: 192.0.2.1
#~router-id-ipv6: 2001:db8::1

# Needs a restart.
zebra:
  # zebra's release, for when asking zebra does not work.
#~  release: "10.2"

# Needs a restart.
netlink:
  # The protocol number on our routes. Routes that carry it count as ours.
  protocol: 202
  # The priority of steered routes; the lower wins.
  metric: 10

# Prefixes to send into policies.
steering:
#~  - prefix: 2001:db8:100::/48
#~    color: 10
#~    endpoint: 2001:db8::3
#~  - prefix: 10.0.0.0/8
#~    color: 10
#~    endpoint: 2001:db8::3
#~    # A VRF by name, or else `table: 100`. The default is the main table.
#~    vrf: red
#~    # What follows the segments of an SRv6 path, and of an MPLS path.
#~    service-sid: 2001:db8:3::d4
#~    service-label: 100

srv6:
  # SRv6 is offered to PCEs where the kernel has it. It needs CAP_NET_ADMIN,
  # which the daemon gives up if this is false. Needs a restart.
  enabled: true
  # The most SIDs, after compression, that a PCE may put in a path, 1 to 16.
  msd: 16
  # The outer source address, for all SRv6 encapsulation of this router. Without
  # it the kernel takes one of the outgoing interface.
#~  source-address: 2001:db8::1
  # SIDs with the NEXT-CSID flavor, which are compressed. The longest prefix counts.
  next-csid:
#~    - {prefix: "fcbb:bb00::/32", block-bits: 32, node-bits: 16, function-bits: 0}
  # Where binding SIDs are taken from when a PCE asks for one.
#~  binding-sid-prefix: 2001:db8:1:b::/64
  # Explicit SRv6 policies. The valid candidate of highest preference is used.
  policies:
#~    - color: 10
#~      endpoint: 2001:db8::3
#~      name: low-delay
#~      binding-sid: 2001:db8:1:a::10
#~      candidates:
#~        - name: via-r2
#~          preference: 100
#~          segments: ["2001:db8:2::1", "2001:db8:3::1"]
#~        # Or several lists that share the traffic. The default weight is 1.
#~        - name: shared
#~          preference: 50
#~          lists:
#~            - {weight: 3, segments: ["2001:db8:3::1"]}
#~            - {segments: ["2001:db8:4::1", "2001:db8:3::1"]}

# Options for the policies of a color. An entry with an endpoint is for that one
# policy, which then takes nothing from the entry without.
colors:
#~  - color: 2
#~    endpoint: 192.0.2.3
#~    # While the policy is down, its steered prefixes follow the `igp` or `drop`.
#~    on-invalid: igp
#~    # For SRv6: `full` is H.Encaps, `reduced` is H.Encaps.Red.
#~    encapsulation: full
#~    # Weighted segment lists from frr.conf, in the place of the one list of the
#~    # explicit candidate with this preference. The default weight is 1.
#~    candidates:
#~      - preference: 100
#~        lists:
#~          - {segment-list: VIA-R2, weight: 3}
#~          - {segment-list: DIRECT}
#~    # Probes along each segment list.
#~    liveness:
#~      interval: 1s
#~      # A list is invalid after this many lost probes in a row.
#~      misses: 3
#~      # Measure delay and loss, and move no traffic.
#~      monitor-only: false
#~      # The way back, where the far end has no route to this router's ID.
#~      return-labels: [16001]
#~      return-sids: ["2001:db8:2::1"]
#~  - color: 3
#~    # Who computes dynamic candidates: pce, local or pce-then-local.
#~    computation: local
#~    # What this router minimises for a candidate that has only bounds: igp, te, hc or pd.
#~    metric: pd
#~    # Make a policy for each BGP next hop that has this color.
#~    on-demand:
#~      # What to minimise: igp, te, hc (hop count) or pd (delay in microseconds).
#~      metric: te
#~      bounds: {igp: 1000, te: 1000, hc: 8, pd: 20000, msd: 4}
#~      affinity: {exclude-any: 0x1, include-any: 0x6, include-all: 0x8}
#~      # In bytes a second.
#~      bandwidth: 1250000
#~      # How long a policy outlives its last route.
#~      linger: 30s

#~probes:
#~  # The daemon keeps CAP_NET_RAW, so that a reload is enough for the first
#~  # liveness. If this is false, it gives that up at its next start.
#~  enabled: true

#~ted:
#~  # The IS-IS areas that may have a level 1 which this router is not in: other-areas,
#~  # only-other-areas, all-areas or none. Computed paths use adjacency SIDs within them.
#~  hidden-level-1: other-areas

policies:
  # How long a better candidate must work again before traffic returns to it.
  hold-down: 2s
  # Where labels are taken from when a PCE asks for a binding SID.
  binding-sid-range:
    first: 50000
    last: 99999

pcep:
  # Identifies this router to PCEs even if its address changes (RFC 8232).
#~  speaker-id: r1.example.net
  # The synchronisation options of RFC 8232 to offer.
  sync:
    # Send a database version, and skip synchronisation when the PCE has it.
    db-version: false
    # Send only what changed since the PCE's version. Needs db-version.
    incremental: false
    # Wait for the PCE to ask before the first synchronisation.
    triggered-initial: false
    # Let the PCE ask for a synchronisation at any time.
    triggered-resync: false
  # Connect to no PCE that has no tls below.
  require-tls: false
  # Options for single PCEs, under their names in frr.conf.
  pces:
#~    PCE1:
#~      # How to speak to it, if what its Open suggests is wrong. See pces.md.
#~      dialect: auto
#~      # PCEP over TLS (RFC 8253), with PEM files. Never falls back to clear text.
#~      tls:
#~        certificate: router.crt
#~        key: router.key
#~        ca: ca.crt
#~        # The name in the PCE's certificate. Without it, the PCE's address.
#~        server-name: pce1.example.net

limits:
  # The most paths that PCEs may create. Further requests get an error.
  initiated-paths: 200000
  # The most policies that BGP's next hops may call for.
  on-demand-policies: 1000
  # The most VTY clients at one time.
  vty-clients: 64

# What PCEs made is kept across restarts. Needs a restart.
store:
  enabled: true
  # Without it, pathd-pcep.db in /var/lib/frr or, where that cannot be used, in
  # the folder of the VTY socket.
#~  path: /var/lib/pathd-pcep/pathd-pcep.db

# Prometheus metrics and the health routes, off without an address. Needs a
# restart.
metrics:
#~  listen: 127.0.0.1:9490

# Where `-M grpc` listens. Needs a restart.
northbound:
  # Any address but a loopback one needs tls.
  address: 127.0.0.1
  # Clients must show a certificate that ca has signed.
#~  tls:
#~    certificate: router.crt
#~    key: router.key
#~    ca: ca.crt

log:
  # text, or json for one object a line.
  format: text
