#include "service/import/source.h"

#include "base/files.h"
#include "service/decode/text.h"
#include "service/import/fit.h"
#include "service/import/gather.h"

#include <strings.h>

void row_sink_add(struct row_sink *sum, const struct row_sink *part)
{
    for (size_t i = 0; i < CHANGE_KINDS; i++)
        sum->changes[i] += part->changes[i];
    if (!sum->warning[0])
        memcpy(sum->warning, part->warning, sizeof sum->warning);
}

static enum status fail_listing(const struct input *input, enum status status, const char *problem,
                                const char *name, struct error *err)
{
    struct names offered;
    struct buffer list = {0};
    TRY(notes_list(input->offered, &offered, err));
    for (size_t i = 0; i < offered.count; i++) {
        buffer_text(&list, i ? ", " : "");
        buffer_text(&list, offered.items[i]);
    }
    const char *text = buffer_string(&list);
    error_set(err, status, "%s %s '%s'; its layers are: %s", input->shown, problem, name,
              text && *text ? text : "none");
    buffer_free(&list);
    return status;
}

static enum status check_selection(const struct input *input, const struct source_layer *first,
                                   struct error *err)
{
    const struct source_options *options = input->options;
    for (size_t i = 0; i < options->select.count; i++) {
        const struct source_layer *layer = first;
        while (layer && strcasecmp(layer->own_name, options->select.items[i]) != 0)
            layer = layer->next;
        if (!layer)
            return fail_listing(input, ST_NOT_FOUND, "has no layer", options->select.items[i], err);
    }
    if (!first)
        return fail(err, ST_INVALID, "%s holds no features to import", input->shown);
    if (first->next && options->layer)
        return fail_listing(input, ST_INVALID, "has several layers: pick one with --select to be",
                            options->layer, err);
    return ST_OK;
}

/* Where a source has several layers, a flag's field need only be in one of them. */
static enum status check_field(const struct source_layer *first, const char *flag, const char *name,
                               struct error *err)
{
    for (const struct source_layer *layer = first; layer; layer = layer->next)
        if (field_named(&layer->spec.schema, name) != FIELD_NONE)
            return ST_OK;
    field_missing(&first->spec.schema, flag, name, err);
    return error_prefix(err, "%s", first->path);
}

static enum status check_fields(const struct input *input, const struct source_layer *first,
                                struct error *err)
{
    const struct source_options *options = input->options;
    if (options->time_field)
        TRY(check_field(first, "--time", options->time_field, err));
    for (size_t i = 0; i < options->indexes.count; i++)
        TRY(check_field(first, "--index", options->indexes.items[i], err));
    for (size_t i = 0; i < options->omit.count; i++)
        TRY(check_field(first, "--omit", options->omit.items[i], err));
    for (size_t i = 0; i < options->types.count; i++) {
        struct slice field;
        type_option_parse(options->types.items[i], &field);
        const char *name = arena_copy(input->arena, field.data, field.size);
        TRY(name ? check_field(first, "--type", name, err) : fail_memory(err));
    }
    return ST_OK;
}

enum status source_options_check(const struct source_options *options, struct error *err)
{
    if (options->layer &&
        (!name_is_legal(options->layer) || strlen(options->layer) > LAYER_MAX_NAME)) {
        struct arena arena = {0};
        const char *legal = layer_name_from(options->layer, &arena);
        error_set(err, ST_INVALID,
                  "'%.100s' cannot name a layer, since WFS needs an XML name of up to %d bytes: "
                  "try --layer %s",
                  options->layer, LAYER_MAX_NAME, legal ? legal : "NAME");
        arena_release(&arena);
        return ST_INVALID;
    }
    if (!options->x != !options->y)
        return fail(err, ST_INVALID, "--x and --y go together");
    for (size_t i = 0; i < options->types.count; i++)
        if (!type_option_parse(options->types.items[i], &(struct slice){0}))
            return fail(err, ST_INVALID,
                        "--type takes FIELD=TYPE, with text, integer, real, boolean, date, time or "
                        "datetime; not '%s'",
                        options->types.items[i]);
    return ST_OK;
}

