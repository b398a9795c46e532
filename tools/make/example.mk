# The examples, the API reference, and what the core's tests need of the system.

PORT ?= 8787

.PHONY: run original browser test-example test-reference

.dev.vars:
	@umask 077; node -p '"SESSION_KEYS=" + require("node:crypto").randomBytes(32).toString("hex")' > $@

run: $(FOR_SHOP) $(BUILD_TOOLS) .dev.vars
	@echo "The shop is starting at http://127.0.0.1:$(PORT) (Ctrl-C stops it)"
	@$(WRANGLER) dev --ip 127.0.0.1 --port $(PORT) --inspector-ip 127.0.0.1 --inspector-port 0 $(WRANGLER_FLAGS)

# The conformance tests record fresh traces from the real CGI::Session.
original:
	@tools/scripts/system-packages "under a minute" "libcgi-session-perl:perl -MCGI::Session -MJSON::PP -e1" \
		"libcgi-pm-perl:perl -MCGI -e1"

test-rust test-node: original

browser:
	@tools/scripts/system-packages "about 3 minutes" 'chromium:command -v "$${CHROMIUM:-chromium}"'

test-example: $(CORE) $(CHECK_TOOLS) browser
	node_modules/.bin/tsc -p examples/shop
	$(NEW_NODE) $(NODE_TEST) js/test/example/*.test.mjs

test-reference: $(CORE) $(CHECK_TOOLS)
	node $(NODE_TEST) js/test/docs/api.test.mjs

CHECKS += test-reference test-example
