#include "service/encode/gml.h"

#include "service/encode/cells.h"
#include "service/encode/gml_geometry.h"

const struct gml_names gml_names[GML_VERSIONS] = {
    [GML_2] = {"http://www.opengis.net/gml", "http://schemas.opengis.net/gml/2.1.2/feature.xsd",
               "text/xml; subtype=gml/2.1.2", "text/xml; subtype=\"gml/2.1.2\"; charset=UTF-8",
               "gml:_Feature"},
    [GML_3_1] = {"http://www.opengis.net/gml", "http://schemas.opengis.net/gml/3.1.1/base/gml.xsd",
                 "text/xml; subtype=gml/3.1.1", "text/xml; subtype=\"gml/3.1.1\"; charset=UTF-8",
                 "gml:_Feature"},
    [GML_3_2] = {"http://www.opengis.net/gml/3.2", "http://schemas.opengis.net/gml/3.2.1/gml.xsd",
                 "application/gml+xml; version=3.2",
                 "application/gml+xml; version=3.2; charset=UTF-8", "gml:AbstractFeature"},
};

/* In the order that GML gives them. */
const char *const gml_standard_fields[3] = {"gml:description", "gml:identifier", "gml:name"};

static bool is_identifier(const struct field *field)
{
    return strcmp(field->name, "gml:identifier") == 0;
}

bool gml_is_standard(enum gml_version version, const struct field *field)
{
    if (field->type != VALUE_TEXT || strncmp(field->name, "gml:", 4) != 0)
        return false;
    for (size_t i = 0; i < COUNT(gml_standard_fields); i++)
        if (strcmp(field->name, gml_standard_fields[i]) == 0)
            return version == GML_3_2 || !is_identifier(field);
    return false;
}

/* A feature is: head, its id, neck, the standard properties, the geometry, the others, tail. */
struct gml_writer {
    struct snippet head, neck, geometry_head, geometry_tail, tail;
    size_t markup_room;
    bool with_id, with_geometry;
    struct cells *standard[COUNT(gml_standard_fields)], *others; /* others may be NULL */
    size_t standard_count;
    struct gml_geometry geometry;
};

static void append_tag(struct buffer *out, const char *start, const char *name, const char *end)
{
    buffer_text(out, start);
    buffer_text(out, name);
    buffer_text(out, end);
}

static void frame_property(const void *context, const struct field *field, size_t place,
                           struct buffer *before, struct buffer *after)
{
    const struct gml_style *style = context;
    (void)place;
    if (style->value_only)
        return;
    if (gml_is_standard(style->version, field)) {
        append_tag(before, "<", field->name,
                   is_identifier(field) ? " codeSpace=\"" GML_FEATURE_NAMESPACE "\">" : ">");
        append_tag(after, "</", field->name, ">");
    } else {
        append_tag(before, "<" GML_PREFIX ":", field->alias, ">");
        append_tag(after, "</" GML_PREFIX ":", field->alias, ">");
    }
}

static enum status open_one_field(const struct schema *schema, int field,
                                  const struct gml_style *style, struct arena *arena,
                                  struct cells **out, struct error *err)
{
    bool *chosen = ARENA_NEW(arena, bool, schema->field_count);
    if (!chosen)
        return fail_memory(err);
    chosen[field] = true;
    return cells_open(schema, &(struct output){.fields = chosen}, DIALECT_XML, frame_property,
                      style, arena, out, err);
}

static enum status open_properties(struct gml_writer *writer, const struct schema *schema,
                                   const struct output *output, const struct gml_style *style,
                                   struct arena *arena, struct error *err)
{
    bool *others = ARENA_NEW(arena, bool, schema->field_count + 1);
    if (!others)
        return fail_memory(err);
    for (size_t i = 0; i < schema->field_count; i++)
        others[i] = !output->fields || output->fields[i];
    for (size_t i = 0; i < COUNT(gml_standard_fields); i++) {
        int field = schema_find(schema, slice_of(gml_standard_fields[i]));
        if (field < 0 || !others[field] || !gml_is_standard(style->version, &schema->fields[field]))
            continue;
        others[field] = false;
        TRY(open_one_field(schema, field, style, arena, &writer->standard[writer->standard_count++],
                           err));
    }
    return cells_open(schema, &(struct output){.fields = others}, DIALECT_XML, frame_property,
                      style, arena, &writer->others, err);
}

