/* report.h - builds a command's output in a buffer, for people or as JSON. */
#pragma once

#include "base/buffer.h"
#include "service/import/options.h"

/* Users' text for a terminal: control characters become visible escapes. */
void report_text(struct buffer *out, const char *text);

/* "1,234 features". `noun` is singular, or NULL for the number alone. */
void report_count(struct buffer *out, uint64_t count, const char *noun);

/* "12.3 MB" */
void report_bytes(struct buffer *out, uint64_t bytes);

/* A line for each, as an indented list. */
void report_notes(struct buffer *out, struct names notes);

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
