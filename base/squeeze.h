/* squeeze.h - halves a list of similar items, more quickly than the system could write that half.
 *
 * Items are made of 8-byte words. Each has `fixed_bytes`, or if that is 0, starts with a word that
 * gives the size of the rest. The form is for temporary files only. */
#pragma once

#include "base/buffer.h"

/* Appends one or more items. */
void squeeze(struct slice items, size_t fixed_bytes, struct buffer *out);

/* Gives back items of `size` bytes in all, from what squeeze() appended. */
void unsqueeze(const char *squeezed, size_t fixed_bytes, void *items, size_t size);
