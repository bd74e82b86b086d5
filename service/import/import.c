#include "service/import/import.h"

#include "base/files.h"
#include "service/import/gather.h"
#include "service/import/load.h"
#include "service/import/origin.h"
#include "service/import/sniff.h"

#include <strings.h>

struct import {
    struct store *store;
    const struct import_options *options;
    struct arena *arena;   /* the caller's, for the report */
    struct arena *scratch; /* the sources, whose temporary files should not outlast the import */
    struct snapshot *snapshot;
    struct source_layer *layers;
    struct buffer bulks, report;
    struct imported *current;
};

static void show_building(void *context, double done)
{
    const struct import *import = context;
    import->options->progress(import->options->context, import->current->layer,
                              import->current->features, 0.5 + done / 2);
}

static struct imported *report_layer(struct import *import, const char *name, const char *path)
{
    struct imported line = {arena_string(import->arena, name),
                            .path = arena_string(import->arena, path)};
    struct imported *added =
        line.layer && line.path ? buffer_extend(&import->report, sizeof line) : NULL;
    if (added)
        *added = line;
    return added;
}

static enum status report_notes(const struct import *import, const struct notes *notes,
                                struct error *err)
{
    struct names own;
    TRY(notes_list(notes, &own, err));
    const char **items = ARENA_NEW(import->arena, const char *, own.count + 1);
    for (size_t i = 0; items && i < own.count; i++)
        if (!(items[i] = arena_string(import->arena, own.items[i])))
            items = NULL;
    import->current->notes = (struct names){items, own.count};
    return items ? ST_OK : fail_memory(err);
}

static enum status build_layer(struct import *import, const struct source_layer *layer,
                               struct error *err)
{
    const struct import_options *options = import->options;
    struct bulk_options bulk_options = {
        .mode = options->mode,
        .change = path_concat(import->scratch, options->mode == BULK_APPEND ? "append " : "import ",
                              path_name(layer->path), NULL),
        .progress = options->progress ? show_building : NULL,
        .context = import};
    struct bulk **bulk = buffer_extend(&import->bulks, sizeof(struct bulk *));
    if (!bulk)
        return fail_memory(err);
    *bulk = NULL;
    if (!bulk_options.change ||
        !(import->current = report_layer(import, layer->spec.name, layer->path)))
        return fail_memory(err);
    TRY(bulk_begin(import->store, &layer->spec, &bulk_options, bulk, err));
    TRY((options->load ? options->load : load_layer)(layer, options, *bulk, import->current, err));
    if (layer->optional && !import->current->features && !options->source.select.count) {
        bulk_end(*bulk);
        import->bulks.size -= sizeof(struct bulk *);
        import->report.size -= sizeof(struct imported);
        return ST_OK;
    }
    TRY(bulk_build(*bulk, err));
    return report_notes(import, layer->notes, err);
}

/* `meander import roads.*` names a shapefile once for each of its parts. */
static bool is_companion(struct names paths, const char *path)
{
    size_t stem = (size_t)(path_extension(path) - path);
    for (size_t i = 0; sniff_name(path) == LIKELY_COMPANION && i < paths.count; i++) {
        const char *other = paths.items[i];
        size_t size = (size_t)(path_extension(other) - other);
        if (sniff_name(other) == LIKELY_DATA && size <= stem && strncmp(other, path, size + 1) == 0)
            return true;
    }
    return false;
}

/* Reports the layers that were made from the source as it is now, and counts them. */
static enum status keep_layers(struct import *import, const char *path, const char *origin,
                               size_t *count, struct error *err)
{
    for (size_t i = 0; i < snapshot_layer_count(import->snapshot); i++) {
        const struct layer *layer = snapshot_layer(import->snapshot, i);
        if (!layer->spec.meta || strncmp(layer->spec.meta, origin, strlen(origin) - 1) != 0)
            continue;
        struct imported *line = report_layer(import, layer->spec.name, path);
        if (!line)
            return fail_memory(err);
        line->features = layer->count;
        line->kept = true;
        ++*count;
    }
    return ST_OK;
}

/* One JSON object with the members of both, neither of which is empty. */
static const char *join_objects(const char *first, const char *second, struct arena *arena)
{
    char *joined = path_concat(arena, first, second + 1, NULL);
    if (joined)
        joined[strlen(first) - 1] = ',';
    return joined;
}

