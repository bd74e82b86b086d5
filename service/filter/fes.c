#include "service/filter/fes.h"

#include "base/number.h"
#include "service/decode/text.h"
#include "service/filter/fes_operand.h"

#include <utf8proc.h>

struct fes_operator {
    const char *name;
    enum status (*read)(struct fes_reader *reader, const xmlNode *element, int variant,
                        struct filter *node);
    enum filter_op op;
    int variant;
};

static enum status read_predicate(struct fes_reader *reader, const xmlNode *element,
                                  struct filter **out);

static enum status read_logic(struct fes_reader *reader, const xmlNode *element, int variant,
                              struct filter *node)
{
    (void)variant;
    XML_EACH (child, element) {
        struct filter *term = NULL;
        TRY(read_predicate(reader, child, &term));
        TRY(reading_append(&reader->reading, node, term));
    }
    if (node->child_count == 0)
        return xml_fail(reader->reading.err, element, "it holds no condition");
    if (node->op != FILTER_NOT || node->child_count == 1)
        return ST_OK;

    /* Several ids count as one condition. */
    for (size_t i = 0; i < node->child_count; i++)
        if (node->children[i]->op != FILTER_NAMED)
            return xml_fail(reader->reading.err, element,
                            "it takes one condition: join several with And or Or");
    struct filter *any = arena_copy(reader->reading.arena, node, sizeof *node);
    if (any)
        any->op = FILTER_OR;
    node->child_count = 0;
    return reading_append(&reader->reading, node, any);
}

static enum status add_operand(struct fes_reader *reader, const xmlNode *element,
                               struct filter *node)
{
    struct filter *operand = NULL;
    TRY(fes_read_operand(reader, element, &operand));
    return reading_append(&reader->reading, node, operand);
}

static enum status add_operands(struct fes_reader *reader, const xmlNode *element, size_t count,
                                struct filter *node)
{
    size_t found = xml_child_count(element);
    if (found != count)
        return xml_fail(reader->reading.err, element, "it takes %zu argument%s, not %zu", count,
                        count == 1 ? "" : "s", found);
    XML_EACH (child, element)
        TRY(add_operand(reader, child, node));
    return ST_OK;
}

static enum status read_match_case(struct fes_reader *reader, const xmlNode *element,
                                   struct filter *node)
{
    const char *text = xml_attribute(element, "matchCase");
    struct value match = {VALUE_BOOLEAN, .integer = 1};
    if (text && text_to_value(slice_of(text), VALUE_BOOLEAN, &match, reader->reading.err) != ST_OK)
        return xml_fail(reader->reading.err, element, "matchCase must be true or false");
    node->ignore_case = !match.integer;
    return ST_OK;
}

static enum status read_compare(struct fes_reader *reader, const xmlNode *element, int variant,
                                struct filter *node)
{
    node->compare = (enum comparison)variant;
    TRY(read_match_case(reader, element, node));
    return add_operands(reader, element, 2, node);
}

static enum status read_wildcard(struct fes_reader *reader, const xmlNode *element,
                                 const char *attribute, int32_t *out)
{
    const char *text = xml_attribute(element, attribute);
    if (!text || !*text)
        return ST_OK;
    utf8proc_ssize_t size = utf8proc_iterate((const utf8proc_uint8_t *)text, -1, out);
    if (size > 0 && !text[size])
        return ST_OK;
    return xml_fail(reader->reading.err, element, "%s must be one character", attribute);
}

static enum status read_like(struct fes_reader *reader, const xmlNode *element, int variant,
                             struct filter *node)
{
    (void)variant;
    node->like = (struct wildcards){'%', '_', '\\'};
    TRY(read_wildcard(reader, element, "wildCard", &node->like.many));
    TRY(read_wildcard(reader, element, "singleChar", &node->like.one));
    TRY(read_wildcard(reader, element, "escape", &node->like.escape));
    TRY(read_wildcard(reader, element, "escapeChar", &node->like.escape));
    TRY(read_match_case(reader, element, node));
    return add_operands(reader, element, 2, node);
}

static enum status read_null(struct fes_reader *reader, const xmlNode *element, int variant,
                             struct filter *node)
{
    (void)variant;
    return add_operands(reader, element, 1, node);
}

/* A property with no value is left out of a feature, so none is ever there and nil. The name is
 * still checked. */
static enum status read_nil(struct fes_reader *reader, const xmlNode *element, int variant,
                            struct filter *node)
{
    struct filter *null = NULL;
    TRY(fes_node(reader, element, FILTER_IS_NULL, &null));
    TRY(read_null(reader, element, variant, null));
    TRY(reading_append(&reader->reading, node, null));
    return reading_append(&reader->reading, node, filter_constant(reader->reading.arena, false));
}

