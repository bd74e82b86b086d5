#include "service/filter/reading.h"

#include "service/decode/text.h"
#include "service/filter/function.h"

enum status reading_enter(struct reading *reading)
{
    size_t limit = limits_nesting(reading->limits->filter_depth);
    if (++reading->depth <= limit)
        return ST_OK;
    return fail(reading->err, ST_LIMIT, "the filter nests past the limit filter-depth (%zu)",
                limit);
}

enum status reading_count(struct reading *reading, const struct geometry *geometry)
{
    reading->vertices += geometry->vertex_count;
    if (reading->vertices <= reading->limits->filter_vertices)
        return ST_OK;
    return fail(reading->err, ST_LIMIT,
                "the filter's geometries are past the limit filter-vertices (%zu): simplify them",
                reading->limits->filter_vertices);
}

enum status reading_node(struct reading *reading, enum filter_op op, const char *place_unit,
                         size_t place, struct filter **out)
{
    TRY(node_yield(node_new(reading->arena, op, 0, NULL), out, reading->err));
    (*out)->place_unit = place_unit;
    (*out)->place = place;
    return ST_OK;
}

enum status reading_append(struct reading *reading, struct filter *parent, struct filter *child)
{
    return node_append(reading->arena, parent, child) ? ST_OK : fail_memory(reading->err);
}

static const struct unit {
    double metres; /* 0 for degrees */
    const char *names[8];
} units[] = {
    {1, {"", "m", "metre", "metres", "meter", "meters", "9001"}},
    {1000, {"km", "kilometre", "kilometres", "kilometer", "kilometers", "9036"}},
    {0.3048, {"ft", "foot", "feet", "[ft_i]", "9002"}},
    {1200.0 / 3937, {"us-ft", "ftUS", "[ft_us]", "9003"}},
    {0.9144, {"yd", "yard", "yards", "9096"}},
    {1609.344, {"mi", "mile", "miles", "statute miles", "[mi_i]", "9093"}},
    {1852, {"nmi", "nautical mile", "nautical miles", "[nmi_i]", "9030"}},
    {0, {"deg", "degree", "degrees", "dd", "9102", "9122"}},
};

/* A URN or a URI ends in the unit's name or EPSG code. */
static const struct unit *unit_named(struct slice name)
{
    size_t start = name.size;
    while (start && !strchr(":/#", name.data[start - 1]))
        start--;
    if (start && start < name.size)
        name = (struct slice){name.data + start, name.size - start};
    for (const struct unit *unit = units; unit < units + COUNT(units); unit++)
        for (const char *const *known = unit->names; *known; known++)
            if (text_is(name, *known))
                return unit;
    return NULL;
}

enum status reading_distance(struct reading *reading, struct filter *relate, double distance,
                             struct slice unit_name)
{
    const struct unit *unit = unit_named(text_trim(unit_name));
    if (!unit)
        return node_fail(reading->err, relate,
                         "'%.*s' is not a unit of distance: use m, km, ft, yd, mi, nmi or deg",
                         SLICE_ARGS(unit_name));
    relate->in_degrees = unit->metres == 0;
    relate->spatial.in_metres = !relate->in_degrees;
    relate->spatial.distance = relate->in_degrees ? distance : distance * unit->metres;
    if (distance < 0 || !isfinite(relate->spatial.distance))
        return node_fail(reading->err, relate, "a distance must be finite, and not negative");
    return ST_OK;
}

/* Styles join any number of pieces at once. Halving keeps the tree of pairs shallow. */
static struct filter *concatenation(struct arena *arena, struct filter *const *pieces, size_t count)
{
    if (count == 1)
        return pieces[0];
    struct filter *pair = node_binary(arena, FILTER_CALL, concatenation(arena, pieces, count / 2),
                                      concatenation(arena, pieces + count / 2, count - count / 2));
    if (pair)
        pair->function = function_named(SLICE("strConcat"));
    return pair;
}

enum status reading_call(struct reading *reading, struct slice name, struct filter *node)
{
    if ((text_is(name, "concatenate") || text_is(name, "concat")) && node->child_count) {
        const struct filter *all = concatenation(reading->arena, node->children, node->child_count);
        if (!all)
            return fail_memory(reading->err);
        *node = *all;
        return ST_OK;
    }
    node->op = FILTER_CALL;
    node->function = function_named(name);
    if (node->function)
        return ST_OK;
    return node_fail(reading->err, node, "there is no function or operator '%.*s'",
                     SLICE_ARGS(name));
}
