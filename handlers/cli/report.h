/* report.h - what the commands that print about layers share. Each builds its output in a buffer.
 */
#pragma once

#include "handlers/cli/command.h"
#include "service/import/options.h"

/* Users' text for a terminal: control characters become visible escapes. */
void report_text(struct buffer *out, const char *text);

/* "1,234 features". `noun` is singular, or NULL for the number alone. */
void report_count(struct buffer *out, uint64_t count, const char *noun);

/* "12.3 MB" */
void report_bytes(struct buffer *out, uint64_t bytes);

/* Appends the rows, in which a tab ends each cell, as aligned columns; and empties them. */
void report_table(struct buffer *out, struct buffer *rows, const char *indent);

/* A member of a JSON object, after a comma unless it is the first. A NULL text is null. */
void member_key(struct buffer *out, const char *name);
void member_text(struct buffer *out, const char *name, const char *text);
void member_count(struct buffer *out, const char *name, uint64_t count);
void member_flag(struct buffer *out, const char *name, bool flag);
void member_names(struct buffer *out, const char *name, struct names names);

/* Opens an object that is an item of an array. */
void report_object(struct buffer *out);

/* Writes the buffer to standard output, and frees it. */
enum status report_print(struct buffer *out, struct error *err);

/* All the values of an option that repeats. */
enum status option_names(const struct invocation *call, const char *option, struct names *out,
                         struct error *err);

/* One command's hold on the store. */
struct session {
    struct invocation *call;
    struct store *store;
    struct snapshot *snapshot;
    struct buffer out; /* printed at the end, even if the command fails */
};

/* Opens the store, which must exist, and runs the body on a snapshot of it. */
enum status session_run(struct invocation *call,
                        enum status (*body)(struct session *session, struct error *err),
                        struct error *err);

/* Takes a new snapshot, which ends the life of every layer that was found before. */
enum status session_refresh(struct session *session, struct error *err);

/* ST_NOT_FOUND, with a suggestion, if there is no such layer. */
enum status session_layer(const struct session *session, const char *name, const struct layer **out,
                          struct error *err);
