/* The symbolizer that draws labels. */
#include "service/style/reading.h"

#include <strings.h>

enum { DEFAULT_FONT_SIZE = 10, DEFAULT_PRIORITY = 1000 };

/* As GeoServer reads it: white space collapses, except in CDATA, and goes at both ends. */
static struct filter *literal_piece(struct arena *arena, const xmlNode *node, bool first, bool last)
{
    struct filter *piece = ARENA_NEW(arena, struct filter, 1);
    char *text = arena_string(arena, node->content ? (const char *)node->content : "");
    if (!piece || !text)
        return NULL;
    size_t size = strlen(text);
    if (node->type == XML_TEXT_NODE) {
        size = 0;
        for (const char *at = text; *at; at++) {
            bool space = strchr(" \t\r\n", *at);
            if (!space)
                text[size++] = *at;
            else if (size ? text[size - 1] != ' ' : !first)
                text[size++] = ' ';
        }
        size -= last && size && text[size - 1] == ' ';
    }
    *piece = (struct filter){.op = FILTER_LITERAL,
                             .literal = {.type = VALUE_TEXT, .text = {text, size}}};
    return piece;
}

static enum status read_pieces(struct reading *reading, const xmlNode *element, struct label *out,
                               struct error *err)
{
    size_t most = 0;
    for (const xmlNode *node = element ? element->children : NULL; node; node = node->next)
        most++;
    const struct filter **pieces = ARENA_NEW(reading->arena, const struct filter *, most);
    if (!pieces)
        return fail_memory(err);
    out->pieces = pieces;
    for (const xmlNode *node = element ? element->children : NULL; node; node = node->next) {
        struct filter *piece;
        if (node->type == XML_ELEMENT_NODE) {
            TRY(fes_read_expression(node, &reading->filters, reading->arena, &piece, err));
        } else if (node->type == XML_TEXT_NODE || node->type == XML_CDATA_SECTION_NODE) {
            if (!(piece = literal_piece(reading->arena, node, !out->piece_count, !node->next)))
                return fail_memory(err);
            if (!piece->literal.text.size)
                continue;
        } else {
            continue;
        }
        pieces[out->piece_count++] = piece;
    }
    return ST_OK;
}

/* Each Font, and each family in one, is a fallback for those before it. */
static enum status list_families(struct reading *reading, const xmlNode *symbolizer,
                                 struct buffer *list, struct error *err)
{
    XML_EACH (font, symbolizer) {
        XML_EACH (parameter, xml_is(font, "Font") ? font : NULL) {
            const char *name = xml_attribute(parameter, "name"), *family;
            if (!name || strcmp(name, "font-family") != 0)
                continue;
            TRY(reading_word(reading, parameter, &family, err));
            buffer_text(list, strcasecmp(family, "SansSerif") == 0 ? "sans-serif" : family);
            buffer_char(list, ',');
        }
    }
    buffer_text(list, "sans-serif");
    return buffer_status(list, err);
}

static enum status read_font(struct reading *reading, const xmlNode *symbolizer, struct label *out,
                             struct error *err)
{
    struct buffer list = {0};
    enum status status = list_families(reading, symbolizer, &list, err);
    out->font = arena_copy(reading->arena, list.data, list.size);
    buffer_free(&list);
    TRY(status);
    if (!out->font)
        return fail_memory(err);

    const xmlNode *font = xml_child(symbolizer, "Font");
    const char *weight, *slant;
    reading_ignore_parameters(reading, font, "font-family font-size font-weight font-style ");
    TRY(reading_word(reading, reading_parameter(font, "font-weight"), &weight, err));
    TRY(reading_word(reading, reading_parameter(font, "font-style"), &slant, err));
    out->bold = strncasecmp(weight, "bold", 4) == 0 || (*weight >= '6' && *weight <= '9');
    out->italic = strcasecmp(slant, "italic") == 0 || strcasecmp(slant, "oblique") == 0;
    return reading_value(reading, reading_parameter(font, "font-size"), DRIVEN_LENGTH, &out->size,
                         err);
}

static enum status read_line_placement(struct reading *reading, const xmlNode *line,
                                       struct label *out, struct error *err)
{
    out->along_line = true;
    XML_EACH (hint, line) {
        if (!xml_is(hint, "PerpendicularOffset") && !xml_is(hint, "GeneralizeLine"))
            reading_ignore(reading, xml_name(hint));
    }
    return reading_value(reading, xml_child(line, "PerpendicularOffset"), DRIVEN_NUMBER, &out->dy,
                         err);
}

