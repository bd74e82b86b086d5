/* table.h - a layer named "things" of one block, in memory: for what needs no store. */
#pragma once

#include "service/filter/filter.h"

enum { TABLE_ROWS = 200 };

/* Its fields, in order. */
enum {
    TABLE_COUNT, /* "count", an integer */
    TABLE_SIZE,  /* "size", a real */
    TABLE_NAME,  /* "name", a text */
    TABLE_NOTE,  /* "a note", a text */
    TABLE_OPEN,  /* "open", a boolean */
    TABLE_DAY,   /* "date", a date */
    TABLE_START, /* "start", the layer's time */
    TABLE_END,   /* "end", a timestamp */
    TABLE_FIELDS,
};

struct table {
    struct layer layer;
    struct run run; /* whose root is the block's entry */
    const struct block *block;
    struct slice bytes; /* of the block */
    struct value values[TABLE_ROWS][TABLE_FIELDS];
    struct arena arena;
};

/* Row r has the id r. Values come from table_draw(); geometries lie near 10 E, 50 N. */
struct table *table_open(uint64_t seed);
void table_close(struct table *table);

/* One of a few awkward values of the type, so that draws often meet. Never null. */
struct value table_draw(enum value_type type, uint64_t *seed);

/* The rows that the planner selects with a bound filter. */
enum status table_select(const struct table *table, const struct filter *filter, struct rowset *out,
                         struct error *err);
