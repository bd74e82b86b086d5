#include "service/render/selector.h"

#include "service/query/plan.h"
#include "service/render/survey.h"

static void release_plan(void *plan)
{
    plan_close(plan);
}

static enum status bind_symbolizer(const struct layer *layer, const struct symbolizer *symbolizer,
                                   struct arena *arena, struct bound_symbolizer *out,
                                   struct error *err)
{
    const struct label *label = &symbolizer->label;
    out->symbolizer = symbolizer;
    out->driven = ARENA_NEW(arena, struct filter *, symbolizer->driven_count + label->piece_count);
    if (!out->driven)
        return fail_memory(err);
    out->pieces = out->driven + symbolizer->driven_count;
    for (size_t i = 0; i < symbolizer->driven_count; i++)
        TRY(filter_bind_value(symbolizer->driven[i].value, layer, arena, &out->driven[i], NULL,
                              err));
    for (size_t i = 0; i < label->piece_count; i++)
        TRY(filter_bind_value(label->pieces[i], layer, arena, &out->pieces[i], NULL, err));
    return ST_OK;
}

static enum status bind_rule(const struct layer *layer, const struct rule *rule, struct work *work,
                             struct arena *arena, struct bound_rule *out, struct error *err)
{
    out->rule = rule;
    out->symbolizers = ARENA_NEW(arena, struct bound_symbolizer, rule->symbolizer_count);
    if (!out->symbolizers)
        return fail_memory(err);
    for (size_t i = 0; i < rule->symbolizer_count; i++)
        TRY(bind_symbolizer(layer, &rule->symbolizers[i], arena, &out->symbolizers[i], err));
    if (!rule->filter)
        return ST_OK;
    struct filter *filter;
    TRY(filter_bind(rule->filter, layer, arena, &filter, err));
    TRY(plan_open(layer, filter, work, &out->plan, err));
    return arena_defer(arena, release_plan, out->plan) ? ST_OK : fail_memory(err);
}

enum status selector_open(const struct layer *layer, const struct coat *coat, double scale,
                          struct work *work, struct arena *arena, struct selector *out,
                          struct error *err)
{
    *out = (struct selector){.rules = ARENA_NEW(arena, struct bound_rule, coat->rule_count),
                             .first_only = coat->first_only};
    if (!out->rules)
        return fail_memory(err);
    for (const struct rule *rule = coat->rules; rule < coat->rules + coat->rule_count; rule++)
        if (rule_applies(rule, scale) &&
            bind_rule(layer, rule, work, arena, &out->rules[out->rule_count++], err) != ST_OK)
            return error_prefix(err, "the style does not suit the layer '%s'", layer->spec.name);
    return ST_OK;
}

/* A rule that only labels leaves its features to the else rule: QGIS exports its labels so. */
static bool rule_claims(const struct rule *rule)
{
    return !rule->otherwise && (rule->filter || !rule->symbolizer_count || rule_draws(rule));
}

enum status selector_select(struct selector *selector, const struct match *match, struct box window,
                            struct error *err)
{
    const struct rowset near = survey_narrow(match, window);
    struct rowset unclaimed = near, drawn = {0};
    struct bound_rule *end = selector->rules + selector->rule_count;
    for (struct bound_rule *rule = selector->rules; rule < end; rule++) {
        rule->rows = selector->first_only ? unclaimed : near;
        if (rule->plan && !rowset_is_empty(&near))
            TRY(plan_select(rule->plan, match->entry, match->block, &rule->rows, err));
        if (rule_claims(rule->rule))
            rowset_subtract(&unclaimed, &rule->rows);
    }
    for (struct bound_rule *rule = selector->rules; rule < end; rule++) {
        if (rule->rule->otherwise)
            rowset_intersect(&rule->rows, &unclaimed);
        if (rule->rule->follows)
            rowset_intersect(&rule->rows, &drawn);
        rowset_unite(&drawn, &rule->rows);
    }
    return ST_OK;
}

bool selector_judge(struct selector *selector, const struct entry *entry)
{
    bool claimed = false;
    struct bound_rule *end = selector->rules + selector->rule_count;
    for (struct bound_rule *rule = selector->rules; rule < end; rule++) {
        enum verdict verdict = rule->plan ? plan_judge(rule->plan, entry) : VERDICT_ALL;
        if (verdict == VERDICT_SOME)
            return false;
        rule->takes_entry = verdict == VERDICT_ALL && !(selector->first_only && claimed);
        claimed |= rule->takes_entry && rule_claims(rule->rule);
    }
    for (struct bound_rule *rule = selector->rules; rule < end; rule++)
        rule->takes_entry &= !(rule->rule->otherwise && claimed);
    return true;
}

enum status symbolizer_for_row(const struct bound_symbolizer *bound, const struct block *block,
                               size_t row, struct arena *scratch, struct symbolizer *out,
                               struct error *err)
{
    *out = *bound->symbolizer;
    for (size_t i = 0; i < out->driven_count; i++) {
        struct value value;
        TRY(filter_value(bound->driven[i], block, row, scratch, &value, err));
        symbolizer_drive(out, &out->driven[i], &value);
    }
    return ST_OK;
}
