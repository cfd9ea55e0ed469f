# Settings of pathd-pcep.service, which runs without FRR. Every key is explained
# in settings.yaml. Policies and PCEs go into pathd.conf.
dataplane: netlink

# With no zebra to ask, set the source address here, or for each PCE in pathd.conf.
# router-id: 192.0.2.1

store:
  path: /var/lib/pathd-pcep/pathd-pcep.db
