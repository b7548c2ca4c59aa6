PREFIX ?= /usr/local
# Not every shell expands the tilde in PREFIX=~/.local.
override PREFIX := $(patsubst ~/%,$(HOME)/%,$(PREFIX))

GOLANGCI_LINT_VERSION := v2.15.0
GOLANGCI_LINT := .tools/golangci-lint-$(GOLANGCI_LINT_VERSION)/golangci-lint

# Outside a clone, git would describe whichever repository lies above.
git = $(if $(wildcard .git),$(shell git $(1) 2>/dev/null))
COMMIT := $(call git,describe --always --dirty --abbrev=12 --exclude='*')
TAG := $(call git,describe --tags --abbrev=0 --match='v[0-9]*')
AT_TAG := $(filter $(TAG),$(call git,describe --tags --dirty --match='v[0-9]*'))
COMMIT_TIME := $(call git,log -1 --format=%ct)
VERSION := $(or $(TAG:v%=%),0.0.0)$(if $(AT_TAG),,$(if $(COMMIT),+git$(COMMIT_TIME)))
LDFLAGS := -X main.release=$(VERSION) -X main.commit=$(COMMIT)

# These tags keep out what a static binary cannot call: the C library's resolver,
# user database and dlopen. Every Linux build has them, so that dist only links.
TAGS := $(if $(filter Linux,$(shell uname -s)),netgo osusergo sqlite_omit_load_extension)
BUILD_FLAGS := -trimpath -tags '$(TAGS)'
export CGO_ENABLED := 1

# The reference and the man pages are written by tests, which keeps their generator out of the binary.
GENERATE := go test $(BUILD_FLAGS) -vet=off ./cmd/keyhaul

.PHONY: build demo install dist docs man quick test lint bench toolchain

build: toolchain
	go build $(BUILD_FLAGS) -ldflags '$(LDFLAGS)' -o bin/keyhaul ./cmd/keyhaul

demo: build
	bin/keyhaul demo

install: build man
	packaging/install.sh bin/keyhaul bin/man '$(DESTDIR)$(PREFIX)'

dist: toolchain man
	@test "$$(uname -s)" = Linux && command -v dpkg-deb >/dev/null || \
		{ echo 'make dist needs Linux and dpkg-deb (in the package dpkg); make install does not.' >&2; exit 1; }
	go build $(BUILD_FLAGS) -ldflags '$(LDFLAGS) -s -w -linkmode external -extldflags -static' -o bin/static/keyhaul ./cmd/keyhaul
	packaging/dist.sh bin/static/keyhaul bin/man '$(VERSION)'

docs: toolchain
	$(GENERATE) -run '^TestCommandReference$$' -update

man: toolchain
	rm -rf bin/man && mkdir -p bin/man
	$(GENERATE) -run '^TestManPages$$' -man-dir ../../bin/man

# The tests that need no binary and no browser.
quick: toolchain
	go test -short ./...

# Uncached, because the cache cannot see the binary that e2e builds.
test: toolchain
	go test -race -count=1 -timeout 40m ./...

lint: toolchain $(GOLANGCI_LINT)
	go vet ./...
	$(GOLANGCI_LINT) run ./...

bench: build
	go run ./internal/testkit/bench $(BENCH)

toolchain:
	@command -v go >/dev/null || \
		{ echo 'keyhaul is built with Go, and there is no go on PATH. See docs/install.md.' >&2; exit 1; }
	@set -- $$(go env CC); command -v "$$1" >/dev/null || \
		{ echo "keyhaul needs a C compiler for SQLite, and there is no $$1 on PATH. Install gcc or clang, or name one in CC." >&2; exit 1; }

$(GOLANGCI_LINT):
	GOBIN=$(abspath $(@D)) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT_VERSION)
