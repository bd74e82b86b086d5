# The program and its library. Every other target is in mk/.

MAKEFLAGS += --no-print-directory
BUILD ?= build
CFLAGS ?= -O2 -g
ifeq ($(origin CC),default)
CC := $(shell command -v ccache) gcc
endif

LIBRARIES := gdal proj geos lmdb libcurl libmicrohttpd gnutls jansson libxml-2.0 inih cairo pangocairo \
	freetype2 libjpeg libpng sqlite3 libdeflate libisal zlib libsodium libxxhash libutf8proc
WARNINGS := -Wall -Wextra -Werror -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wformat=2 -Wvla
# Fused multiply-adds would make results differ from one processor to the next.
LANGUAGE := -std=c11 -D_GNU_SOURCE -pthread -ffp-contract=off -fno-math-errno
# Asked for once, and only when first needed, which may be after the libraries are installed.
SYSTEM_FLAGS = $(eval SYSTEM_FLAGS := $(shell pkg-config --cflags $(LIBRARIES)))$(SYSTEM_FLAGS)
INCLUDES = -I. $(patsubst -I%,-isystem %,$(SYSTEM_FLAGS))
LDLIBS = -Wl,--as-needed $(shell pkg-config --libs $(LIBRARIES)) -lm -pthread

SOURCES := $(sort $(shell find base storage service handlers -name '*.c'))
OBJECTS := $(patsubst %.c,$(BUILD)/obj/%.o,$(filter-out handlers/main.c,$(SOURCES)))

.PHONY: all clean
all: $(BUILD)/meander

$(BUILD)/meander: $(BUILD)/obj/handlers/main.o $(BUILD)/libmeander.a
	$(if $(QUIET),,@echo "link $@")
	@$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS)

$(BUILD)/libmeander.a: $(OBJECTS)
	@rm -f $@
	@$(AR) rcsT $@ $^

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(if $(QUIET),,@echo "cc $<")
	@$(CC) $(LANGUAGE) $(WARNINGS) $(INCLUDES) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

# A unit test is one file, linked with the shared fixtures in tests/unit/support.
TEST_SUPPORT := $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard tests/unit/support/*.c))

$(BUILD)/libsupport.a: $(TEST_SUPPORT)
	@rm -f $@
	@$(AR) rcsT $@ $^

$(BUILD)/tests/%: $(BUILD)/obj/tests/unit/%.o $(BUILD)/libsupport.a $(BUILD)/libmeander.a
	@mkdir -p $(@D)
	@$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS)

clean:
	rm -rf $(BUILD)

.SECONDARY:
include $(wildcard mk/*.mk)
-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
