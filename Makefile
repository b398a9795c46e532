# `make run` starts the example, and `make test` runs every check. Both install what they need.
# Each file in tools/make/ adds the targets of one part: to PACKAGE what the npm package holds, to CHECKS what `test` runs.

SHELL := bash
.DELETE_ON_ERROR:
.NOTPARALLEL:
.DEFAULT_GOAL := help

CACHE := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/edgesession
TARGET_DIR := $(or $(CARGO_TARGET_DIR),target)
WASM_TARGET := wasm32-unknown-unknown
WITH_RUST = PATH="$$(cat $(CURDIR)/.build/rust-path):$$PATH"
CARGO = $(WITH_RUST) cargo
# Wrangler needs a newer Node than the package does, so one is installed beside it.
NEW_NODE := $(CURDIR)/node_modules/node/bin/node
WRANGLER := $(NEW_NODE) $(CURDIR)/node_modules/wrangler/bin/wrangler.js
export WRANGLER_SEND_METRICS := false
export CLOUDFLARE_CF_FETCH_ENABLED := false
# npm runs `prepare` when it installs this package from a path or from git, and also whenever make calls npm.
CALLED_BY_MAKE := $(EDGESESSION_IN_MAKE)
export EDGESESSION_IN_MAKE := 1

BUILD_TOOLS := node_modules/.installed
CHECK_TOOLS := js/node_modules/.installed
RUST_SOURCES := Cargo.toml Cargo.lock $(shell find src -type f)
PACKAGE :=
CHECKS :=

include tools/make/core.mk $(filter-out tools/make/core.mk,$(sort $(wildcard tools/make/*.mk)))

.PHONY: help package prepare check test rust clean

help:
	@echo "make run       build, and serve the example shop on loopback"
	@echo "make format    format the code"
	@echo "make check     check formatting, lints and types, and run the quick tests"
	@echo "make test      run every check: $(CHECKS)"
	@echo "make run-wasi  serve the wasi:http example with wasmtime"
	@echo "make package   build everything that the npm package holds"
	@echo "make simulate  run a million simulated schedules"
	@echo "make fuzz      mutate the input of every parser, for 25 minutes"
	@echo "make bench     measure against other session libraries"

package: $(PACKAGE)

prepare: $(if $(CALLED_BY_MAKE),,package)
	@true

check: lint test-rust test-node test-reference

test: $(CHECKS)

rust:
	@mkdir -p .build
	@tools/scripts/rust-path > .build/rust-path.$$$$ && mv .build/rust-path.$$$$ .build/rust-path

$(BUILD_TOOLS): package-lock.json
	@echo "Installing the build tools and wrangler from npm (about a minute)"
	npm ci --ignore-scripts=false --include=dev
	@touch $@

$(CHECK_TOOLS): js/package-lock.json
	@echo "Installing the linter and what the tests use from npm (about 3 minutes)"
	cd js && npm ci --include=dev
	@touch $@

clean:
	rm -rf .build dist js/dist target wasi/target
