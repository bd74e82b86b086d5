/* A join's predicate, as routes and commands spell it. */
#include "service/analysis/join.h"

#include "base/number.h"

#include <strings.h>

static const char *const names[] = {
    [RELATION_INTERSECTS] = "intersects", [RELATION_DISJOINT] = "disjoint",
    [RELATION_EQUALS] = "equals",         [RELATION_TOUCHES] = "touches",
    [RELATION_CROSSES] = "crosses",       [RELATION_WITHIN] = "within",
    [RELATION_CONTAINS] = "contains",     [RELATION_OVERLAPS] = "overlaps",
    [RELATION_DWITHIN] = "dwithin",       [RELATION_BEYOND] = "beyond",
};

static enum status find_relation(const char *name, enum relation *out, struct error *err)
{
    const char *bare = strncasecmp(name, "s_", 2) == 0 ? name + 2 : name; /* as CQL2 has it */
    for (size_t i = 0; i < COUNT(names); i++) {
        if (strcasecmp(bare, names[i]) == 0) {
            *out = (enum relation)i;
            return ST_OK;
        }
    }
    error_set(err, ST_INVALID,
              "'%.60s' is not a predicate: use intersects, disjoint, equals, touches, crosses, "
              "within, contains, overlaps, dwithin or beyond",
              name);
    return error_locate(err, "predicate");
}

static enum status set_distance(struct join *join, const char *text, struct error *err)
{
    if (text && join->relation == RELATION_INTERSECTS)
        join->relation = RELATION_DWITHIN;
    bool measures = join->relation == RELATION_DWITHIN || join->relation == RELATION_BEYOND;
    if (measures && !text)
        return fail(err, ST_INVALID, "%s needs a distance, in metres", names[join->relation]);
    if (text && !measures)
        return fail(err, ST_INVALID, "%s takes no distance: leave it out, or use dwithin or beyond",
                    names[join->relation]);
    if (text && (!number_parse_real(slice_of(text), &join->distance) || join->distance < 0))
        return fail(err, ST_INVALID, "the distance must be 0 or more metres, not '%.60s'", text);
    join->in_metres = true;
    return ST_OK;
}

enum status join_set_predicate(struct join *join, const char *predicate, const char *distance,
                               struct error *err)
{
    join->relation = RELATION_INTERSECTS;
    if (predicate && *predicate)
        TRY(find_relation(predicate, &join->relation, err));
    if (set_distance(join, distance && *distance ? distance : NULL, err) != ST_OK)
        return error_locate(err, "distance");
    return ST_OK;
}
