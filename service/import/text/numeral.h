/* numeral.h - numbers and angles as people write them. */
#pragma once

#include "base/value.h"

/* What was unusual about a number. */
enum numeral_trait {
    NUMERAL_FRACTION = 1,  /* has the decimal mark */
    NUMERAL_GROUPED = 2,   /* 1,234 or 1 234 or 1'234 */
    NUMERAL_LEDGER = 4,    /* negative as (12) or 12- */
    NUMERAL_PADDED = 8,    /* 007: more likely a code */
    NUMERAL_PLUS = 16,     /* +4420: more likely a telephone number, if whole */
    NUMERAL_DOUBTFUL = 32, /* 12E3, (1), 555 123 456: a number only among surer ones */
    NUMERAL_WIDE = 64,     /* whole, and no double holds it exactly */
};

/* Reads trimmed text, in which `mark` ('.' or ',') is the decimal mark and the other one may group
 * thousands. *out is an integer if it is written as one and fits, and otherwise a real. */
bool numeral_parse(struct slice text, char mark, struct value *out, unsigned *traits);

/* A longitude or a latitude: decimal degrees with either mark, or degrees, minutes and seconds,
 * with a sign or one of the two `hemispheres` ("EW" or "NS") before or after. */
bool numeral_parse_angle(struct slice text, const char *hemispheres, double *out);
