# The crate, and the npm package's main entry.

WASM_OPT := node_modules/.bin/wasm-opt --enable-bulk-memory --enable-nontrapping-float-to-int --enable-sign-ext \
	--enable-mutable-globals --enable-multivalue --enable-reference-types
BINDING_SOURCES := $(RUST_SOURCES) js/binding/Cargo.toml $(wildcard js/binding/src/*.rs)
CORE_SOURCES := $(filter-out src/perl/% src/cloudflare/% src/api/% src/driver/%,$(BINDING_SOURCES)) src/driver/mod.rs
FOR_WORKERS := js/dist/wasm/small.wasm js/dist/index.node.js
CORE := $(FOR_WORKERS) js/dist/wasm/core.js

# $(call binding,PROFILE,CARGO_FLAGS,WASM_OPT_FLAGS) builds the binding into the target's wasm file.
define binding
	@echo "Building $(@F) (about a minute the first time)"
	@$(CARGO) build --locked --quiet -p edgesession-binding --target $(WASM_TARGET) --profile $(1) $(2)
	@mkdir -p $(@D)
	@$(WASM_OPT) $(3) $(TARGET_DIR)/$(WASM_TARGET)/$(1)/edgesession_binding.wasm -o $@
endef

# SHA-256 with its loops left rolled is 2 KiB less to upload.
COMPACT_SHA := --config 'target.$(WASM_TARGET).rustflags=["--cfg", "sha2_backend_soft=\"compact\""]'
# V8 compiles a function at its first call, so one that is seldom needed stays out of its caller.
QUICK_TO_START := -O2 --one-caller-inline-max-function-size 0

js/dist/wasm/small.wasm: $(CORE_SOURCES) | rust $(BUILD_TOOLS)
	$(call binding,wasm,$(COMPACT_SHA),-Os --flatten --rereloop -Os -Os)

js/dist/wasm/core.wasm: $(CORE_SOURCES) | rust $(BUILD_TOOLS)
	$(call binding,wasm-fast,,$(QUICK_TO_START))

js/dist/wasm/%.js: js/dist/wasm/%.wasm
	@node scripts/inline-wasm.mjs $<

# Types are checked by `lint`, which has those of the frameworks and database clients.
js/dist/index.node.js: package.json js/tsconfig.json scripts/bundle.mjs $(shell find js/src -name '*.ts') | $(BUILD_TOOLS)
	@node_modules/.bin/tsc -p js --emitDeclarationOnly --noCheck --types ""
	@node scripts/bundle.mjs
	@touch $@

.PHONY: core format lint simulate test-rust test-node test-workerd

core: $(CORE)

format: rust $(CHECK_TOOLS)
	$(CARGO) fmt --all
	js/node_modules/.bin/biome check --write .

lint: rust $(BUILD_TOOLS) $(CHECK_TOOLS)
	$(CARGO) fmt --all --check
	$(CARGO) clippy --locked --quiet --all-targets -- -D warnings
	$(CARGO) clippy --locked --quiet --no-default-features -- -D warnings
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
