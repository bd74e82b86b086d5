#include "handlers/cli/session.h"

#include "base/spelling.h"
#include "handlers/cli/report.h"

enum status session_refresh(struct session *session, struct error *err)
{
    snapshot_end(session->snapshot);
    session->snapshot = NULL;
    return snapshot_begin(session->store, &session->snapshot, err);
}

enum status session_run(struct invocation *call,
                        enum status (*body)(struct session *session, struct error *err),
                        struct error *err)
{
    struct session session = {.call = call};
    enum status status = command_open_store(call, false, &session.store, err);
    if (status == ST_OK)
        status = session_refresh(&session, err);
    if (status == ST_OK)
        status = body(&session, err);
    arena_release(&session.arena);
    snapshot_end(session.snapshot);
    store_close(session.store);
    /* A JSON document that an error cut short is no use to anyone. */
    if (call->json && session.out.size && session.out.data[session.out.size - 1] != '\n')
        session.out.size = 0;
    struct error later;
    enum status printed = report_print(&session.out, status == ST_OK ? err : &later);
    return status == ST_OK ? printed : status;
}

enum status session_layer(const struct session *session, const char *name, const struct layer **out,
                          struct error *err)
{
    if ((*out = snapshot_find(session->snapshot, name)))
        return ST_OK;
    struct spelling spelling = {.typed = slice_of(name)};
    for (size_t i = 0; i < snapshot_layer_count(session->snapshot); i++)
        spelling_consider(&spelling, snapshot_layer(session->snapshot, i)->spec.name);
    return fail(err, ST_NOT_FOUND, "there is no layer '%s'%s%s%s; `meander layers` lists them",
                name, SPELLING_ARGS(spelling, ""));
}
