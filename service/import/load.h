/* load.h - one source layer into one bulk load, on all cores. */
#pragma once

#include "service/import/import.h"
#include "service/import/source.h"

/* Feeds every share to the bulk, counts in *out, and adds to the layer's notes. */
enum status load_layer(const struct source_layer *layer, const struct import_options *options,
                       struct bulk *bulk, struct imported *out, struct error *err);

/* Adds the notes on what was done to single rows, whose counts are in `sum`. */
void load_note_changes(const struct source_layer *layer, const struct row_sink *sum);
