/* node.h - makes the nodes of a filter tree. Each function returns NULL when the arena is full. */
#pragma once

#include "service/filter/filter.h"

/* With room for the children. It stands where `origin` does, which may be NULL. */
struct filter *node_new(struct arena *arena, enum filter_op op, size_t child_count,
                        const struct filter *origin);

/* These stand where their first child does. A NULL child, a failure before, gives NULL. */
struct filter *node_unary(struct arena *arena, enum filter_op op, struct filter *child);
struct filter *node_binary(struct arena *arena, enum filter_op op, struct filter *first,
                           struct filter *second);
struct filter *node_compare(struct arena *arena, enum comparison compare, struct filter *first,
                            struct filter *second);

struct filter *node_literal(struct arena *arena, struct value value, const struct filter *origin);

/* Adds a child to a node that began with none. False when the arena is full, or `child` is NULL. */
bool node_append(struct arena *arena, struct filter *parent, struct filter *child);

/* Puts the node's place before the message of an error, and returns its status. */
enum status node_blame(struct error *err, const struct filter *node);

/* Records ST_INVALID at the node's place, and yields it. */
#define node_fail(err, node, ...)                                                                  \
    (error_set(err, ST_INVALID, __VA_ARGS__), node_blame(err, node), ST_INVALID)

/* For the end of a function that makes a node. */
static inline enum status node_yield(struct filter *node, struct filter **out, struct error *err)
{
    *out = node;
    return node ? ST_OK : fail_memory(err);
}
