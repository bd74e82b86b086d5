#include "service/style/sld.h"

#include "service/style/reading.h"

#include <xxhash.h>

static const struct symbolizer_reader {
    const char *element;
    enum symbolizer_kind kind;
    enum status (*read)(struct reading *reading, const xmlNode *element, struct error *err);
} symbolizer_readers[] = {
    {"PolygonSymbolizer", SYMBOLIZER_POLYGON, read_polygon_symbolizer},
    {"LineSymbolizer", SYMBOLIZER_LINE, read_line_symbolizer},
    {"PointSymbolizer", SYMBOLIZER_POINT, read_point_symbolizer},
    {"TextSymbolizer", SYMBOLIZER_TEXT, read_text_symbolizer},
};

static void ignore_options(struct reading *reading, const xmlNode *parent)
{
    XML_EACH (child, parent) {
        if (xml_is(child, "VendorOption") && xml_attribute(child, "name"))
            reading_ignore(reading, xml_attribute(child, "name"));
    }
}

static enum status read_unit(const xmlNode *element, struct symbolizer *out, struct error *err)
{
    const char *unit = xml_attribute(element, "uom");
    const char *name = unit && strrchr(unit, '/') ? strrchr(unit, '/') + 1 : unit;
    if (!name || strcmp(name, "pixel") == 0)
        return ST_OK;
    if (strcmp(name, "metre") != 0 && strcmp(name, "foot") != 0)
        return xml_fail(err, element, "the unit '%.80s' is not pixel, metre or foot", unit);
    out->metres_per_unit = *name == 'm' ? 1 : 0.3048;
    return ST_OK;
}

/* A layer has one geometry, and marks and labels go to its middle unasked. */
static enum status check_geometry(const xmlNode *element, enum symbolizer_kind kind,
                                  struct error *err)
{
    const xmlNode *source = xml_first(xml_child(element, "Geometry"));
    if (!source || xml_is(source, "PropertyName"))
        return ST_OK;
    const char *name = xml_attribute(source, "name");
    bool middle = name && (strcmp(name, "centroid") == 0 || strcmp(name, "interiorPoint") == 0);
    if (middle && (kind == SYMBOLIZER_POINT || kind == SYMBOLIZER_TEXT))
        return ST_OK;
    error_set(err, ST_UNSUPPORTED, "making a geometry with '%.60s' is not supported; take it out",
              name ? name : xml_name(source));
    return xml_blame(err, source);
}

static enum status read_symbolizer(struct reading *reading, const xmlNode *element,
                                   const struct symbolizer_reader *reader, struct symbolizer *out,
                                   struct error *err)
{
    reading->symbolizer = out;
    out->kind = reader->kind;
    TRY(read_unit(element, out, err));
    TRY(check_geometry(element, out->kind, err));
    TRY(reader->read(reading, element, err));
    if (out->kind != SYMBOLIZER_TEXT)
        ignore_options(reading, element);
    out->driven =
        arena_copy(reading->arena, reading->driven, out->driven_count * sizeof *out->driven);
    return out->driven ? ST_OK : fail_memory(err);
}

static enum status read_raster_symbolizer(struct reading *reading, const xmlNode *element,
                                          struct style *style, struct error *err)
{
    TRY(reading_expect(element, SYMBOLIZER_ELEMENTS "Opacity ", err));
    TRY(reading_constant(reading, xml_child(element, "Opacity"), &style->raster_opacity, err));
    style->raster_opacity = fmin(fmax(style->raster_opacity, 0), 1);
    return ST_OK;
}

/* The element's Title, in either version's place, or else its Name; NULL if it has neither. */
static enum status read_title(struct reading *reading, const xmlNode *element, const char **out,
                              struct error *err)
{
    const xmlNode *places[] = {xml_child(element, "Title"),
                               xml_child(xml_child(element, "Description"), "Title"),
                               xml_child(element, "Name")};
    for (size_t i = 0; i < COUNT(places); i++) {
        TRY(reading_word(reading, places[i], out, err));
        if (**out)
            return ST_OK;
    }
    *out = NULL;
    return ST_OK;
}

/* QGIS 3.22 writes its category "all other values" as a rule with an empty name, for the
 * values that are empty or null. */
static bool is_other_values(const xmlNode *element)
{
    const xmlNode *name = xml_child(element, "Name"),
                  *test = xml_first(xml_child(element, "Filter"));
    const xmlNode *literal = xml_child(xml_child(test, "PropertyIsEqualTo"), "Literal");
    return name && !name->children && xml_is(test, "Or") && xml_child_count(test) == 2 &&
           xml_child(test, "PropertyIsNull") && literal && !literal->children;
}