static enum status open_source(struct import *import, const char *path, struct error *err)
{
    const struct import_options *options = import->options;
    const char *origin = NULL;
    size_t kept = 0;
    TRY(origin_describe(path, import->scratch, &origin, err));
    if (options->source.layer || options->source.select.count)
        origin = NULL; /* these are not the layers that the source gives by itself */
    if (options->keep_unchanged && origin)
        TRY(keep_layers(import, path, origin, &kept, err));
    if (kept)
        return ST_OK;
    struct source_layer *first = NULL;
    TRY(source_open(path, &options->source, options->mode == BULK_APPEND ? import->snapshot : NULL,
                    import->scratch, &first, err));
    for (struct source_layer *layer = first; layer; layer = layer->next) {
        if (!layer->spec.meta)
            layer->spec.meta = layer->into ? layer->into->meta : origin;
        else if (origin &&
                 !(layer->spec.meta = join_objects(origin, layer->spec.meta, import->scratch)))
            return fail_memory(err);
    }
    layers_append(&import->layers, first);
    return ST_OK;
}

static enum status check_names(const struct import *import, struct error *err)
{
    for (const struct source_layer *layer = import->layers; layer; layer = layer->next) {
        const char *name = layer->spec.name;
        if (import->options->mode == BULK_CREATE && snapshot_find(import->snapshot, name))
            return fail(err, ST_EXISTS,
                        "the layer '%s' exists: give --replace or --append, or another name with "
                        "--layer",
                        name);
        for (const struct source_layer *other = layer->next; other; other = other->next)
            if (strcmp(other->spec.name, name) == 0)
                return fail(err, ST_INVALID,
                            "%s and %s would both be the layer '%s': import them one at a time, "
                            "with --layer or --append",
                            layer->path, other->path, name);
    }
    return ST_OK;
}

static enum status open_sources(struct import *import, struct names paths, struct error *err)
{
    TRY(snapshot_begin(import->store, &import->snapshot, err));
    for (size_t i = 0; i < paths.count; i++)
        if (!is_companion(paths, paths.items[i]))
            TRY(open_source(import, paths.items[i], err));
    return ST_OK;
}

static enum status run(struct import *import, struct names paths, const struct imported **out,
                       struct error *err)
{
    TRY(open_sources(import, paths, err));
    TRY(check_names(import, err));
    for (const struct source_layer *layer = import->layers; layer; layer = layer->next)
        TRY(build_layer(import, layer, err));
    size_t count = BUFFER_COUNT(&import->bulks, struct bulk *);
    if (!import->report.size)
        return fail(err, ST_INVALID, "there are no features to import");
    if (!(*out = arena_copy(import->arena, import->report.data, import->report.size)))
        return fail_memory(err);
    return count ? bulk_commit(BUFFER_ITEMS(&import->bulks, struct bulk *), count, err) : ST_OK;
}

enum status import_files(struct store *store, struct names paths,
                         const struct import_options *options, struct arena *arena,
                         const struct imported **out, size_t *count, struct error *err)
{
    struct arena scratch = {0};
    struct import import = {store, options, arena, .scratch = &scratch};
    enum status status = run(&import, paths, out, err);
    *count = BUFFER_COUNT(&import.report, struct imported);
    for (size_t i = 0; i < BUFFER_COUNT(&import.bulks, struct bulk *); i++)
        bulk_end(BUFFER_ITEMS(&import.bulks, struct bulk *)[i]);
    buffer_free(&import.bulks);
    buffer_free(&import.report);
    arena_release(&scratch);
    snapshot_end(import.snapshot);
    return status;
}

static enum status find_layer(struct import *import, struct names paths, const char *path,
                              const char *name, const struct source_layer **out, struct error *err)
{
    for (size_t i = 0; i < paths.count; i++)
        if (strcmp(paths.items[i], path) == 0)
            paths = (struct names){&paths.items[i], 1}; /* so the others need not be opened */
    TRY(open_sources(import, paths, err));
    for (*out = import->layers; *out; *out = (*out)->next)
        if (strcmp((*out)->spec.name, name) == 0)
            return ST_OK;
    return fail(err, ST_NOT_FOUND, "%s no longer has the layer '%s'", path, name);
}

enum status import_visit(struct store *store, struct names paths,
                         const struct import_options *options, const char *path, const char *name,
                         import_visitor *visit, void *context, struct error *err)
{
    struct arena scratch = {0};
    struct import import = {store, options, &scratch, .scratch = &scratch};
    const struct source_layer *layer = NULL;
    enum status status = find_layer(&import, paths, path, name, &layer, err);
    if (status == ST_OK)
        status = visit(context, layer, err);
    buffer_free(&import.report);
    arena_release(&scratch);
    snapshot_end(import.snapshot);
    return status;
}
