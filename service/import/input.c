#include "service/import/input.h"

#include "base/files.h"
#include "service/decode/text.h"
#include "service/gdal/geometry.h"
#include "service/gdal/library.h"
#include "service/import/text/charset.h"

#include <inttypes.h>
#include <strings.h>

const char *layer_name_from(const char *name, struct arena *arena)
{
    struct buffer legal = {0};
    name_make_legal(name, &legal);
    size_t size = legal.size < LAYER_MAX_NAME ? legal.size : LAYER_MAX_NAME;
    size -= charset_unfinished((struct slice){legal.data, size});
    const char *copy = legal.failed ? NULL : arena_copy(arena, legal.data, size);
    buffer_free(&legal);
    return copy;
}

/* Which name the layer gets depends on its companions, so here it may be any of these. */
static const struct layer_spec *likely_target(const struct input *input, const char *own_name)
{
    const char *names[] = {input->options->layer, own_name, input->stem};
    for (size_t i = 0; input->append_to && i < COUNT(names); i++) {
        const char *name = names[i] ? layer_name_from(names[i], input->arena) : NULL;
        const struct layer *layer = name ? snapshot_find(input->append_to, name) : NULL;
        if (layer)
            return &layer->spec;
    }
    return NULL;
}

struct source_layer *input_layer(const struct input *input, const char *own_name)
{
    struct source_layer *layer = ARENA_NEW(input->arena, struct source_layer, 1);
    struct notes *notes = ARENA_NEW(input->arena, struct notes, 1);
    own_name = arena_string(input->arena, own_name);
    if (!layer || !notes || !own_name)
        return NULL;
    *notes = input->notes;
    *layer = (struct source_layer){.spec.schema.time_field = FIELD_NONE,
                                   .path = input->shown,
                                   .own_name = own_name,
                                   .row_word = "feature",
                                   .share_count = 1,
                                   .notes = notes,
                                   .into = likely_target(input, own_name)};
    return layer;
}

bool input_selects(const struct input *input, const char *own_name)
{
    struct names select = input->options->select;
    notes_add(input->offered, "%s", own_name);
    for (size_t i = 0; i < select.count; i++)
        if (strcasecmp(select.items[i], own_name) == 0)
            return true;
    return select.count == 0;
}

bool input_keeps_position(const struct input *input, const struct source_layer *layer,
                          struct slice column)
{
    const struct schema *schema = layer->into ? &layer->into->schema : NULL;
    for (size_t i = 0; schema && i < schema->field_count; i++)
        if (text_is(column, schema->fields[i].name))
            return true;
    return input->options->keep_position;
}

enum status input_read_prj(const struct input *input, struct source_layer *layer, struct error *err)
{
    const char *path = NULL;
    struct slice text = {0};
    if (!input->options->crs)
        TRY(path_sibling(input->arena, input->origin, ".prj", &path, err));
    if (path)
        TRY(file_map(input->arena, path, &text, err));
    if (text.size >= 3 && memcmp(text.data, "\xEF\xBB\xBF", 3) == 0)
        text = (struct slice){text.data + 3, text.size - 3};
    if (!(text = text_trim(text)).size)
        return ST_OK;
    if (gdal_crs_from_prj(text, input->arena, &layer->spec.crs, err) != ST_OK)
        return error_prefix(err, "%s", path_name(path));
    layer->crs_basis = layer->spec.crs ? CRS_STATED : layer->crs_basis;
    return ST_OK;
}

void layers_append(struct source_layer **first, struct source_layer *more)
{
    while (*first)
        first = &(*first)->next;
    *first = more;
}

void changes_add_losses(uint64_t *changes, unsigned losses)
{
    changes[CHANGE_CURVE] += (losses & LOSS_CURVE) != 0;
    changes[CHANGE_SURFACE] += (losses & LOSS_SURFACE) != 0;
    changes[CHANGE_MEASURE] += (losses & LOSS_MEASURE) != 0;
}

enum value_type type_option_parse(const char *text, struct slice *field)
{
    const char *equals = strrchr(text, '=');
    *field = (struct slice){text, equals ? (size_t)(equals - text) : 0};
    enum value_type type = field->size ? value_type_named(equals + 1) : VALUE_NULL;
    return type == VALUE_BLOB ? VALUE_NULL : type;
}

struct wanted input_wanted(const struct input *input, const struct source_layer *layer,
                           const char *field)
{
    int target = layer->into ? field_named(&layer->into->schema, field) : FIELD_NONE;
    if (target != FIELD_NONE)
        return (struct wanted){.type = layer->into->schema.fields[target].type};

    const struct source_options *options = input->options;
    for (size_t i = 0; i < options->types.count; i++) {
        struct slice name;
        enum value_type type = type_option_parse(options->types.items[i], &name);
        if (text_is(name, field))
            return (struct wanted){.type = type};
    }
    return (struct wanted){.temporal =
                               options->time_field && strcasecmp(options->time_field, field) == 0};
}

int field_named(const struct schema *schema, const char *name)
{
    int loose = FIELD_NONE;
    for (size_t i = 0; i < schema->field_count; i++) {
        const struct field *field = &schema->fields[i];
        if (strcmp(field->name, name) == 0)
            return (int)i;
        if (loose == FIELD_NONE && (strcasecmp(field->name, name) == 0 ||
                                    (field->alias && strcmp(field->alias, name) == 0)))
            loose = (int)i;
    }
    return loose;
}

enum status field_missing(const struct schema *schema, const char *flag, const char *name,
                          struct error *err)
{
    struct buffer list = {0};
    size_t i = 0;
    for (; i < schema->field_count && list.size < 240; i++) {
        buffer_text(&list, i ? ", " : "");
        buffer_text(&list, schema->fields[i].name);
    }
    buffer_text(&list, i < schema->field_count ? " and more" : i ? "" : "none");
    const char *text = buffer_string(&list);
    error_set(err, ST_INVALID, "%s names '%s', which is not among the fields: %s", flag, name,
              text ? text : "");
    buffer_free(&list);
    return ST_INVALID;
}

enum status row_failed(const struct source_layer *layer, struct row_sink *sink, uint64_t number,
                       struct error *err)
{
    enum status status = err->status;
    if (status != ST_INVALID && status != ST_UNSUPPORTED)
        return status;
    error_prefix(err, "%s, %s %" PRIu64, layer->path, layer->row_word, number);
    return status == ST_INVALID && sink->bad ? sink->bad(sink, err) : status;
}
