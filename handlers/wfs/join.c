#include "handlers/wfs/join.h"

#include "handlers/wfs/collection.h"
#include "handlers/wfs/conditions.h"
#include "service/analysis/join.h"
#include "service/filter/field.h"
#include "service/filter/pairing.h"

static bool is_reference(const xmlNode *element)
{
    return xml_is(element, "ValueReference") || xml_is(element, "PropertyName");
}

/* Whether some operator has two properties, or a property's path starts with its type. */
static bool relates_types(const xmlNode *element)
{
    size_t references = 0;
    XML_EACH (child, element) {
        if (!is_reference(child)) {
            if (relates_types(child))
                return true;
        } else if (++references > 1 || (child->children && child->children->content &&
                                        xmlStrchr(child->children->content, '/'))) {
            return true;
        }
    }
    return false;
}

bool wfs_query_joins(const struct wfs_query *query)
{
    return query->types.count > 1 && (query->aliases.count || relates_types(query->filter));
}

static enum status check_supported(const struct wfs_call *call, const struct wfs_format *format,
                                   struct error *err)
{
    const struct wfs_query *query = call->queries;
    if (call->version->edition != WFS_2_0)
        return ows_invalid(err, "version", "joins need WFS 2.0");
    if (query->types.count != 2)
        return ows_fail(err, ST_UNSUPPORTED, NULL, "typeNames", "a join has two feature types");
    if (query->aliases.count && query->aliases.count != 2)
        return ows_invalid(err, "aliases", "give one alias for each feature type, or none");
    if (!query->filter)
        return ows_fail(err, ST_INVALID, "MissingParameterValue", "filter",
                        "a join needs a filter with a spatial operator between its two types");
    if (query->order.count)
        return ows_fail(err, ST_UNSUPPORTED, NULL, "sortBy",
                        "the pairs of a join cannot be sorted");
    if (!call->hits && (format->other || format->gml != GML_3_2))
        return ows_invalid(err, "outputFormat",
                           "a WFS join comes as GML 3.2; /collections/LAYER/join gives JSON");
    return ST_OK;
}

/* A side for which no property is named keeps them all. */
static enum status select_property(const struct wfs_call *call, const struct pairing_side sides[2],
                                   const char *path, struct wfs_selection selections[2],
                                   struct error *err)
{
    struct slice rest;
    for (size_t i = 0; i < 2; i++)
        if (field_path_starts(slice_of(path), sides[i].layer, sides[i].alias, &rest))
            return wfs_select_property(call, rest.data, &selections[i], err);
    if (strcmp(path, "*") == 0)
        return ST_OK;
    return ows_invalid(err, "propertyName", "in a join, write '%.*s' as TYPE/PROPERTY",
                       SLICE_ARGS(slice_of(path)));
}

/* BBOX, CQL_FILTER and ids concern the first type. */
static enum status bind_join(const struct wfs_call *call, const struct pairing_side sides[2],
                             struct join *out, struct error *err)
{
    struct arena *arena = call->request->arena;
    struct wfs_query others = *call->queries;
    struct filter *parsed, *first;
    struct pairing pairing;
    TRY(wfs_read_filter(call, others.filter, sides[0].layer, AXES_BY_SPELLING, &parsed, err));
    if (pairing_split(parsed, sides, arena, &pairing, err) != ST_OK)
        return wfs_blame_parameter(err, "filter");
    others.filter = NULL;
    TRY(wfs_bind_conditions(call, &others, sides[0].layer, &first, err));
    if (pairing.filters[0])
        TRY(filter_and(arena, &first, pairing.filters[0], err));
    *out = (struct join){.left = {sides[0].layer, first},
                         .right = {sides[1].layer, pairing.filters[1]},
                         .relation = pairing.relation,
                         .distance = pairing.distance,
                         .in_metres = pairing.in_metres};
    return ST_OK;
}

static enum status select_sides(const struct wfs_call *call, struct wfs_selection selections[2],
                                struct join *out, struct error *err)
{
    const struct wfs_query *query = call->queries;
    struct pairing_side sides[2];
    for (size_t i = 0; i < 2; i++) {
        TRY(wfs_select_layer(call, query->types.items[i], i, &selections[i].query.layer, err));
        TRY(wfs_select_srs(call, query->srs_name, &selections[i], err));
        sides[i].layer = selections[i].query.layer;
        sides[i].alias = query->aliases.count ? query->aliases.items[i] : NULL;
    }
    for (size_t i = 0; i < query->properties.count; i++)
        TRY(select_property(call, sides, query->properties.items[i], selections, err));
    return bind_join(call, sides, out, err);
}

