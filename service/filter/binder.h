/* binder.h - what the parts of filter_bind() share. */
#pragma once

#include "service/filter/node.h"

struct binder {
    const struct layer *layer;
    const char *alias; /* another name for the layer at the start of paths, or NULL */
    struct arena *arena;
    struct error *err;
    size_t depth;
};

/* A bound expression. A VALUE_REAL one may also yield integers; VALUE_NULL is the null literal. */
struct operand {
    struct filter *node;
    enum value_type type;
};

/* Counts one more level of recursion, which the caller takes off `depth` again. */
enum status binder_enter(struct binder *binder);

enum status bind_predicate(struct binder *binder, const struct filter *parsed, struct filter **out);
enum status bind_operand(struct binder *binder, const struct filter *parsed, struct operand *out);

/* The field that a FILTER_PROPERTY names. */
enum status bind_field(struct binder *binder, const struct filter *property, int *out);

/* Gives the operand a type that compares with `type`, reading a literal anew if need be. */
enum status bind_coerce(struct binder *binder, struct operand *operand, enum value_type type);

/* Completes a new node over bound operands: notes the field that it reads, or folds it. */
enum status bind_finish(struct binder *binder, struct filter *node, struct filter **out);

/* Errors are placed at `origin`, which also tells whether to ignore case. */
enum status bind_comparison(struct binder *binder, const struct filter *origin,
                            enum comparison compare, struct operand left, struct operand right,
                            struct filter **out);

/* One for each kind of parsed predicate. */
enum status bind_compare(struct binder *binder, const struct filter *parsed, struct filter **out);
enum status bind_between(struct binder *binder, const struct filter *parsed, struct filter **out);
enum status bind_in(struct binder *binder, const struct filter *parsed, struct filter **out);
enum status bind_like(struct binder *binder, const struct filter *parsed, struct filter **out);
enum status bind_temporal(struct binder *binder, const struct filter *parsed, struct filter **out);
enum status bind_relate(struct binder *binder, const struct filter *parsed, struct filter **out);

/* ST_INVALID for a distance in degrees on a layer that is not in degrees. */
enum status bind_distance(struct binder *binder, const struct filter *relate);

/* The relation that holds with the arguments exchanged. */
enum relation relation_converse(enum relation relation);
