/* merge.h - sorts byte strings of any length in bounded memory, keeping only the first if asked.
 * A merger has one user at a time. */
#pragma once

#include "base/buffer.h"

#include <stdint.h>

struct merger;

/* Strings past the first `keep` in order may be dropped. NULL when out of memory. */
struct merger *merger_open(uint64_t keep, size_t memory_bytes);
void merger_close(struct merger *merger); /* accepts NULL */

enum status merger_add(struct merger *merger, struct slice string, struct error *err);

/* A string from which on none can be among the first `keep`; empty until one is known.
 * Borrowed until the next merger_add(). */
struct slice merger_bar(const struct merger *merger);

/* After the last merger_add(). *out is borrowed until the next call; its data is NULL at the end.
 */
enum status merger_next(struct merger *merger, struct slice *out, struct error *err);
