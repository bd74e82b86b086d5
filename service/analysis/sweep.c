#include "service/analysis/sweep.h"

#include "base/parallel.h"

enum { FEATURES_PER_SHARE = 100000, SHARES_PER_CORE = 4 };

struct division {
    const struct sweep *sweep;
    struct work *work;
    size_t shares;
};

struct lane {
    const struct sweep *sweep;
    size_t worker;
};

static bool absorb(void *context, const struct entry *entry)
{
    const struct lane *lane = context;
    return lane->sweep->absorb(lane->sweep->context, lane->worker, entry);
}

static enum status sweep_share(void *context, size_t share, size_t worker, struct error *err)
{
    const struct division *division = context;
    const struct sweep *sweep = division->sweep;
    struct lane lane = {sweep, worker};
    struct scan_options options = {.absorb = sweep->absorb ? absorb : NULL,
                                   .context = &lane,
                                   .share = share,
                                   .shares = division->shares};
    struct scan *scan;
    TRY(scan_open(sweep->layer, sweep->filter, &options, division->work, &scan, err));
    const struct match *match;
    enum status status = ST_OK;
    while (status == ST_OK && (status = scan_next(scan, &match, err)) == ST_OK && match->block)
        status = sweep->visit(sweep->context, worker, match, err);
    scan_close(scan);
    return status;
}

enum status sweep_run(const struct sweep *sweep, struct work *work, struct error *err)
{
    size_t most = parallel_width() * SHARES_PER_CORE;
    size_t shares = sweep->layer->count / FEATURES_PER_SHARE + 1;
    struct division division = {sweep, work, shares < most ? shares : most};
    return parallel_for(division.shares, sweep_share, &division, err);
}
