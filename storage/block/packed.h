/* packed.h - integers and doubles stored in as few whole bytes as they need, read in place. */
#pragma once

#include "storage/value/wire.h"

/* Item i is base + step * data[i]. With a width of 0 every item is `base`. */
struct packed {
    const void *data;
    uint64_t base, step;
    unsigned width; /* 0, 1, 2, 4 or 8 bytes */
};

static inline uint64_t packed_raw(const struct packed *packed, size_t i)
{
    switch (packed->width) {
    case 1:
        return ((const uint8_t *)packed->data)[i];
    case 2:
        return ((const uint16_t *)packed->data)[i];
    case 4:
        return ((const uint32_t *)packed->data)[i];
    case 8:
        return ((const uint64_t *)packed->data)[i];
    default:
        return 0;
    }
}

static inline int64_t packed_get(const struct packed *packed, size_t i)
{
    return (int64_t)(packed->base + packed->step * packed_raw(packed, i));
}

enum { MAX_DECIMALS = 15 };
extern const double powers_of_ten[MAX_DECIMALS + 1];

/* Doubles. When all are short decimals they are kept as `scaled` / 10^decimals, with scaled
 * below 10^15 in size, which gives the very same doubles back; otherwise as they are, in `plain`.
 */
struct reals {
    const double *plain;
    struct packed scaled;
    unsigned decimals;
};

static inline double reals_get(const struct reals *reals, size_t i)
{
    if (reals->plain)
        return reals->plain[i];
    return (double)packed_get(&reals->scaled, i) / powers_of_ten[reals->decimals];
}

void packed_write(struct buffer *out, const int64_t *items, size_t count);
void packed_read(struct wire *wire, size_t count, struct packed *out);

/* Finds the fewest decimals that hold all the doubles exactly, and scales them. False if none do.
 */
bool reals_scale(const double *items, size_t count, int64_t *scaled, unsigned *decimals);

/* `spare` has room for `count` items. */
void reals_write(struct buffer *out, const double *items, size_t count, int64_t *spare);
void reals_read(struct wire *wire, size_t count, struct reals *out);
