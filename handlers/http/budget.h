/* budget.h - bounds what requests hold all together, where each alone is within its limit. */
#pragma once

#include "handlers/http/request.h"

/* All requests together may hold this many bodies, and this many maps, of the largest size. */
enum { BUDGET_TIMES_LIMIT = 4 };

/* Claims room for a map until the request ends, or fails with ST_UNAVAILABLE. */
enum status budget_claim_pixels(struct request *request, size_t pixels, struct error *err);