/* QGIS labels only what it draws. It exports labels as a last rule with no name and no filter,
 * after named rules that all draw, in SLD 1.1. */
static bool is_qgis_labelling(const xmlNode *element, const struct coat *coat)
{
    const struct rule *last = &coat->rules[coat->rule_count - 1];
    if (coat->rule_count < 2 || rule_draws(last) || last->filter || last->otherwise ||
        last->title || !element->ns || !strstr((const char *)element->ns->href, "opengis.net/se"))
        return false;
    for (const struct rule *rule = coat->rules; rule < last; rule++)
        if (!rule->title || !rule_draws(rule))
            return false;
    return true;
}

static enum status read_conditions(struct reading *reading, const xmlNode *element,
                                   struct rule *out, struct error *err)
{
    out->otherwise = xml_child(element, "ElseFilter") || is_other_values(element);
    if (is_other_values(element))
        out->title = "Other";
    out->max_scale = INFINITY;
    TRY(reading_constant(reading, xml_child(element, "MinScaleDenominator"), &out->min_scale, err));
    TRY(reading_constant(reading, xml_child(element, "MaxScaleDenominator"), &out->max_scale, err));
    struct filter *filter = NULL;
    if (xml_child(element, "Filter") && !is_other_values(element))
        TRY(fes_read(xml_child(element, "Filter"), &reading->filters, reading->arena, &filter,
                     err));
    out->filter = filter;
    return ST_OK;
}

static enum status read_rule(struct reading *reading, const xmlNode *element, struct style *style,
                             struct rule *out, struct error *err)
{
    TRY(reading_expect(element,
                       DESCRIPTIVE_ELEMENTS
                       "LegendGraphic Filter ElseFilter MinScaleDenominator MaxScaleDenominator "
                       "PolygonSymbolizer LineSymbolizer PointSymbolizer TextSymbolizer "
                       "RasterSymbolizer ",
                       err));
    ignore_options(reading, element);
    TRY(read_title(reading, element, &out->title, err));
    TRY(reading_word(reading, xml_child(element, "Name"), &out->name, err));
    TRY(read_conditions(reading, element, out, err));
    struct symbolizer *symbolizers =
        ARENA_NEW(reading->arena, struct symbolizer, xml_child_count(element));
    if (!(out->symbolizers = symbolizers))
        return fail_memory(err);
    XML_EACH (child, element) {
        if (xml_is(child, "LegendGraphic"))
            reading_ignore(reading, xml_name(child));
        if (xml_is(child, "RasterSymbolizer"))
            TRY(read_raster_symbolizer(reading, child, style, err));
        for (size_t i = 0; i < COUNT(symbolizer_readers); i++)
            if (xml_is(child, symbolizer_readers[i].element))
                TRY(read_symbolizer(reading, child, &symbolizer_readers[i],
                                    &symbolizers[out->symbolizer_count++], err));
    }
    return ST_OK;
}

static enum status read_coat_options(struct reading *reading, const xmlNode *element,
                                     struct coat *out, struct error *err)
{
    XML_EACH (child, element) {
        const char *name = xml_is(child, "VendorOption") ? xml_attribute(child, "name") : NULL;
        size_t choice = 0;
        if (name && strcmp(name, "ruleEvaluation") == 0)
            TRY(reading_choice(reading, child, (const char *[]){"all", "first", NULL}, &choice,
                               err));
        else if (name)
            reading_ignore(reading, name);
        out->first_only |= choice == 1;
    }
    return ST_OK;
}

static enum status read_coat(struct reading *reading, const xmlNode *element, struct style *style,
                             struct coat *out, struct error *err)
{
    TRY(reading_expect(element, DESCRIPTIVE_ELEMENTS "FeatureTypeName SemanticTypeIdentifier Rule ",
                       err));
    TRY(read_coat_options(reading, element, out, err));
    struct rule *rules = ARENA_NEW(reading->arena, struct rule, xml_child_count(element));
    if (!(out->rules = rules))
        return fail_memory(err);
    XML_EACH (child, element) {
        if (xml_is(child, "Rule"))
            TRY(read_rule(reading, child, style, &rules[out->rule_count++], err));
    }
    if (out->rule_count)
        rules[out->rule_count - 1].follows = is_qgis_labelling(element, out);
    return ST_OK;
}

