#include "handlers/wfs/page.h"

enum status wfs_page_count(const struct wfs_call *call, struct wfs_page *page, struct error *err)
{
    page->totals = (struct totals){.matched_known = true};
    for (size_t i = 0; i < page->count; i++) {
        struct wfs_selection *selection = &page->selections[i];
        selection->totals.matched_known = true;
        TRY(query_count(selection->query.layer, selection->query.filter, call->request->work,
                        &selection->totals.matched, err));
        page->totals.matched += selection->totals.matched;
    }
    page->totals.more = page->totals.matched > call->start;
    return ST_OK;
}

/* Holds its query's cursor only while that is read, so many queries cost the memory of one. */
struct waiting_cursor {
    struct cursor base;
    const struct query *query; /* NULL once it has ended */
    struct work *work;
    struct cursor *open;
};

static void waiting_close(struct cursor *self)
{
    struct waiting_cursor *waiting = (struct waiting_cursor *)self;
    if (waiting->open)
        waiting->open->close(waiting->open);
    waiting->open = NULL;
    waiting->query = NULL;
}

static enum status waiting_next(struct cursor *self, struct batch *out, struct error *err)
{
    struct waiting_cursor *waiting = (struct waiting_cursor *)self;
    *out = (struct batch){0};
    if (!waiting->query)
        return ST_OK;
    if (!waiting->open) {
        struct cursor *opened;
        TRY(query_open(waiting->query, COUNT_NOTHING, waiting->work, &opened, NULL, err));
        waiting->open = opened;
    }
    TRY(waiting->open->next(waiting->open, out, err));
    if (!out->count)
        waiting_close(self);
    return ST_OK;
}

/* A selection's totals. Its matches are all counted only if the page starts beyond them. */
static enum status measure(struct wfs_selection *selection, struct work *work, struct error *err)
{
    struct query unsorted = selection->query;
    struct totals *totals = &selection->totals;
    struct cursor *cursor;
    unsorted.sort_count = 0;
    TRY(query_open(&unsorted, COUNT_IF_CHEAP, work, &cursor, totals, err));
    cursor->close(cursor);
    if (totals->matched_known || totals->returned || totals->more)
        return ST_OK;
    totals->matched_known = true;
    return query_count(unsorted.layer, unsorted.filter, work, &totals->matched, err);
}

static enum status open_several(const struct wfs_call *call, struct wfs_page *page,
                                struct result *results, struct error *err)
{
    struct work *work = call->request->work;
    struct waiting_cursor *cursors =
        ARENA_NEW(call->request->arena, struct waiting_cursor, page->count + 1);
    if (!cursors)
        return fail_memory(err);
    page->totals = (struct totals){.matched_known = true};
    uint64_t offset = call->start;
    for (size_t i = 0; i < page->count; i++) {
        struct wfs_selection *selection = &page->selections[i];
        const struct totals *own = &selection->totals;
        selection->query.offset = offset;
        if (call->count != QUERY_ALL)
            selection->query.limit = call->count - page->totals.returned;
        TRY(measure(selection, work, err));
        offset = own->matched_known && own->matched < offset ? offset - own->matched : 0;
        page->totals.returned += own->returned;
        page->totals.matched += own->matched;
        page->totals.matched_known &= own->matched_known;
        page->totals.more |= own->more;
        cursors[i] = (struct waiting_cursor){
            {waiting_next, waiting_close}, own->returned ? &selection->query : NULL, work, NULL};
        results[i].cursor = &cursors[i].base;
    }
    return ST_OK;
}

enum status wfs_page_open(const struct wfs_call *call, struct wfs_page *page,
                          enum counting counting, struct result **out, struct error *err)
{
    struct result *results = *out = ARENA_NEW(call->request->arena, struct result, page->count + 1);
    if (!results)
        return fail_memory(err);
    for (size_t i = 0; i < page->count; i++) {
        results[i].layer = page->selections[i].query.layer;
        results[i].output = page->selections[i].query.output;
    }
    if (page->count != 1)
        return open_several(call, page, results, err);

    struct wfs_selection *only = page->selections;
    only->query.offset = call->start;
    only->query.limit = call->count;
    TRY(query_open(&only->query, counting, call->request->work, &results->cursor, &only->totals,
                   err));
    page->totals = only->totals;
    return ST_OK;
}
