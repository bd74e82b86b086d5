/* input.h - what the readers of all formats are given, and what they share. */
#pragma once

#include "service/import/notes.h"
#include "service/import/source.h"
#include "service/import/workroom.h"

/* Big enough to make a task's overhead vanish, and small enough to keep all cores busy. */
enum { SHARE_BYTES = 2 << 20 };

/* One plain file: not an archive, a folder or a pipe. */
struct input {
    const char *path;   /* what to open; it may be a temporary copy, or a connection */
    const char *origin; /* the same before any change of encoding: its companions are beside it */
    const char *shown;  /* what messages call it */
    const char *stem;   /* what its only layer is named after */
    const struct source_options *options;
    const struct snapshot *append_to; /* or NULL */
    struct arena *arena;
    struct workroom *workroom;
    struct notes *offered; /* the names that input_selects() was asked about */
    struct notes notes;    /* about the whole file: each of its layers starts with them */
    bool has_codes; /* it is XML with digits, such as 00501, that must not pass for numbers */
};

/* A reader lists a file's layers, each made by input_layer(). Its spec may have no CRS, and fields
 * with any names: fit_layer() sees to the rest. */
typedef enum status input_reader(struct input *input, struct source_layer **first,
                                 struct error *err);

/* A layer of one share with no fields. NULL when out of memory. */
struct source_layer *input_layer(const struct input *input, const char *own_name);

/* The nearest name that a layer may have. NULL when out of memory. */
const char *layer_name_from(const char *name, struct arena *arena);

/* Whether --select lets a layer through. */
bool input_selects(const struct input *input, const char *own_name);

/* Whether a column that became the geometry is to be a field as well. */
bool input_keeps_position(const struct input *input, const struct source_layer *layer,
                          struct slice column);

/* Gives the layer the CRS of the .prj beside the input, if there is one and --crs is not given. */
enum status input_read_prj(const struct input *input, struct source_layer *layer,
                           struct error *err);

void layers_append(struct source_layer **first, struct source_layer *more);

/* Counts the geometry_loss bits of one row. */
void changes_add_losses(uint64_t *changes, unsigned losses);

/* The type that the operator or the layer appended to asks of a field, if any. */
struct wanted {
    enum value_type type;
    bool temporal; /* with no type: a date or a timestamp, whichever the values are */
};

struct wanted input_wanted(const struct input *input, const struct source_layer *layer,
                           const char *field);

/* The field that a name given by a person stands for: the exact one, or else in any case. */
int field_named(const struct schema *schema, const char *name);

/* ST_INVALID for a flag that names no field, with a list of those that there are. */
enum status field_missing(const struct schema *schema, const char *flag, const char *name,
                          struct error *err);

/* Splits "FIELD=TYPE". VALUE_NULL if it is not that. */
enum value_type type_option_parse(const char *text, struct slice *field);

/* Deals with a row that failed with *err, whose message gains the file and the row's number. */
enum status row_failed(const struct source_layer *layer, struct row_sink *sink, uint64_t number,
                       struct error *err);

/* Hands over a row, whose reading ended with `status`. */
static inline enum status row_deliver(const struct source_layer *layer, struct row_sink *sink,
                                      uint64_t number, enum status status,
                                      const struct feature *feature, struct error *err)
{
    if (status == ST_OK)
        status = sink->row(sink, feature, err);
    return status == ST_OK ? ST_OK : row_failed(layer, sink, number, err);
}