static enum status read_style(struct reading *reading, const xmlNode *element, uint64_t tag,
                              const struct style **out, struct error *err)
{
    TRY(reading_expect(element, DESCRIPTIVE_ELEMENTS "IsDefault FeatureTypeStyle CoverageStyle ",
                       err));
    struct style *style = ARENA_NEW(reading->arena, struct style, 1);
    struct coat *coats = ARENA_NEW(reading->arena, struct coat, xml_child_count(element));
    if (!style || !coats)
        return fail_memory(err);
    *style = (struct style){.tag = tag, .coats = coats, .raster_opacity = 1};
    reading->ignored.size = 0;
    TRY(reading_word(reading, xml_child(element, "Name"), &style->name, err));
    TRY(read_title(reading, element, &style->title, err));
    XML_EACH (child, element) {
        if (xml_is(child, "FeatureTypeStyle") || xml_is(child, "CoverageStyle"))
            TRY(read_coat(reading, child, style, &coats[style->coat_count++], err));
    }
    if (!style->coat_count)
        return xml_fail(err, element, "a style needs a FeatureTypeStyle with its rules");
    const struct buffer *ignored = &reading->ignored;
    if (ignored->size &&
        !(style->ignored = arena_copy(reading->arena, ignored->data, ignored->size)))
        return fail_memory(err);
    *out = style;
    return buffer_status(ignored, err);
}

/* The entries so far, and the tag of the document that they come from. */
struct listing {
    struct buffer entries;
    uint64_t tag;
};

static enum status read_entry(struct reading *reading, const xmlNode *element,
                              struct sld_entry entry, size_t layer_start, struct listing *listing,
                              struct error *err)
{
    const char *is_default;
    size_t count = BUFFER_COUNT(&listing->entries, struct sld_entry);
    TRY(reading_word(reading, xml_child(element, "Name"), &entry.style_name, err));
    TRY(reading_word(reading, xml_child(element, "IsDefault"), &is_default, err));
    if (xml_is(element, "UserStyle"))
        TRY(read_style(reading, element, listing->tag + count, &entry.style, err));
    buffer_append(&listing->entries, &entry, sizeof entry);
    TRY(buffer_status(&listing->entries, err));
    if (strcmp(is_default, "1") == 0 || strcmp(is_default, "true") == 0) {
        struct sld_entry *entries = BUFFER_ITEMS(&listing->entries, struct sld_entry);
        entries[count] = entries[layer_start];
        entries[layer_start] = entry;
    }
    return ST_OK;
}

static enum status read_layer(struct reading *reading, const xmlNode *element,
                              struct listing *listing, struct error *err)
{
    TRY(reading_expect(element,
                       DESCRIPTIVE_ELEMENTS "LayerFeatureConstraints UserStyle NamedStyle ", err));
    XML_EACH (constraint, xml_child(element, "LayerFeatureConstraints"))
        TRY(reading_expect(constraint, "FeatureTypeName ", err));
    struct sld_entry entry = {0};
    size_t start = BUFFER_COUNT(&listing->entries, struct sld_entry);
    TRY(reading_word(reading, xml_child(element, "Name"), &entry.layer, err));
    XML_EACH (child, element) {
        if (xml_is(child, "UserStyle") || xml_is(child, "NamedStyle"))
            TRY(read_entry(reading, child, entry, start, listing, err));
    }
    if (start == BUFFER_COUNT(&listing->entries, struct sld_entry))
        return read_entry(reading, NULL, entry, start, listing, err);
    return ST_OK;
}

static enum status read_document(struct reading *reading, const xmlNode *root,
                                 struct listing *listing, struct error *err)
{
    if (xml_is(root, "UserStyle"))
        return read_entry(reading, root, (struct sld_entry){.layer = ""}, 0, listing, err);
    if (!xml_is(root, "StyledLayerDescriptor"))
        return xml_fail(err, root, "a style is an SLD document, with a StyledLayerDescriptor");
    TRY(reading_expect(root, DESCRIPTIVE_ELEMENTS "NamedLayer UserLayer ", err));
    XML_EACH (child, root) {
        if (xml_is(child, "NamedLayer") || xml_is(child, "UserLayer"))
            TRY(read_layer(reading, child, listing, err));
    }
    return listing->entries.size ? ST_OK
                                 : xml_fail(err, root, "it needs a NamedLayer with a style");
}

enum status sld_read(struct slice text, const struct limits *limits, struct arena *arena,
                     struct sld *out, struct error *err)
{
    const xmlNode *root;
    TRY(xml_parse(text, limits, arena, &root, err));
    struct reading reading = {.arena = arena, .filters = {.limits = limits}};
    struct listing listing = {.tag = XXH3_64bits(text.data, text.size)};
    enum status status = read_document(&reading, root, &listing, err);
    out->entries = arena_copy(arena, listing.entries.data, listing.entries.size);
    out->count = BUFFER_COUNT(&listing.entries, struct sld_entry);
    buffer_free(&reading.ignored);
    buffer_free(&listing.entries);
    return status == ST_OK && !out->entries ? fail_memory(err) : status;
}
