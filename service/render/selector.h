/* selector.h - the rules of one coat that apply at a scale, bound to a layer, and which features
 * each of them takes. It lasts as long as its arena, and has one user at a time. */
#pragma once

#include "service/query/scan.h"
#include "service/style/style.h"

struct bound_symbolizer {
    const struct symbolizer *symbolizer;
    struct filter **driven; /* one for each of the symbolizer's */
    struct filter **pieces; /* one for each of its label's */
};

struct bound_rule {
    const struct rule *rule;
    struct plan *plan; /* NULL if it has no filter */
    struct bound_symbolizer *symbolizers;

    struct rowset rows; /* see selector_select() */
    bool takes_entry;   /* see selector_judge() */
};

struct selector {
    struct bound_rule *rules;
    size_t rule_count;
    bool first_only;
};

/* ST_INVALID if a rule names a field that the layer lacks. */
enum status selector_open(const struct layer *layer, const struct coat *coat, double scale,
                          struct work *work, struct arena *arena, struct selector *out,
                          struct error *err);

/* Sets each rule's `rows` to those that it takes of the match's rows inside `window`. */
enum status selector_select(struct selector *selector, const struct match *match, struct box window,
                            struct error *err);

/* If each rule takes all or none of the rows below the entry, says which in `takes_entry`. */
bool selector_judge(struct selector *selector, const struct entry *entry);

/* The symbolizer as one feature drives it. A value that does not suit leaves the default. */
enum status symbolizer_for_row(const struct bound_symbolizer *bound, const struct block *block,
                               size_t row, struct arena *scratch, struct symbolizer *out,
                               struct error *err);
