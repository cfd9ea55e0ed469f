# `make help` lists the targets. Those that need a package install it first.

GO := $(CURDIR)/scripts/go
SUDO := $(if $(filter 0,$(shell id -u)),,sudo --preserve-env=CI,LAB_VM,LAB_PATIENCE,PCEP_CORPUS)
GOLANGCI_LINT_VERSION := 2.15.0
TOOLS := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/pathd-pcep/bin

# RUN picks tests by name, as go test -run does; TESTFLAGS adds flags such as -test.v.
RUN ?=
TESTFLAGS ?=

# The packages with tests that need MPLS, narrowed by RUN when that is one test's name.
mpls_packages = $(sort $(patsubst ./%/,%,$(dir $(shell \
	grep -rlE --include='*_test.go' '^func ($(or $(filter TestMPLS%,$(firstword $(subst /, ,$(RUN)))),TestMPLS))' .))))

# Every build tag that the code uses, so that no file escapes the linters.
all_tags = $(shell grep -rhE --include='*.go' '^//go:build [a-z]+$$' . | cut -d' ' -f2 | grep -vx ignore | sort -u | paste -sd,)
golangci_lint = PATH="$$($(GO) env GOROOT)/bin:$(TOOLS):$$PATH" golangci-lint

.NOTPARALLEL:
.PHONY: build help setup test test-unit test-native test-mpls test-programs lint clean

build: ## Build pathd-pcep and pcepctl into bin/
	@scripts/setup go
	$(GO) build -o bin/ ./cmd/...

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 20

setup: ## Install what the tests need
	@scripts/setup go lab test

test: test-unit test-native test-mpls ## Run the unit tests and the topotests

test-unit: setup ## Run the unit tests with the race detector
	$(GO) test -race $(if $(SUDO),-exec '$(SUDO)') -run '$(RUN)' -skip '^TestMPLS' $(TESTFLAGS) \
		$$($(GO) list ./... | grep -v '/topotests$$')

test-native: test-programs ## Run the topotests that need no MPLS
	$(SUDO) scripts/topotests native '$(RUN)' $(TESTFLAGS)

test-mpls: test-programs ## Run the tests named TestMPLS..., in a VM unless the host has MPLS
	$(SUDO) scripts/with-mpls scripts/topotests mpls '$(RUN)' $(TESTFLAGS)

test-programs: setup build
	@test -n '$(mpls_packages)' || { echo 'No test matches $(RUN)' >&2; exit 1; }
	@for p in $(sort topotests $(mpls_packages)); do $(GO) test -c -o bin/tests/$$p.test ./$$p || exit; done
	@printf '%s\n' $(mpls_packages) >bin/tests/mpls-packages

lint: setup ## Check formatting, and run go vet and golangci-lint on all code
	@unformatted=$$($$($(GO) env GOROOT)/bin/gofmt -l .) && test -z "$$unformatted" || \
		{ echo "gofmt would change: $$unformatted" >&2; exit 1; }
	$(GO) vet -tags '$(all_tags)' ./...
	@$(golangci_lint) version 2>/dev/null | grep -q 'version $(GOLANGCI_LINT_VERSION) ' || \
		GOBIN=$(TOOLS) $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$(GOLANGCI_LINT_VERSION)
	$(golangci_lint) run --allow-parallel-runners --build-tags '$(all_tags)' ./...

clean: ## Remove what was built
	rm -rf bin dist
