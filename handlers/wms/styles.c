#include "handlers/wms/styles.h"

#include "base/files.h"
#include "handlers/settings.h"
#include "service/style/sld.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

/* A style from a file, which is named after the file. */
struct filed_style {
    const char *layer;
    const char *own_name; /* what the document calls it, which will do as well */
    struct style style;
};

struct library {
    struct arena arena;
    struct buffer styles; /* of struct filed_style, in the order of the settings */
};

static enum status read_file(const char *path, struct buffer *out, struct error *err)
{
    enum { STEP = 1 << 16 };
    FILE *file = fopen(path, "rbe");
    if (!file)
        return fail(err, ST_NOT_FOUND, "cannot open it: %s", strerror(errno));
    size_t got = STEP;
    for (char *room; got == STEP && (room = buffer_reserve(out, STEP)); out->size += got)
        got = fread(room, 1, STEP, file);
    enum status status = ferror(file) ? fail(err, ST_IO, "cannot read it: %s", strerror(errno))
                                      : buffer_status(out, err);
    fclose(file);
    return status;
}

/* The document's style for this layer, or else its first. */
static const struct style *style_for(const struct sld *sld, const char *layer)
{
    const struct style *first = NULL;
    for (const struct sld_entry *entry = sld->entries; entry < sld->entries + sld->count; entry++) {
        if (entry->style && strcmp(entry->layer, layer) == 0)
            return entry->style;
        first = first ? first : entry->style;
    }
    return first;
}

static enum status add_style(struct library *library, const struct settings *settings,
                             const char *layer, const char *path, struct slice text,
                             struct error *err)
{
    struct sld sld;
    TRY(sld_read(text, &settings->limits, &library->arena, &sld, err));
    const struct style *style = style_for(&sld, layer);
    if (!style)
        return fail(err, ST_INVALID, "it has no UserStyle");
    struct filed_style filed = {arena_string(&library->arena, layer), style->name, *style};
    filed.style.name = path_stem(&library->arena, path);
    if (!filed.layer || !filed.style.name)
        return fail_memory(err);
    if (!style->title || strcmp(style->title, style->name) == 0)
        filed.style.title = filed.style.name;

    const struct filed_style *others = BUFFER_ITEMS(&library->styles, struct filed_style);
    for (size_t i = 0; i < BUFFER_COUNT(&library->styles, struct filed_style); i++)
        if (strcmp(others[i].layer, layer) == 0 &&
            strcmp(others[i].style.name, filed.style.name) == 0)
            return fail(err, ST_INVALID, "the layer has a style '%s' already; rename the file",
                        filed.style.name);
    if (style->ignored)
        log_write(LOG_LEVEL_WARNING, "the style %s has hints with no effect: %s", path,
                  style->ignored);
    buffer_append(&library->styles, &filed, sizeof filed);
    return buffer_status(&library->styles, err);
}

static enum status add_files(struct library *library, const struct settings *settings,
                             const struct layer_settings *layer, struct error *err)
{
    for (size_t i = 0; i < layer->styles.count; i++) {
        const char *path = layer->styles.items[i];
        struct buffer text = {0};
        enum status status = read_file(path, &text, err);
        if (status == ST_OK)
            status = add_style(library, settings, layer->name, path, buffer_slice(&text), err);
        buffer_free(&text);
        if (status != ST_OK)
            return error_prefix(err, "the style %s of [layer %s]", path, layer->name);
    }
    return ST_OK;
}

static void close_library(void *part)
{
    struct library *library = part;
    buffer_free(&library->styles);
    arena_release(&library->arena);
    free(library);
}

static enum status open_library(const struct settings *settings, void **out, struct error *err)
{
    struct library *library = calloc(1, sizeof *library);
    if (!library)
        return fail_memory(err);
    for (size_t i = 0; i < settings->layer_count; i++) {
        enum status status = add_files(library, settings, &settings->layers[i], err);
        if (status != ST_OK) {
            close_library(library);
            return status;
        }
    }
    *out = library;
    return ST_OK;
}

const struct shared styles_part = {.open = open_library, .close = close_library};

/* A layer's styles from files lie together. */
static const struct filed_style *filed_styles(const struct request *request,
                                              const struct layer *layer, size_t *count)
{
    const struct library *library = request_shared(request, &styles_part);
    const struct filed_style *all = BUFFER_ITEMS(&library->styles, struct filed_style),
                             *first = NULL;
    *count = 0;
    for (size_t i = 0; i < BUFFER_COUNT(&library->styles, struct filed_style); i++)
        if (strcmp(all[i].layer, layer->spec.name) == 0 && ++*count == 1)
            first = &all[i];
    return first;
}

enum status styles_list(struct request *request, const struct layer *layer,
                        const struct style *const **out, size_t *count, struct error *err)
{
    const struct filed_style *filed = filed_styles(request, layer, count);
    const struct style **styles = ARENA_NEW(request->arena, const struct style *, *count + 2);
    if (!(*out = styles))
        return fail_memory(err);
    bool wants_heatmap = layer->spec.kind == LAYER_VECTOR;
    for (size_t i = 0; i < *count; i++) {
        styles[i] = &filed[i].style;
        wants_heatmap &= strcmp(styles[i]->name, style_heatmap()->name) != 0;
    }
    if (!*count && !(styles[(*count)++] = style_default(layer, request->arena)))
        return fail_memory(err);
    if (wants_heatmap)
        styles[(*count)++] = style_heatmap();
    return ST_OK;
}

static enum status fail_unknown(const struct layer *layer, const char *name,
                                const struct style *const *styles, size_t count, struct error *err)
{
    struct buffer names = {0};
    for (size_t i = 0; i < count; i++) {
        buffer_text(&names, i ? ", " : "");
        buffer_text(&names, styles[i]->name);
    }
    error_set(err, ST_NOT_FOUND, "the layer '%s' has no style '%.*s'; it has %.*s",
              layer->spec.name, SLICE_ARGS(slice_of(name)), SLICE_ARGS(buffer_slice(&names)));
    buffer_free(&names);
    return ST_NOT_FOUND;
}

enum status styles_find(struct request *request, const struct layer *layer, const char *name,
                        const struct style **out, struct error *err)
{
    const struct style *const *styles;
    size_t count, filed_count;
    TRY(styles_list(request, layer, &styles, &count, err));
    for (size_t i = 0; i < count; i++) {
        *out = styles[i];
        if (!name || !*name || strcmp(name, styles[i]->name) == 0)
            return ST_OK;
    }
    const struct filed_style *filed = filed_styles(request, layer, &filed_count);
    for (size_t i = 0; i < filed_count; i++) {
        *out = &filed[i].style;
        if (strcmp(name, filed[i].own_name) == 0)
            return ST_OK;
    }
    *out = styles[0];
    return strcmp(name, "default") == 0 ? ST_OK : fail_unknown(layer, name, styles, count, err);
}
