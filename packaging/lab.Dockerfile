# Images for tests and examples, from Debian's packages alone.
ARG DEBIAN_IMAGE=pathd-pcep-debian

# A plain FRR router, the default base of the project's Dockerfile.
FROM ${DEBIAN_IMAGE} AS frr
COPY scripts/setup /opt/lab/
RUN /opt/lab/setup lab && apt-get clean
COPY packaging/start-frr /usr/local/sbin/
CMD ["start-frr"]

# All that the topotests need, down to the VM's kernel, so that they run with no network.
FROM frr AS topotests
COPY scripts/mpls-vm scripts/suite /opt/lab/
RUN /opt/lab/setup test vm && cd /opt/lab && ./mpls-vm true && apt-get clean
