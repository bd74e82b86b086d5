/* budget.h - bounds the memory of one request, and what requests hold all together. */
#pragma once

#include "handlers/http/request.h"

/* All requests together may hold this many bodies, and this many maps, of the largest size. */
enum { BUDGET_TIMES_LIMIT = 4 };

/* Claims room for a picture until the request ends, or fails with ST_UNAVAILABLE. */
enum status budget_claim_pixels(struct request *request, size_t pixels, struct error *err);

/* ST_LIMIT if what a library is about to allocate would be past the limit request-memory. */
enum status budget_check_memory(const struct request *request, size_t bytes, struct error *err);

/* After a failure: has the error name that limit if the arena ran into it, and then lifts it, so
 * that there is room to reply. */
void budget_end_memory(struct request *request, struct error *err);
