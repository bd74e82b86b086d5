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

static enum status refuse_memory(const struct arena *arena, struct error *err)
{
    return fail(err, ST_LIMIT,
                "the request is past the limit request-memory (%zu bytes): split it into several",
                arena->budget);
}

enum status budget_check_memory(const struct request *request, size_t bytes, struct error *err)
{
    const struct arena *arena = request->arena;
    return bytes > arena->budget - arena->used ? refuse_memory(arena, err) : ST_OK;
}

/* An arena does not say why it gave nothing, but one that is mostly spent is to blame itself. */
void budget_end_memory(struct request *request, struct error *err)
{
    struct arena *arena = request->arena;
    if (err->status == ST_NO_MEMORY && arena->used >= arena->budget / 2)
        refuse_memory(arena, err);
    arena->budget = 0;
}