static enum status read_placement(struct reading *reading, const xmlNode *placement,
                                  struct label *out, struct error *err)
{
    TRY(reading_expect(placement, "PointPlacement LinePlacement ", err));
    if (xml_child(placement, "LinePlacement"))
        return read_line_placement(reading, xml_child(placement, "LinePlacement"), out, err);
    const xmlNode *point = xml_child(placement, "PointPlacement");
    const xmlNode *anchor = xml_child(point, "AnchorPoint");
    const xmlNode *shift = xml_child(point, "Displacement");
    TRY(reading_expect(point, "AnchorPoint Displacement Rotation ", err));
    TRY(reading_value(reading, xml_child(anchor, "AnchorPointX"), DRIVEN_NUMBER, &out->anchor_x,
                      err));
    TRY(reading_value(reading, xml_child(anchor, "AnchorPointY"), DRIVEN_NUMBER, &out->anchor_y,
                      err));
    TRY(reading_value(reading, xml_child(shift, "DisplacementX"), DRIVEN_NUMBER, &out->dx, err));
    TRY(reading_value(reading, xml_child(shift, "DisplacementY"), DRIVEN_NUMBER, &out->dy, err));
    return reading_value(reading, xml_child(point, "Rotation"), DRIVEN_NUMBER, &out->rotation, err);
}

static enum status read_halo(struct reading *reading, const xmlNode *halo, struct label *out,
                             struct error *err)
{
    if (!halo)
        return ST_OK;
    out->halo = (struct colour){1, 1, 1, 1};
    out->halo_radius = 1;
    TRY(reading_expect(halo, "Radius Fill ", err));
    TRY(reading_value(reading, xml_child(halo, "Radius"), DRIVEN_LENGTH, &out->halo_radius, err));
    return reading_fill(reading, xml_child(halo, "Fill"), &out->halo, err);
}

/* GeoServer's options, which QGIS writes too. */
static enum status read_option(struct reading *reading, const xmlNode *option, struct label *out,
                               struct error *err)
{
    const char *name = xml_attribute(option, "name"), *word;
    if (!name)
        return xml_fail(err, option, "the attribute 'name' is missing");
    if (strcmp(name, "autoWrap") == 0)
        return reading_value(reading, option, DRIVEN_LENGTH, &out->wrap_width, err);
    if (strcmp(name, "spaceAround") == 0)
        return reading_value(reading, option, DRIVEN_NUMBER, &out->spacing, err);
    if (strcmp(name, "conflictResolution") == 0) {
        TRY(reading_word(reading, option, &word, err));
        out->may_overlap = strcasecmp(word, "false") == 0;
        return ST_OK;
    }
    /* With this anchor, it is how QGIS spells its placement "around point". */
    if (strcmp(name, "maxDisplacement") == 0 && out->anchor_x == 0 && out->anchor_y == 0.5 &&
        out->dx == 0 && out->dy == 0)
        return reading_value(reading, option, DRIVEN_LENGTH, &out->orbit, err);
    reading_ignore(reading, name);
    return ST_OK;
}

enum status read_text_symbolizer(struct reading *reading, const xmlNode *element, struct error *err)
{
    struct label *out = &reading->symbolizer->label;
    *out = (struct label){.size = DEFAULT_FONT_SIZE,
                          .colour = {0, 0, 0, 1},
                          .anchor_x = 0.5,
                          .anchor_y = 0.5,
                          .priority = DEFAULT_PRIORITY};
    TRY(reading_expect(element, SYMBOLIZER_ELEMENTS "Label Font LabelPlacement Halo Fill Priority ",
                       err));
    TRY(read_pieces(reading, xml_child(element, "Label"), out, err));
    TRY(read_font(reading, element, out, err));
    TRY(read_placement(reading, xml_child(element, "LabelPlacement"), out, err));
    TRY(read_halo(reading, xml_child(element, "Halo"), out, err));
    TRY(reading_fill(reading, xml_child(element, "Fill"), &out->colour, err));
    TRY(reading_value(reading, xml_child(element, "Priority"), DRIVEN_NUMBER, &out->priority, err));
    XML_EACH (option, element) {
        if (xml_is(option, "VendorOption"))
            TRY(read_option(reading, option, out, err));
    }
    return ST_OK;
}
