/* scratch.h - a nameless file in $TMPDIR, for what does not fit in memory. Threads may share it. */
#pragma once

#include "base/slice.h"
#include "base/status.h"

#include <stdint.h>

struct scratch;

enum status scratch_open(struct scratch **out, struct error *err);
void scratch_close(struct scratch *scratch); /* accepts NULL */

/* Puts the bytes where there is room, and tells where. */
enum status scratch_write(struct scratch *scratch, struct slice bytes, uint64_t *offset,
                          struct error *err);
enum status scratch_read(struct scratch *scratch, uint64_t offset, void *into, size_t size,
                         struct error *err);

/* Lets later writes take the room of bytes that will not be read again. */
void scratch_discard(struct scratch *scratch, uint64_t offset, size_t size);
