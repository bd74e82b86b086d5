#include "storage/block/packed.h"

#include <math.h>

enum { NOT_SCALED = MAX_DECIMALS + 1 };

const double powers_of_ten[MAX_DECIMALS + 1] = {1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};

static uint64_t common_divisor(uint64_t a, uint64_t b)
{
    while (b) {
        uint64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

static unsigned width_for(uint64_t max)
{
    return max == 0 ? 0 : max <= UINT8_MAX ? 1 : max <= UINT16_MAX ? 2 : max <= UINT32_MAX ? 4 : 8;
}

void packed_write(struct buffer *out, const int64_t *items, size_t count)
{
    int64_t min = count ? items[0] : 0, max = min;
    for (size_t i = 1; i < count; i++) {
        min = items[i] < min ? items[i] : min;
        max = items[i] > max ? items[i] : max;
    }
    uint64_t base = (uint64_t)min, span = (uint64_t)max - base;
    uint64_t step = span > UINT8_MAX ? span : 1;
    for (size_t i = 0; i < count && step > 1; i++)
        step = common_divisor((uint64_t)items[i] - base, step);
    unsigned width = width_for(span / step);

    wire_put(out, base);
    wire_put(out, step);
    wire_put(out, width);
    void *data = wire_room(out, count * width);
    for (size_t i = 0; data && width && i < count; i++) {
        uint64_t raw = (uint64_t)items[i] - base;
        if (step > 1)
            raw /= step;
        if (width == 1)
            ((uint8_t *)data)[i] = (uint8_t)raw;
        else if (width == 2)
            ((uint16_t *)data)[i] = (uint16_t)raw;
        else if (width == 4)
            ((uint32_t *)data)[i] = (uint32_t)raw;
        else
            ((uint64_t *)data)[i] = raw;
    }
}

void packed_read(struct wire *wire, size_t count, struct packed *out)
{
    out->base = wire_get(wire);
    out->step = wire_get(wire);
    out->width = (unsigned)wire_get_at_most(wire, 8);
    wire_require(wire, out->step && (out->width & (out->width - 1)) == 0);
    out->data = wire_array(wire, count, out->width);
    if (wire->failed)
        *out = (struct packed){.step = 1};
}

/* Comparing bits, not values, keeps -0 out of the scaled form. */
static inline bool scale_one(double real, double power, int64_t *out)
{
    double product = real * power;
    if (!(fabs(product) < 1e15))
        return false;
    const double shifter = 0x1.8p52; /* adding it rounds to an integer */
    double whole = (product + shifter) - shifter, back = whole / power;
    *out = (int64_t)whole;
    return back == real && !signbit(back) == !signbit(real);
}

bool reals_scale(const double *items, size_t count, int64_t *scaled, unsigned *decimals)
{
    for (unsigned tried = 0; tried <= MAX_DECIMALS;) {
        size_t i = 0;
        while (i < count && scale_one(items[i], powers_of_ten[tried], &scaled[i]))
            i++;
        if (i == count) {
            *decimals = tried;
            return true;
        }
        do
            tried++;
        while (tried <= MAX_DECIMALS && !scale_one(items[i], powers_of_ten[tried], &scaled[i]));
    }
    return false;
}

void reals_write(struct buffer *out, const double *items, size_t count, int64_t *spare)
{
    unsigned decimals;
    if (reals_scale(items, count, spare, &decimals)) {
        wire_put(out, decimals);
        packed_write(out, spare, count);
    } else {
        wire_put(out, NOT_SCALED);
        wire_put_array(out, items, count * sizeof *items);
    }
}

void reals_read(struct wire *wire, size_t count, struct reals *out)
{
    *out = (struct reals){0};
    unsigned decimals = (unsigned)wire_get_at_most(wire, NOT_SCALED);
    if (decimals == NOT_SCALED) {
        out->plain = wire_array(wire, count, sizeof(double));
    } else {
        out->decimals = decimals;
        packed_read(wire, count, &out->scaled);
    }
}
