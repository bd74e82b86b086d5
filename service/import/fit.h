/* fit.h - what is done to every format's layers alike: names, types, times, the CRS, and the
 * mending of rings. */
#pragma once

#include "service/import/input.h"

/* Turns a reader's layer, whose spec has its final name, into one that a store takes. */
enum status fit_layer(const struct input *input, struct source_layer *layer, struct error *err);
