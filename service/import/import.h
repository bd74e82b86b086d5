/* import.h - files into a store. */
#pragma once

#include "service/import/options.h"
#include "storage/bulk.h"

struct imported;
struct source_layer;

struct import_options {
    struct source_options source;
    enum bulk_mode mode;
    bool skip_bad_rows;

    /* With BULK_REPLACE: a layer that was imported from this very file, which has not changed
     * since, is left as it is, with its edits. */
    bool keep_unchanged;

    /* These may be NULL, and are called by one thread at a time. */
    void (*progress)(void *context, const char *layer, uint64_t features, double done);
    void (*skipped)(void *context, const char *why); /* names the file and the row */
    void *context;

    /* May be NULL. Takes the place of load_layer(), to do its work elsewhere. */
    enum status (*load)(const struct source_layer *layer, const struct import_options *options,
                        struct bulk *bulk, struct imported *out, struct error *err);
    const void *loader;
};

/* What became of one layer. */
struct imported {
    const char *layer, *path;
    uint64_t features, skipped;
    bool kept;          /* by keep_unchanged */
    struct names notes; /* a sentence for each thing that was changed, guessed or dropped */
};

/* Imports every layer of the sources in one commit, or none. A source is a file, a folder, "-" for
 * standard input, or a PostGIS connection. *out lives in the arena. */
enum status import_files(struct store *store, struct names paths,
                         const struct import_options *options, struct arena *arena,
                         const struct imported **out, size_t *count, struct error *err);

/* Opens the layer of this path and name as import_files() would, and only visits it. */
typedef enum status import_visitor(void *context, const struct source_layer *layer,
                                   struct error *err);
enum status import_visit(struct store *store, struct names paths,
                         const struct import_options *options, const char *path, const char *name,
                         import_visitor *visit, void *context, struct error *err);