/* Counts pairs until there are more than `enough`, or no more. */
static enum status count_beyond(const struct join *join, uint64_t enough, struct work *work,
                                uint64_t *out, struct error *err)
{
    struct join_cursor *cursor;
    struct join_pairs pairs;
    enum status status;
    TRY(join_open_pairs(join, work, &cursor, err));
    *out = 0;
    while ((status = join_next_pairs(cursor, &pairs, err)) == ST_OK && pairs.count &&
           (*out += pairs.count) <= enough)
        ;
    join_close(cursor);
    return status;
}

/* The reply must state its size first, so the join runs once without writing. */
static enum status count_pairs(const struct wfs_call *call, const struct join *join,
                               struct totals *out, struct error *err)
{
    bool all = call->hits || call->count == QUERY_ALL;
    uint64_t end = all ? QUERY_ALL : call->start + call->count, found;
    TRY(all ? join_count(join, call->request->work, &found, err)
            : count_beyond(join, end, call->request->work, &found, err));
    uint64_t left = found > call->start ? found - call->start : 0;
    uint64_t returned = call->hits ? 0 : left < call->count ? left : call->count;
    *out = (struct totals){returned, found, .matched_known = found <= end, .more = returned < left};
    return ST_OK;
}

struct tuples {
    struct stream base;
    struct join_cursor *cursor;
    struct join_pairs pairs;
    size_t next; /* in `pairs` */
    uint64_t to_skip, to_write;
    struct gml_writer *left, *right;
    const char *end;
};

static enum status find_next_pair(struct tuples *tuples, struct error *err)
{
    while (tuples->pairs.count - tuples->next <= tuples->to_skip) {
        tuples->to_skip -= tuples->pairs.count - tuples->next;
        tuples->next = 0;
        TRY(join_next_pairs(tuples->cursor, &tuples->pairs, err));
        if (!tuples->pairs.count)
            return fail(err, ST_INTERNAL, "the join gave fewer pairs than it counted");
    }
    tuples->next += tuples->to_skip;
    tuples->to_skip = 0;
    return ST_OK;
}

static enum status pump_tuples(struct stream *self, struct buffer *out, size_t goal,
                               struct error *err)
{
    struct tuples *tuples = (struct tuples *)self;
    const struct join_pairs *pairs = &tuples->pairs;
    for (; tuples->to_write; tuples->to_write--, tuples->next++) {
        if (out->size >= goal)
            return ST_MORE;
        TRY(find_next_pair(tuples, err));
        struct batch left = {pairs->left, &pairs->left_rows[tuples->next], 1, NULL};
        struct batch right = {pairs->right, &pairs->right_rows[tuples->next], 1, NULL};
        TRY(gml_write(tuples->left, &left, out, err));
        TRY(gml_write(tuples->right, &right, out, err));
    }
    buffer_text(out, tuples->end);
    return buffer_status(out, err);
}

static void close_tuples(struct stream *self)
{
    join_close(((struct tuples *)self)->cursor);
}

static enum status open_side(const struct wfs_selection *side, const char *before,
                             const char *after, struct arena *arena, struct gml_writer **out,
                             struct error *err)
{
    struct gml_style style = {
        .version = GML_3_2, .srs_name = side->srs_name, .before = before, .after = after};
    return gml_writer_open(side->query.layer, &side->query.output, &style, arena, out, err);
}

enum status wfs_join(const struct wfs_call *call, const struct wfs_format *format,
                     struct error *err)
{
    struct arena *arena = call->request->arena;
    struct wfs_selection sides[2] = {0};
    struct wfs_page page = {.selections = sides, .count = 2};
    struct wfs_document document = {.gml = GML_3_2, .content = WFS_FEATURES};
    struct join join;
    TRY(check_supported(call, format, err));
    TRY(select_sides(call, sides, &join, err));
    TRY(count_pairs(call, &join, &page.totals, err));
    TRY(wfs_page_link(call, &page, err));
    if (!page.totals.returned)
        return wfs_collection_reply(call, &page, &document, NULL, err);

    struct tuples *tuples = ARENA_NEW(arena, struct tuples, 1);
    if (!tuples)
        return fail_memory(err);
    *tuples = (struct tuples){.base = {pump_tuples, close_tuples},
                              .to_skip = call->start,
                              .to_write = page.totals.returned};
    TRY(open_side(&sides[0], "<wfs:member><wfs:Tuple><wfs:member>", "</wfs:member>", arena,
                  &tuples->left, err));
    TRY(open_side(&sides[1], "<wfs:member>", "</wfs:member></wfs:Tuple></wfs:member>\n", arena,
                  &tuples->right, err));
    TRY(join_open_pairs(&join, call->request->work, &tuples->cursor, err));
    struct buffer *body;
    tuples->end = wfs_collection_begin(call, &page, &document, &body);
    reply_stream(call->request, &tuples->base);
    return buffer_status(body, err);
}
