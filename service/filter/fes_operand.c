#include "service/filter/fes_operand.h"

#include "base/clock.h"
#include "service/decode/text.h"

enum status fes_node(struct fes_reader *reader, const xmlNode *element, enum filter_op op,
                     struct filter **out)
{
    return reading_node(&reader->reading, op, "line", xml_line(element), out);
}

static enum status read_text(struct fes_reader *reader, const xmlNode *element, struct slice *out)
{
    const char *text = xml_text(element, reader->reading.arena);
    if (!text)
        return fail_memory(reader->reading.err);
    *out = slice_of(text);
    return ST_OK;
}

static enum status read_untyped(struct fes_reader *reader, const xmlNode *element,
                                struct filter **out)
{
    TRY(fes_node(reader, element, FILTER_LITERAL, out));
    (*out)->untyped = true;
    (*out)->literal.type = VALUE_TEXT;
    return read_text(reader, element, &(*out)->literal.text);
}

/* GML gives every feature these properties, and Meander's have no values for them. */
static bool is_gml_property(struct slice name)
{
    return text_is(name, "gml:name") || text_is(name, "gml:name[1]") ||
           text_is(name, "gml:description") || text_is(name, "gml:identifier");
}

static enum status read_property(struct fes_reader *reader, const xmlNode *element,
                                 struct filter **out)
{
    struct slice name = {0};
    TRY(read_text(reader, element, &name));
    name = text_trim(name);
    if (is_gml_property(name))
        return fes_node(reader, element, FILTER_LITERAL, out);
    TRY(fes_node(reader, element, FILTER_PROPERTY, out));
    (*out)->name = name;
    return ST_OK;
}

static enum status read_shape(struct fes_reader *reader, const xmlNode *element,
                              struct filter **out)
{
    struct reading *reading = &reader->reading;
    TRY(fes_node(reader, element, FILTER_SHAPE, out));
    struct spatial_test *shape = &(*out)->spatial;
    shape->is_box = gml_is_envelope(element);
    if (shape->is_box)
        return gml_read_envelope(element, reader->gml, reading->arena, &shape->box, &shape->crs,
                                 reading->err);
    TRY(gml_read_geometry(element, reader->gml, reading->arena, &shape->geometry, &shape->crs,
                          reading->err));
    return reading_count(reading, &shape->geometry);
}

/* A position, or what wraps one. *out is NULL if it is said to be unknown. */
static enum status read_position(struct fes_reader *reader, const xmlNode *element,
                                 struct filter **out)
{
    if (xml_child(element, "TimeInstant"))
        element = xml_child(element, "TimeInstant");
    if (xml_child(element, "timePosition"))
        element = xml_child(element, "timePosition");
    TRY(read_untyped(reader, element, out));
    const char *vague = xml_attribute(element, "indeterminatePosition");
    if (vague && strcmp(vague, "now") == 0) {
        (*out)->untyped = false;
        (*out)->literal = (struct value){VALUE_DATETIME, .integer = clock_wall()};
    } else if (vague && text_trim((*out)->literal.text).size == 0) {
        *out = NULL;
    }
    return ST_OK;
}

static enum status read_period(struct fes_reader *reader, const xmlNode *element,
                               struct filter **out)
{
    static const char *const names[2][2] = {{"beginPosition", "begin"}, {"endPosition", "end"}};
    TRY(fes_node(reader, element, FILTER_INTERVAL, out));
    struct filter **ends = ARENA_NEW(reader->reading.arena, struct filter *, 2);
    if (!ends)
        return fail_memory(reader->reading.err);
    for (size_t i = 0; i < 2; i++) {
        const xmlNode *end = xml_child(element, names[i][0]);
        if (!end && !(end = xml_child(element, names[i][1])))
            return xml_fail(reader->reading.err, element, "it needs a %s", names[i][0]);
        TRY(read_position(reader, end, &ends[i]));
    }
    (*out)->children = ends;
    (*out)->child_count = 2;
    return ST_OK;
}

static enum status read_instant(struct fes_reader *reader, const xmlNode *element,
                                struct filter **out)
{
    TRY(read_position(reader, element, out));
    return *out ? ST_OK : xml_fail(reader->reading.err, element, "it needs a timePosition");
}

static enum status read_literal(struct fes_reader *reader, const xmlNode *element,
                                struct filter **out)
{
    const xmlNode *inner = xml_first(element);
    return inner ? fes_read_operand(reader, inner, out) : read_untyped(reader, element, out);
}

static enum status read_arguments(struct fes_reader *reader, const xmlNode *element,
                                  struct filter **out)
{
    TRY(fes_node(reader, element, FILTER_ARITHMETIC, out));
    XML_EACH (child, element) {
        struct filter *argument = NULL;
        TRY(fes_read_operand(reader, child, &argument));
        TRY(reading_append(&reader->reading, *out, argument));
    }
    return ST_OK;
}

static enum status read_function(struct fes_reader *reader, const xmlNode *element,
                                 struct filter **out)
{
    const char *name = xml_attribute(element, "name");
    if (!name)
        return xml_fail(reader->reading.err, element, "it needs a name");
    TRY(read_arguments(reader, element, out));
    return reading_call(&reader->reading, slice_of(name), *out);
}

static enum status read_arithmetic(struct fes_reader *reader, const xmlNode *element,
                                   struct filter **out)
{
    static const char *const names[] = {[ARITHMETIC_ADD] = "Add",
                                        [ARITHMETIC_SUBTRACT] = "Sub",
                                        [ARITHMETIC_MULTIPLY] = "Mul",
                                        [ARITHMETIC_DIVIDE] = "Div"};
    for (size_t i = 0; i < COUNT(names); i++) {
        if (!xml_is(element, names[i]))
            continue;
        if (xml_child_count(element) != 2)
            return xml_fail(reader->reading.err, element, "it takes two arguments");
        TRY(read_arguments(reader, element, out));
        (*out)->arithmetic = (enum arithmetic)i;
        return ST_OK;
    }
    return xml_fail(reader->reading.err, element,
                    "expected a property's name, a Literal, a Function, a geometry or a time");
}

enum status fes_read_operand(struct fes_reader *reader, const xmlNode *element, struct filter **out)
{
    static const struct {
        const char *name;
        enum status (*read)(struct fes_reader *, const xmlNode *, struct filter **);
    } kinds[] = {
        {"ValueReference", read_property}, {"PropertyName", read_property},
        {"Literal", read_literal},         {"Function", read_function},
        {"TimePeriod", read_period},       {"TimeInstant", read_instant},
    };
    size_t kind = 0;
    while (kind < COUNT(kinds) && !xml_is(element, kinds[kind].name))
        kind++;
    TRY(reading_enter(&reader->reading));
    if (kind < COUNT(kinds))
        TRY(kinds[kind].read(reader, element, out));
    else if (gml_is_geometry(element))
        TRY(read_shape(reader, element, out));
    else
        TRY(read_arithmetic(reader, element, out));
    reader->reading.depth--;
    return ST_OK;
}

enum status fes_read_expression(const xmlNode *element, const struct fes_options *options,
                                struct arena *arena, struct filter **out, struct error *err)
{
    struct fes_reader reader = {reading_begin(options->limits, arena, err), &options->gml};
    return fes_read_operand(&reader, element, out);
}
