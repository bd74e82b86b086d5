# make test [STAGES='lint unit system asan tsan'], make lint [FILES=...], make format [FILES=...]

RUFF_VERSION := 0.17.8

# Sanitizers make the compiler warn falsely; the ordinary build is the one that must be clean.
SANITIZED := -O1 -g1 -Wno-error
ASAN_FLAGS := $(SANITIZED) -fno-omit-frame-pointer -fsanitize=address,undefined -fno-sanitize-recover=all
TSAN_FLAGS := $(SANITIZED) -fsanitize=thread -Wno-tsan
# The analyser follows fewer paths than by default, to keep lint quick.
TIDY_FLAGS = $(LANGUAGE) $(INCLUDES) -fno-caret-diagnostics \
	-Xclang -analyzer-config -Xclang max-nodes=20000
UNIT_TESTS := $(patsubst tests/unit/%.c,tests/%,$(wildcard tests/unit/test_*.c))

.PHONY: test lint format asan asan-unit tsan java

test:
	@tools/install-packages build test lint java deb
	@BUILD=$(BUILD) /usr/bin/python3 tests/hbase/launch.py around tools/test $(STAGES)

lint:
	@tools/install-packages build lint
	@$(MAKE) -s run-lint

format:
	@tools/install-packages lint
	@BUILD=$(BUILD) tools/lint --format $(FILES)

# Apart from lint, since make would look for the libraries' flags before they were installed.
.PHONY: run-lint
run-lint:
	@BUILD=$(BUILD) TIDY_FLAGS='$(TIDY_FLAGS)' tools/lint $(FILES)

asan:
	@$(MAKE) BUILD=$(BUILD)/asan CFLAGS='$(ASAN_FLAGS)' all $(BUILD)/asan/meander-starved

asan-unit:
	@$(MAKE) BUILD=$(BUILD)/asan CFLAGS='$(ASAN_FLAGS)' $(addprefix $(BUILD)/asan/,$(UNIT_TESTS))

tsan:
	@$(MAKE) BUILD=$(BUILD)/tsan CFLAGS='$(TSAN_FLAGS)' all

hbase cluster hadoop: java
java:
	@tools/install-packages java

$(BUILD)/python/bin/ruff: mk/check.mk
	/usr/bin/python3 -m venv $(BUILD)/python
	$(BUILD)/python/bin/pip install --quiet --disable-pip-version-check ruff==$(RUFF_VERSION)
	@touch $@

node_modules/.package-lock.json: package-lock.json
	npm ci --silent --ignore-scripts --no-audit --no-fund
	@touch $@

# make soak [MINUTES=20]
.PHONY: soak
soak: all
	MEANDER_BIN=$(BUILD)/meander /usr/bin/python3 -m pytest -qs tests/system/soak.py
