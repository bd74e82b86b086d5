/* transaction.h - a Transaction as the edits that it comes to. */
#pragma once

#include "handlers/wfs/call.h"
#include "service/edit/edit.h"

/* Consecutive inserts into one layer are one edit, whichever Insert elements they stand in. */
struct wfs_transaction {
    struct edit *edits;
    size_t edit_count;
    struct feature *features; /* all that are inserted, in order */
    const xmlNode **inserts;  /* the Insert that holds each of them */
    size_t feature_count;
};

/* Reports a committed transaction in the version of the call. */
enum status wfs_transaction_reply(const struct wfs_call *call,
                                  const struct wfs_transaction *transaction, struct error *err);
