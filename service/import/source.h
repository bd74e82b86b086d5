/* source.h - the layers of a file, read in numbered shares.
 *
 * The same file and options give the same layers, shares and ids in any process, so threads or
 * machines can divide a layer by reading different shares of it. */
#pragma once

#include "service/import/options.h"
#include "storage/store.h"

/* What is done to single rows, and counted for the summary. */
enum row_change {
    CHANGE_CURVE,
    CHANGE_SURFACE,
    CHANGE_MEASURE,
    CHANGE_PATH_MENDED,
    CHANGE_OUT_OF_RANGE,
    CHANGE_CUT_CHARACTER,
    CHANGE_FORMULA_GUARD,
    CHANGE_SHORT_ROW,
    CHANGE_COMMENT,
    CHANGE_HALF_POSITION,
    CHANGE_DELETED_RECORD,
    CHANGE_NOT_UTF8,
    CHANGE_TIME_ROUNDED,
    CHANGE_WARNING,
    CHANGE_KINDS,
};

/* Takes the rows of one share. */
struct row_sink {
    /* The feature is borrowed. ST_INVALID makes the row a bad one. */
    enum status (*row)(struct row_sink *self, const struct feature *feature, struct error *err);

    /* Told of a bad row, which *err describes with its file and number. ST_OK skips it; with NULL
     * here it ends the reading. */
    enum status (*bad)(struct row_sink *self, struct error *err);

    uint64_t changes[CHANGE_KINDS];
    char warning[400]; /* the first that counted as CHANGE_WARNING */
};

/* Adds what one sink counted to another. */
void row_sink_add(struct row_sink *sum, const struct row_sink *part);

/* How the CRS came to be known, which decides how far coordinates may stray from its range. */
enum crs_basis {
    CRS_STATED,    /* by the file or the operator */
    CRS_BY_FORMAT, /* GeoJSON's rule, which files break */
    CRS_BY_NAMES,  /* columns called longitude and latitude */
    CRS_BY_RANGE,  /* nothing says; WGS 84 if every coordinate could be in degrees */
};

struct source_layer {
    struct layer_spec spec; /* ready for bulk_begin() */
    const char *path;       /* as the operator would name it, without any password */
    const char *own_name;   /* in its file */
    const char *row_word;   /* "line", "row" or "feature" */
    enum crs_basis crs_basis;
    bool optional;      /* a layer that its format always has: of no interest if empty */
    bool untyped;       /* its text is to be given types as a table's columns are */
    size_t share_count; /* at least 1 */
    struct notes *notes;
    const struct layer_spec *into; /* the layer that it is appended to, or NULL */

    /* Threads may read different shares at once, and a share may be read again. */
    enum status (*read)(const struct source_layer *self, size_t share, struct row_sink *sink,
                        struct error *err);
    const void *state;
    struct source_layer *next;
};

/* Opens a source and lists the layers that the options pick. They and their temporary files last
 * until the arena is released. With `append_to`, each layer comes fitted to the fields and the CRS
 * of its namesake there. */
enum status source_open(const char *path, const struct source_options *options,
                        const struct snapshot *append_to, struct arena *arena,
                        struct source_layer **first, struct error *err);
