#include "base/work.h"

#include "base/clock.h"

enum { LOOK_EVERY_MICROS = 50000 };

enum status work_check(struct work *work, struct error *err)
{
    int64_t deadline = work->deadline;
    if (!deadline && !work->abandoned)
        return ST_OK;
    int64_t now = clock_read(CLOCK_MONOTONIC_COARSE);
    if (deadline && now > deadline)
        return fail(
            err, ST_LIMIT,
            "the query ran past the limit query-seconds (%zu): narrow it, or raise the limit",
            work_limits(work)->query_seconds);

    /* The first check only starts the interval, so a short request makes no system call. */
    int64_t due = atomic_load_explicit(&work->next_look, memory_order_relaxed);
    if (!work->abandoned || now < due)
        return ST_OK;
    if (due && work->abandoned(work->context))
        return fail(err, ST_CANCELLED, "the request was abandoned");
    atomic_store_explicit(&work->next_look, now + LOOK_EVERY_MICROS, memory_order_relaxed);
    return ST_OK;
}
