/* number.h - numbers as text, exact in both directions and independent of the locale.
 *
 * A printer writes at `at`, adds no NUL, and returns the end. It may scribble on all of
 * NUMBER_MAX_CHARS bytes. */
#pragma once

#include "base/buffer.h"

#include <stdint.h>

enum { NUMBER_MAX_CHARS = 40 };

char *number_print_integer(char *at, int64_t integer);

/* scaled / 10^decimals, without trailing zeros. decimals is 0 to 15. */
char *number_print_scaled(char *at, int64_t scaled, unsigned decimals);

/* The shortest text that reads back as this double, with an exponent only below 1e-7 and from 2^53.
 * What is not finite is spelled as in XML Schema: NaN, INF, -INF. */
char *number_print_real(char *at, double real);

void buffer_integer(struct buffer *out, int64_t integer);
void buffer_real(struct buffer *out, double real);

/* False unless the whole text is one number that fits. Reals are finite and correctly rounded. */
bool number_parse_integer(struct slice text, int64_t *out);
bool number_parse_real(struct slice text, double *out);
