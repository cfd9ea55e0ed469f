# `make help` lists the targets. Those that need a package install it first.

GO := $(CURDIR)/scripts/go
SUDO := $(if $(filter 0,$(shell id -u)),,sudo --preserve-env=CI,DEBIAN_MIRROR,LAB_SUITE,LAB_VM,LAB_PATIENCE,PCEP_CORPUS)
GOLANGCI_LINT_VERSION := 2.15.0
GRPCURL_VERSION := 1.9.3
TOOLS := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/pathd-pcep/bin

# What is tested and measured is static, as what is shipped. Only the race detector needs cgo.
export CGO_ENABLED = 0

VERSION ?= 0.1.0
ARCH ?= $(shell dpkg --print-architecture)
ARCHES ?= amd64 arm64
IMAGE ?= pathd-pcep
BASE_IMAGE ?= pathd-pcep-frr
DEBIAN_IMAGE ?= pathd-pcep-debian

# SUITE is the Debian suite whose FRR the lab runs, and whose kernel the VM: bookworm, trixie or forky.
# Without it they are the host's.
SUITE ?=
export LAB_SUITE = $(SUITE)
# make test can take several.
SUITES ?= $(or $(SUITE),host)

# RUN picks tests by name, as go test -run does; TESTFLAGS adds flags such as -test.v.
RUN ?=
TESTFLAGS ?=

native_packages = $(sort $(patsubst %/,%,$(dir $(shell find topotests -name '*_test.go'))))
# The packages with tests that need MPLS, narrowed by RUN when that is one test's name.
mpls_packages = $(sort $(patsubst ./%/,%,$(dir $(shell \
	grep -rlE --include='*_test.go' '^func ($(or $(filter TestMPLS%,$(firstword $(subst /, ,$(RUN)))),TestMPLS))' .))))

# Every build tag that the code uses, so that no file escapes the linters.
all_tags = $(shell grep -rhE --include='*.go' '^//go:build [a-z]+$$' . | cut -d' ' -f2 | grep -vx ignore | sort -u | paste -sd,)
with_tools = PATH="$$($(GO) env GOROOT)/bin:$(TOOLS):$$PATH:$$($(GO) env GOPATH)/bin"

# What it takes to make namespaces and mounts in a container, and KVM for the VM where there is one.
lab_privileges = --cap-add NET_ADMIN --cap-add SYS_ADMIN --cap-add SYS_PTRACE --security-opt apparmor=unconfined \
	$(addprefix --device ,$(wildcard /dev/kvm))

ifndef side_by_side
.NOTPARALLEL:
endif
.PHONY: build help setup frr demo test test-unit test-native test-mpls test-systemd test-churn test-programs bench lint listings clean
.PHONY: deb image topotests-docker test-containers

build: ## Build pathd-pcep and pcepctl into bin/
	@scripts/setup go
	$(GO) build -o bin/ ./cmd/...

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 20

setup: frr ## Install what the tests need
	@scripts/setup go test

frr:
	@scripts/setup lab
	@$(if $(SUITE),$(SUDO) scripts/suite frr '$(SUITE)' >/dev/null)

demo: build frr ## Watch a PCE create, move and remove a policy on three real routers
	$(GO) build -o bin/ ./examples/demo
	@$(SUDO) scripts/with-mpls bin/demo

# The tests in the VM wait much of the time, so the others run beside them.
test: setup test-programs bin/tests/grpcurl ## Run the unit tests and the topotests
	@echo "Running the tests side by side. Each part prints its results when it ends."
	@$(MAKE) --no-print-directory --keep-going --jobs=$(words unit $(SUITES)) --output-sync=recurse side_by_side=1 \
		$(SUITES:%=mpls-on-%) test-unit $(SUITES:%=native-on-%)

# part runs one target of make test for one suite, with the programs that are already built.
part = echo "== make $1 SUITE=$2" && $(MAKE) --old-file=test-programs $1 SUITE=$2
native-on-%:
	+@$(call part,test-native,$(filter-out host,$*))
mpls-on-%:
	+@$(call part,test-mpls,$(filter-out host,$*))

test-unit: setup ## Run the unit tests with the race detector
	CGO_ENABLED=1 $(GO) test -race -run '$(RUN)' -skip '^TestMPLS' $(TESTFLAGS) \
		$$($(GO) list ./... | grep -v /topotests)

test-native: setup test-programs bin/tests/grpcurl ## Run the topotests that need no MPLS
	$(SUDO) scripts/topotests native '$(RUN)' $(TESTFLAGS)