static enum status read_between(struct fes_reader *reader, const xmlNode *element, int variant,
                                struct filter *node)
{
    (void)variant;
    const xmlNode *lower = xml_child(element, "LowerBoundary");
    const xmlNode *upper = xml_child(element, "UpperBoundary");
    if (!lower || !upper || xml_child_count(element) != 3)
        return xml_fail(reader->reading.err, element,
                        "it takes an expression, a LowerBoundary and an UpperBoundary");
    TRY(add_operand(reader, xml_first(element), node));
    TRY(add_operands(reader, lower, 1, node));
    return add_operands(reader, upper, 1, node);
}

static enum status read_distance(struct fes_reader *reader, const xmlNode *element,
                                 struct filter *node)
{
    const char *unit = xml_attribute(element, "uom");
    if (!unit && !(unit = xml_attribute(element, "units")))
        unit = xml_attribute(element, "unit");
    const char *text = xml_trimmed(element, reader->reading.arena);
    if (!text)
        return fail_memory(reader->reading.err);
    double distance;
    if (!number_parse_real(slice_of(text), &distance))
        return xml_fail(reader->reading.err, element, "'%.40s' is not a number", text);
    return reading_distance(&reader->reading, node, distance, slice_of(unit ? unit : ""));
}

static enum status read_relate(struct fes_reader *reader, const xmlNode *element, int variant,
                               struct filter *node)
{
    node->spatial.relation = (enum relation)variant;
    const xmlNode *distance = NULL;
    if (variant == RELATION_DWITHIN || variant == RELATION_BEYOND) {
        if (!(distance = xml_child(element, "Distance")))
            return xml_fail(reader->reading.err, element, "it needs a Distance");
        TRY(read_distance(reader, distance, node));
    }
    size_t count = xml_child_count(element) - (distance != NULL);
    if (count == 1) {
        struct filter *own = NULL;
        TRY(fes_node(reader, element, FILTER_PROPERTY, &own));
        TRY(reading_append(&reader->reading, node, own));
    }
    XML_EACH (child, element)
        if (child != distance)
            TRY(add_operand(reader, child, node));
    if (node->child_count != 2 || (count == 1 && node->children[1]->op != FILTER_SHAPE))
        return xml_fail(reader->reading.err, element, "it takes a property's name and a geometry");
    return ST_OK;
}

static enum status read_temporal(struct fes_reader *reader, const xmlNode *element, int variant,
                                 struct filter *node)
{
    node->temporal = (enum temporal)variant;
    return add_operands(reader, element, 2, node);
}

static enum status read_id(struct fes_reader *reader, const xmlNode *element, int variant,
                           struct filter *node)
{
    (void)variant;
    const char *id = xml_attribute(element, "rid");
    if (!id && !(id = xml_attribute(element, "fid")) && !(id = xml_attribute(element, "id")))
        return xml_fail(reader->reading.err, element, "it needs an attribute rid, fid or gml:id");
    struct value text = {VALUE_TEXT, .text = slice_of(id)};
    return reading_append(&reader->reading, node, node_literal(reader->reading.arena, text, node));
}

/* Each list gives the operators' table and the names for capabilities, so that they agree. */
#define COMPARISONS(X)                                                                             \
    X("PropertyIsEqualTo", read_compare, FILTER_COMPARE, COMPARE_EQUAL)                            \
    X("PropertyIsNotEqualTo", read_compare, FILTER_COMPARE, COMPARE_NOT_EQUAL)                     \
    X("PropertyIsLessThan", read_compare, FILTER_COMPARE, COMPARE_LESS)                            \
    X("PropertyIsGreaterThan", read_compare, FILTER_COMPARE, COMPARE_GREATER)                      \
    X("PropertyIsLessThanOrEqualTo", read_compare, FILTER_COMPARE, COMPARE_LESS_EQUAL)             \
    X("PropertyIsGreaterThanOrEqualTo", read_compare, FILTER_COMPARE, COMPARE_GREATER_EQUAL)       \
    X("PropertyIsLike", read_like, FILTER_LIKE, 0)                                                 \
    X("PropertyIsNull", read_null, FILTER_IS_NULL, 0)                                              \
    X("PropertyIsNil", read_nil, FILTER_AND, 0)                                                    \
    X("PropertyIsBetween", read_between, FILTER_BETWEEN, 0)

#define SPATIALS(X)                                                                                \
    X("BBOX", read_relate, FILTER_RELATE, RELATION_INTERSECTS)                                     \
    X("Equals", read_relate, FILTER_RELATE, RELATION_EQUALS)                                       \
    X("Disjoint", read_relate, FILTER_RELATE, RELATION_DISJOINT)                                   \
    X("Intersects", read_relate, FILTER_RELATE, RELATION_INTERSECTS)                               \
    X("Touches", read_relate, FILTER_RELATE, RELATION_TOUCHES)                                     \
    X("Crosses", read_relate, FILTER_RELATE, RELATION_CROSSES)                                     \
    X("Within", read_relate, FILTER_RELATE, RELATION_WITHIN)                                       \
    X("Contains", read_relate, FILTER_RELATE, RELATION_CONTAINS)                                   \
    X("Overlaps", read_relate, FILTER_RELATE, RELATION_OVERLAPS)                                   \
    X("Beyond", read_relate, FILTER_RELATE, RELATION_BEYOND)                                       \
    X("DWithin", read_relate, FILTER_RELATE, RELATION_DWITHIN)

