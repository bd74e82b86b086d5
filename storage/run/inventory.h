/* inventory.h - the stored values that make up a run. */
#pragma once

#include "storage/layer.h"
#include "storage/value/key.h"

/* Returns whether to go on to the values that this one refers to. */
typedef bool value_visitor(void *context, struct ref value);

/* Visits the run's pages, blocks, directory and postings. It reads no block and no postings. */
enum status run_inventory(const struct layer *layer, const struct run *run, struct work *work,
                          value_visitor *visit, void *context, struct error *err);
