/* hilbert.h - the Hilbert curve. A cell's code is a prefix of the codes of all cells inside it. */
#pragma once

#include "base/box.h"

#include <stdint.h>

enum { HILBERT_LEVELS = 26 };

/* The place of column x and row y on the curve through a grid of 2^levels each way (1 to 32). */
uint64_t hilbert_code(uint32_t x, uint32_t y, unsigned levels);

/* The code of the finest cell of `frame` that holds the point; one outside goes to the edge. */
uint64_t hilbert_locate(struct box frame, double x, double y);
