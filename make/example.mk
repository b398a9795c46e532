# The examples, and what the core's tests need of the system.

.PHONY: original

# The conformance tests record fresh traces from the real CGI::Session.
original:
	@scripts/system-packages "under a minute" "libcgi-session-perl:perl -MCGI::Session -MJSON::PP -e1" \
		"libcgi-pm-perl:perl -MCGI -e1"

test-rust test-node: original
