# The crate, and the npm package's main entry.

WASM_OPT := node_modules/.bin/wasm-opt --enable-bulk-memory --enable-nontrapping-float-to-int --enable-sign-ext \
	--enable-mutable-globals --enable-reference-types
BINDING_SOURCES := $(RUST_SOURCES) js/binding/Cargo.toml $(wildcard js/binding/src/*.rs) tools/scripts/bind.mjs \
	tools/scripts/function-order.mjs
CORE_SOURCES := $(filter-out src/perl/% src/cloudflare/% src/api/% src/driver/%,$(BINDING_SOURCES)) src/driver/mod.rs src/driver/append.rs
FOR_SHOP := js/dist/wasm/small-secure.js js/dist/index.node.js
CORE := js/dist/wasm/small.js $(FOR_SHOP) js/dist/wasm/core.js js/dist/wasm/secure.js

SHARED_TEXTS := $(wildcard src/driver/*/*.sql src/driver/*/*.lua)

XTASK_CARGO = CARGO_TARGET_DIR=$(abspath $(TARGET_DIR))/xtask $(CARGO)
XTASK := $(TARGET_DIR)/xtask/debug/xtask

$(XTASK): $(wildcard tools/xtask/Cargo.* tools/xtask/src/*.rs) | rust
	@echo "Building wasm-bindgen's generator (about a minute, once)"
	@$(XTASK_CARGO) build --locked --quiet --manifest-path tools/xtask/Cargo.toml
	@touch $@

# Panic messages would otherwise carry the builder's folders into the package.
NO_PATHS := "--remap-path-prefix=$(or $(CARGO_HOME),$(HOME)/.cargo)=cargo"

# $(call binding,PROFILE,FEATURES,RUSTC_FLAGS,WASM_OPT_FLAGS) builds the target: a module with its bindings. Their
# declarations go to .build/binding, for the type checker.
define binding
	@echo "Building the $(basename $(@F)) module (about a minute the first time)"
	@$(CARGO) build --locked --quiet -p edgesession-binding --target $(WASM_TARGET) --profile $(1) --features "$(2)" \
		--config 'target.$(WASM_TARGET).rustflags=[$(3)]'
	@$(XTASK) bind $(TARGET_DIR)/$(WASM_TARGET)/$(1)/edgesession_binding.wasm .build/binding/$(basename $(@F))
	@node tools/scripts/bind.mjs .build/binding/$(basename $(@F)) $@ $(WASM_OPT) $(4)
endef

# SHA-256 with its loops left rolled is 2 KiB less to upload.
COMPACT_SHA := "--cfg", "sha2_backend_soft=\"compact\""
# $(call llvm-options,OPTION...) gives rustc those that its LLVM has. Any other would be an error.
llvm-options = '"$$($(WITH_RUST) tools/scripts/llvm-options $(1))"'
# Optimisations that make wasm longer. Without them a Worker has 4 KiB less to upload.
LESS_CODE := $(call llvm-options,max-store-memcpy=1 max-store-memmove=1 max-store-memset=1 enable-pre=false \
	enable-load-pre=false disable-licm-promotion disable-lsr disable-machine-licm disable-machine-cse \
	simplifycfg-sink-common=false inline-threshold=8 inlinehint-threshold=8)
# More inlining serves a request no faster, and is more to parse and compile at start-up.
LESS_INLINING := $(call llvm-options,inline-threshold=40 inlinehint-threshold=100 unroll-threshold=0)
# V8 compiles a function at its first call, so one that is seldom needed stays out of its caller.
QUICK_TO_START := --low-memory-unused -Os --one-caller-inline-max-function-size 0
SMALL_WHEN_GZIPPED := --low-memory-unused -Os --gufa --flatten --rereloop -Os -Os --signature-pruning --code-folding -Os \
	--flatten --rereloop -Os --code-folding -Os --flatten --rereloop -Os --code-folding -Os

js/dist/wasm/small.js: $(CORE_SOURCES) $(XTASK) | rust $(BUILD_TOOLS)
	$(call binding,wasm,,$(COMPACT_SHA) $(LESS_CODE),$(SMALL_WHEN_GZIPPED))

js/dist/wasm/small-secure.js: $(CORE_SOURCES) $(XTASK) | rust $(BUILD_TOOLS)
	$(call binding,wasm,secure,$(COMPACT_SHA) $(LESS_CODE),$(SMALL_WHEN_GZIPPED))

js/dist/wasm/core.js: $(CORE_SOURCES) $(XTASK) | rust $(BUILD_TOOLS)
	$(call binding,wasm-fast,combine copies serde,$(NO_PATHS) $(LESS_INLINING),$(QUICK_TO_START))

js/dist/wasm/secure.js: $(CORE_SOURCES) $(XTASK) | rust $(BUILD_TOOLS)
	$(call binding,wasm-fast,combine secure serde,$(NO_PATHS) $(LESS_INLINING),$(QUICK_TO_START))

# Types are checked by `lint`, which has those of the frameworks and database clients.
js/dist/index.node.js: package.json js/tsconfig.json tools/scripts/bundle.mjs $(shell find js/src -name '*ts') \
		$(SHARED_TEXTS) | $(BUILD_TOOLS)
	@node_modules/.bin/tsc -p js --emitDeclarationOnly --noCheck --types ""
	@node tools/scripts/bundle.mjs
	@touch $@

.PHONY: core format lint simulate test-rust test-node test-workerd

core: $(CORE)

format: rust $(CHECK_TOOLS)
	$(CARGO) fmt --all
	js/node_modules/.bin/biome check --write .

# The type checker reads the declarations that come with the modules.
lint: rust $(CORE) $(CHECK_TOOLS)
	$(CARGO) fmt --all --check
	$(CARGO) clippy --locked --quiet --all-targets -- -D warnings
	$(CARGO) clippy --locked --quiet --no-default-features -- -D warnings
	$(CARGO) clippy --locked --quiet --no-default-features --features secure -- -D warnings
	$(CARGO) clippy --locked --quiet -p edgesession-binding --target $(WASM_TARGET) -- -D warnings
	$(CARGO) build --locked --quiet --no-default-features --features perl --target $(WASM_TARGET)
	js/node_modules/.bin/biome ci --error-on-warnings .
	node_modules/.bin/tsc -p js --noEmit

test-rust: rust
	$(CARGO) test --locked

simulate: rust
	SCHEDULES=$${SCHEDULES:-1000000} $(CARGO) test --locked --release --test simulation no_schedule -- --nocapture

NODE_TEST := --test --test-concurrency=1 --test-timeout=900000 --test-reporter=spec

test-node: $(CORE) $(CHECK_TOOLS)
	node --expose-gc $(NODE_TEST) js/test/core/*.test.mjs

test-workerd: $(CORE) $(CHECK_TOOLS)
	$(NEW_NODE) $(NODE_TEST) js/test/workerd/*.test.mjs

PACKAGE += $(CORE)
CHECKS += lint test-rust test-node test-workerd
