/* graft.h - joins runs that were built apart into one, without reading their blocks. */
#pragma once

#include "storage/layer.h"
#include "storage/value/writer.h"

/* The layer's runs, which all have indexes, become one with their blocks in the same order.
 * *out borrows the arena. */
enum status runs_graft(const struct layer *parts, struct writer *writer, struct arena *arena,
                       struct run *out, struct error *err);
