/* session.h - one command's hold on a store that exists. */
#pragma once

#include "handlers/cli/command.h"

struct session {
    struct invocation *call;
    struct store *store;
    struct snapshot *snapshot;
    struct arena arena; /* released before the snapshot ends, so it may refer to that */
    struct buffer out;  /* printed at the end, even if the command fails */
};

/* Opens the store, and runs the body on a snapshot of it. */
enum status session_run(struct invocation *call,
                        enum status (*body)(struct session *session, struct error *err),
                        struct error *err);

/* Takes a new snapshot, which ends the life of every layer that was found before. */
enum status session_refresh(struct session *session, struct error *err);

/* ST_NOT_FOUND, with a suggestion, if there is no such layer. */
enum status session_layer(const struct session *session, const char *name, const struct layer **out,
                          struct error *err);
