/* reading.h - what the readers of the filter languages share: limits, and units of distance. */
#pragma once

#include "service/filter/node.h"

struct reading {
    const struct limits *limits;
    struct arena *arena;
    struct error *err;
    size_t depth, vertices;
};

static inline struct reading reading_begin(const struct limits *limits, struct arena *arena,
                                           struct error *err)
{
    return (struct reading){limits ? limits : &default_limits, arena, err, 0, 0};
}

/* Counts one more level of nesting, which the caller takes off `depth` again. */
enum status reading_enter(struct reading *reading);

/* Counts the vertices of one more literal. */
enum status reading_count(struct reading *reading, const struct geometry *geometry);

/* A new node at this place. */
enum status reading_node(struct reading *reading, enum filter_op op, const char *place_unit,
                         size_t place, struct filter **out);

enum status reading_append(struct reading *reading, struct filter *parent, struct filter *child);

/* Gives a FILTER_RELATE its distance. No unit means metres. */
enum status reading_distance(struct reading *reading, struct filter *relate, double distance,
                             struct slice unit_name);

/* Makes a node with its arguments as children a FILTER_CALL of the function with this name. */
enum status reading_call(struct reading *reading, struct slice name, struct filter *node);