#define TEMPORALS(X)                                                                               \
    X("After", read_temporal, FILTER_TEMPORAL, TEMPORAL_AFTER)                                     \
    X("Before", read_temporal, FILTER_TEMPORAL, TEMPORAL_BEFORE)                                   \
    X("Begins", read_temporal, FILTER_TEMPORAL, TEMPORAL_STARTS)                                   \
    X("BegunBy", read_temporal, FILTER_TEMPORAL, TEMPORAL_STARTED_BY)                              \
    X("TContains", read_temporal, FILTER_TEMPORAL, TEMPORAL_CONTAINS)                              \
    X("During", read_temporal, FILTER_TEMPORAL, TEMPORAL_DURING)                                   \
    X("TEquals", read_temporal, FILTER_TEMPORAL, TEMPORAL_EQUALS)                                  \
    X("TOverlaps", read_temporal, FILTER_TEMPORAL, TEMPORAL_OVERLAPS)                              \
    X("Meets", read_temporal, FILTER_TEMPORAL, TEMPORAL_MEETS)                                     \
    X("OverlappedBy", read_temporal, FILTER_TEMPORAL, TEMPORAL_OVERLAPPED_BY)                      \
    X("MetBy", read_temporal, FILTER_TEMPORAL, TEMPORAL_MET_BY)                                    \
    X("Ends", read_temporal, FILTER_TEMPORAL, TEMPORAL_FINISHES)                                   \
    X("EndedBy", read_temporal, FILTER_TEMPORAL, TEMPORAL_FINISHED_BY)

/* The schema of capabilities has no name for AnyInteracts; Intersect is how 1.0's spell it. */
#define UNLISTED(X)                                                                                \
    X("And", read_logic, FILTER_AND, 0)                                                            \
    X("Or", read_logic, FILTER_OR, 0)                                                              \
    X("Not", read_logic, FILTER_NOT, 0)                                                            \
    X("ResourceId", read_id, FILTER_NAMED, 0)                                                      \
    X("FeatureId", read_id, FILTER_NAMED, 0)                                                       \
    X("GmlObjectId", read_id, FILTER_NAMED, 0)                                                     \
    X("AnyInteracts", read_temporal, FILTER_TEMPORAL, TEMPORAL_INTERSECTS)                         \
    X("Intersect", read_relate, FILTER_RELATE, RELATION_INTERSECTS)

#define ROW(name, read, op, variant) {name, read, op, variant},
#define NAME(name, read, op, variant) name,

static const struct fes_operator operators[] = {SPATIALS(ROW) UNLISTED(ROW) COMPARISONS(ROW)
                                                    TEMPORALS(ROW)};

const char *const fes_comparison_operators[] = {COMPARISONS(NAME) NULL};
const char *const fes_spatial_operators[] = {SPATIALS(NAME) NULL};
const char *const fes_temporal_operators[] = {TEMPORALS(NAME) NULL};
const char *const fes_geometry_operands[] = {
    "gml:Envelope",   "gml:Point",        "gml:LineString",    "gml:Polygon", "gml:MultiPoint",
    "gml:MultiCurve", "gml:MultiSurface", "gml:MultiGeometry", NULL};
const char *const fes_temporal_operands[] = {"gml:TimeInstant", "gml:TimePeriod", NULL};

static enum status read_predicate(struct fes_reader *reader, const xmlNode *element,
                                  struct filter **out)
{
    const struct fes_operator *known = operators;
    while (known < operators + COUNT(operators) && !xml_is(element, known->name))
        known++;
    if (known == operators + COUNT(operators))
        return xml_fail(reader->reading.err, element, "there is no such filter operator");
    TRY(reading_enter(&reader->reading));
    TRY(fes_node(reader, element, known->op, out));
    TRY(known->read(reader, element, known->variant, *out));
    reader->reading.depth--;
    return ST_OK;
}

enum status fes_read(const xmlNode *element, const struct fes_options *options, struct arena *arena,
                     struct filter **out, struct error *err)
{
    struct fes_reader reader = {reading_begin(options->limits, arena, err), &options->gml};
    if (!xml_is(element, "Filter"))
        return read_predicate(&reader, element, out);

    /* A Filter has the content of a Not: one condition, or ids. */
    TRY(fes_node(&reader, element, FILTER_NOT, out));
    TRY(read_logic(&reader, element, 0, *out));
    *out = (*out)->children[0];
    return ST_OK;
}
