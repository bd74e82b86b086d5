/* proofread.h - looks through GPX and GML for what GDAL would misread without a word: it takes
 * "47,5" for 47, "north" for 0, and the code 00501 for a number. */
#pragma once

#include "service/import/input.h"

/* `text` is the mapped input, in UTF-8. ST_INVALID names the line of a coordinate that is no
 * number. Sets input->has_codes. XML that is not well formed is left for GDAL to report. */
enum status proofread_markup(struct input *input, struct slice text, struct error *err);