test-mpls: setup test-programs ## Run the tests named TestMPLS..., in a VM unless the host has MPLS
	$(SUDO) scripts/with-mpls scripts/topotests mpls '$(RUN)' $(TESTFLAGS)

test-systemd: ## Test the Debian package under systemd, in a VM
	scripts/test-systemd $(TESTFLAGS)

SEEDS ?= 1,2,3,4,5,6
STEPS ?= 50

test-churn: setup test-programs ## Run random faults on real routers for long; SEEDS and STEPS choose them
	$(SUDO) scripts/with-mpls env LAB_BIN=$(CURDIR)/bin bin/tests/topotests/churn.test \
		-test.v -churn.seeds=$(SEEDS) -churn.steps=$(STEPS) $(TESTFLAGS)

test-programs: build
	@for p in $(sort $(native_packages) $(mpls_packages)); do $(GO) test -c -o bin/tests/$$p.test ./$$p || exit; done
	@echo $(native_packages) >bin/tests/native-packages
	@echo $(mpls_packages) >bin/tests/mpls-packages

# The northbound tests' outside client.
bin/tests/grpcurl:
	@$(with_tools) command -v grpcurl >/dev/null || \
		GOBIN=$(TOOLS) $(GO) install github.com/fullstorydev/grpcurl/cmd/grpcurl@v$(GRPCURL_VERSION)
	@install -D "$$($(with_tools) command -v grpcurl)" $@

bench: setup build ## Compare with stock pathd; BENCHFLAGS picks rows and daemons
	$(GO) build -o bin/ ./internal/testbed/bench
	$(SUDO) bin/bench $(BENCHFLAGS)

lint: setup ## Check formatting, and run go vet and golangci-lint on all code
	@unformatted=$$($(with_tools) gofmt -l .) && test -z "$$unformatted" || \
		{ echo "gofmt would change: $$unformatted" >&2; exit 1; }
	$(GO) vet -tags '$(all_tags)' ./...
	@$(with_tools) golangci-lint version 2>/dev/null | grep -q 'version $(GOLANGCI_LINT_VERSION) ' || \
		GOBIN=$(TOOLS) $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$(GOLANGCI_LINT_VERSION)
	$(with_tools) golangci-lint run --allow-parallel-runners --build-tags '$(all_tags)' ./...

listings: ## Add what is new to the listings of what is released
	RELEASE_ADD=1 $(GO) test -count=1 -run '^TestReleased' $(sort $(dir $(shell find . -name release_test.go)))

deb: $(ARCHES:%=static-%) ## Build Debian packages into dist/
	scripts/deb '$(VERSION)' $(ARCHES)

static-%:
	@scripts/setup go
	GOOS=linux GOARCH=$* $(GO) build -trimpath -ldflags '-s -w -X main.version=$(VERSION)' -o dist/linux-$*/ ./cmd/...

image: static-$(ARCH) $(if $(filter pathd-pcep-frr,$(BASE_IMAGE)),lab-image-frr) ## Put the daemon into the FRR image BASE_IMAGE
	$(SUDO) docker build --build-arg BASE_IMAGE=$(BASE_IMAGE) --build-arg TARGETARCH=$(ARCH) -t $(IMAGE) .

lab-image-%:
	$(SUDO) scripts/debian-image $(DEBIAN_IMAGE)
	$(SUDO) docker build --network host --build-arg DEBIAN_IMAGE=$(DEBIAN_IMAGE) \
		-f packaging/lab.Dockerfile --target $* -t pathd-pcep-$* .

topotests-docker: test-programs bin/tests/grpcurl lab-image-topotests ## Run the topotests in a container
	@$(SUDO) modprobe -qa mpls_router mpls_iptunnel 2>/dev/null || true
	$(SUDO) docker run --rm --init --network none $(lab_privileges) -e CI -e LAB_VM -e LAB_PATIENCE \
		-v '$(CURDIR):/src:ro' -w /src pathd-pcep-topotests sh -ec \
		'scripts/topotests native "$$@"; scripts/with-mpls scripts/topotests mpls "$$@"' sh '$(RUN)' $(TESTFLAGS)

test-containers: image ## Test the package, go install, the image and the Compose lab
	@scripts/setup containers
	$(MAKE) deb ARCHES=$(ARCH)
	$(GO) test -tags containers -count=1 -timeout 30m $(if $(SUDO),-exec '$(SUDO)') -run '$(RUN)' $(TESTFLAGS) ./packaging/containertests

clean: ## Remove what was built
	rm -rf bin dist
