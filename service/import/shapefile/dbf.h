/* dbf.h - a shapefile's attributes: a dBASE table of records of one size. */
#pragma once

#include "service/import/text/charset.h"

struct dbf_column {
    size_t offset, width;
    char kind;            /* dBASE's letter: C, N, F, D or L */
    enum value_type type; /* as it is read */
};

struct dbf {
    const char *records;
    size_t record_count, record_bytes;
    const struct dbf_column *columns;
    size_t column_count;
    const char *encoding; /* for decoder_open() */
    bool utf8;
};

/* Gives the layer its fields. */
enum status dbf_open(const struct input *input, const char *path, struct source_layer *layer,
                     struct dbf *out, struct error *err);

static inline const char *dbf_record(const struct dbf *dbf, size_t index)
{
    return dbf->records + index * dbf->record_bytes;
}

static inline bool dbf_is_deleted(const struct dbf *dbf, size_t index)
{
    return *dbf_record(dbf, index) == '*';
}

/* One thread's memory for reading records. */
struct dbf_reader {
    const struct dbf *dbf;
    struct decoder decoder;
    struct buffer texts;
    struct value *values;
    uint64_t *changes;
};

/* The caller ends *out with dbf_reader_close(), whatever happens. */
enum status dbf_reader_open(const struct dbf *dbf, uint64_t *changes, struct dbf_reader *out,
                            struct error *err);
void dbf_reader_close(struct dbf_reader *reader);

/* Fills the reader's values. *failed is the column that an error is about. */
enum status dbf_read(struct dbf_reader *reader, size_t index, size_t *failed, struct error *err);

/* A record's bytes for one column, without the padding. */
struct slice dbf_cell(const char *record, const struct dbf_column *column);
