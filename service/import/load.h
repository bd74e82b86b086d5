/* load.h - one source layer into one bulk load, on all cores. */
#pragma once

#include "service/import/import.h"
#include "service/import/source.h"

/* Feeds every share to the bulk, counts in *out, and adds to the layer's notes. */
enum status load_layer(const struct source_layer *layer, const struct import_options *options,
                       struct bulk *bulk, struct imported *out, struct error *err);

/* What reading some shares came to. Zero is nothing. */
struct load_tally {
    struct row_sink sum;
    uint64_t features, skipped, located;
    struct error first_skipped;
};

void load_tally_add(struct load_tally *total, const struct load_tally *part);

/* Counts the bad row that *err describes as skipped, or fails if the options do not allow that. */
enum status load_bad_row(const struct import_options *options, struct load_tally *tally,
                         struct error *err);

/* The end of load_layer(), given the tally of every share. */
enum status load_conclude(const struct source_layer *layer, const struct load_tally *tally,
                          struct imported *out, struct error *err);
