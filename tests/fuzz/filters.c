/* filters.c - targets for all that ends in a filter. What is accepted is also bound and run. */
#include "handlers/http/selecting.h"
#include "handlers/http/target.h"
#include "service/filter/cql2.h"
#include "service/filter/fes.h"
#include "service/filter/node.h"
#include "service/filter/pairing.h"
#include "service/style/sld.h"
#include "tests/fuzz/fuzz.h"

/* No row may pass both a filter and its opposite. */
static void run_bound(struct filter *bound, struct arena *arena)
{
    const struct sheet *sheet = fuzz_sheet(SHEET_MIXED);
    struct error err = {0};
    struct rowset passed, refused;
    if (!bound || !fuzz_accepted(sheet_select(sheet, bound, &passed, &err), &err))
        return;
    if (!fuzz_accepted(sheet_select(sheet, node_unary(arena, FILTER_NOT, bound), &refused, &err),
                       &err))
        return;
    rowset_intersect(&passed, &refused);
    PROMISE(rowset_is_empty(&passed));
}

static void run_parsed(const struct filter *parsed, struct arena *arena)
{
    const struct layer *layer = &fuzz_sheet(SHEET_MIXED)->layer;
    struct error err = {0};
    struct filter *bound;
    if (fuzz_accepted(filter_bind(parsed, layer, arena, &bound, &err), &err))
        run_bound(bound, arena);
    const struct pairing_side sides[] = {{layer, "a"}, {layer, "b"}};
    fuzz_accepted(pairing_split(parsed, sides, arena, &(struct pairing){0}, &err), &err);
}

void fuzz_parameters(struct slice input, struct arena *arena)
{
    struct error err = {0};
    struct request request = {.method = METHOD_GET, .arena = arena, .work = &(struct work){0}};
    struct target target;
    struct filter *bound;
    if (!fuzz_accepted(
            target_parse(arena_copy(arena, input.data, input.size), &request, &target, &err), &err))
        return;
    target_route(target, &request, &(unsigned){0});
    if (fuzz_accepted(request_filter(&request, &fuzz_sheet(SHEET_MIXED)->layer, &bound, &err),
                      &err))
        run_bound(bound, arena);
}

void fuzz_cql2_text(struct slice input, struct arena *arena)
{
    struct error err = {0};
    struct filter *parsed;
    if (fuzz_accepted(cql2_read_text(input, &(struct cql2_options){0}, arena, &parsed, &err), &err))
        run_parsed(parsed, arena);
    struct cql2_options ecql = {.ecql = true};
    for (struct slice rest = input; rest.data;)
        if (fuzz_accepted(cql2_read_text(cql2_split(&rest), &ecql, arena, &parsed, &err), &err))
            run_parsed(parsed, arena);
}

void fuzz_cql2_json(struct slice input, struct arena *arena)
{
    struct error err = {0};
    struct filter *parsed;
    if (fuzz_accepted(cql2_read_json(input, &(struct cql2_options){0}, arena, &parsed, &err), &err))
        run_parsed(parsed, arena);
}

void fuzz_fes(struct slice input, struct arena *arena)
{
    struct error err = {0};
    const xmlNode *root;
    struct filter *parsed;
    struct fes_options options = {.gml.rule = AXES_BY_SPELLING};
    if (fuzz_accepted(xml_parse(input, NULL, arena, &root, &err), &err) &&
        fuzz_accepted(fes_read(root, &options, arena, &parsed, &err), &err))
        run_parsed(parsed, arena);
}

void fuzz_sld(struct slice input, struct arena *arena)
{
    struct error err = {0};
    struct sld sld;
    if (!fuzz_accepted(sld_read(input, &default_limits, arena, &sld, &err), &err))
        return;
    PROMISE(sld.count > 0);
    const struct style *style = sld.entries[0].style;
    for (size_t i = 0; style && i < style->coat_count; i++)
        for (size_t j = 0; j < style->coats[i].rule_count; j++)
            run_parsed(style->coats[i].rules[j].filter, arena);
}