static enum status find_target(const struct input *input, struct source_layer *layer,
                               struct error *err)
{
    const struct layer *target = snapshot_find(input->append_to, layer->spec.name);
    if (!target)
        return fail(err, ST_NOT_FOUND, "there is no layer '%s' to append to: name it with --layer",
                    layer->spec.name);
    const struct schema *schema = &target->spec.schema;
    const struct source_options *options = input->options;
    if (options->time_field && (schema->time_field == FIELD_NONE ||
                                field_named(schema, options->time_field) != schema->time_field))
        return fail(err, ST_INVALID, "--append cannot change a layer's time field; use --replace");
    for (size_t i = 0; i < options->indexes.count; i++) {
        int field = field_named(schema, options->indexes.items[i]);
        if (field == FIELD_NONE || !schema->fields[field].indexed)
            return fail(err, ST_INVALID, "--append cannot add an index; use --replace");
    }
    if (target->spec.kind != LAYER_VECTOR)
        return fail(err, ST_INVALID, "'%s' is a raster layer, which takes no features",
                    layer->spec.name);
    layer->into = &target->spec;
    return ST_OK;
}

static enum status finish_layer(const struct input *input, struct source_layer *layer,
                                struct error *err)
{
    const char *name = input->options->layer ? input->options->layer
                       : layer->spec.name    ? layer->spec.name
                                             : layer->own_name;
    if (!(layer->spec.name = layer_name_from(name, input->arena)))
        return fail_memory(err);
    if (strcmp(name, layer->spec.name) != 0)
        notes_add(layer->notes, "'%s' is no XML name, which WFS needs; --layer gives another",
                  name);
    if (input->append_to)
        TRY(find_target(input, layer, err));
    if (layer->spec.kind == LAYER_RASTER)
        return ST_OK;
    return fit_layer(input, layer, err) == ST_OK ? ST_OK : error_prefix(err, "%s", layer->path);
}

/* Where files in a folder have layers of one name, each has its file's name put before it. */
static enum status part_namesakes(const struct input *input, struct source_layer *first,
                                  struct error *err)
{
    for (struct source_layer *layer = first; layer; layer = layer->next) {
        bool shared = false;
        for (const struct source_layer *other = first; !layer->spec.name && other;
             other = other->next)
            shared |= other != layer && strcmp(other->own_name, layer->own_name) == 0;
        const char *stem = shared ? path_stem(input->arena, layer->path) : NULL;
        if (shared && (!stem || !(layer->spec.name =
                                      path_concat(input->arena, stem, "_", layer->own_name, NULL))))
            return fail_memory(err);
    }
    return ST_OK;
}

static const char *stem_of(const char *path, struct arena *arena)
{
    char *stem = path_stem(arena, strcmp(path, "-") == 0 ? "stdin" : path);
    return stem && path_has_extension(stem, ".osm") ? path_stem(arena, stem) : stem;
}

enum status source_open(const char *path, const struct source_options *options,
                        const struct snapshot *append_to, struct arena *arena,
                        struct source_layer **first, struct error *err)
{
    TRY(source_options_check(options, err));
    struct input *input = ARENA_NEW(arena, struct input, 1);
    char *trimmed = arena_string(arena, path);
    if (!input || !trimmed)
        return fail_memory(err);
    for (size_t size = strlen(path); size > 1 && trimmed[size - 1] == '/'; size--)
        trimmed[size - 1] = '\0';
    *input = (struct input){
        .path = trimmed,
        .shown = path_shown(trimmed, arena),
        .stem = stem_of(trimmed, arena),
        .options = arena_copy(arena, options, sizeof *options),
        .append_to = append_to,
        .arena = arena,
        .workroom = arena_copy(arena, &(struct workroom){.arena = arena}, sizeof(struct workroom)),
        .offered = arena_copy(arena, &(struct notes){.arena = arena}, sizeof(struct notes)),
        .notes.arena = arena};
    if (!input->shown || !input->stem || !input->options || !input->workroom || !input->offered)
        return fail_memory(err);
    *first = NULL;
    TRY(gather_layers(input, first, err));
    TRY(check_selection(input, *first, err));
    TRY(check_fields(input, *first, err));
    TRY(part_namesakes(input, *first, err));
    for (struct source_layer *layer = *first; layer; layer = layer->next)
        TRY(finish_layer(input, layer, err));
    return ST_OK;
}
