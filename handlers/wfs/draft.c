#include "handlers/wfs/draft.h"

#include "service/decode/text.h"
#include "service/encode/gml.h"

/* A feature's envelope follows from its geometry, so one that is sent is not kept. */
enum { FIELD_ENVELOPE = -4 };

enum status wfs_draft_begin(struct edit *edit, const struct gml_options *gml, struct arena *arena,
                            struct wfs_draft *out, struct error *err)
{
    size_t most = edit->layer->spec.schema.field_count + COUNT(gml_standard_fields);
    *out = (struct wfs_draft){.edit = edit, .gml = gml, .arena = arena};
    out->feature.values = ARENA_NEW(arena, struct value, most);
    out->given_fields = ARENA_NEW(arena, bool, most);
    return out->feature.values && out->given_fields ? ST_OK : fail_memory(err);
}

static enum status find_new_field(struct wfs_draft *draft, const char *name, int *out,
                                  struct error *err)
{
    struct edit *edit = draft->edit;
    if (!edit->new_fields)
        edit->new_fields = ARENA_NEW(draft->arena, struct field, COUNT(gml_standard_fields));
    struct field *fields = (struct field *)edit->new_fields;
    if (!fields)
        return fail_memory(err);
    size_t index = 0;
    while (index < edit->new_field_count && strcmp(fields[index].name, name) != 0)
        index++;
    if (index == edit->new_field_count)
        fields[edit->new_field_count++] = (struct field){.name = name, .type = VALUE_TEXT};
    *out = (int)(edit->layer->spec.schema.field_count + index);
    return ST_OK;
}

static enum status find_standard_field(struct wfs_draft *draft, struct slice name, int *out,
                                       struct error *err)
{
    for (size_t i = 0; i < COUNT(gml_standard_fields); i++) {
        const char *standard = gml_standard_fields[i];
        if (!slice_equal(name, slice_of(standard + strlen("gml:"))))
            continue;
        *out = schema_find(&draft->edit->layer->spec.schema, slice_of(standard));
        return *out >= 0 ? ST_OK : find_new_field(draft, standard, out, err);
    }
    *out = FIELD_ENVELOPE;
    if (slice_equal(name, SLICE("boundedBy")))
        return ST_OK;
    return fail(err, ST_INVALID, "this property of GML is not stored");
}

/* OpenLayers sends boundedBy in the feature's own namespace. */
static enum status find_field(const struct layer *layer, struct slice name, int *out,
                              struct error *err)
{
    TRY(filter_find_field(layer, name, out, err));
    if (*out == FIELD_GEOMETRY && memmem(name.data, name.size, "boundedBy", strlen("boundedBy")))
        *out = FIELD_ENVELOPE;
    if (*out == FIELD_FEATURE_ID)
        return fail(err, ST_INVALID, "a feature's id cannot be set; the server gives it");
    return ST_OK;
}

static enum status read_geometry(struct wfs_draft *draft, const xmlNode *holder, struct error *err)
{
    const xmlNode *element = xml_first(holder);
    if (!element) {
        const char *text = xml_trimmed(holder, draft->arena);
        if (!text)
            return fail_memory(err);
        return *text ? fail(err, ST_INVALID, "expected a GML geometry, not text") : ST_OK;
    }
    if (xml_next(element))
        return fail(err, ST_INVALID, "expected one geometry, not several");
    const struct crs *given, *stored;
    struct geometry *geometry = &draft->feature.geometry;
    TRY(gml_read_geometry(element, draft->gml, draft->arena, geometry, &given, err));
    TRY(edit_check_geometry(draft->edit->layer, geometry, err));
    TRY(crs_defined(draft->edit->layer->spec.crs, &stored, err));
    return srs_reproject(geometry, given, stored, draft->arena, err);
}