static bool make_markup(struct gml_writer *writer, const char *name, const struct gml_style *style,
                        struct arena *arena)
{
    bool whole = !style->value_only;
    struct buffer text = {0};
    buffer_text(&text, style->before);
    if (whole) {
        append_tag(&text, "<" GML_PREFIX ":", name, style->attributes ? style->attributes : "");
        buffer_text(&text, style->version == GML_2 ? " fid=\"" : " gml:id=\"");
    }
    if (writer->with_id)
        append_tag(&text, "", name, ".");
    bool made = snippet_take(&text, arena, &writer->head);
    buffer_text(&text, whole ? "\">" : "");
    made = snippet_take(&text, arena, &writer->neck) && made;
    buffer_text(&text, whole ? "<" GML_PREFIX ":" GEOMETRY_FIELD_NAME ">" : "");
    made = snippet_take(&text, arena, &writer->geometry_head) && made;
    buffer_text(&text, whole ? "</" GML_PREFIX ":" GEOMETRY_FIELD_NAME ">" : "");
    made = snippet_take(&text, arena, &writer->geometry_tail) && made;
    if (whole)
        append_tag(&text, "</" GML_PREFIX ":", name, ">");
    buffer_text(&text, style->after);
    made = snippet_take(&text, arena, &writer->tail) && made;
    buffer_free(&text);
    writer->markup_room = writer->head.size + writer->neck.size + writer->geometry_head.size +
                          writer->geometry_tail.size + writer->tail.size + NUMBER_MAX_CHARS +
                          SNIPPET_STEP;
    return made;
}

static void release_geometry(void *geometry)
{
    gml_geometry_close(geometry);
}

enum status gml_writer_open(const struct layer *layer, const struct output *output,
                            const struct gml_style *style, struct arena *arena,
                            struct gml_writer **out, struct error *err)
{
    struct gml_writer *writer = *out = ARENA_NEW(arena, struct gml_writer, 1);
    if (!writer || !arena_defer(arena, release_geometry, &writer->geometry))
        return fail_memory(err);
    const struct schema *schema = &layer->spec.schema;
    writer->with_id = !style->value_only || style->field == FIELD_FEATURE_ID;
    writer->with_geometry =
        style->value_only ? style->field == FIELD_GEOMETRY : !output->no_geometry;
    if (!make_markup(writer, layer->spec.name, style, arena))
        return fail_memory(err);
    if (writer->with_geometry)
        TRY(gml_geometry_open(layer, output, style, arena, &writer->geometry, err));
    if (!style->value_only)
        return open_properties(writer, schema, output, style, arena, err);
    if (style->field >= 0)
        return open_one_field(schema, style->field, style, arena, &writer->others, err);
    return ST_OK;
}

static enum status write_geometry(struct gml_writer *writer, const struct block *block, size_t row,
                                  struct snippet id, struct buffer *out, struct error *err)
{
    struct gml_geometry *geometry = &writer->geometry;
    TRY(positions_load(&geometry->positions, block, row, err));
    if (!geometry->positions.shape.vertex_count)
        return ST_OK;
    char *at = buffer_reserve(out, writer->markup_room + gml_geometry_room(geometry));
    if (!at)
        return fail_memory(err);
    at = gml_geometry_print(geometry, id, snippet_put(at, writer->geometry_head));
    buffer_commit(out, snippet_put(at, writer->geometry_tail));
    return ST_OK;
}

static enum status write_feature(struct gml_writer *writer, const struct block *block, size_t row,
                                 struct buffer *out, struct error *err)
{
    char digits[NUMBER_MAX_CHARS];
    struct snippet id = {digits,
                         (size_t)(number_print_integer(digits, block_id(block, row)) - digits)};
    char *at = buffer_reserve(out, writer->markup_room);
    if (!at)
        return fail_memory(err);
    at = snippet_put(at, writer->head);
    if (writer->with_id)
        at = snippet_put(at, id);
    buffer_commit(out, snippet_put(at, writer->neck));

    for (size_t i = 0; i < writer->standard_count; i++)
        cells_write(writer->standard[i], row, out);
    if (writer->with_geometry)
        TRY(write_geometry(writer, block, row, id, out, err));
    if (writer->others)
        cells_write(writer->others, row, out);

    if (!(at = buffer_reserve(out, writer->markup_room)))
        return fail_memory(err);
    buffer_commit(out, snippet_put(at, writer->tail));
    return ST_OK;
}

enum status gml_write(struct gml_writer *writer, const struct batch *batch, struct buffer *out,
                      struct error *err)
{
    for (size_t i = 0; i < writer->standard_count; i++)
        cells_bind(writer->standard[i], batch->block);
    if (writer->others)
        cells_bind(writer->others, batch->block);
    for (size_t i = 0; i < batch->count; i++)
        TRY(write_feature(writer, batch->block, batch->rows[i], out, err));
    return buffer_status(out, err);
}
