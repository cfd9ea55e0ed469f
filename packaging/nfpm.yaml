# Read by scripts/deb, from the top of the project.
name: pathd-pcep
arch: ${ARCH}
version: ${VERSION}
version_schema: none
section: net
priority: optional
maintainer: ${MAINTAINER}
license: Apache-2.0
description: |-
  PCEP client and SR-TE policy daemon that can take the place of FRR's pathd
  Installing it changes nothing in FRR: "pathd-pcep-switch on" does. It can also
  run without FRR and install policies over netlink. pcepctl, the operator's
  tool, is included.
depends: [passwd]
suggests: [frr (>= 8.4), bash-completion]
umask: 0o022

contents:
  - {src: "dist/linux-${ARCH}/pathd-pcep", dst: /usr/sbin/pathd-pcep, expand: true}
  - {src: "dist/linux-${ARCH}/pcepctl", dst: /usr/bin/pcepctl, expand: true}
  - {src: packaging/pathd-pcep-switch, dst: /usr/sbin/pathd-pcep-switch}
  - {src: packaging/pathd-pcep.service, dst: /lib/systemd/system/pathd-pcep.service}
  - {src: packaging/settings.yaml, dst: /etc/pathd-pcep/settings.yaml, type: config|noreplace}
  - {src: packaging/netlink.yaml, dst: /etc/pathd-pcep/netlink.yaml, type: config|noreplace}
  - {src: packaging/pathd.conf, dst: /etc/pathd-pcep/pathd.conf, type: config|noreplace}
  - {src: packaging/networkd.conf, dst: /usr/share/pathd-pcep/networkd.conf}
  - {src: dist/share, dst: /usr/share, type: tree}

scripts:
  postinstall: packaging/deb/postinst
  preremove: packaging/deb/prerm
  postremove: packaging/deb/postrm
