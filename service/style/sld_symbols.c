/* The symbolizers that draw polygons, lines and points. */
#include "base/number.h"
#include "service/style/reading.h"
#include "service/style/shapes.h"

static const struct colour default_grey = {0.5F, 0.5F, 0.5F, 1};
static const struct stroke default_stroke = {.colour = {0, 0, 0, 1}, .width = 1};

enum { DEFAULT_MARK_SIZE = 6, DEFAULT_PATTERN_SIZE = 8 };

static enum status read_dashes(struct reading *reading, const xmlNode *element, struct stroke *out,
                               struct error *err)
{
    static const char gaps[] = " ,\t\r\n";
    const char *at;
    TRY(reading_word(reading, element, &at, err));
    while (*(at += strspn(at, gaps))) {
        struct slice item = {at, strcspn(at, gaps)};
        double length;
        if (!number_parse_real(item, &length) || length < 0)
            return xml_fail(err, element, "'%.*s' is not the length of a dash", SLICE_ARGS(item));
        if (out->dash_count == STROKE_MAX_DASHES)
            return xml_fail(err, element, "a pattern has at most %d lengths", STROKE_MAX_DASHES);
        out->dashes[out->dash_count++] = length;
        at += item.size;
    }
    return ST_OK;
}

/* QGIS 3.22 writes its dashes in widths of the line, with square caps. Read as pixels, the caps
 * would close every gap, which no one means. */
static void open_closed_dashes(struct stroke *stroke)
{
    bool closed = stroke->cap == CAP_SQUARE && stroke->dash_count > 1;
    for (size_t i = 1; i < stroke->dash_count; i += 2)
        closed &= stroke->dashes[i] == 2 && stroke->width >= 2;
    for (size_t i = 0; closed && i < stroke->dash_count; i++)
        stroke->dashes[i] *= stroke->width;
}

static enum status read_stroke(struct reading *reading, const xmlNode *element, struct stroke *out,
                               struct error *err)
{
    static const char *const caps[] = {"butt", "round", "square", NULL};
    static const char *const joins[] = {"mitre", "round", "bevel", "miter", NULL};
    if (!element)
        return ST_OK;
    *out = default_stroke;
    TRY(reading_expect(element, PARAMETER_ELEMENTS, err));
    reading_ignore_parameters(reading, element,
                              "stroke stroke-opacity stroke-width stroke-linecap stroke-linejoin "
                              "stroke-dasharray stroke-dashoffset ");
    TRY(reading_value(reading, reading_parameter(element, "stroke"), DRIVEN_COLOUR, &out->colour,
                      err));
    TRY(reading_value(reading, reading_parameter(element, "stroke-opacity"), DRIVEN_OPACITY,
                      &out->colour, err));
    TRY(reading_value(reading, reading_parameter(element, "stroke-width"), DRIVEN_LENGTH,
                      &out->width, err));
    TRY(reading_value(reading, reading_parameter(element, "stroke-dashoffset"), DRIVEN_NUMBER,
                      &out->dash_offset, err));
    size_t cap = CAP_BUTT, join = JOIN_MITRE;
    TRY(reading_choice(reading, reading_parameter(element, "stroke-linecap"), caps, &cap, err));
    TRY(reading_choice(reading, reading_parameter(element, "stroke-linejoin"), joins, &join, err));
    out->cap = (enum line_cap)cap;
    out->join = join > JOIN_BEVEL ? JOIN_MITRE : (enum line_join)join;
    TRY(read_dashes(reading, reading_parameter(element, "stroke-dasharray"), out, err));
    open_closed_dashes(out);
    return ST_OK;
}

/* QGIS means bare strokes by a cross with no fill. */
static const struct mark_shape *shape_for(const char *name, bool filled)
{
    if (!filled && (strcmp(name, "cross") == 0 || strcmp(name, "x") == 0))
        name = *name == 'x' ? "times" : "plus";
    return mark_shape_named(*name ? name : "square");
}

/* Marks are alternatives: the first that can be drawn is. */
static enum status choose_mark(struct reading *reading, const xmlNode *graphic,
                               const xmlNode **chosen, struct mark *out, struct error *err)
{
    const xmlNode *passed = NULL;
    const char *name = "";
    XML_EACH (child, graphic) {
        if (!xml_is(child, "Mark") && !xml_is(child, "ExternalGraphic"))
            continue;
        bool external = xml_is(child, "ExternalGraphic") || xml_child(child, "OnlineResource") ||
                        xml_child(child, "InlineContent");
        TRY(reading_word(reading, xml_child(child, "WellKnownName"), &name, err));
        out->shape = external ? NULL : shape_for(name, xml_child(child, "Fill"));
        if (out->shape) {
            *chosen = child;
            return ST_OK;
        }
        reading_ignore(reading, external ? "ExternalGraphic" : name);
        passed = child;
    }
    if (passed) {
        error_set(err, ST_UNSUPPORTED,
                  "%s%.60s is not supported; use a well-known mark such as circle or star",
                  *name ? "the mark " : "an image from a file or an address", name);
        xml_blame(err, passed);
        return ST_UNSUPPORTED;
    }
    out->shape = mark_shape_named("square");
    return ST_OK;
}

