# A headend and two PCEs. `make image` builds the image; docs/containers.md has the tour.
x-pce: &pce
  image: ${IMAGE:-pathd-pcep}
  entrypoint: [pcepctl, pce, --listen, 0.0.0.0, /etc/pce/paths.yaml]
  volumes: ["./pce:/etc/pce:ro"]

services:
  headend:
    image: ${IMAGE:-pathd-pcep}
    hostname: headend
    # FRR's daemons refuse to start without these.
    cap_add: [NET_ADMIN, SYS_ADMIN]
    volumes: ["./frr.conf:/etc/frr/frr.conf:ro"]
    depends_on: [pce1, pce2]
    networks:
      lab: {ipv4_address: 198.18.41.10}
  pce1:
    <<: *pce
    networks:
      lab: {ipv4_address: 198.18.41.11}
  pce2:
    <<: *pce
    networks:
      lab: {ipv4_address: 198.18.41.12}

networks:
  lab:
    internal: true
    ipam:
      config: [{subnet: 198.18.41.0/24}]
