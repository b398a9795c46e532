# edgesession/secure, and the fuzzing of every parser.

.PHONY: test-secure fuzz fuzz-parsers

test-secure: $(CORE) perl $(CHECK_TOOLS) browser
	@tools/scripts/system-packages "under a minute" "openssl:openssl version"
	$(NEW_NODE) $(NODE_TEST) js/test/secure/*.test.mjs

# Mutates each parser's input for FUZZ_SECONDS, from a new seed.
fuzz: fuzz-parsers fuzz-perl

fuzz-parsers: rust
	FUZZ_SECONDS=$(FUZZ_SECONDS) $(CARGO) test --locked --config profile.dev.package.edgesession.opt-level=2 \
		--test api fuzz -- --nocapture --test-threads=1

CHECKS += test-secure