static enum status read_value(struct wfs_draft *draft, int index, const xmlNode *holder,
                              struct error *err)
{
    const struct schema *schema = &draft->edit->layer->spec.schema;
    enum value_type type =
        (size_t)index < schema->field_count ? schema->fields[index].type : VALUE_TEXT;
    struct value *value = (struct value *)&draft->feature.values[index];
    if (xml_first(holder))
        return fail(err, ST_INVALID, "expected a value of type %s, not the element <%s>",
                    value_type_name(type), xml_name(xml_first(holder)));
    const char *text = xml_text(holder, draft->arena);
    if (!text)
        return fail_memory(err);
    if (type != VALUE_TEXT && !text_trim(slice_of(text)).size)
        return ST_OK;
    if ((size_t)index < schema->field_count)
        return text_to_field(slice_of(text), &schema->fields[index], value, err);
    return text_to_value(slice_of(text), type, value, err);
}

static bool is_nil(const xmlNode *holder)
{
    const char *nil = holder ? xml_attribute(holder, "nil") : "true";
    return nil && (strcmp(nil, "true") == 0 || strcmp(nil, "1") == 0);
}

/* `holder` is the element round the value, or NULL for a null. */
static enum status set_field(struct wfs_draft *draft, int field, const xmlNode *holder,
                             struct error *err)
{
    const xmlNode *content = xml_first(holder);
    if (field == FIELD_ENVELOPE) {
        bool fits = !content || gml_is_envelope(content) || xml_is(content, "Null") ||
                    xml_is(content, "null");
        return fits ? ST_OK : fail(err, ST_INVALID, "<%s> is not an envelope", xml_name(content));
    }
    bool *given = field == FIELD_GEOMETRY ? &draft->given_geometry : &draft->given_fields[field];
    if (*given)
        return fail(err, ST_INVALID, "given twice, but it holds one value");
    *given = true;
    if (is_nil(holder))
        return ST_OK;
    if (holder && xml_attribute(holder, "href"))
        return fail(err, ST_INVALID, "a reference is not followed; write the value itself");
    return field == FIELD_GEOMETRY ? read_geometry(draft, holder, err)
                                   : read_value(draft, field, holder, err);
}

static enum status set_property(struct wfs_draft *draft, const char *name, bool of_gml,
                                const xmlNode *holder, struct error *err)
{
    struct slice plain = slice_of(name);
    if (plain.size > 3 && strcmp(name + plain.size - 3, "[1]") == 0)
        plain.size -= 3;
    int field;
    enum status status = of_gml ? find_standard_field(draft, plain, &field, err)
                                : find_field(draft->edit->layer, plain, &field, err);
    if (status == ST_OK && set_field(draft, field, holder, err) == ST_OK)
        return ST_OK;
    error_prefix(err, "field '%s%.*s'", of_gml ? "gml:" : "", SLICE_ARGS(plain));
    return error_locate(err, name);
}

static bool is_gml(const xmlNs *space)
{
    const char *uri = gml_names[GML_2].namespace_uri; /* which that of 3.2 starts with */
    return space && space->href && strncmp((const char *)space->href, uri, strlen(uri)) == 0;
}

enum status wfs_draft_read_feature(struct wfs_draft *draft, const xmlNode *feature,
                                   struct error *err)
{
    XML_EACH (property, feature) {
        TRY(set_property(draft, xml_name(property), is_gml(property->ns), property, err));
    }
    return ST_OK;
}

enum status wfs_draft_read_change(struct wfs_draft *draft, const xmlNode *property,
                                  struct error *err)
{
    const xmlNode *reference = xml_child(property, "ValueReference");
    if (!reference)
        reference = xml_child(property, "Name");
    if (!reference)
        return xml_fail(err, property, "needs a Name, or in WFS 2.0 a ValueReference");
    const char *name = xml_trimmed(reference, draft->arena);
    const char *action = xml_attribute(reference, "action");
    if (!name)
        return fail_memory(err);
    bool removes = action && strcmp(action, "remove") == 0;
    if (action && !removes && strcmp(action, "replace") != 0)
        return xml_fail(err, reference, "a field holds one value, to 'replace' or to 'remove'");
    const xmlNode *value = xml_child(property, "Value");
    if (xml_child_count(property) > (value ? 2 : 1))
        return xml_fail(err, property, "holds a name and at most one Value, and nothing else");
    bool of_gml = strncmp(name, "gml:", 4) == 0;
    return set_property(draft, of_gml ? name + 4 : name, of_gml, removes ? NULL : value, err);
}
