# Puts pathd-pcep into an FRR image, in the place of its pathd. The programs are
# static, so the base may be of any distribution. `make image` builds them first.
ARG BASE_IMAGE=pathd-pcep-frr
FROM ${BASE_IMAGE}

ARG TARGETARCH=amd64
COPY dist/linux-${TARGETARCH}/pathd-pcep /usr/sbin/
COPY dist/linux-${TARGETARCH}/pcepctl /usr/bin/
COPY packaging/settings.yaml /etc/pathd-pcep/
RUN mv /usr/lib/frr/pathd /usr/lib/frr/pathd.stock \
    && ln -s /usr/sbin/pathd-pcep /usr/lib/frr/pathd \
    && chmod -R a+rX /usr/sbin/pathd-pcep /usr/bin/pcepctl /etc/pathd-pcep \
    && sed -i -e 's/^pathd=no/pathd=yes/' \
              -e '/pathd_pcep/!s/^pathd_options="/&-M pathd_pcep /' /etc/frr/daemons