static enum status read_graphic_place(struct reading *reading, const xmlNode *graphic,
                                      struct mark *out, struct error *err)
{
    const xmlNode *shift = xml_child(graphic, "Displacement");
    const xmlNode *anchor = xml_child(graphic, "AnchorPoint");
    double anchor_x = 0.5, anchor_y = 0.5;
    TRY(reading_value(reading, xml_child(graphic, "Size"), DRIVEN_LENGTH, &out->size, err));
    TRY(reading_value(reading, xml_child(graphic, "Rotation"), DRIVEN_NUMBER, &out->rotation, err));
    TRY(reading_value(reading, xml_child(shift, "DisplacementX"), DRIVEN_NUMBER, &out->dx, err));
    TRY(reading_value(reading, xml_child(shift, "DisplacementY"), DRIVEN_NUMBER, &out->dy, err));
    TRY(reading_constant(reading, xml_child(anchor, "AnchorPointX"), &anchor_x, err));
    TRY(reading_constant(reading, xml_child(anchor, "AnchorPointY"), &anchor_y, err));
    out->shift_x = 0.5 - anchor_x;
    out->shift_y = 0.5 - anchor_y;
    return ST_OK;
}

static enum status read_graphic(struct reading *reading, const xmlNode *graphic, double size,
                                struct mark *out, struct error *err)
{
    TRY(reading_expect(
        graphic, "Mark ExternalGraphic Opacity Size Rotation AnchorPoint Displacement ", err));
    const xmlNode *mark = NULL;
    *out = (struct mark){.size = size};
    TRY(choose_mark(reading, graphic, &mark, out, err));
    TRY(reading_expect(mark, "WellKnownName Fill Stroke ", err));
    const xmlNode *fill = xml_child(mark, "Fill"), *stroke = xml_child(mark, "Stroke");
    if (fill || !stroke)
        out->fill = default_grey;
    if (!fill && !stroke)
        out->stroke = default_stroke;
    /* A shape with no inside takes its fill as a stroke. */
    bool inked = out->shape->kind == SHAPE_STROKES && fill && !stroke;
    if (inked)
        out->stroke = (struct stroke){.colour = default_grey, .width = 1};
    TRY(reading_fill(reading, fill, inked ? &out->stroke.colour : &out->fill, err));
    TRY(read_stroke(reading, stroke, &out->stroke, err));

    double opacity = 1;
    TRY(reading_constant(reading, xml_child(graphic, "Opacity"), &opacity, err));
    out->fading = 1 - fmin(fmax(opacity, 0), 1);
    return read_graphic_place(reading, graphic, out, err);
}

/* Exporters write offsets of 0, which are harmless. */
static enum status refuse_offsets(struct reading *reading, const xmlNode *element,
                                  struct error *err)
{
    const xmlNode *shift = xml_child(element, "Displacement");
    const xmlNode *offsets[] = {xml_child(element, "PerpendicularOffset"),
                                xml_child(shift, "DisplacementX"),
                                xml_child(shift, "DisplacementY")};
    for (size_t i = 0; i < COUNT(offsets); i++) {
        double offset = 0;
        TRY(reading_constant(reading, offsets[i], &offset, err));
        if (offset != 0)
            return reading_refuse(offsets[i], "lines and polygons are drawn where they are", err);
    }
    return ST_OK;
}

enum status read_polygon_symbolizer(struct reading *reading, const xmlNode *element,
                                    struct error *err)
{
    struct symbolizer *out = reading->symbolizer;
    TRY(reading_expect(element, SYMBOLIZER_ELEMENTS "Fill Stroke Displacement PerpendicularOffset ",
                       err));
    TRY(refuse_offsets(reading, element, err));
    TRY(read_stroke(reading, xml_child(element, "Stroke"), &out->stroke, err));
    const xmlNode *fill = xml_child(element, "Fill"), *pattern = xml_child(fill, "GraphicFill");
    if (pattern)
        return read_graphic(reading, xml_child(pattern, "Graphic"), DEFAULT_PATTERN_SIZE,
                            &out->mark, err);
    if (fill)
        out->fill = default_grey;
    return reading_fill(reading, fill, &out->fill, err);
}

enum status read_line_symbolizer(struct reading *reading, const xmlNode *element, struct error *err)
{
    TRY(reading_expect(element, SYMBOLIZER_ELEMENTS "Stroke PerpendicularOffset ", err));
    TRY(refuse_offsets(reading, element, err));
    return read_stroke(reading, xml_child(element, "Stroke"), &reading->symbolizer->stroke, err);
}

enum status read_point_symbolizer(struct reading *reading, const xmlNode *element,
                                  struct error *err)
{
    TRY(reading_expect(element, SYMBOLIZER_ELEMENTS "Graphic ", err));
    return read_graphic(reading, xml_child(element, "Graphic"), DEFAULT_MARK_SIZE,
                        &reading->symbolizer->mark, err);
}
