/* sheet.h - a layer named "things" of one block, in memory: for what needs no store. */
#pragma once

#include "service/filter/filter.h"

enum { SHEET_ROWS = 200 };

/* Its fields, in order. */
enum {
    SHEET_COUNT, /* "count", an integer */
    SHEET_SIZE,  /* "size", a real */
    SHEET_NAME,  /* "name", a text */
    SHEET_NOTE,  /* "a note", a text */
    SHEET_OPEN,  /* "open", a boolean */
    SHEET_DAY,   /* "date", a date */
    SHEET_START, /* "start", the layer's time */
    SHEET_END,   /* "end", a timestamp */
    SHEET_FIELDS,
};

/* Each makes a block of another form. */
enum sheet_shapes { SHEET_MIXED, SHEET_POINTS, SHEET_TRACKS, SHEET_SHAPES };

struct sheet {
    enum sheet_shapes shapes;
    struct layer layer;
    struct run run; /* whose root is the block's entry */
    const struct block *block;
    struct slice bytes; /* of the block */
    struct value values[SHEET_ROWS][SHEET_FIELDS];
    struct arena arena;
};

/* Row r has the id r. Values come from sheet_draw(); geometries lie near 10 E, 50 N. */
struct sheet *sheet_open(enum sheet_shapes shapes);
void sheet_close(struct sheet *sheet);

/* One of a few awkward values of the type, so that draws often meet. Never null. */
struct value sheet_draw(enum value_type type, uint64_t *seed);

/* The rows that the planner selects with a bound filter. */
enum status sheet_select(const struct sheet *sheet, const struct filter *filter, struct rowset *out,
                         struct error *err);
