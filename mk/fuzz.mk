# make fuzz [TARGETS='cql2-text gml'] [FUZZ_SECONDS=600]: libFuzzer on each parser; -j runs several
# at once. What it finds, and its logs, are left in build/fuzz. Once a finding is fixed, add it to
# tests/fuzz/corpus, which the unit tests replay.

FUZZ_SECONDS ?= 600
FUZZ_TARGETS := $(or $(TARGETS),$(basename $(notdir $(wildcard tests/fuzz/corpus/*.txt))))
FUZZ_FLAGS := -O1 -g -Wno-error -fno-omit-frame-pointer -fno-sanitize-recover=all \
	-fsanitize=fuzzer-no-link,address,undefined
FUZZ_OBJECTS := $(patsubst %.c,$(BUILD)/obj/%.o,$(filter-out %/driver.c,$(wildcard tests/fuzz/*.c)))
FUZZ_LINKED := $(FUZZ_OBJECTS) $(BUILD)/libsupport.a $(BUILD)/libmeander.a

.PHONY: fuzz fuzz-build $(addprefix fuzz-,$(FUZZ_TARGETS))

fuzz: $(addprefix fuzz-,$(FUZZ_TARGETS))

fuzz-build:
	@tools/install-packages build fuzz
	@$(MAKE) -s BUILD=$(BUILD)/fuzz CC=clang CFLAGS='$(FUZZ_FLAGS)' $(BUILD)/fuzz/fuzzer

$(addprefix fuzz-,$(FUZZ_TARGETS)): fuzz-%: fuzz-build
	@tools/fuzz $(BUILD)/fuzz $* $(FUZZ_SECONDS)

$(BUILD)/fuzzer: $(BUILD)/obj/tests/fuzz/driver.o $(FUZZ_LINKED)
	@$(CC) $(CFLAGS) -fsanitize=fuzzer $(LDFLAGS) -o $@ $^ $(LDLIBS)

$(BUILD)/tests/test_fuzz_corpus: $(BUILD)/obj/tests/unit/test_fuzz_corpus.o $(FUZZ_LINKED)
	@mkdir -p $(@D)
	@$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS)
