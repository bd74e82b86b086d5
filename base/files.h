/* files.h - paths, mapped files and temporary ones. All of it lasts until the arena is released. */
#pragma once

#include "base/arena.h"
#include "base/buffer.h"

/* The parts one after another, up to a NULL. NULL when out of memory. */
char *path_concat(struct arena *arena, const char *first, ...) __attribute__((sentinel));

/* "NAME_NUMBER" */
char *path_numbered(struct arena *arena, const char *name, size_t number);

/* "a/b.tar.gz" has the name "b.tar.gz", the extension ".gz" (or else "") and the stem "b.tar". */
const char *path_name(const char *path);
const char *path_extension(const char *path);
char *path_stem(struct arena *arena, const char *path);

/* Whether the extension is among those in `list`, as ".csv.tsv", in any case. */
bool path_has_extension(const char *path, const char *list);

/* The file beside `path` with the same stem and this extension, in any case; NULL if none. */
enum status path_sibling(struct arena *arena, const char *path, const char *extension,
                         const char **out, struct error *err);

/* Reports errno as "cannot VERB PATH: reason". */
enum status file_failure(const char *verb, const char *path, struct error *err);

enum status file_map(struct arena *arena, const char *path, struct slice *out, struct error *err);

/* Says that this part of a mapped file has been read, so that it stops counting as memory. */
void file_forget(struct slice part);

/* $TMPDIR, or /var/tmp, since /tmp is often memory. */
const char *temporary_folder(void);

/* A new, empty folder in `parent`, or with NULL in $TMPDIR. It is removed with its contents. */
enum status folder_temporary(struct arena *arena, const char *parent, const char **out,
                             struct error *err);

void folder_remove(const char *path);

/* The names in a folder, in order. */
enum status folder_list(struct arena *arena, const char *path, const char *const **names,
                        size_t *count, struct error *err);

/* Writes a file through `pending`: append to that, and call file_writer_flush() now and then. */
struct file_writer {
    struct buffer pending;
    const char *path;
    int descriptor;
};

/* A NULL path is one that could not be made for lack of memory. */
enum status file_writer_open(struct arena *arena, const char *path, struct file_writer **out,
                             struct error *err);

enum status file_writer_output(struct arena *arena, struct file_writer **out, struct error *err);

/* Writes what is pending if that is plenty. */
enum status file_writer_flush(struct file_writer *writer, struct error *err);

/* Writes the rest, and closes the file. */
enum status file_writer_finish(struct file_writer *writer, struct error *err);
