#include "handlers/http/budget.h"

#include "handlers/http/exchange.h"
#include "handlers/http/site.h"

/* Maps of a screen's size and below are never refused, so large ones cannot crowd them out. */
enum { FREE_PIXELS = 2 << 20 };

struct claim {
    struct site *site;
    size_t pixels;
};

static void release(void *object)
{
    const struct claim *claim = object;
    claim->site->pixels -= claim->pixels;
}

enum status budget_claim_pixels(struct request *request, size_t pixels, struct error *err)
{
    if (pixels <= FREE_PIXELS)
        return ST_OK;
    struct claim *claim = ARENA_NEW(request->arena, struct claim, 1);
    if (!claim)
        return fail_memory(err);
    *claim = (struct claim){exchange_of(request)->site, pixels};

    size_t limit = request->settings->limits.pixels;
    if (atomic_fetch_add(&claim->site->pixels, pixels) + pixels > BUDGET_TIMES_LIMIT * limit) {
        release(claim);
        return fail(err, ST_UNAVAILABLE, "maps under way hold %d times the limit pixels: try again",
                    BUDGET_TIMES_LIMIT);
    }
    return arena_defer(request->arena, release, claim) ? ST_OK : fail_memory(err);
}
